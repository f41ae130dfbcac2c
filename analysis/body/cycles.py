"""Beats and breaths as intervals, and their rate weighted by time.

Each interval counts for as long as it overlaps a window. So the rate is the number of cycles in the window, with
fractions at its ends, over the window's length.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .scores import INCOMPLETE, Trials, course_times, judged, reach

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Cycles:
    """Interval `i` runs from `times_s[i]` to `times_s[i + 1]`."""

    times_s: np.ndarray
    is_whole: np.ndarray
    """For each interval: whether it was recorded without a gap."""
    is_good: np.ndarray
    """For each interval: whether it is whole, and nothing is doubtful about it."""

    @property
    def lengths_s(self) -> np.ndarray:
        """The length of each interval."""
        return np.diff(self.times_s)

    def bridged(self, values: np.ndarray) -> np.ndarray:
        """A value for each interval, in which those of the doubtful ones come from their good neighbours."""
        middles_s = self.times_s[:-1] + self.lengths_s / 2
        if not self.is_good.any():
            return np.full(len(values), np.nan)
        return np.interp(middles_s, middles_s[self.is_good], values[self.is_good])

    def mean(self, values: np.ndarray, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
        """The mean over each window of a value that holds through each interval. NaN beyond the first or last."""
        area = np.concatenate([[0], np.cumsum(values * self.lengths_s)])
        before, after = (np.interp(edge, self.times_s, area, left=np.nan, right=np.nan) for edge in (starts_s, ends_s))
        return (after - before) / (ends_s - starts_s)

    def around(self, values: np.ndarray, onsets_s: np.ndarray, window: Window) -> np.ndarray:
        """The `mean` of `values` in a window around each event."""
        return self.mean(values, onsets_s + window[0], onsets_s + window[1])

    def inside(self, start_s: float, end_s: float, most_doubtful: float) -> np.ndarray:
        """Which good intervals lie within a span. None, if too much of it is doubtful, or half of it is missing."""
        inside = (self.times_s[:-1] >= start_s) & (self.times_s[1:] <= end_s)
        whole_s, good_s = (self.lengths_s[inside & kind].sum() for kind in (self.is_whole, self.is_good))
        is_enough = whole_s >= 0.5 * (end_s - start_s) and whole_s - good_s <= most_doubtful * whole_s
        return inside & self.is_good & is_enough


def rate_trials(cycles: Cycles, onsets_s: np.ndarray, window: Window, baseline: Window, most_doubtful: float) -> Trials:
    """The change in cycles a minute from the baseline to the window. `mended` is the share that was doubtful."""
    rates = cycles.bridged(60 / cycles.lengths_s)
    whole = reach(window, baseline)
    before = cycles.around(rates, onsets_s, baseline)
    mended = cycles.around(~cycles.is_good, onsets_s, whole).round(9)
    table = pd.DataFrame({"value": cycles.around(rates, onsets_s, window) - before, "baseline": before})
    reasons = {
        INCOMPLETE: ~(cycles.around(~cycles.is_whole, onsets_s, whole) < 1e-9),
        "doubtful": (mended > most_doubtful) | ~cycles.is_good.any(),
    }
    times_s = course_times(whole[0] - 1, whole[1] + 1)
    half_s = (times_s[1] - times_s[0]) / 2
    drawn_s = onsets_s[:, None] + times_s
    courses = cycles.around(rates, drawn_s, (-half_s, half_s))
    courses[cycles.around(~cycles.is_whole, drawn_s, (-half_s, half_s)) > 1e-9] = np.nan
    return Trials(judged(table.assign(mended=mended), reasons), times_s, courses - before[:, None])
