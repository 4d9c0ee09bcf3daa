"""An MkDocs hook that brings the model cards and other files outside `docs/` into the site.

Links in the pages are written for the repository, and are changed here to fit the site.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
OUTSIDE = [
    "checkpoints/*.md",
    "data/README.md",
    "data/everyday/README.md",
    "notebooks/*.ipynb",
    "CONTRIBUTING.md",
    "CITATION.cff",
    "LICENSE",
]


def on_files(files: Files, config: Any) -> Files:
    for path in (path for pattern in OUTSIDE for path in sorted(ROOT.glob(pattern))):
        name = in_site(path.relative_to(ROOT).as_posix())
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = posixpath.dirname(page.file.src_uri)
    folder = Path(page.file.abs_src_path).parent.relative_to(ROOT).as_posix()

    def relinked(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        if not (ROOT / target).exists():  # Code that looks like a link, or a broken one.
            return link[0]
        return posixpath.relpath(in_site(target), here or ".")

    return re.sub(r"(?<=\]\()[\w./-]+(?=[)#])", relinked, markdown)


def in_site(path: str) -> str:
    return path.removeprefix("docs/") if path.startswith("docs/") else f"project/{path}"
