"""Where output goes: a file that appears whole, gzip, or standard output."""

from __future__ import annotations

import gzip
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, cast

from etiqueta.atomic import FilePath, replacing, writing
from etiqueta.formats.encoding import STDIN
from etiqueta.text.batch import batched
from etiqueta.text.document import Document

_GROUP_CHARACTERS = 700_000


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
        with writing("<stdout>"):
            sys.stdout.flush()
            yield getattr(sys.stdout, "buffer", None) or cast("IO[bytes]", _TextOutput())
            sys.stdout.flush()
        return
    with replacing(path) as scratch, scratch.open("wb") as stream:
        yield stream


def packed(content: bytes, path: FilePath | None) -> bytes:
    """The bytes for a piece of a file. Each piece is whole, even in gzip, so a job can resume."""
    is_compressed = os.fspath(path or "").lower().endswith(".gz")
    # With no name or time inside, the same documents give the same bytes.
    return gzip.compress(content, 4, mtime=0) if is_compressed else content


def grouped(documents: Iterable[Document]) -> Iterator[list[Document]]:
    """The documents in groups of bounded size. With none, there is one empty group."""
    groups = batched(documents, lambda document: len(document.text) + 49, _GROUP_CHARACTERS)
    yield next(groups, [])
    yield from groups
