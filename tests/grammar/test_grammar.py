import gc
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.errors import DataError
from etiqueta.grammar import Grammar
from etiqueta.text.document import Document, Span
from etiqueta.text.tokenizer import Tokenizer

ANY_UNIT = Grammar.parse("R = <TOKEN>")


@given(st.text() | st.text("aé1. \n\t\u0301\u00ad\u200b\u00a0…"))
def test_units_cover_all_visible_text(text):
    def visible(text):
        return "".join(text.split()).translate(dict.fromkeys([0xAD, 0x200B, 0x2060, 0xFEFF]))

    matches = ANY_UNIT.locate(["x", text])[1:]
    assert all(
        match.text == text[match.start : match.end] == match.text.strip() for match in matches
    )
    assert visible("".join(match.text for match in matches)) == visible(text)


def test_a_match_knows_its_outputs_rule_and_entities():
    grammar = Grammar.parse("Main = @Trip\nTrip = de {FROM: <FIRST>} a @To\nTo = {TO: <FIRST>}")
    [match] = grammar.locate("Fui de Faro a Beja.")
    assert (match.start, match.end, match.rule) == (4, 18, "Trip")
    assert match.merged == "de <FROM>Faro</FROM> a <TO>Beja</TO>"
    assert match.replaced == "<FROM></FROM><TO></TO>"
    assert match.entities == [Span(7, 11, "FROM", "Faro"), Span(14, 18, "TO", "Beja")]
    assert pickle.loads(pickle.dumps(grammar)).locate("Fui de Faro a Beja.") == [match]
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a b", [("R", "a b")]),
        ('a b {"PESSOA"}', [("PESSOA", "a b")]),
        ('{"{"} a b {",.N+Pr}"}', [("N", "a b")]),
        ("""a {'<EM CATEG="OBRA">'} b {"</EM>"}""", [("OBRA", "b")]),
        ("{X: a {Y: b}}", [("X", "a b")]),
        ('$x( a $x) b {"$x$"}', [("R", "a b")]),
        ("a b | {X: b}", []),
    ],
)
def test_entities_follow_the_style_of_the_outputs(expression, expected):
    grammar = Grammar.parse(f"R = {expression}")
    [match] = grammar.locate("a b")
    assert {label for label, _ in expected} <= set(grammar.labels)
    assert [(span.label, span.text) for span in match.entities] == expected


def test_a_tokenised_document_brings_its_sentences():
    texts = ["Vi a Ana\nMaria. Rui saiu.", "", "Era o Zé. Eva\nDias, não."]
    matches = Grammar.parse("R = (?! ^) <FIRST>+ '.'? <FIRST>?").locate(map(Tokenizer(), texts))
    assert [(m.document, m.text) for m in matches] == [(0, "Ana\nMaria."), (2, "Zé."), (2, "Dias")]


def test_pos_tests_read_whole_words_and_both_halves_of_a_contraction():
    document = Document(
        "Caiu do guarda-sol. São sãos.",
        {
            "word": ["Caiu", "de", "o", "guarda-sol", ".", "São", "sãos", "."],
            "pos": ["VERB", "ADP", "DET", "NOUN", "PUNCT", "AUX", "ADJ", "PUNCT"],
        },
        [0, 5, 5, 8, 18, 20, 24, 28],
        [4, 7, 7, 18, 19, 23, 28, 29],
        [5, 3],
    )

    def found(expression):
        return [m.text for m in Grammar.parse(f"R = {expression}").locate([document, "", document])]

    assert found("[ADP] [NOUN]") == found("[DET] [NOUN|ADJ]") == ["do guarda-sol"] * 2
    assert found("<FIRST>[!VERB]") == found("são[AUX]") == ["São"] * 2
    assert found("[!PUNCT] '.' $") == ["guarda-sol.", "sãos."] * 2


def test_wrong_arguments():
    with pytest.raises(DataError, match="tag the text first"):
        Grammar.parse("R = [NOUN]").locate("casa")
    with pytest.raises(DataError, match="did you mean 'longest'"):
        ANY_UNIT.locate("a", "longst")
    with pytest.raises(DataError, match="got bytes"):
        ANY_UNIT.locate([b"a"])
