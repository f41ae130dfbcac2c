"""Cluster permutation on waveforms, with MNE."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from .paired import ALPHA

PERMUTATIONS = 2048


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
