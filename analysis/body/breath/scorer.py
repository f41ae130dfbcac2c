"""Breathing: which breaths can be trusted, and their rate, depth and inspiration time.

A breath's length runs from the end of one inspiration to the end of the next. A breath hold is one long breath, and
lowers the rate: to leave it out would hide a response. A belt has no unit, so depth is compared only in percent.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from ..cycles import Cycles, rate_trials
from ..scores import KEPT, Cleaning, Trials, reach
from ..trace import Trace, UnusableError, any_between, clipped, live_trace
from .inspirations import Breaths
from .ripple import SLOWEST_HEART_S, at_working_rate
from .sensor import AIRFLOW, BELT, rises_too_long, sensed_breaths
from .settings import Breath
from .sway import without_sway
from .swings import FEWEST_BREATHS, LONG_RUN, MISSED, STEADY, among_neighbours, changes

BRIDGE_S = 0.5
HELD_S = 15.0
ERRATIC = 0.7
"""From one swing of drifting noise to the next, the logarithms of length and depth change by more than this in all.

Uneven depth alone is no sign of noise, so it counts for at most twice as much as uneven length."""
CHANCE = 0.6
"""A few swings of noise may be alike by chance. So this number, over the root of their count, is taken off ERRATIC."""
SPEECH = 0.25
"""A speaker breathes in for under this share of the time, as noise does not, so uneven length then counts half.

This holds on a belt only. In airflow a speaker's gentle expirations may be missed."""
SLOW_S, MOST_RIPPLE = 7.5, 0.6
"""Slow breaths are deep. If ripple has this share of their size, it may be fast breaths on a sway.

So large a ripple may also hide a breath in an unusually long interval."""
LEAST_CLEARNESS, FULL_CLEARNESS = 0.5, 1.5
"""Swings that are so many times the size of the faster ones on them are breaths: if they are steady, or in any case."""
PULSE_HARMONICS = 0.65
HEART_S, HEART_CHANGE = 1.25, 0.06
"""Most heartbeats are this short, and differ from the last by less than this share. Fast breaths are less even."""


def _is_pulse(trace: Trace, peaks_s: np.ndarray) -> bool:
    """Whether the waves are as fast as a heart, and as jagged as a pulse. Such fast breaths are nearly sine waves."""
    phases = 2 * np.pi * np.interp(trace.times_s, peaks_s, np.arange(len(peaks_s)))
    first, *others = np.abs(np.exp(1j * np.outer([1, 2, 3, 4], phases)) @ np.gradient(trace.values))
    return bool(np.median(np.diff(peaks_s)) < SLOWEST_HEART_S and np.linalg.norm(others) > PULSE_HARMONICS * first)


def _may_be_ripple(peaks_s: np.ndarray) -> bool:
    """Whether nearly all waves are as fast and as even as heartbeats, with no slower breaths to compare them with."""
    lengths_s = np.diff(peaks_s)
    return bool(np.quantile(lengths_s, 0.9) < HEART_S and np.median(changes(lengths_s)) < HEART_CHANGE)


def _erratic(of_length: np.ndarray, of_depth: np.ndarray) -> np.ndarray:
    return of_length + np.minimum(of_depth, 2 * of_length)


