"""The same as `etiqueta train`."""

import sys

from etiqueta.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
