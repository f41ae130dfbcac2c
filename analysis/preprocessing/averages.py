"""ERPs: one participant's averages over epochs, and their grand average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..reading.channels.names import standard_positions
from .montage import in_all, rows_of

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
    return evoked.set_montage(standard_positions(channels), match_case=False, on_missing="ignore", verbose="error")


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
