"""Tests of paired differences."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...core.errors import InputError
from ...stimuli.patterns import seeded

ALPHA = 0.05
MOST_EXACT = 32
MOST_EXACT_RANKS = 1000
PERMUTATIONS = 100_000
_DIGITS = 12


def _all_sums(values: np.ndarray) -> np.ndarray:
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums - value, sums + value])
    return sums


def _exact_share(values: np.ndarray, observed: float) -> float:
    """Every sum is one of the left half's plus one of the right half's, so the sums are counted and never listed."""
    left = _all_sums(values[::2])
    right = np.sort(_all_sums(values[1::2]))
    as_high = np.sum(len(right) - np.searchsorted(right, observed - left))
    return float(2 * as_high / 2 ** len(values))


def _sampled_share(values: np.ndarray, observed: float) -> float:
    """Estimate the share of extreme sums from random sign patterns. One draw gives the signs of 12 values."""
    rng = seeded(len(values))
    sums = np.zeros(PERMUTATIONS)
    for start in range(0, len(values), 12):
        some = _all_sums(values[start : start + 12])
        sums += some[rng.randint(len(some), size=PERMUTATIONS)]
    return float((np.sum(np.abs(sums) >= observed) + 1) / (PERMUTATIONS + 1))


def sign_flip_p(differences: np.ndarray) -> float:
    """The share of all sign patterns whose sum is as far from zero as the observed one.

    It is exact for up to 32 differences other than zero. Beyond, 100,000 seeded patterns stand in.
    """
    values = differences[differences != 0]
    observed = abs(values.sum()) - 1e-10 * np.abs(values).sum()
    if observed <= 0:
        return 1.0
    if len(values) > MOST_EXACT:
        return _sampled_share(values, observed)
    return _exact_share(values, observed)


def _wilcoxon_p(differences: np.ndarray) -> float:
    """Zeros are dropped, and ties share their ranks. Exact for up to 1,000 other differences, ties or not."""
    values = differences[differences != 0]
    if len(values) > MOST_EXACT_RANKS:
        return float(stats.wilcoxon(values, correction=True).pvalue)
    ranks = np.rint(2 * stats.rankdata(np.abs(values))).astype(int)  # A shared rank may end in a half.
    observed = min(ranks[values > 0].sum(), ranks[values < 0].sum())
    # The chance of each sum of the positive ranks, up to the observed one, as one rank after another gets its sign.
    chances = np.zeros(observed + 1)
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


@dataclass(frozen=True)
class PairedTest:
    """Two-sided tests of a - b. What cannot be computed is NaN: t needs differences that are not all the same."""

    n: int
    mean_a: float = np.nan
    mean_b: float = np.nan
    mean_difference: float = np.nan
    ci_low: float = np.nan
    ci_high: float = np.nan
    t: float = np.nan
    p: float = np.nan
    dz: float = np.nan
    p_wilcoxon: float = np.nan
    p_permutation: float = np.nan
    p_equivalence: float = np.nan
    """The larger p of two one-sided t-tests against the margin."""


def paired_test(a: np.ndarray, b: np.ndarray, margin: float | None = None) -> PairedTest:
    """Compare two values of each participant, paired by position. The interval is the mean difference's 95%."""
    a, b = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    if a.ndim != 1 or a.shape != b.shape or not np.isfinite([a, b]).all():
        raise InputError("A paired test takes two lists of numbers, equally long and with none missing.")
    if not len(a):
        return PairedTest(0)
    # 0.3 - 0.2 and 0.2 - 0.1 are a tie, whatever their last bits say.
    size = max(np.abs(a).max(), np.abs(b).max()) or 1.0
    differences = np.round(a - b, _DIGITS - int(np.ceil(np.log10(size))))
    found = {"mean_a": a.mean(), "mean_b": b.mean(), "mean_difference": differences.mean()}
    if len(a) > 1:
        found |= {"p_wilcoxon": _wilcoxon_p(differences), "p_permutation": sign_flip_p(differences)}
    if np.ptp(differences) > 0:
        from statsmodels.stats.weightstats import DescrStatsW

        sample = DescrStatsW(differences)
        found["t"], found["p"], _ = sample.ttest_mean()
        found["ci_low"], found["ci_high"] = sample.tconfint_mean(ALPHA)
        found["dz"] = differences.mean() / differences.std(ddof=1)
        if margin:
            found["p_equivalence"] = sample.ttost_mean(-margin, margin)[0]
    return PairedTest(len(a), **{name: float(value) for name, value in found.items()})
