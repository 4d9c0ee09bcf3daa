"""A labelled corpus from whatever holds it: paths, lists or a `datasets.Dataset`."""

from etiqueta.corpus.labelling import Labelling, iter_labelled, label_documents
from etiqueta.corpus.loading import (
    Corpus,
    corpus_files,
    corpus_name,
    iter_corpus,
    load_corpus,
    read_corpus,
)
from etiqueta.corpus.summary import CorpusSummary

__all__ = [
    "Corpus",
    "CorpusSummary",
    "Labelling",
    "corpus_files",
    "corpus_name",
    "iter_corpus",
    "iter_labelled",
    "label_documents",
    "load_corpus",
    "read_corpus",
]
