"""A muscle's activity: the mean of its rectified EMG in a window, against that in a baseline."""

import numpy as np
import pandas as pd

from ....core.sensor_units import COUNTS, MICROVOLTS
from ..design import Design
from ..emg import LEAST_HZ, bridged, emg_facts, emg_without_hum, rectified_emg
from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import Trace, UnusableError, at_ceiling, clipped, even_trace, held, live_trace, require_change, within
from .crowding import crowded
from .rectified import is_rectified, is_smooth
from .settings import GOOD_HZ, Muscle

IN_UV, NO_UNIT = "µV", "raw"
RAW, RECTIFIED = "raw EMG", "rectified"
"""What body_channels.csv has as the `sensor`."""
BRIDGE_S = 0.05
"""A hole this short, such as a lost packet, hardly changes a mean over a second."""
RAW_HELD_S, RECTIFIED_HELD_S = 0.1, 0.5
MOST_CLIPPED = 0.05
"""Noise that is clipped in this share of its samples loses 2.4% of its rectified mean. A stricter rule would reject
trials for having a large response."""
DEEPEST_DIP = 0.1
"""A rectified signal that dips under zero by more than this share of its median has an offset that distorts ratios."""
MOST_NEGATIVE = 1 / 3


def voltage(samples: list[tuple[np.ndarray, np.ndarray]], units: list[str]) -> tuple[np.ndarray, float | None]:
    """One channel's values, or the difference of two electrodes; and the microvolts in one unit, if they are known."""
    if units[0] not in ("", COUNTS, *MICROVOLTS):
        raise UnusableError(f'is stored in {units[0]}, which is no voltage. If it is an EMG, give its "unit"')
    (times_s, values), (other_times_s, other) = samples[0], samples[-1]
    if len(samples) == 2:
        if units[0] != units[1] or not np.array_equal(times_s, other_times_s):
            raise UnusableError("names two electrodes that differ in their stream or their unit")
        # The difference from a dead or saturated electrode would be the other electrode against the reference.
        is_dead = held(times_s, values, RAW_HELD_S) | held(times_s, other, RAW_HELD_S)
        values = np.where(is_dead, np.nan, values - other)
    return values, MICROVOLTS.get(units[0])


def _is_lost(trace: Trace, measured_s: np.ndarray) -> np.ndarray:
    """Which samples of an even trace only bridge a hole between the samples that were measured."""
    half_s = 0.5 / trace.rate_hz
    holes = np.flatnonzero(np.diff(measured_s) > 3 * half_s)
    return within(trace.times_s, measured_s[holes] + half_s, measured_s[holes + 1] - half_s)


