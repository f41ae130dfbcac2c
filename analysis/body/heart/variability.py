"""RMSSD and SDNN, and SDNN on like amounts of data, on arrays alone.

A longer span holds slower waves of the heart rate, so its SDNN is larger even if the heart is the same.
"""

from collections.abc import Sequence

import numpy as np

FEWEST_CHANGES = 10
SHORTEST_SHARE = 0.5
"""A span does not count if it has less than this share of the time that the usual span of the shortest cell has."""


def variability(lengths_s: np.ndarray, is_good: np.ndarray) -> tuple[float, float]:
    """SDNN and RMSSD in milliseconds. A difference counts only between two good intervals that share a beat."""
    changes_s = np.diff(lengths_s)[is_good[:-1] & is_good[1:]]
    if len(changes_s) < FEWEST_CHANGES:
        return np.nan, np.nan
    return 1000 * float(np.std(lengths_s[is_good], ddof=1)), 1000 * float(np.sqrt(np.mean(changes_s**2)))


def _over_segments(intervals_s: np.ndarray, length_s: float) -> float:
    """The mean SD over segments of `length_s` that cover a span evenly, each overlapping the next by half or more."""
    ends_s = np.cumsum(intervals_s)
    spare_s = max(ends_s[-1] - length_s, 0)
    starts_s = np.linspace(0, spare_s, int(np.ceil(2 * spare_s / length_s - 1e-9)) + 1)
    edges = np.searchsorted(ends_s - intervals_s / 2, [starts_s, starts_s + length_s])
    return float(np.mean([intervals_s[first:end].std(ddof=1) for first, end in edges.T]))


def matched_sdnn(cells: Sequence[Sequence[np.ndarray]]) -> tuple[np.ndarray, float]:
    """Each cell's SDNN in ms as the mean over segments of one length, and that length in seconds.

    `cells` has the spans of each of one participant's cells, and each span has its good intervals in seconds. So time
    counts only as far as artefacts and bad spans have left it. The segments are as long as the shortest span that
    counts. A cell without a span has NaN.
    """
    usual_s = min((np.median([span.sum() for span in spans]) for spans in cells if len(spans)), default=np.nan)
    counted = [[span for span in spans if span.sum() >= SHORTEST_SHARE * usual_s] for spans in cells]
    length_s = float(min((span.sum() for spans in counted for span in spans), default=np.nan))
    found = np.full(len(cells), np.nan)
    for at, spans in enumerate(counted):
        if spans:
            each = [_over_segments(span, length_s) for span in spans]
            found[at] = 1000 * np.average(each, weights=[span.sum() for span in spans])
    return found, length_s
