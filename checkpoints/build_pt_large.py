"""Rebuild the shipped `pt-large` model: python checkpoints/build_pt_large.py CORPORA."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from pt_corpora import bosque, mixed, treebanks

import etiqueta
from etiqueta.formats import read_documents
from etiqueta.tagging.linking import select
from etiqueta.tagging.tagger import tagger_of
from etiqueta.text.document import (
    ENTITIES,
    FEATS,
    LABEL,
    LEMMA,
    NOUN_PHRASES,
    POS,
    WORD,
    Document,
)

_SHORT = 12


def phrases(corpora: Path, split: str) -> Iterator[Document]:
    """Bosque's documents with the labels of bosque-np, whose files do not mark where they end."""
    chunked = read_documents(corpora / "bosque-np" / f"{split}.conll")
    labels = chain.from_iterable(each.columns[LABEL] for each in chunked)
    for document in bosque(corpora, split):
        columns = {name: document.columns[name] for name in (WORD, POS)}
        columns[NOUN_PHRASES] = list(islice(labels, len(document.starts)))
        yield Document.from_columns(columns, document.lengths)


def short_sentences(documents: Iterable[Document]) -> Iterator[Document]:
    """Each as a document, since the encoder's vectors differ when it has no neighbours to read."""
    for document in documents:
        for first, stop in document.sentence_bounds():
            if stop - first <= _SHORT:
                columns = {name: each[first:stop] for name, each in document.columns.items()}
                yield Document.from_columns(columns, [stop - first])


def head(task: str, corpora: Path, heads: Path) -> etiqueta.Tagger:
    """Trained, unless `heads` has it from an earlier run."""
    if not (path := heads / f"{task}.safetensors").exists():
        if task == POS:
            documents = mixed([*treebanks(corpora), *short_sentences(bosque(corpora))])
            tagger = etiqueta.train("pt-large-pos", documents, bosque(corpora, "dev"))
        elif task == ENTITIES:
            harem = [corpora / "harem" / f"FirstHAREM-total-{s}.json" for s in ("train", "dev")]
            tagger = etiqueta.train("pt-large-entities", harem)
        else:
            splits = (list(phrases(corpora, split)) for split in ("train", "dev"))
            upstream = {POS: {"model": str(heads / f"{POS}.safetensors")}}
            tagger = etiqueta.train("pt-large-phrases", *splits, columns=upstream)
        tagger.save(path)
    return etiqueta.load(path, "cpu")


def build(corpora: Path, heads: Path) -> etiqueta.Pipeline:
    """The tokenizer, features and lemmas are those of `pt`, reading this model's tags."""
    small = etiqueta.load("pt", "cpu")
    stages = [head(task, corpora, heads) for task in (POS, ENTITIES, NOUN_PHRASES)]
    stages += [small.taggers[task] for task in (FEATS, LEMMA)]
    for stage in stages:
        stage.tokenizer = small.tokenizer
    nlp = etiqueta.Pipeline(stages)
    for stage in nlp.stages:
        stage.fallbacks = {}
    return tagger_of(select(nlp, nlp.visible.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="laid out as in data/README.md")
    parser.add_argument("-o", "--output", default=Path(__file__).with_name("pt-large.safetensors"))
    parser.add_argument(
        "--heads", type=Path, help="a folder that keeps each tagger once it is trained"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        build(arguments.corpora, arguments.heads or Path(folder)).save(arguments.output)
