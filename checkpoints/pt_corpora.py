"""The corpora that the shipped models learn from, all under Bosque's guidelines."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from etiqueta.formats import read_documents
from etiqueta.tagging.pieces import pieces
from etiqueta.text.document import LEMMA, POS, WORD, Document

_RUN_OF_TWEETS = 300
_LARGE_NUMBERS = {"milhão", "bilhão", "trilhão"}


def bosque(corpora: Path, split: str = "train") -> list[Document]:
    return list(read_documents(corpora / "bosque" / f"pt_bosque-ud-{split}.conllu"))


def tweets(corpora: Path) -> list[Document]:
    """DANTEStocks' training set in short runs, with the parts of speech that Bosque would give."""
    documents = read_documents(corpora / "ud" / "pt_dantestocks-ud-train.conllu")
    return [run for each in as_in_bosque(documents) for run in pieces(each, _RUN_OF_TWEETS)]


def treebanks(corpora: Path) -> list[Document]:
    """For parts of speech. The tweets' lemmas and features follow other guidelines."""
    return mixed([*bosque(corpora), *tweets(corpora)])


def mixed(documents: Iterable[Document]) -> list[Document]:
    """In a fixed random order, so that no fold of the training set holds a whole corpus."""
    return sorted(documents, key=lambda each: zlib.crc32(" ".join(each.columns[WORD]).encode()))


def as_in_bosque(documents: Iterable[Document]) -> Iterator[Document]:
    """Retag where DANTEStocks' guidelines differ from Bosque's in a way that a rule can tell."""
    for document in documents:
        columns = document.columns
        tags = map(_bosque_tag, columns[POS], columns[LEMMA], columns["deprel"])
        yield replace(document, columns={**columns, POS: list(tags)})


def _bosque_tag(tag: str, lemma: str, relation: str) -> str:
    if tag == "ADP" and relation == "mark":  # A preposition that opens a clause: `para sair`.
        return "SCONJ"
    if tag == "NOUN" and lemma in _LARGE_NUMBERS:
        return "NUM"
    if tag == "DET" and lemma in ("mesmo", "próprio"):
        return "ADJ"
    return tag
