"""What `pt-large` learns from. Each document has the labels of some of the five tasks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from pt_corpora import bosque
from pt_everyday import DictionaryLabeller, written_sentences
from pt_lexicon import Lexicon
from pt_sentences import document_of
from pt_swaps import Swapper
from pt_texts import lines, tokenized

from etiqueta.formats import read_documents
from etiqueta.text.document import FEATS, LABEL, LEMMA, NOUN_PHRASES, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_SHORT = 12
_EVERYDAY_WORDS = 400_000


def treebank(corpora: Path, split: str) -> Iterator[Document]:
    """Bosque's documents with the labels of bosque-np, whose files do not mark where they end."""
    chunked = read_documents(corpora / "bosque-np" / f"{split}.conll")
    labels = chain.from_iterable(each.columns[LABEL] for each in chunked)
    for document in bosque(corpora, split):
        columns = {name: document.columns[name] for name in (WORD, POS, FEATS, LEMMA)}
        columns[NOUN_PHRASES] = list(islice(labels, len(document.starts)))
        yield Document.from_columns(columns, document.lengths)


def short_sentences(documents: Iterable[Document]) -> Iterator[Document]:
    """Each as a document, since the encoder's vectors differ when it has no neighbours to read."""
    for document in documents:
        for first, stop in document.sentence_bounds():
            if stop - first <= _SHORT:
                columns = {name: each[first:stop] for name, each in document.columns.items()}
                yield Document.from_columns(columns, [stop - first])


def everyday(corpora: Path, lexicon: Lexicon, tokenizer: Tokenizer) -> Iterator[Document]:
    """Sentences with labelled verbs, and their variants. The model-written ones count twice."""
    written = list(written_sentences(tokenizer))
    texts = tokenized(lines(corpora, "everyday"), tokenizer, _EVERYDAY_WORDS)
    found = list(DictionaryLabeller(lexicon, bosque(corpora)).varied(texts))
    variants = Swapper(lexicon).variants([*written, *found], swapped=0.3)
    return map(document_of, [*written, *written, *found, *variants])


def only(document: Document, **columns: str) -> Document:
    """With its words and these columns alone, each given as `new_name=old_name`."""
    kept = {new: document.columns[old] for new, old in {WORD: WORD, **columns}.items()}
    return replace(document, columns=kept, spans={}, source=None)
