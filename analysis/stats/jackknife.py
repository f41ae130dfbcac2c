"""The jackknife test of latencies (Miller, Patterson and Ulrich, 1998).

A latency is hard to read off one person's noisy wave. So it is read off grand averages that each lack one person.
"""

from collections.abc import Callable

import numpy as np
from scipy import stats

from .paired import ALPHA

FEWEST = 3


def _scores(waves: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> tuple[float, np.ndarray]:
    """The score of the grand average, and the scores of the averages that each lack one participant."""
    without_each = (waves.sum(axis=0) - waves) / (len(waves) - 1)
    found = score(np.vstack([waves.mean(axis=0), without_each]))
    return float(found[0]), found[1:]


def jackknife_test(a: np.ndarray, b: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> dict[str, float]:
    """Compare two waves of each participant, `(participants, times)`. `score` gives a value for each of some waves.

    There is no t if a wave has no such value, or if all averages give the same difference.
    """
    count = len(a)
    (mean_a, each_a), (mean_b, each_b) = _scores(a, score), _scores(b, score)
    difference = mean_a - mean_b
    error = np.sqrt((count - 1) * np.var(each_a - each_b))
    if not error > 1e-9:
        error = np.nan
    half_width = stats.t.ppf(1 - ALPHA / 2, count - 1) * error
    return {
        "n": count,
        "mean_a": mean_a,
        "mean_b": mean_b,
        "mean_difference": difference,
        "ci_low": difference - half_width,
        "ci_high": difference + half_width,
        "t": difference / error,
        "p": 2 * stats.t.sf(abs(difference / error), count - 1),
    }
