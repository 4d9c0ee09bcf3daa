"""A job's input: its documents, their format, and what tells whether it has changed."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from etiqueta.atomic import check_input, regular_file, sparing_inputs
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, detect_format, read_documents
from etiqueta.formats.detection.format import detect
from etiqueta.formats.documents import read_source
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.log import ReadLog
from etiqueta.formats.paths import input_paths, local_files
from etiqueta.formats.records.hub import HUB_PREFIX, is_saved_dataset
from etiqueta.formats.source import ErrorHandler, Source
from etiqueta.tagging.inputs import as_documents
from etiqueta.text.document import Document


class Inputs:
    """Files and standard input, or else datasets of the hub."""

    def __init__(self, names: Sequence[str], options: ReadOptions, split: str | None) -> None:
        self.options, self.split = options, split
        names = [HUB_PREFIX * is_saved_dataset(name) + name for name in names]
        self.log = ReadLog()
        self.datasets = [name for name in names if name.startswith(HUB_PREFIX)]
        if 0 < len(self.datasets) < len(names):
            raise DataError(f"give either files or {HUB_PREFIX} datasets, not both")
        if split is not None and not self.datasets:
            raise DataError(f"--split is for a dataset, given as {HUB_PREFIX}NAME")
        self.files = [] if self.datasets else input_paths(names)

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
            source = Source(os.fspath(first), self.options, on_error=on_error, log=self.log)
            name = detect(source)
            return name, read_source(source, name)
        with suppress(DataError):  # Reading the file will report it.
            name = detect_format(first, self.options) if first.is_file() else self.options.format
        return name, read_documents(self.files, self.options, on_error=on_error, log=self.log)

    def stamps(self) -> list[object]:
        """What changes when a file does. Of a pipe or a dataset, only the name is known."""
        return [*self.datasets, *map(_stamp, self.files)]

    def refuse_as_output(self, output: str | None, others: Sequence[Path]) -> None:
        """Refuse to write over an input, or over one of `others`."""
        with sparing_inputs(STDIN if output is None else output):
            for path in (*(self.files and local_files(self.files)), *others):
                check_input(path)


def _stamp(path: Path) -> object:
    status = regular_file(path, 0)
    return (
        str(path) if status is None else [str(path.resolve()), status.st_size, status.st_mtime_ns]
    )
