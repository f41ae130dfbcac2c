"""Breathing: which breaths can be trusted, and their rate, depth and inspiration time.

A breath's length runs from the end of one inspiration to the end of the next. A breath hold is one long breath, and
lowers the rate: to leave it out would hide a response. A belt has no unit, so depth is compared only in percent.
"""

import numpy as np
import pandas as pd
from scipy import ndimage

from ..cycles import Cycles, rate_trials
from ..scores import KEPT, Cleaning, Trials, reach
from ..trace import Trace, UnusableError, any_between, clipped, live_trace
from .inspirations import Breaths
from .ripple import SLOWEST_HEART_S, at_working_rate
from .sensor import BELT, sensed_breaths
from .settings import Breath
from .swings import FEWEST_BREATHS, STEADY, changes

BRIDGE_S = 0.5
HELD_S = 15.0
ERRATIC = 0.7
"""From one swing of drifting noise to the next, the logarithms of length and depth change by more than this in all.

Uneven depth alone is no sign of noise, so it counts for at most twice as much as uneven length."""
LEAST_CLEARNESS, FULL_CLEARNESS = 0.5, 1.5
"""Swings that are so many times the size of the faster ones on them are breaths: if they are steady, or in any case."""
PULSE_HARMONICS = 0.65


def _is_pulse(trace: Trace, peaks_s: np.ndarray) -> bool:
    """Whether the waves are as fast as a heart, and as jagged as a pulse. Such fast breaths are nearly sine waves."""
    phases = 2 * np.pi * np.interp(trace.times_s, peaks_s, np.arange(len(peaks_s)))
    first, *others = np.abs(np.exp(1j * np.outer([1, 2, 3, 4], phases)) @ np.gradient(trace.values))
    return bool(np.median(np.diff(peaks_s)) < SLOWEST_HEART_S and np.linalg.norm(others) > PULSE_HARMONICS * first)


def _is_breathing(breaths: Breaths) -> bool:
    """Whether there are enough swings, which stand out from faster ones, and are more like each other than noise is."""
    if len(breaths.ends_s) < FEWEST_BREATHS:
        return False
    of_length, of_depth = (np.median(changes(values)) for values in (np.diff(breaths.peaks_s), breaths.depths))
    least_clearness = LEAST_CLEARNESS if of_length < STEADY else FULL_CLEARNESS
    return bool(np.median(breaths.clearness) > least_clearness and of_length + min(of_depth, 2 * of_length) < ERRATIC)


def _is_faint(breaths: Breaths) -> np.ndarray:
    """For each interval, whether it may hide very shallow breaths. One faint swing amid full breaths is only drift."""
    hidden = np.diff(np.searchsorted(breaths.faint_s, breaths.peaks_s))
    return (hidden > 0) & (ndimage.convolve1d(hidden, np.ones(5, int), mode="constant") > 1)


class BreathScorer:
    """Finds and scores the breaths of one channel. `names` are what the file calls it, and may tell the sensor."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Breath) -> None:
        self.rules, self.cleaning = rules, Cleaning("breaths/min")
        recorded = live_trace(times_s, values, HELD_S, BRIDGE_S, self.cleaning)
        trace = at_working_rate(recorded)
        breaths = sensed_breaths(trace, recorded.rate_hz, names, rules, self.cleaning)
        is_belt = self.cleaning.facts["sensor"] == BELT
        if not _is_breathing(breaths) or (is_belt and _is_pulse(trace, breaths.peaks_s)):
            raise UnusableError("shows no breathing")
        clipped_s = recorded.times_s[clipped(recorded.values, max(len(recorded.values) // 200, 5))]
        # The filter spreads a breath a little, so a clipped sample is sought around its start and its peak.
        edges_s = np.fmin(breaths.starts_s, breaths.peaks_s), np.maximum(breaths.ends_s, breaths.peaks_s)
        is_clipped = any_between(clipped_s, *edges_s)
        self._depths = np.where(is_clipped | np.isnan(breaths.starts_s), np.nan, breaths.depths)
        self._inspirations_s = np.where(is_clipped & is_belt, np.nan, breaths.ends_s - breaths.starts_s)
        if is_clipped.any():
            lost = "depth and inspiration time are" if is_belt else "depth is"
            self.cleaning.note(f"is clipped in {is_clipped.sum():,} breaths. Their {lost} not measured.")
        self._judge(breaths, trace)
        self.cleaning.facts["rate_hz"] = recorded.rate_hz

    def _judge(self, breaths: Breaths, trace: Trace) -> None:
        """Find the doubtful intervals, and list each breath with the interval that it ends."""
        times_s, (shortest_s, longest_s) = breaths.ends_s, self.rules.intervals
        is_whole = trace.covers(times_s[:-1], times_s[1:])
        lengths_s = np.where(is_whole, np.diff(times_s), np.nan)
        is_faint = is_whole & _is_faint(breaths)
        reasons = np.select([is_faint, (lengths_s < shortest_s) | (lengths_s > longest_s)], ["faint", "interval"], "")
        is_doubtful = reasons != ""
        self.cycles = Cycles(times_s, is_whole, is_whole & ~is_doubtful)
        if self.cycles.is_good.sum() < FEWEST_BREATHS - 1:
            raise UnusableError(f"shows no steady breathing: {is_doubtful.sum():,} of its intervals are doubtful")
        self.cleaning.facts |= {"cycles": len(times_s), "doubtful": is_doubtful.sum() / is_whole.sum()}
        self.cleaning.tables["breaths"] = pd.DataFrame(
            {
                "time_s": times_s,
                "interval_ms": [np.nan, *1000 * lengths_s],
                "doubtful": [False, *is_doubtful],
                "reason": ["", *reasons],
                "inspiration_s": self._inspirations_s,
                "depth": self._depths,
            }
        )

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the change in breaths a minute, `baseline` the rate before, and `depth_change` in percent."""
        rules, cycles = self.rules, self.cycles
        found = rate_trials(cycles, onsets_s, rules.window, rules.baseline, float(rules.doubtful_above))
        is_unknown = np.isnan(self._depths[1:])
        depths = cycles.bridged(pd.Series(self._depths[1:]).ffill().bfill().to_numpy())
        change = cycles.around(depths, onsets_s, rules.window) / cycles.around(depths, onsets_s, rules.baseline) - 1
        is_known = cycles.around(is_unknown, onsets_s, reach(rules.window, rules.baseline)) < 1e-9
        found.table["depth_change"] = np.where(is_known & (found.table["status"] == KEPT), 100 * change, np.nan)
        return found

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean length of the good breaths. Many clipped breaths leave no inspiration time."""
        most_doubtful = float(self.rules.doubtful_above)
        good = self.cycles.inside(start_s, end_s, most_doubtful)
        if not good.any():
            return {}
        inspirations_s = pd.Series(self._inspirations_s[1:][good])
        return {
            "breath_rate": 60 / float(self.cycles.lengths_s[good].mean()),
            "inspiration_s": inspirations_s.mean() if inspirations_s.isna().mean() <= most_doubtful else np.nan,
            "breaths": good.sum(),
        }
