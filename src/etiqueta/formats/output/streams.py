"""Where output goes: a file that appears whole, gzip, or standard output."""

from __future__ import annotations

import gzip
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, cast

from etiqueta.atomic import replacing
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN, FilePath


def is_stdout(path: FilePath | None) -> bool:
    return path is None or os.fspath(path) == STDIN


class _TextOutput(io.RawIOBase):
    """Standard output in a notebook, which takes text only."""

    def write(self, data: bytes) -> int:  # type: ignore[override]
        sys.stdout.write(data.decode())
        return len(data)


@contextmanager
def opened_output(path: FilePath | None) -> Iterator[IO[bytes]]:
    if path is None or is_stdout(path):
        sys.stdout.flush()
        yield getattr(sys.stdout, "buffer", None) or cast("IO[bytes]", _TextOutput())
        sys.stdout.flush()
        return
    try:
        with replacing(path) as scratch, scratch.open("wb") as stream:
            if not os.fspath(path).lower().endswith(".gz"):
                yield stream
                return
            # With no name or time inside, the same documents give the same bytes.
            with gzip.GzipFile("", "wb", 4, stream, mtime=0) as packed:
                yield cast("IO[bytes]", packed)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"cannot be written: {error.strerror or error}", path) from None
