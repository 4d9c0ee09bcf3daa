import pytest
from hypothesis import given
from hypothesis import strategies as st

import etiqueta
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
        ([(0, 18, "PESSOA")], (1 / 2, 1 / 2, 3 / 2), (1, 1, 1)),
        ([(0, 8, "PESSOA")], (1 / 2, 1 / 2, 3 / 2), (1, 1, 2)),
        ([(0, 8, "PESSOA"), (12, 18, "LOCAL")], (1, 1, 3 / 2), (2, 2, 2)),
        ([(0, 8, "PESSOA"), (9, 18, "LOCAL")], (1 / 2, 3 / 2, 3 / 2), (1, 1, 2)),
        ([], (0, 0, 3 / 2), (0, 0, 2)),
    ],
)
def test_alternatives(ours, strict, relaxed):
    scores = harem_scores([ours], [Golden((), (Alternatives(0, 18, (WHOLE, PARTS, ())),), ())])
    assert counts(scores.identification) == strict
    assert counts(scores.relaxed_identification) == relaxed
    assert counts(scores.classification) == tuple(1.9 * count for count in strict)


def official(tmp_path, gold, system, **options):
    """The scores of a grammar that gives the answers `system`, on a collection of one document."""
    path = tmp_path / "gold.xml"
    path.write_text(f'<colHAREM><DOC DOCID="a"><P>{gold}</P></DOC></colHAREM>', "utf-8")
    (tmp_path / "system.lg").write_text(f"R = {system}", "utf-8")
    return etiqueta.load(tmp_path / "system.lg").evaluate(path, **options).harem


def em(category, text):
    return f'<EM CATEG="{category}">{text}</EM>'


@pytest.mark.parametrize(
    ("gold", "system", "expected"),
    [
        (
            f"{em('PESSOA', 'Rui')} vai para o <ALT>{em('ORGANIZACAO', 'Banco de Faro')}|"
            f"{em('ORGANIZACAO', 'Banco')} de {em('LOCAL', 'Faro')}</ALT>.",
            "{LOCAL: Rui} | {ORGANIZACAO: Banco de Faro}",
            (75.00, 51.32),
        ),
        (
            f"Li o <ALT>{em('OBRA', 'Livro Azul')}|Livro Azul</ALT> em "
            f"{em('LOCAL|ORGANIZACAO', 'Braga')} ontem.",
            "{OBRA: Livro Azul} | {LOCAL: Braga} | {TEMPO: ontem}",
            (80.00, 73.08),
        ),
        (
            f"Subiu {em('VALOR', '5%')} em {em('LOCAL', 'Vila Real')}.",
            "{VALOR: 5} | {LOCAL: Vila}",
            (50, 50),
        ),
    ],
)
def test_the_values_of_linguateca_s_programs(tmp_path, gold, system, expected):
    scores = official(tmp_path, gold, system)
    ours = 100 * scores.identification.f1, 100 * scores.classification.f1
    assert ours == pytest.approx(expected, abs=0.005)


def test_alternatives_are_filtered_by_the_scenario_and_then_merged(tmp_path):
    whole = [em(name, "Banco de Faro") for name in ("LOCAL", "PESSOA", "OBRA")]
    gold = f"o <ALT>{'|'.join(whole)}|{em('OBRA', 'Banco')} de Faro</ALT>"
    scores = official(tmp_path, gold, "{LOCAL: Banco de Faro}", categories=["LOCAL", "PESSOA"])
    assert counts(scores.identification) == (1, 1, 1)
    assert counts(scores.classification) == (1.5, 1.5, 2)


def test_a_relaxed_tie_goes_to_the_last_alternative():
    vague = (Mention(0, 8, ("PESSOA", "LOCAL")),)
    for order, most in (((WHOLE, vague), 2.8), ((vague, WHOLE), 1.9)):
        scores = harem_scores([[]], [Golden((), (Alternatives(0, 18, order),), ())])
        assert scores.relaxed_classification.gold == pytest.approx(most)


def test_an_entity_from_an_omitted_region_to_a_scored_one_is_spurious(tmp_path):
    gold = f"a <OMITIDO>Velha {em('LOCAL', 'Goa')}</OMITIDO> {em('PESSOA', 'Rui')}"
    assert counts(official(tmp_path, gold, "{PESSOA: Goa Rui}").identification) == (0, 1, 1)
    assert counts(official(tmp_path, gold, "{PESSOA: Goa | Rui}").identification) == (1, 1, 1)


def test_edges_are_trimmed_in_a_tokenised_corpus_too(tmp_path):
    (tmp_path / "system.lg").write_text("R = {VALOR: 5 | 7}")
    corpus = [[("5", "B-VALOR"), ("%", "I-VALOR"), ("7", "B-VALOR"), ("m", "I-VALOR")]]
    report = etiqueta.load(tmp_path / "system.lg").evaluate(corpus, measures=["harem"])
    assert counts(report.harem.identification) == (1, 2, 2)
    assert report.f1 == 0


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
    # The totals of Linguateca's programs.
    assert scores.identification.gold == pytest.approx(7259)
    assert scores.classification.gold == pytest.approx(14248.1)
    assert scores.categories.keys() == CATEGORIES
