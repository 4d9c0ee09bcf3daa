import unicodedata

import pytest

from etiqueta.corpus import Labelling, read_corpus
from etiqueta.corpus.labelling import label_documents
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions
from etiqueta.text.tokenizer import Tokenizer

PAIRS = [[("o", "DET")]]


def labels(corpus, task="pos", **labelling):
    documents = read_corpus(corpus, ReadOptions())
    (document,) = label_documents(documents, task, Labelling(**labelling), Tokenizer())
    return document.columns["label"]


def test_a_label_is_the_same_however_its_accents_are_stored():
    apart = unicodedata.normalize("NFD", "AÇÃO")
    corpus = [[("a", "B-AÇÃO"), ("b", f"B-{apart}")]]
    assert labels(corpus) == labels(corpus, categories=[apart]) == ["B-AÇÃO"] * 2
    assert labels(corpus, rename={apart: "X"}) == ["B-X"] * 2


@pytest.mark.parametrize(
    ("corpus", "options", "message"),
    [
        (PAIRS, {"label": "word"}, "cannot be the label"),
        (PAIRS, {"label": "label+word"}, "cannot be the label"),
        (PAIRS, {"task": "word"}, "cannot be the label or task"),
        ([{"text": "Ana", "entities": [[0, 3, "PER"]]}], {}, "it has only entities"),
    ],
)
def test_a_corpus_without_the_labels_says_what_to_do(corpus, options, message):
    with pytest.raises(DataError, match=message):
        labels(corpus, **options)


def test_a_treebank_is_told_how_to_get_noun_phrases(tmp_path):
    (tmp_path / "a.conllu").write_text("1\tAna\t_\tPROPN\t_\t_\t0\troot\t_\t_\n")
    with pytest.raises(DataError, match="convert --noun-phrases"):
        labels(tmp_path / "a.conllu", "noun_phrases")
