"""A labelled corpus from whatever holds it: paths, lists or a `datasets.Dataset`."""

from etiqueta.corpus.labelling import Labelling
from etiqueta.corpus.loading import Corpus, corpus_name, iter_corpus, load_corpus, read_corpus

__all__ = ["Corpus", "Labelling", "corpus_name", "iter_corpus", "load_corpus", "read_corpus"]
