"""Guesses that would be wrong are put right or refused."""

import pytest

from etiqueta import Document, Span
from etiqueta.corpus import Labelling
from etiqueta.corpus.labelling import iter_labelled
from etiqueta.errors import DataError
from etiqueta.text.tokenizer import Tokenizer


@pytest.mark.parametrize(("name", "gap"), [("a.conll", " "), ("a.csv", ";"), ("a.tagged", "_")])
@pytest.mark.parametrize(("opening", "inside"), [("B-LEI", "I-LEI"), ("LEI", "LEI")])
def test_a_full_stop_does_not_end_a_sentence_inside_an_entity(files, name, gap, opening, inside):
    content = f"o O\nart {opening}\n. {inside}\n5 {inside}\n. O\nAna B-PER\n. O\n"
    (document,) = files.read(content.replace(" ", gap), name, labelled=True)
    assert document.lengths == [5, 2]


def test_blank_lines_win_unless_they_only_part_documents(files):
    assert files.read("a O\n" + ". O\n" * 30 + "\nb O\n", "a.conll")[0].lengths == [31, 1]
    sentences = "a O\nb O\n. O\n" * 60
    assert files.read(f"{sentences}\n{sentences}", "a.conll")[0].lengths == [3] * 120


def test_the_tokenizer_does_not_cut_an_entity_except_for_scoring(files):
    text = "Li Olá! Sou eu ontem. Fim."
    document = Document(text, spans={"entities": [Span(3, 14, "OBRA", text[3:14])]})
    arguments = ([document], "entities", Labelling(), Tokenizer())
    (trained,), (scored,) = iter_labelled(*arguments), iter_labelled(*arguments, for_scoring=True)
    assert (trained.lengths, scored.lengths) == ([7, 2], [3, 4, 2])
    assert files.write([document], "columns").count("B-OBRA") == 1


@pytest.mark.parametrize(
    "labels", ["B_PER I_PER O", "b-PER i-PER o", "PER-B PER-I O", "B-PER I-PER 0", "B-PER I-PER _"]
)
def test_other_spellings_of_iob(files, labels):
    sentence = "".join(f"a\t{label}\n" for label in labels.split())
    (document,) = files.read(f"{sentence}\n{sentence}", "a.tsv")
    assert document.columns["label"] == ["B-PER", "I-PER", "O"] * 2


@pytest.mark.parametrize("content", ["a\tS_X\nb\tE_Y\n", "a\tB_X\nb\tNOUN\n", "pt:a\tN\nb\tN\n"])
def test_what_only_resembles_a_habit_is_left_alone(files, content):
    assert files.write(files.read(content, "a.tsv"), "columns") == content + "\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tsv", "7\tAna\tB-PER\n9\tri\tO\n", "--columns id,word,label"),
        ("a.tsv", "doc_1\tbom\ndoc_2\tmau\n", "holds ids"),
        ("a.tsv", "7\tA Ana mora em Faro.\n9\tO Rui não mora lá.\n", "--columns column0,text"),
        ("a.tsv", "id\tnota\n1\tMuito bom\n2\tNão gostei\n", "--text-field"),
        ("a.csv", "tokens,tags\nA Ana mora em Faro,O B-PER O O B-LOC\n", "whole sentence"),
        ("a.tsv", "A Ana mora aqui.\nO Rui mora longe.\n", "--from lines"),
        ("a.txt", "\n<html lang='pt'><p>Oi", "HTML page"),
        ("a", "<p>Oi</p>\n<p>Ana</p>\n", "HTML page"),
        ("a.csv", "tokens,tags\n\"['a' ... 'z']\",\"['O' ... 'O']\"\n", "cut short"),
        ("a.spacy", "x", "DocBin"),
    ],
)
def test_a_wrong_looking_guess_names_the_way_out(files, name, content, message):
    for labelled in (True, False):
        with pytest.raises(DataError, match=message):
            files.read(content, name, labelled=labelled)


def test_the_options_that_the_messages_name_settle_it(files):
    (row,) = files.read("7\tA Ana mora.\n", "a.tsv", columns="id,text")
    assert row == Document("A Ana mora.", meta={"id": "7"})
    assert files.read("<p>Oi</p>", "a.html", format="text")[0].text == "<p>Oi</p>"
    assert files.read("1\tNUM\n2\tNUM\n", "a.tsv")[0].columns["word"] == ["1", "2"]


@pytest.mark.parametrize(
    "content", ["o\tDET M S\ngato\tN M S\nri\tV 3S\n", "1\tfair\n6\tloaded\n6\tloaded\n"]
)
def test_odd_corpora_are_not_taken_for_tables_of_texts(files, content):
    assert files.write(files.read(content, "a.tsv", labelled=True), "columns") == content + "\n"


def test_label_studio_conll_has_no_parts_of_speech(files):
    (document,) = files.read("-DOCSTART- -X- O\nAna -X- _ B-PER\nri -X- _ O\n", "a.conll")
    assert (document.columns["pos"], document.columns["label"]) == (["_", "_"], ["B-PER", "O"])
