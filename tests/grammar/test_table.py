"""The table matcher against the general one."""

import random

import pytest
import torch

from etiqueta.features.frame import Frame
from etiqueta.formats import read_documents
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching import respelling
from etiqueta.grammar.matching.table import matcher
from etiqueta.sources import local_grammar
from etiqueta.sources.local_grammar import GrammarTips
from tests.grammar.test_matcher import RandomGrammar


@pytest.fixture
def compare(monkeypatch):
    """Check that both matchers give the same columns, and say whether the table answered."""

    def columns(source, frame, table_words):
        monkeypatch.setattr(local_grammar, "_TABLE_WORDS", table_words)
        return {part: column.strings() for part, column in source.compute(frame).items()}

    def check(source, words, **given):
        frame = Frame.from_sentences({"word": words, **given})
        assert columns(source, frame, 1) == columns(source, frame, torch.inf)
        return source._table.find(source._items(frame))

    return check


def sentences(draw, words, count=25):
    return [draw.choices(words, k=draw.randint(0, 9)) for _ in range(count)]


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.filterwarnings("ignore:.*no rule calls")
def test_random_grammars(seed, compare):
    source, draw = GrammarTips(Grammar.parse(RandomGrammar(seed).text)), random.Random(seed)
    words = ["a", "b", "A", "B", "-", "1", "12", "a-b", "a b", "b-", "", "\u200b", "2a"]
    for _ in range(2):  # The second batch meets tables that are partly filled.
        assert compare(source, sentences(draw, words)) is not None


@pytest.mark.parametrize("seed", range(4))
def test_phrases_across_contractions_and_tags(seed, compare):
    rules = """Main = {A: 'rio do sul'} | {B: à '-'? (?= sul)} | {C: 'num rio'} | {D: 'do da'}
      | (?<= ^ [ADP]) {E: [NOUN]+} | {F: <FIRST>} ~ '-' ~ {G: <WORD>} $"""
    source, draw = GrammarTips(Grammar.parse(rules)), random.Random(seed)
    pieces = [
        "rio de o sul",
        "Rio do Sul",
        "de O sul",
        "de o de a",
        "a a sul",
        "a",
        "em um rio",
        "sul",
    ]
    words = [" ".join(each).split() for each in sentences(draw, [*pieces, "PT-SP", "de"], 60)]
    tags = [draw.choices(["ADP", "NOUN", "DET"], k=len(each)) for each in words]
    assert {label for label, _ in compare(source, words, pos=tags).kinds} >= set("ABCDE")


def test_the_shipped_grammar(sample, compare, monkeypatch):
    source, documents = GrammarTips(Grammar.load("harem")), list(read_documents(sample[0]))
    words = [d.columns["word"][a:b] for d in documents for a, b in d.sentence_bounds()]
    assert len(compare(source, words).first) > 20
    monkeypatch.setattr(matcher, "_MAX_CHARACTERS", 10)
    assert compare(source, words) is not None
    assert source._table._tables is None


def test_what_a_table_cannot_hold_goes_to_the_general_matcher(compare, monkeypatch):
    source = GrammarTips(Grammar.parse("Main = {X: b+}"))
    assert compare(source, [["b"] * 20]) is not None
    assert compare(source, [["b"] * 2000]) is None  # Each start would walk to the end.
    monkeypatch.setattr("etiqueta.ops.lazy_table.MAX_CELLS", 10)
    assert compare(source, [["a", "b"]]) is None


@pytest.mark.parametrize("seed", range(20))
def test_a_few_words_are_respelled_as_many_are(seed, monkeypatch):
    pool = ["de", "De", "o", "O", "a", "1,5", "a-b", "a b ", "", "\u200b", "x\ny", "c\u00ada", "…"]
    frame = Frame.from_sentences({"word": sentences(random.Random(seed), pool, 8)})
    words = frame["word"].coded.host, frame["word"].values

    def described():
        units, *places = respelling.respell(words, None, frame.layout.lengths.host)
        arrays = [*places, units.starts, units.ends, units.spaced, units.first, units.words.starts]
        return units.text, [units.forms[code] for code in units.codes], *map(list, arrays)

    few = described()
    monkeypatch.setattr(respelling, "_FEW_WORDS", 0)
    assert few == described()
