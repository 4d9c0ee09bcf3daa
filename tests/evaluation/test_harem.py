import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.evaluation.harem import CATEGORIES, as_golden, harem_scores
from etiqueta.evaluation.scores import Score, span_scores
from etiqueta.formats import Alternatives, Golden, Mention, ReadOptions, read_documents


def counts(score):
    return pytest.approx((score.right, score.predicted, score.gold))


@pytest.mark.parametrize(
    ("ours", "theirs", "plain", "charged"),
    [
        ("PESSOA", "PESSOA", (1.9, 1.9, 1.9), 1.9),
        ("LOCAL", "PESSOA", (1, 1.9, 1.9), 0.9),
        ("LOCAL", "LOCAL|ORGANIZACAO", (1.9, 1.9, 2.8), 1.9),
        ("LOCAL|OBRA|COISA", "LOCAL", (1.9, 3.7, 1.9), 1.7),
        ("EM", "LOCAL", (1, 1, 1.9), 1),
        ("LOCAL", "EM", (1, 1.9, 1), 0.9),
    ],
)
def test_an_aligned_entity(ours, theirs, plain, charged):
    sides = [[(0, 5, ours)]], [as_golden([(0, 5, theirs)])]
    assert counts(harem_scores(*sides).classification) == plain
    assert harem_scores(*sides).identification.f1 == 1
    assert harem_scores(*sides, penalty=True).classification.right == pytest.approx(charged)


def test_only_exact_boundaries_count():
    scores = harem_scores([[(0, 4, "LOCAL")]], [as_golden([(0, 5, "LOCAL")])])
    assert counts(scores.identification) == (0, 1, 1)
    assert counts(scores.classification) == (0, 1.9, 1.9)


WHOLE = (Mention(0, 18, ("PESSOA",)),)
PARTS = (Mention(0, 8, ("PESSOA",)), Mention(12, 18, ("LOCAL",)))


@pytest.mark.parametrize(
    ("ours", "strict", "relaxed"),
    [
        ([(0, 18, "PESSOA")], (1 / 3, 1, 1), (1, 1, 1)),
        ([(0, 8, "PESSOA")], (1 / 3, 1, 1), (1, 1, 2)),
        ([(0, 8, "PESSOA"), (12, 18, "LOCAL")], (2 / 3, 2, 1), (2, 2, 2)),
        ([], (0, 0, 1), (0, 0, 0)),
    ],
)
def test_alternatives(ours, strict, relaxed):
    scores = harem_scores([ours], [Golden((), (Alternatives(0, 18, (WHOLE, PARTS, ())),), ())])
    assert counts(scores.identification) == strict
    assert counts(scores.relaxed_identification) == relaxed
    assert counts(scores.classification) == tuple(1.9 * count for count in strict)


def test_omitted_regions_are_dropped_on_both_sides():
    gold = Golden(PARTS, (), ((10, 30),))
    ours = [(0, 8, "PESSOA"), (9, 11, "OBRA"), (20, 25, "OBRA"), (30, 35, "OBRA")]
    assert counts(harem_scores([ours], [gold]).identification) == (1, 2, 1)


def test_a_selective_scenario_drops_other_categories_and_changes_n():
    gold = as_golden([(0, 5, "LOCAL|OBRA"), (6, 9, "OBRA"), (10, 12, "EM"), (13, 15, "PESSOA")])
    ours = [(0, 5, "LOCAL"), (6, 9, "PESSOA"), (13, 15, "OBRA")]
    scores = harem_scores([ours], [gold], ["LOCAL", "PESSOA"], selective=True)
    assert counts(scores.classification) == (1.5, 3, 3)
    assert {name: each.f1 for name, each in scores.categories.items()} == {"LOCAL": 1, "PESSOA": 0}


SPANS = st.dictionaries(st.integers(0, 8), st.sampled_from(["LOCAL", "OBRA"])).map(
    lambda spans: [(start, start + 1, label) for start, label in spans.items()]
)


@given(SPANS, SPANS)
def test_plain_spans_score_their_boundaries_plus_their_exact_matches(ours, theirs):
    scores = harem_scores([ours], [as_golden(theirs)])
    exact = span_scores([ours], [theirs])
    assert scores.categories == exact
    expected = (scores.identification.f1 + 0.9 * sum(exact.values(), Score()).f1) / 1.9
    assert scores.classification.f1 == pytest.approx(expected)


def test_the_second_harem_against_its_own_first_alternatives(shared):
    path = shared / "corpora/harem/CDSegundoHAREMclassico.xml"
    documents = list(read_documents(path, ReadOptions(), labelled=True))
    ours = [[(s.start, s.end, s.label) for s in each.entities] for each in documents]
    scores = harem_scores(ours, [each.source for each in documents])
    assert scores.relaxed_identification.precision == 1
    assert 0.9 < scores.classification.f1 < scores.identification.f1 < 1
    assert scores.categories.keys() == CATEGORIES
