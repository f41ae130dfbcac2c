"""ERPs: one participant's averages over epochs, and their grand average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from ..reading.channels.names import channel_key
from .montage import in_all, in_any, rows_of

if TYPE_CHECKING:
    import mne

STEP_MS = 4
DIFFERENCE = "difference"
WAVES = ("nontarget", "target", DIFFERENCE)
"""The averages of a speller or an oddball."""


def epoch_times_ms(epoch_s: tuple[float, float]) -> np.ndarray:
    """The times of an average, whatever a recording's rate."""
    start, end = np.round(1000 * np.array(epoch_s) / STEP_MS, 6)
    return STEP_MS * np.arange(np.floor(start), np.ceil(end) + 1)


def to_evoked(name: str, channels: list[str], times_ms: np.ndarray, uv: np.ndarray, count: float) -> "mne.EvokedArray":
    """Give microvolts `(channels, times)` to MNE, with the standard positions of the channels that have one."""
    import mne

    info = mne.create_info(channels, 1000 / STEP_MS, "eeg")
    evoked = mne.EvokedArray(1e-6 * uv, info, times_ms[0] / 1000, name, max(round(count), 1), verbose="error")
    return evoked.set_montage("colin27_1005", match_case=False, on_missing="ignore", verbose="error")


@dataclass(frozen=True, eq=False)
class Average:
    """One wave of one participant in one condition."""

    channels: list[str]
    times_ms: np.ndarray
    count: float
    """The number of epochs. For a difference, as many as would give one average the same noise: MNE's `nave`."""
    mean: np.ndarray
    """`(channels, times)`, in microvolts."""
    variance: np.ndarray
    """`(channels, times)`: the mean squared deviation of the epochs."""

    @property
    def error(self) -> np.ndarray:
        """The standard error of `mean`."""
        return np.sqrt(self.variance / max(self.count - 1, 1))

    def on(self, channels: Sequence[str]) -> "Average":
        """This average on some of its channels, however they are spelled."""
        rows = rows_of(channels, self.channels)
        return Average(list(channels), self.times_ms, self.count, self.mean[rows], self.variance[rows])


def weighted_sum(terms: Sequence[tuple[float, Average]]) -> Average:
    """Add up weighted averages, as for a difference wave. All terms have the same channels and times."""
    count = 1 / sum(weight**2 / term.count for weight, term in terms)
    mean = np.sum([weight * term.mean for weight, term in terms], axis=0)
    squared_error = np.sum([(weight * term.error) ** 2 for weight, term in terms], axis=0)
    first = terms[0][1]
    return Average(first.channels, first.times_ms, count, mean, squared_error * max(count - 1, 1))


def pool_averages(parts: Sequence[Average], channels: list[str]) -> Average:
    """The average over all epochs of several recordings, on `channels`."""
    parts = [part.on(channels) for part in parts]
    count = sum(part.count for part in parts)
    weights = [part.count / max(count, 1) for part in parts]
    mean = np.tensordot(weights, [part.mean for part in parts], 1)
    variance = np.tensordot(weights, [part.variance + (part.mean - mean) ** 2 for part in parts], 1)
    return Average(channels, parts[0].times_ms, count, mean, variance)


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
