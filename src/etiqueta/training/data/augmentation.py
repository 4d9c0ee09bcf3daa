"""Altered copies of labelled documents, so that a model depends less on case and accents."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from random import Random

from etiqueta.options import at_least
from etiqueta.tagging.batching import split_document
from etiqueta.text.document import LABEL, LEMMA, POS, WORD, Document
from etiqueta.text.normalization import map_joined, without_accents

_LONGEST_RUN = 3000
"""A longer document is cut. Folds are runs of words, and a copy must fall in its original's."""
_SHORTEST_IN_TITLE = 4
_VERBS = ("VERB", "AUX", "V", "VAUX")
_NOT_FINITE = ("do", "da", "dos", "das")
_INSIDE_A_SPAN = ("I-", "L-", "E-")


@dataclass(frozen=True)
class Augmentation:
    """The share of the documents that is copied in each way."""

    lower: float = at_least(0, 0.0, at_most=1)
    """In lower case."""
    upper: float = at_least(0, 0.0, at_most=1)
    """In capitals."""
    title: float = at_least(0, 0.0, at_most=1)
    """With a capital on each word of four letters or more."""
    unaccented: float = at_least(0, 0.0, at_most=1)
    """Without accents."""
    lower_unaccented: float = at_least(0, 0.0, at_most=1)
    """In lower case and without accents."""
    verb_first: float = at_least(0, 0.0, at_most=1)
    """Each sentence from its first verb on, as if it left its subject out."""


def augmented(
    documents: Iterable[Document], shares: Augmentation, seed: int = 0, *, lemmas: bool = False
) -> Iterator[Document]:
    """Each tokenised document, then its copies. Which it gets depends on its words and the seed.

    With `lemmas`, the labels are lemmas.
    """
    if shares == Augmentation():
        yield from documents
        return
    for whole in documents:
        is_long = len(whole.starts) > _LONGEST_RUN
        for document in split_document(whole, _LONGEST_RUN) if is_long else [whole]:
            yield document
            text = " ".join(document.columns[WORD]).encode("utf-8", "replace")
            random = Random(zlib.crc32(text, seed))
            for name, change in _CHANGES.items():
                if random.random() < getattr(shares, name):
                    yield _respelled(document, change, (LEMMA, LABEL) if lemmas else (LEMMA,))
            if random.random() < shares.verb_first and (cut := _from_first_verb(document)):
                yield cut


def _titled(text: str) -> str:
    words = text.split("\n")
    return "\n".join(_capital(word) if len(word) >= _SHORTEST_IN_TITLE else word for word in words)


def _capital(word: str) -> str:
    return word[:1].upper() + word[1:]


_CHANGES: dict[str, Callable[[str], str]] = {
    "lower": str.lower,
    "upper": str.upper,
    "title": _titled,
    "unaccented": without_accents,
    "lower_unaccented": lambda text: without_accents(text.lower()),
}


def _respelled(
    document: Document, change: Callable[[str], str], lemmas: tuple[str, ...]
) -> Document:
    forms = document.columns[WORD]
    changed = [new or old for old, new in zip(forms, map_joined(change, forms), strict=True)]
    columns = {**document.columns, WORD: changed}
    for name in columns.keys() & lemmas:  # A name's lemma is the name as it is written.
        rows = zip(columns[name], forms, changed, strict=True)
        columns[name] = [new if lemma == old != old.lower() else lemma for lemma, old, new in rows]
    return replace(Document.from_columns(columns, document.lengths), is_loose=document.is_loose)


def _from_first_verb(document: Document) -> Document | None:
    """None if no sentence has a verb to start from, or the corpus has no parts of speech."""
    forms, labels = document.columns[WORD], document.columns.get(LABEL)
    tags = document.columns.get(POS) or labels or []
    columns: dict[str, list[str]] = {name: [] for name in document.columns}
    lengths = []
    for first, stop in document.sentence_bounds() if tags else []:
        verbs = (at for at in range(first, stop) if tags[at] in _VERBS)
        verb = next((at for at in verbs if not forms[at].endswith(_NOT_FINITE)), first)
        if verb == first or (labels and labels[verb].startswith(_INSIDE_A_SPAN)):
            continue
        for name, values in columns.items():
            values += document.columns[name][verb:stop]
        columns[WORD][verb - stop] = _capital(forms[verb])
        lengths.append(stop - verb)
    return replace(Document.from_columns(columns, lengths), is_loose=True) if lengths else None
