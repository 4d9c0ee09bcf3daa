from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from etiqueta import EtiquetaError
from etiqueta.evaluation.scores import Score
from etiqueta.experiments import paired_bootstrap, wilcoxon


def test_pirovanis_table_12():
    crf = [59.58, 55.30, 49.16, 19.11, 22.38, 9.60, 5.33, 4.77, 54.42, 1.40]
    crf_lg = [61.99, 56.10, 50.28, 28.32, 25.10, 9.50, 5.01, 5.22, 61.73, 11.11]
    result = wilcoxon(crf, crf_lg)
    assert (result.statistic, result.first_ahead, result.second_ahead) == (3, 3, 52)
    peer = stats.wilcoxon(crf, crf_lg)
    assert (result.statistic, result.p_value) == pytest.approx((peer.statistic, peer.pvalue))
    assert result.p_value / 2 == pytest.approx(5 / 1024)  # Below her one-tailed 0.01.


@given(st.lists(st.integers(-30, 30), min_size=2, max_size=6, unique_by=abs))
def test_p_value_against_every_way_of_signing_the_ranks(differences):
    result = wilcoxon([0] * len(differences), differences)
    ranks = range(1, result.pairs + 1)
    sums = [np.dot(ranks, signs) for signs in product((0, 1), repeat=result.pairs)]
    as_extreme = [min(total, sum(ranks) - total) <= result.statistic for total in sums]
    assert result.p_value == pytest.approx(np.mean(as_extreme))


def test_rounding_noise_neither_breaks_ties_nor_makes_differences():
    result = wilcoxon([0.1, 0.3, 0.1 + 0.2], [0.2, 0.2, 0.3])
    assert (result.pairs, result.first_ahead, result.second_ahead) == (2, 1.5, 1.5)


def test_equal_systems():
    assert wilcoxon([1, 2], [1, 2]).to_dict() == dict.fromkeys(
        ("statistic", "pairs", "first_ahead", "second_ahead"), 0
    ) | {"p_value": 1}
    scores = [Score(1, 2, 3), Score(0, 0, 0)]
    result = paired_bootstrap(scores, scores, samples=50)
    assert (result.difference, result.low, result.high, result.p_value) == (0, 0, 0, 1)


def test_bootstrap_agrees_with_the_normal_theory_of_a_mean():
    rng = np.random.default_rng(0)
    first = rng.binomial(50, 0.8, 300)
    second = first + rng.integers(-4, 5, 300) + (np.arange(300) < 60)
    sides = [[Score(int(right), 60, 60) for right in side] for side in (first, second)]
    result = paired_bootstrap(*sides)
    peer = stats.ttest_rel(second / 60, first / 60)
    assert result.difference == pytest.approx((second - first).mean() / 60)
    assert result.p_value == pytest.approx(peer.pvalue, abs=0.015)
    assert (result.low, result.high) == pytest.approx(peer.confidence_interval(), abs=3e-4)
    assert result == paired_bootstrap(*sides) != paired_bootstrap(*sides, seed=1)


def test_bootstrap_pools_counts_before_taking_f1():
    first, second = [Score(1, 1, 1), Score(0, 3, 9)], [Score(0, 1, 1), Score(6, 7, 9)]
    assert paired_bootstrap(first, second).difference == pytest.approx(12 / 18 - 2 / 14)


@pytest.mark.parametrize("scores", [([1, 2], [1]), ([], []), ([1, float("nan")], [1, 2])])
def test_scores_that_cannot_be_paired(scores):
    with pytest.raises(EtiquetaError):
        wilcoxon(*scores)
