"""The part of `Tagger` that is used here. `Tagger` imports this package, so it is a protocol."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Protocol

from etiqueta.corpus import Labelling
from etiqueta.features.column import Vocabulary
from etiqueta.text.document import Document
from etiqueta.text.schemes import Scheme
from etiqueta.text.tokenizer import Tokenizer


class _Labels(Protocol):
    @property
    def scheme(self) -> Scheme | None: ...

    @property
    def edits(self) -> bool: ...


class TaggerLike(Protocol):
    task: str
    tokenizer: Tokenizer
    known_words: Vocabulary
    labelling: Labelling

    @property
    def label_set(self) -> _Labels: ...

    @property
    def labels(self) -> list[str]: ...

    @property
    def taggers(self) -> Mapping[str, TaggerLike]: ...

    def tokenizer_of(self, task: str) -> Tokenizer:
        """The one through which this task reads raw text."""

    def upstream(self, task: str) -> list[str]:
        """The earlier tasks whose labels this one depends on."""

    def inputs(self) -> set[str]: ...

    def pipe(self, texts: list[Document], *, confidence: bool) -> Iterator[Document]:
        """It adds its columns to the tokenised documents that it is given."""