class _Means:
    """The mean of some samples between any two times. Each sample stands for the time up to the next."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, rate_hz: float) -> None:
        self._times_s = np.append(times_s, times_s[-1] + 1 / rate_hz)
        self._sums = np.concatenate([[0], np.cumsum(values, dtype=float)])
        self._places = np.arange(len(self._sums), dtype=float)

    def between(self, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
        """NaN for a window that holds no sample."""
        places = np.interp([starts_s, ends_s], self._times_s, self._places)
        sums, counts = np.diff([np.interp(places, self._places, self._sums), places], axis=1)[:, 0]
        return sums / np.where(counts > 0, counts, np.nan)


class MuscleScorer:
    """Scores one muscle. `microvolts` is the size of one stored unit, or None if that is not known."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, microvolts: float | None, rules: Muscle) -> None:
        require_change(values)
        self.rules, self._unit = rules, IN_UV if microvolts else NO_UNIT
        self.cleaning = Cleaning({"difference": self._unit, "percent": "%", "log ratio": "log ratio"}[rules.change])
        if self.cleaning.unit == NO_UNIT:
            self.cleaning.note('names no unit, so its changes are as stored. Give the muscle a "unit".', "units")
        values = values * (microvolts or 1)
        stored = even_trace(times_s, values, BRIDGE_S)
        was_rectified = is_rectified(stored) if rules.rectified is None else rules.rectified
        held_s = max(RECTIFIED_HELD_S if was_rectified else RAW_HELD_S, 5 / stored.rate_hz)
        stored = live_trace(times_s, values, held_s, BRIDGE_S, self.cleaning)
        is_lost = _is_lost(stored, times_s[np.isfinite(values)])
        self.trace = self._as_stored(stored) if was_rectified else self._rectified(stored, is_lost)
        self.cleaning.facts["sensor"] = RECTIFIED if was_rectified else RAW
        self._activity = _Means(stored.times_s[~is_lost], self.trace.values[~is_lost], stored.rate_hz)
        # Zero is no limit of the amplifier for a rectified signal, however many samples lie there.
        is_clipped = (at_ceiling if was_rectified else clipped)(stored.values, 6)
        self._clipping = _Means(stored.times_s, is_clipped, stored.rate_hz)

    def _as_stored(self, trace: Trace) -> Trace:
        if (trace.values < 0).mean() > MOST_NEGATIVE and not is_smooth(trace):
            raise UnusableError('swings to both sides of zero as a raw EMG does. Take "rectified: true" out')
        if self.rules.rectified is None:
            self.cleaning.note(
                'is already rectified, to judge by its shape. To say otherwise, give "rectified: false".',
                severity="info",
            )
        self.cleaning.facts["rate_hz"] = trace.rate_hz
        return trace

    def _rectified(self, trace: Trace, is_lost: np.ndarray) -> Trace:
        if trace.rate_hz < LEAST_HZ:
            raise UnusableError(
                f"has only {trace.rate_hz:.0f} samples a second, which is too few for a raw EMG. "
                'If it is already rectified, give "rectified: true"'
            )
        trace, hum_hz = emg_without_hum(trace, self.rules.band, self.rules.mains)
        if trace.rate_hz < 0.999 * GOOD_HZ:
            self.cleaning.note(f"has {trace.rate_hz:.0f} samples a second. Under 1,000, part of the EMG is lost.")
        self.cleaning.facts |= emg_facts(trace, hum_hz)
        # A lost packet holds no hum, so subtracting the hum has put some there.
        return rectified_emg(bridged(trace, is_lost), self.rules.band)

    def _change(self, level: np.ndarray, before: np.ndarray) -> np.ndarray:
        """NaN for a ratio of sizes that are not positive."""
        if self.rules.change == "difference":
            return level - before
        ratio = np.where(level > 0, level, np.nan) / np.where(before > 0, before, np.nan)
        return np.log(ratio) if self.rules.change == "log ratio" else 100 * (ratio - 1)

    def trials(self, onsets_s: np.ndarray, design: Design | None = None) -> Trials | None:
        """`baseline` and `level` are the means in the baseline and in the window.

        `onsets_s` must rise. `design` has the kinds of trial that are compared, and the stimuli that are not scored.
        """
        rules = self.rules
        lowest, usual = np.quantile(self.trace.values, [0.01, 0.5])
        if rules.change != "difference" and lowest < -DEEPEST_DIP * usual:
            text = "dips under zero, so it has an offset, which would distort every ratio."
            self.cleaning.note(f'{text} Give the muscle "change: difference".', severity="error")
            return None
        edges_s = [(onsets_s + start_s, onsets_s + end_s) for start_s, end_s in (rules.baseline, rules.window)]
        before, level = (self._activity.between(*edges) for edges in edges_s)
        table = pd.DataFrame({"value": self._change(level, before), "baseline": before, "level": level})
        reasons = {
            INCOMPLETE: ~self.trace.covers(edges_s[0][0], edges_s[1][1] - 1 / self.trace.rate_hz),
            **crowded(onsets_s, design or Design(), rules, self.cleaning),
            "clipped": np.any([self._clipping.between(*edges) > MOST_CLIPPED for edges in edges_s], axis=0),
            "not above zero": table["value"].isna().to_numpy(),
        }
        times_s = course_times(rules.baseline[0], rules.window[1] + (rules.window[1] - rules.window[0]) / 6)
        drawn_s, half_s = onsets_s[:, None] + times_s, (times_s[1] - times_s[0]) / 2
        drawn = self._activity.between(drawn_s - half_s, drawn_s + half_s)
        drawn[self.trace.stretch_of(drawn_s) < 0] = np.nan
        return Trials(judged(table, reasons), times_s, self._change(drawn, before[:, None]))

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The mean `level` and its `unit`; or nothing, if half of the span is missing or too much is clipped."""
        values, edges_s = self.trace.between(start_s, end_s), (np.array([start_s]), np.array([end_s]))
        is_clipped = self._clipping.between(*edges_s)[0] > MOST_CLIPPED
        if len(values) < 0.5 * (end_s - start_s) * self.trace.rate_hz or is_clipped:
            return {}
        return {"level": float(self._activity.between(*edges_s)[0]), "unit": self._unit}
