"""Breathing: the rate, weighted by time, and the depth. NeuroKit2 finds the breaths.

A breath is timed from one peak to the next, as the pause after breathing out blurs the troughs. A belt has no unit, so
depth is only given as a change in percent.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import signal

from ..cycles import Cycles, rate_trials
from ..scores import KEPT, Cleaning, Trials, reach
from ..trace import Trace, UnusableError, any_between, clipped, live_trace
from .settings import Breath

BRIDGE_S = 0.5
HELD_S = 15.0
SHORTEST_S = 10.0
LEAST_HZ = 10
"""NeuroKit2 filters at 3 Hz, so a slower signal is interpolated to this rate."""
FEWEST_BREATHS = 3


def _find(values: np.ndarray, rate_hz: float, least_depth: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sample of each trough, that of the peak after it, and the rise between them."""
    import neurokit2 as nk

    cleaned = nk.rsp_clean(values, sampling_rate=rate_hz)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # The median of no breaths.
        try:
            found = nk.rsp_findpeaks(cleaned, sampling_rate=rate_hz, amplitude_min=least_depth)
        except IndexError:  # How it says that there is no whole breath.
            return np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0)
    troughs, peaks = np.asarray(found["RSP_Troughs"], dtype=int), np.asarray(found["RSP_Peaks"], dtype=int)
    return troughs, peaks, cleaned[peaks] - cleaned[troughs]


def find_breaths(trace: Trace, least_depth: float) -> np.ndarray:
    """`(3, breaths)`: when each begins, when it is deepest, and its depth."""
    found = [np.empty((3, 0))]
    for part in trace.stretches():
        times_s, values, rate_hz = trace.times_s[part], trace.values[part], trace.rate_hz
        if times_s[-1] - times_s[0] < SHORTEST_S:
            continue
        if rate_hz < LEAST_HZ:
            finer_s = np.arange(times_s[0], times_s[-1], 1 / LEAST_HZ)
            times_s, values, rate_hz = finer_s, np.interp(finer_s, times_s, values), LEAST_HZ
        troughs, peaks, depths = _find(values, rate_hz, least_depth)
        found.append(np.array([times_s[troughs], times_s[peaks], depths]))
    return np.concatenate(found, axis=1)


def swings_as_breathing(trace: Trace) -> bool:
    """Whether its slow swings stand out from noise, which has as much power at 1.5 to 3 Hz as under 1 Hz."""
    if trace.rate_hz < 7:
        return True
    hz, power = signal.welch(trace.values, trace.rate_hz, nperseg=min(round(20 * trace.rate_hz), len(trace.values)))
    slow, fast = power[(hz > 0.04) & (hz < 1)], power[(hz > 1.5) & (hz < 3)]
    return bool(len(slow) and len(fast) and slow.mean() > 3 * fast.mean())


class BreathScorer:
    """Finds and scores the breaths of one channel. A clipped breath still has its length, but no depth."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Breath) -> None:
        self.rules, self.cleaning = rules, Cleaning("breaths/min")
        trace = live_trace(times_s, values, HELD_S, BRIDGE_S, self.cleaning)
        if rules.polarity == "inverted":
            trace = replace(trace, values=-trace.values)
        starts_s, peaks_s, depths = find_breaths(trace, float(rules.least_depth))
        lengths_s = np.diff(peaks_s)
        is_whole = trace.covers(peaks_s[:-1], peaks_s[1:])
        is_good = is_whole & (lengths_s >= rules.intervals[0]) & (lengths_s <= rules.intervals[1])
        if is_good.sum() < FEWEST_BREATHS - 1 or not swings_as_breathing(trace):
            raise UnusableError("shows no breathing")
        self.cycles = Cycles(peaks_s, is_whole, is_good)
        self._depths, self._inspirations_s = depths[1:], (peaks_s - starts_s)[1:]
        clipped_s = trace.times_s[clipped(trace.values, max(len(trace.values) // 200, 5))]
        self._is_clipped = any_between(clipped_s, peaks_s[:-1], peaks_s[1:])
        if self._is_clipped.any():
            self.cleaning.note(f"is clipped in {self._is_clipped.sum():,} breaths. Their depth is not measured.")
        doubtful = 1 - is_good.sum() / is_whole.sum()
        self.cleaning.facts |= {"rate_hz": trace.rate_hz, "cycles": len(starts_s), "doubtful": doubtful}
        is_doubtful = np.insert(is_whole & ~is_good, 0, False)
        self.cleaning.tables["breaths"] = pd.DataFrame(
            {
                "time_s": peaks_s,
                "interval_ms": np.insert(np.where(is_whole, 1000 * lengths_s, np.nan), 0, np.nan),
                "doubtful": is_doubtful,
                "reason": np.where(is_doubtful, "interval", ""),
                "inspiration_s": peaks_s - starts_s,
                "depth": depths,
            }
        )

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the change in breaths a minute, `baseline` the rate before, and `depth_change` in percent."""
        rules, cycles = self.rules, self.cycles
        found = rate_trials(cycles, onsets_s, rules.window, rules.baseline, float(rules.doubtful_above))
        depths = cycles.bridged(self._depths)
        change = cycles.around(depths, onsets_s, rules.window) / cycles.around(depths, onsets_s, rules.baseline) - 1
        is_clear = cycles.around(self._is_clipped, onsets_s, reach(rules.window, rules.baseline)) < 1e-9
        found.table["depth_change"] = np.where(is_clear & (found.table["status"] == KEPT), 100 * change, np.nan)
        return found

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean length of the good breaths."""
        good = self.cycles.inside(start_s, end_s, float(self.rules.doubtful_above))
        if not good.any():
            return {}
        rate = 60 / float(self.cycles.lengths_s[good].mean())
        return {"breath_rate": rate, "inspiration_s": float(self._inspirations_s[good].mean()), "breaths": good.sum()}
