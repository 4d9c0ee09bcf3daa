"""A job's input: its documents, their format, and what tells whether it has changed."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from etiqueta.atomic import check_input, regular_file, sparing_inputs
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.log import ReadLog
from etiqueta.formats.paths import input_paths, local_files
from etiqueta.formats.records.hub import HUB_PREFIX, is_saved_dataset
from etiqueta.formats.source import ErrorHandler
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

    def read(self, on_error: ErrorHandler | None) -> Iterator[Document]:
        if not self.datasets:
            return read_documents(self.files, self.options, on_error=on_error, log=self.log)
        self.log.formats["jsonl"] += 1
        field = self.options.text_field
        each = (as_documents(name, field, self.split, on_error) for name in self.datasets)
        return chain.from_iterable(each)

    def stamps(self) -> list[object]:
        """What changes when a file does. Of a pipe or a dataset, only the name is known."""
        return [*self.datasets, *map(_stamp, self.files)]

    def refuse_as_output(self, output: str | None, others: Sequence[Path]) -> None:
        """Refuse to write over an input, or over one of `others`."""
        with sparing_inputs(STDIN if output is None else output):
            for path in (*(self.files and local_files(self.files)), *others):
                check_input(path)


def _stamp(path: Path) -> object:
    file = regular_file(path, 0)
    return [str(path.resolve()), file.st_size, file.st_mtime_ns] if file else str(path)
