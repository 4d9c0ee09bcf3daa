"""A few lines that show how a corpus was read."""

from __future__ import annotations

from collections import Counter

from etiqueta.formats.log import ReadLog
from etiqueta.text.document import LABEL, Document


class CorpusSummary:
    """Give it to `iter_corpus` and to `iter_labelled`, and print it once they are done."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.log = ReadLog()
        self.sentences = self.words = 0
        self.labels = Counter[str]()

    def add(self, document: Document) -> None:
        self.sentences += len(document.lengths)
        self.words += len(document.starts)
        self.labels.update(document.columns[LABEL])

    def __str__(self) -> str:
        return f"{self.title}: {self.sentences:,} sentences, {self.words:,} words"
