"""Whether the difference between two systems is more than chance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from etiqueta.errors import DataError
from etiqueta.evaluation.figures import Figures
from etiqueta.evaluation.scores import Score

MAX_SAMPLES = 1_000_000
_BLOCK_CELLS = 1 << 20
_DIGITS = 12
"""Differences are rounded to this, so that 0.3 - 0.2 ties with 0.2 - 0.1."""


@dataclass(frozen=True)
class SignedRanks(Figures):
    pairs: int
    """Those whose two scores differ; the others are dropped."""
    first_ahead: float
    """The sum of the ranks of the pairs in which the first system is ahead."""
    second_ahead: float
    p_value: float
    """Two-sided. Halve it for a direction that was chosen beforehand."""

    derived = ("statistic",)

    @property
    def statistic(self) -> float:
        """T, the smaller sum."""
        return min(self.first_ahead, self.second_ahead)


@dataclass(frozen=True)
class Bootstrap(Figures):
    difference: float
    """The second system's score less the first's."""
    low: float
    """With `high`, the 95% percentile interval of the difference."""
    high: float
    p_value: float
    """Two-sided: how often a sample's difference is as far from `difference` as zero is."""
    samples: int
    units: int

    @staticmethod
    def check(samples: int, seed: int) -> None:
        if not 1 <= samples <= MAX_SAMPLES:
            raise DataError(f"samples must be between 1 and {MAX_SAMPLES}, got {samples}")
        if seed < 0:
            raise DataError(f"the seed must not be negative, got {seed}")


def wilcoxon(first: Sequence[float], second: Sequence[float]) -> SignedRanks:
    """Wilcoxon's signed-rank test on paired scores."""
    _check_paired(first, second)
    differences = np.subtract(second, first, dtype=float).round(_DIGITS)
    if not np.isfinite(differences).all():
        raise DataError("scores must be finite numbers")
    differences = differences[differences != 0]
    ranks = stats.rankdata(np.abs(differences))
    p_value = stats.wilcoxon(differences).pvalue if len(differences) > 1 else 1
    sums = (float(ranks[side].sum()) for side in (differences < 0, differences > 0))
    return SignedRanks(len(differences), next(sums), next(sums), float(p_value))


def paired_bootstrap(
    first: Sequence[Score], second: Sequence[Score], *, samples: int = 10_000, seed: int = 0
) -> Bootstrap:
    """Resample documents, the same for both systems, and take the F1 of their summed counts.

    For accuracy, give each document `Score(right, words, words)`.
    """
    _check_paired(first, second)
    Bootstrap.check(samples, seed)
    # [unit, 4]: the numerator and the denominator of each system's F1.
    counts = np.array([(*astuple(a), *astuple(b)) for a, b in zip(first, second, strict=True)])
    terms = np.hstack([2 * counts[:, 0::3], counts[:, 1::3] + counts[:, 2::3]]).astype(float)
    size, rng = len(terms), np.random.default_rng(seed)
    block = max(1, _BLOCK_CELLS // size)
    rows = (min(block, samples - done) for done in range(0, samples, block))
    drawn = _difference(np.vstack([terms[rng.integers(size, size=(n, size))].sum(1) for n in rows]))
    observed = float(_difference(terms.sum(0)))
    as_far = int((np.abs(drawn - observed) >= abs(observed) - 10.0**-_DIGITS).sum())
    low, high = np.percentile(drawn, [2.5, 97.5]).tolist()
    return Bootstrap(observed, low, high, (as_far + 1) / (samples + 1), samples, size)


def _difference(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """[...], from both numerators and then both denominators [..., 4]."""
    scores = terms[..., :2] / np.where(terms[..., 2:] > 0, terms[..., 2:], 1)
    return scores[..., 1] - scores[..., 0]


def _check_paired(first: Sequence[object], second: Sequence[object]) -> None:
    if len(first) != len(second) or len(first) < 2:
        raise DataError(
            f"a paired test needs two or more pairs, got {len(first)} and {len(second)} scores"
        )
