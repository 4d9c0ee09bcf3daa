"""Unlabelled text labelled by a stronger model, for a smaller one to learn from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from etiqueta.errors import RecipeError
from etiqueta.formats import read_documents
from etiqueta.options import NameOrPath, at_least
from etiqueta.tagging.batching import split_document
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_RUN_WORDS = 3000
_BATCH_WORDS = 20_000


@dataclass(frozen=True)
class Teacher:
    model: NameOrPath
    """A shipped model or a model file that has the recipe's task."""
    texts: list[Path] = field(default_factory=list)
    """Files, folders or globs, in any format. Their own labels are not read."""
    words: int | None = at_least(1, None)
    """About how many words to take from the start of each of `texts`; by default all."""

    def __post_init__(self) -> None:
        if not self.texts:
            raise RecipeError("data.teacher needs `texts` for the teacher to label")

    def documents(self, tokenizer: Tokenizer) -> Iterator[Document]:
        """The texts' bare words. `tokenizer`, the student's, divides those that are raw."""

        def runs(path: Path) -> Iterator[Document]:
            for document in read_documents(path):
                if not document.is_tokenized:
                    tokenizer.tokenize(document)
                yield from split_document(bare(document), min(self.words or _RUN_WORDS, _RUN_WORDS))

        for path in self.texts:
            taken = 0
            for run in runs(path):
                yield run
                taken += len(run.starts)
                if self.words is not None and taken >= self.words:
                    break


def bare(document: Document) -> Document:
    return replace(document, columns={WORD: document.columns[WORD]}, spans={}, source=None)


def taught(teacher: Tagger, documents: Iterable[Document]) -> Iterator[Document]:
    """Copies of tokenised documents, with the teacher's columns in the place of their own."""
    for document in teacher.pipe(map(bare, documents), batch_words=_BATCH_WORDS, confidence=False):
        yield replace(document, spans={})
