"""The corpora that the shipped models learn from, all under Bosque's guidelines."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from etiqueta.corpus import Labelling, load_corpus
from etiqueta.encoders.surface import written
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.tagging.batching import split_document
from etiqueta.text.document import ENTITIES, FEATS, LEMMA, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_RUN_OF_TWEETS = 300
_QUOTED_WORDS = 6
_LARGE_NUMBERS = {"milhão", "bilhão", "trilhão"}


def bosque(corpora: Path, split: str = "train") -> list[Document]:
    return list(read_documents(corpora / "bosque" / f"pt_bosque-ud-{split}.conllu"))


def tweets(corpora: Path) -> list[Document]:
    """DANTEStocks' training set in short runs, with the parts of speech that Bosque would give."""
    documents = read_documents(corpora / "ud" / "pt_dantestocks-ud-train.conllu")
    return [run for each in as_in_bosque(documents) for run in split_document(each, _RUN_OF_TWEETS)]


def harem(corpora: Path, tokenizer: Tokenizer) -> list[Document]:
    """The First HAREM, with its entities in the column `label`."""
    paths = [corpora / "harem" / f"FirstHAREM-total-{split}.json" for split in ("train", "dev")]
    return load_corpus(paths, ENTITIES, Labelling(), tokenizer, ReadOptions())


def news(corpora: Path, tokenizer: Tokenizer, words: int) -> Iterator[Document]:
    """The start of each of Mac-Morpho's training files, with no tags and divided as Bosque is."""
    files = list(read_documents(corpora / "mac-morpho" / "train"))
    for whole in files:
        run = next(split_document(whole, words // len(files)))
        sentences = (run.columns[WORD][first:stop] for first, stop in run.sentence_bounds())
        tokenizer.tokenize(document := Document(written(sentences).text))
        yield document


def without_held_out(documents: Iterable[Document], corpora: Path) -> Iterator[Document]:
    """Less the sentences that quote Bosque's dev or test set: Mac-Morpho is from the same paper."""
    held_out = [*bosque(corpora, "dev"), *bosque(corpora, "test")]
    known = {run for each in held_out for run in _runs(each.columns[WORD])}
    for document in documents:
        words, bounds = document.columns[WORD], document.sentence_bounds()
        if kept := [(a, b) for a, b in bounds if known.isdisjoint(_runs(words[a:b]))]:
            columns = {
                name: [value for a, b in kept for value in values[a:b]]
                for name, values in document.columns.items()
            }
            yield Document.from_columns(columns, [b - a for a, b in kept])


def _runs(words: list[str]) -> Iterator[tuple[str, ...]]:
    return zip(*(words[at:] for at in range(_QUOTED_WORDS)), strict=False)


def mixed(documents: Iterable[Document]) -> list[Document]:
    """In a fixed random order, so that no fold of the training set holds a whole corpus."""
    return sorted(documents, key=lambda each: zlib.crc32(" ".join(each.columns[WORD]).encode()))


def with_whole_articles(document: Document) -> Document:
    """Bosque's training set gives one `a` in thirty no gender or number, before names."""
    pairs = zip(document.columns[WORD], document.columns[FEATS], strict=True)
    whole = "Definite=Def|Gender=Fem|Number=Sing|PronType=Art"
    feats = [whole if (w.lower(), f) == ("a", "Definite=Def|PronType=Art") else f for w, f in pairs]
    return replace(document, columns={**document.columns, FEATS: feats})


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
