"""Spans of time around a flash, and a signal's values within them."""

import numpy as np

from ...protocols.settings.decoding import Decoding

ONSETS_AT_ONCE = 2048
"""The work on this many onsets stays in the processor's cache."""


def decoder_span(recipe: Decoding) -> tuple[float, float]:
    """The first and last time around a flash that its features depend on."""
    times = [recipe.epoch[0], recipe.epoch[0] + recipe.bins / recipe.rate, *(recipe.baseline or ())]
    return min(times), max(times)


def nearest_samples(onsets_s: np.ndarray, rate_hz: float) -> np.ndarray:
    """Each onset's nearest sample. A nudge settles an onset midway between two samples alike in every format."""
    return np.floor(onsets_s * rate_hz + 0.501).astype(int)


def values_at(data: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """`(channels, *positions.shape)`: the values at fractional samples, by straight lines."""
    before = np.minimum(positions.astype(int), data.shape[1] - 2)
    low = data[:, before]
    return low + (positions - before) * (data[:, before + 1] - low)


def window_means(data: np.ndarray, rate_hz: float, onsets: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """`(channels, onsets, windows)`: the mean between each two of `edges_s`, around onsets given in samples."""
    total = np.zeros((len(data), data.shape[1] + 1))
    total[:, 1:] = data
    np.cumsum(total, axis=1, out=total)
    means = np.empty((len(data), len(onsets), len(edges_s) - 1))
    for first in range(0, len(onsets), ONSETS_AT_ONCE):
        part = slice(first, first + ONSETS_AT_ONCE)
        # A sample stands for the half period on either side of its time.
        sums = np.diff(values_at(total, onsets[part, None] + edges_s * rate_hz + 0.5))
        means[:, part] = sums / (np.diff(edges_s) * rate_hz)
    return means


def baselines(data: np.ndarray, rate_hz: float, onsets: np.ndarray, window_s: tuple[float, float] | None) -> np.ndarray:
    """`(channels, onsets, 1)`: what is taken off each epoch. Without a window that is zero."""
    if window_s is None:
        return np.zeros((len(data), len(onsets), 1))
    return window_means(data, rate_hz, onsets, np.array(window_s))
