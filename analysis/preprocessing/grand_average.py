"""ERPs over participants."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..reading.channels.names import channel_key
from .averages import Average
from .montage import in_all, in_any

GroupAverages = dict[str, dict[str, dict[str, Average]]]
"""By participant, then condition, then the name of an event or a component."""


def channels_in_all(found: Sequence[Average]) -> list[str]:
    """The channels that every average has."""
    return in_all([each.channels for each in found])


@dataclass(frozen=True, eq=False)
class GrandAverage:
    """A mean wave `(channels, times)`, and half the width of its 95% band: over participants, or one's epochs."""

    channels: list[str]
    times_ms: np.ndarray
    mean: np.ndarray
    half_width: np.ndarray
    participants: np.ndarray
    """For each channel, how many participants have it."""


def grand_average(found: Sequence[Average], channels: Sequence[str] | None = None) -> GrandAverage:
    """Average over participants. Each counts on the channels that they have, so a bad electrode costs only them."""
    channels = list(channels or in_any(each.channels for each in found))
    keys = [{channel_key(name): row for row, name in enumerate(each.channels)} for each in found]
    errors = [each.error for each in found]
    means, error, freedom, counts = [], [], [], []
    for key in map(channel_key, channels):
        having = [(at, rows[key]) for at, rows in enumerate(keys) if key in rows]
        waves = np.array([found[at].mean[row] for at, row in having])
        first, first_row = having[0]
        means.append(waves.mean(axis=0))
        counts.append(len(waves))
        error.append(waves.std(axis=0, ddof=1) / np.sqrt(len(waves)) if len(waves) > 1 else errors[first][first_row])
        freedom.append(len(waves) - 1 if len(waves) > 1 else max(found[first].count - 1, 1))
    half_width = stats.t.ppf(0.975, freedom)[:, None] * np.array(error)
    return GrandAverage(channels, found[0].times_ms, np.array(means), half_width, np.array(counts))


def within_subject_half_width(waves: np.ndarray) -> np.ndarray:
    """`(cells, times)`: Cousineau and Morey's 95% interval, from `(participants, cells, times)`.

    What a participant has in all cells alike is taken out, as it is in a paired test. One cell gets the usual interval.
    """
    count, cells = waves.shape[:2]
    if cells > 1:
        waves = (waves - waves.mean(axis=1, keepdims=True)) * np.sqrt(cells / (cells - 1))
    return stats.t.ppf(0.975, count - 1) * waves.std(axis=0, ddof=1) / np.sqrt(count)


def erp_rows(average: GrandAverage) -> pd.DataFrame:
    """A grand average's rows of erps.csv."""
    index = pd.MultiIndex.from_product([average.channels, average.times_ms], names=["channel", "time_ms"])
    mean, half = average.mean.ravel(), average.half_width.ravel()
    counts = np.repeat(average.participants, len(average.times_ms))
    return pd.DataFrame({"mean_uv": mean, "ci_low": mean - half, "ci_high": mean + half, "n": counts}, index)