def _changes(breaths: Breaths, is_belt: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each interval, how far its length and its breath's depth are from those before."""
    lengths_s = np.diff(breaths.peaks_s)
    is_speech = among_neighbours(np.nan_to_num((breaths.ends_s - breaths.starts_s)[1:] / lengths_s, nan=1)) < SPEECH
    return changes(lengths_s) * np.where(is_speech & is_belt, 0.5, 1), changes(breaths.depths)[1:]


def _is_breathing(breaths: Breaths, is_belt: bool) -> bool:
    """Whether there are enough swings, which stand out from faster ones, and are more like each other than noise is."""
    if len(breaths.ends_s) < FEWEST_BREATHS:
        return False
    of_length, of_depth = np.median(_changes(breaths, is_belt), axis=1)
    is_clear = np.median(breaths.clearness) > (LEAST_CLEARNESS if of_length < STEADY else FULL_CLEARNESS)
    return bool(is_clear and _erratic(of_length, of_depth) < ERRATIC - CHANCE / np.sqrt(len(breaths.ends_s) - 1))


def _is_faint(breaths: Breaths) -> np.ndarray:
    """For each interval, whether it may hide very shallow breaths. One faint swing amid full breaths is only drift."""
    hidden = np.diff(np.searchsorted(breaths.faint_s, breaths.peaks_s))
    return (hidden > 0) & (ndimage.convolve1d(hidden, np.ones(5, int), mode="constant") > 1)


class BreathScorer:
    """Finds and scores the breaths of one channel. `names` are what the file calls it, and may tell the sensor."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Breath) -> None:
        self.rules, self.cleaning = rules, Cleaning("breaths/min")
        recorded = live_trace(times_s, values, HELD_S, BRIDGE_S, self.cleaning)
        trace = without_sway(at_working_rate(recorded))
        breaths = sensed_breaths(trace, recorded.rate_hz, names, rules, self.cleaning)
        is_belt = self.cleaning.facts["sensor"] == BELT
        if not _is_breathing(breaths, is_belt) or (is_belt and _is_pulse(trace, breaths.peaks_s)):
            raise UnusableError("shows no breathing")
        if is_belt and rules.sensor == "auto" and _may_be_ripple(breaths.peaks_s):
            advice = 'If they are fast breaths, give body.breath "sensor: belt"'
            raise UnusableError(f"shows only waves as fast and as even as heartbeats. {advice}")
        self._measure(breaths, recorded)
        self._judge(breaths, trace, is_belt)
        self.cleaning.facts["rate_hz"] = recorded.rate_hz

    def _measure(self, breaths: Breaths, recorded: Trace) -> None:
        """Keep the depths and the inspiration times that can be trusted, and say why others cannot."""
        sensor, note = self.cleaning.facts["sensor"], self.cleaning.note
        clipped_s = recorded.times_s[clipped(recorded.values, max(len(recorded.values) // 200, 5))]
        # The filter spreads a breath a little, so a clipped sample is sought around its start and its peak.
        self._begins_s = np.fmin(breaths.starts_s, breaths.peaks_s)
        is_clipped = any_between(clipped_s, self._begins_s, np.maximum(breaths.ends_s, breaths.peaks_s))
        is_untimed = breaths.is_blurred | (is_clipped & (sensor == BELT))
        self._depths = np.where(is_clipped | np.isnan(breaths.starts_s), np.nan, breaths.depths)
        self._inspirations_s = np.where(is_untimed, np.nan, breaths.ends_s - breaths.starts_s)
        if sensor not in (BELT, AIRFLOW):
            self._depths[:] = self._inspirations_s[:] = np.nan
            note("is not proportional to the flow of air, so it gives no depth or inspiration time.", severity="info")
            return
        if is_clipped.any():
            lost = "depth and inspiration time are" if sensor == BELT else "depth is"
            note(f"is clipped in {is_clipped.sum():,} breaths. Their {lost} not measured.")
        if breaths.is_blurred.any():
            text = (
                f"has too much ripple or noise to measure the inspiration time of {breaths.is_blurred.sum():,} breaths."
            )
            note(text, severity="info")
        if sensor == BELT and self.rules.polarity == "auto" and rises_too_long(breaths):
            self._inspirations_s[:] = np.nan
            advice = 'It may be airflow, or upside down. Give body.breath "sensor" and "polarity".'
            note(f"rises for longer than a chest does, so it gives no inspiration time. {advice}")

    def _judge(self, breaths: Breaths, trace: Trace, is_belt: bool) -> None:
        """Find the doubtful intervals, and list each breath with the interval that it ends."""
        times_s, (shortest_s, longest_s) = breaths.ends_s, self.rules.intervals
        is_whole = trace.covers(times_s[:-1], times_s[1:])
        lengths_s = np.where(is_whole, np.diff(times_s), np.nan)
        usual_s = among_neighbours(np.diff(times_s))
        is_long = (usual_s > SLOW_S) | (lengths_s > MISSED * usual_s)
        doubts = {
            "faint": _is_faint(breaths),
            "interval": (lengths_s < shortest_s) | (lengths_s > longest_s),
            "ripple": is_long & (breaths.ripples[1:] > MOST_RIPPLE),
            "erratic": _erratic(*(among_neighbours(each, LONG_RUN) for each in _changes(breaths, is_belt))) > ERRATIC,
        }
        reasons = np.select([is_whole & doubt for doubt in doubts.values()], list(doubts), "")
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
        # A depth holds from the start of its breath to the start of the next, so that no response enters the baseline.
        spans = replace(cycles, times_s=self._begins_s)
        depths = spans.bridged(pd.Series(self._depths[:-1]).ffill().bfill().to_numpy())
        change = spans.around(depths, onsets_s, rules.window) / spans.around(depths, onsets_s, rules.baseline) - 1
        is_unknown = np.isnan(self._depths[:-1]) | ~cycles.is_whole
        is_known = spans.around(is_unknown, onsets_s, reach(rules.window, rules.baseline)) < 1e-9
        found.table["depth_change"] = np.where(is_known & (found.table["status"] == KEPT), 100 * change, np.nan)
        return found

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean length of the good breaths. Inspiration time needs enough that have one."""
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
