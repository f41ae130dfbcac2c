"""Tests on whole waves: cluster permutation with MNE, and the jackknife test of latencies."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from .paired import ALPHA

PERMUTATIONS = 2048
FEWEST = 3


def _t(values: np.ndarray) -> np.ndarray:
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return np.divide(values.mean(axis=0), error, out=np.zeros(values.shape[1]), where=error > 0)


def cluster_test(differences: np.ndarray, channels: list[str], times_ms: np.ndarray) -> pd.DataFrame:
    """Test waves `(participants, channels, times)` against zero: a row for each cluster, lowest p first.

    A cluster is a run of times on one channel with p < 0.05, and its mass the sum of t. Each is set against the
    largest over all channels, so p holds for the whole search. Sign flips are exact for up to 12 participants.
    """
    from mne.stats import permutation_cluster_1samp_test

    # A zero between two channels keeps their runs apart.
    joined = np.pad(differences, [(0, 0), (0, 0), (0, 1)]).reshape(len(differences), -1)
    threshold = stats.t.ppf(1 - ALPHA / 2, len(differences) - 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No clusters found")
        t, clusters, ps, _ = permutation_cluster_1samp_test(
            joined,
            threshold,
            PERMUTATIONS,
            stat_fun=_t,
            rng=np.random.default_rng(0),
            buffer_size=None,
            verbose="error",
        )
    rows = []
    for (places,), p in zip(clusters, ps, strict=True):
        channel, times = np.divmod(places, len(times_ms) + 1)
        rows.append((channels[channel[0]], times_ms[times[0]], times_ms[times[-1]], t[places].sum(), p))
    table = pd.DataFrame(rows, columns=["channel", "start_ms", "end_ms", "mass", "p"])
    return table.assign(n=len(differences)).sort_values(["p", "channel", "start_ms"])


def _scores(waves: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> tuple[float, np.ndarray]:
    """The score of the grand average, and the scores of the averages that each lack one participant."""
    without_each = (waves.sum(axis=0) - waves) / (len(waves) - 1)
    found = score(np.vstack([waves.mean(axis=0), without_each]))
    return float(found[0]), found[1:]


def jackknife_test(a: np.ndarray, b: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> dict[str, float]:
    """Compare two waves of each participant, `(participants, times)`. `score` gives a value for each of some waves.

    This is the jackknife test of Miller, Patterson and Ulrich (1998). A latency is hard to read off one person's noisy
    wave, so it is read off grand averages that each lack one person.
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
