"""A job's input: its documents, their format, and what tells whether it has changed."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats import FORMATS, ReadOptions, detect_format, expand_paths, read_documents
from etiqueta.formats.detection.format import detect
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.source import ErrorHandler, Source
from etiqueta.tagging.inputs import HUB_PREFIX, as_documents
from etiqueta.text.document import Document


class Inputs:
    """Files and standard input, or else datasets of the hub."""

    def __init__(self, names: Sequence[str], options: ReadOptions, split: str | None) -> None:
        self.options, self.split = options, split
        self.datasets = [name for name in names if name.startswith(HUB_PREFIX)]
        if 0 < len(self.datasets) < len(names):
            raise DataError(f"give either files or {HUB_PREFIX} datasets, not both")
        if split is not None and not self.datasets:
            raise DataError(f"--split is for a dataset, given as {HUB_PREFIX}NAME")
        self.files = [] if self.datasets else expand_paths(names)

    @property
    def is_typed(self) -> bool:
        """Whether a person is typing raw text."""
        is_text = self.options.format in (None, "text", "lines")
        return is_text and self.files == [Path(STDIN)] and sys.stdin.isatty()

    def read(self, on_error: ErrorHandler | None) -> tuple[str | None, Iterator[Document]]:
        """The first input's format, if it can be told, and the documents of all."""
        if self.datasets:
            field = self.options.text_field
            each = (as_documents(name, field, self.split, on_error) for name in self.datasets)
            return "jsonl", chain.from_iterable(each)
        first, name = self.files[0], None
        if len(self.files) == 1:  # Opened once, since it may be a pipe.
            source = Source(os.fspath(first), self.options, on_error=on_error)
            name = detect(source)
            return name, FORMATS[name].read(source)
        with suppress(DataError):  # Reading the file will report it.
            name = detect_format(first, self.options) if first.is_file() else self.options.format
        return name, read_documents(self.files, self.options, on_error=on_error)

    def stamps(self) -> list[object]:
        """What changes when a file does. Of a pipe or a dataset, only the name is known."""
        return [*self.datasets, *map(_stamp, self.files)]

    def refuse_as_output(self, output: str | None, others: Sequence[Path]) -> None:
        """Refuse to write over an input, or over one of `others`."""
        if (written := _regular_file(STDIN if output is None else output, 1)) is None:
            return
        for path in (*self.files, *others):
            if (read := _regular_file(path, 0)) and os.path.samestat(read, written):
                raise DataError(
                    "is both read and written; give the output another name", output or path
                )


def _regular_file(path: str | Path, descriptor: int) -> os.stat_result | None:
    """The status of a file, or for `-` of the one that the shell opened at `descriptor`."""
    try:
        status = os.fstat(descriptor) if os.fspath(path) == STDIN else Path(path).stat()
    except OSError:
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _stamp(path: Path) -> object:
    status = _regular_file(path, 0)
    return (
        str(path) if status is None else [str(path.resolve()), status.st_size, status.st_mtime_ns]
    )
