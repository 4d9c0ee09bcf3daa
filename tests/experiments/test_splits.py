import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta import Document, EtiquetaError, Span
from etiqueta.corpus import read_corpus
from etiqueta.experiments.splits import held_apart, independent_units, partition
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.formats.source import PIECE_WORDS


@given(st.lists(st.integers(1, 50), min_size=5, max_size=40), st.integers(2, 5), st.integers(0, 9))
def test_folds_are_balanced_and_hold_each_document_once(sizes, folds, seed):
    documents = [Document("a" * size, meta={"id": n}) for n, size in enumerate(sizes)]
    units, notes = independent_units(documents, folds)
    parts = partition(units, [1] * folds, seed)
    splits = [held_apart(units, parts, fold) for fold in range(folds)]
    assert not notes
    assert sorted(d.meta["id"] for _, test in splits for d in test) == list(range(len(sizes)))
    for training, test in splits:
        assert test and training == [each for each in documents if each not in test]
    filled = [sum(len(each.text) for each in test) for _, test in splits]
    assert max(filled) - min(filled) <= max(sizes)


def test_shares_and_seeds():
    units = [[Document("abc")] for _ in range(100)]
    assert sum(partition(units, [0.8, 0.2], 0)) == 20
    assert partition(units, [1, 1], 0) == partition(units, [1, 1], 0) != partition(units, [1, 1], 1)


def test_a_document_that_was_read_in_pieces_stays_whole(tmp_path):
    path = tmp_path / "long.conll"
    sentence = "a X\n" * 100 + "\n"
    path.write_text(f"{sentence * (PIECE_WORDS // 100 + 1)}-DOCSTART- O\n\n{sentence}")
    pieces = list(read_documents(path, ReadOptions(), labelled=True))
    units, notes = independent_units(pieces, 2)
    assert (list(map(len, units)), notes) == ([2, 1], [])


def test_an_unmarked_corpus_is_cut_between_sentences_and_says_so():
    words = [f"w{n}" for n in range(60)]
    document = Document.from_columns({"word": words, "label": words}, [1, 2, 3] * 10)
    units, notes = independent_units([document], 10)
    assert len(units) > 10 and "marks no documents" in notes[0]
    passages = [passage for (passage,) in units]
    assert [s.text for p in passages for s in p.sentences] == [s.text for s in document.sentences]
    assert [label for each in passages for label in each.columns["label"]] == words


def test_raw_text_is_never_cut_inside_a_span():
    text = "Li hoje. Vi Quem? Eu! Gostei. Fui a Braga."
    spans = [Span(12, 21, "OBRA", "Quem? Eu!"), Span(36, 41, "LOCAL", "Braga")]
    units, _ = independent_units([Document(text, spans={"entities": spans})], 3)
    passages = [passage for (passage,) in units]
    assert len(passages) == 4 and "".join(each.text for each in passages) == text
    assert not any(each.is_tokenized for each in passages)
    assert [p.text[s.start : s.end] for p in passages for s in p.entities] == ["Quem? Eu!", "Braga"]


def test_too_small_a_corpus():
    units, _ = independent_units([Document("Uma frase. Outra frase.")], 3)
    with pytest.raises(EtiquetaError, match=r"cannot make 3 parts .* only 2"):
        partition(units, [1, 1, 1], 0)


def test_each_sentence_of_a_list_stands_alone():
    sentences = [[("o", "DET"), (f"w{n}", "N")] for n in range(300)]
    units, notes = independent_units(read_corpus(sentences, ReadOptions()), 2)
    assert [each.columns["word"] for (each,) in units] == [["o", f"w{n}"] for n in range(300)]
    assert not notes
