"""Sentences as lists of words with their morphology, of which any part may be unknown."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from etiqueta.text.document import FEATS, LEMMA, POS, WORD, Document

VERBS = ("VERB", "AUX")

_COLUMNS = (WORD, POS, FEATS, LEMMA)


class Word(NamedTuple):
    form: str
    pos: str = ""
    feats: str = ""
    lemma: str = ""


Sentence = list[Word]


def sentences_of(document: Document) -> Iterator[Sentence]:
    words = list(
        map(Word, *(document.columns[name] for name in _COLUMNS if name in document.columns))
    )
    return (words[first:stop] for first, stop in document.sentence_bounds())


def document_of(*sentences: Sentence) -> Document:
    columns = zip(*(word for sentence in sentences for word in sentence), strict=True)
    named = dict(zip(_COLUMNS, map(list, columns), strict=True))
    return Document.from_columns(named, list(map(len, sentences)))


def cased_like(form: str, model: str) -> str:
    return form.capitalize() if model[0].isupper() else form
