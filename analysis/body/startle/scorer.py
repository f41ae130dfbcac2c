"""The startle blink: the peak of the rectified and smoothed EMG, less its baseline."""

import numpy as np
import pandas as pd
from scipy import signal

from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import Trace, UnusableError, any_between, clipped, even_trace, held, require_change
from .settings import Startle

MICROVOLTS, RAW = "µV", "raw"
BRIDGE_S = 0.002
HELD_S = 0.05
LEAST_HZ = 199
ONSET_SHARE = 0.2
"""A blink begins where it reaches this share of its size. Filters without delay smear its foot into the past."""
USUAL_SAMPLES = 200_000


def envelope(trace: Trace, rules: Startle) -> Trace:
    """Filter, rectify and smooth the EMG, all without delay."""
    if rules.band[0] >= 0.4 * trace.rate_hz:
        raise UnusableError(f"has only {trace.rate_hz:.0f} samples a second, which is too few for its band")
    trace = trace.filtered("highpass", rules.band[0], 4).filtered("lowpass", rules.band[1], 4)
    if rules.mains and rules.mains < 0.48 * trace.rate_hz:
        notch = signal.tf2sos(*signal.iirnotch(rules.mains, 30, trace.rate_hz))
        trace = trace.mapped(lambda values: signal.sosfiltfilt(notch, values))
    return trace.mapped(np.abs).filtered("lowpass", rules.smooth, 2)


def t_scores(values: pd.Series) -> pd.Series:
    """Scale one participant's values to a mean of 50 and an SD of 10. Values that do not differ give NaN."""
    return 50 + 10 * (values - values.mean()) / (values.std() or np.nan)


class StartleScorer:
    """Scores startle blinks. `microvolts` is the size of one stored unit, or None if that is not known."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, microvolts: float | None, rules: Startle) -> None:
        require_change(values)
        self.rules, self.cleaning = rules, Cleaning(MICROVOLTS if microvolts else RAW)
        if not microvolts:
            if rules.threshold:
                raise UnusableError('names no unit, so a threshold in microvolts cannot be met. Give "unit"')
            self.cleaning.note(
                'names no unit. Its sizes are as stored, so compare people by T scores, or give body.startle "unit".',
                "units",
            )
        raw = even_trace(times_s, values * (microvolts or 1), BRIDGE_S)
        if raw.rate_hz < LEAST_HZ:
            raise UnusableError(f"has only {raw.rate_hz:.0f} samples a second, which is too few for an EMG")
        if raw.rate_hz < 0.999 * rules.GOOD_HZ:
            self.cleaning.note(f"has {raw.rate_hz:.0f} samples a second. Under 1,000, part of the EMG is lost.")
        self._clipped_s = raw.times_s[clipped(raw.values, 6)]
        self._dead_s = raw.times_s[held(raw.times_s, raw.values, HELD_S)]
        self.trace = envelope(raw, rules)
        # Most of any recording is rest, and 50 ms are too few to tell the noise from.
        rest = self.trace.values[~np.isin(raw.times_s, self._dead_s)] if len(self._dead_s) else self.trace.values
        rest = rest[:: max(len(rest) // USUAL_SAMPLES, 1)]
        if not len(rest):
            raise UnusableError("stands still nearly all the time")
        self._usual = float(np.median(rest))
        self._sd = 1.4826 * float(np.median(np.abs(rest - self._usual)))
        self.cleaning.facts["rate_hz"] = raw.rate_hz

    def _blink(self, onset_s: float) -> tuple[float, float, float, float, bool]:
        """A blink's size, when it begins and peaks, its baseline, and whether the baseline is noisy."""
        rules = self.rules
        first, end = np.searchsorted(self.trace.times_s, onset_s + np.array([rules.baseline[0], rules.peak_by]) - 1e-7)
        times_s, values = self.trace.times_s[first : end + 1] - onset_s, self.trace.values[first : end + 1]
        before = values[times_s < rules.baseline[1] - 1e-7]
        sought = np.flatnonzero(times_s >= rules.onset[0] - 1e-7)
        if not len(before) or not len(sought):
            return np.nan, np.nan, np.nan, np.nan, False
        baseline, peak = float(before.mean()), sought[values[sought].argmax()]
        size = float(values[peak] - baseline)
        is_noisy = before.max() - self._usual > max(rules.noisy_sd * self._sd, 0.1 * size)
        least = max(rules.threshold_sd * self._sd, rules.threshold or 0)
        above = np.flatnonzero(values - baseline >= max(least, ONSET_SHARE * size))
        above = above[(above >= len(before)) & (above <= peak)]
        if size <= least or not len(above) or times_s[above[0]] > rules.onset[1]:
            return 0.0, np.nan, np.nan, baseline, is_noisy
        return size, times_s[above[0]], times_s[peak], baseline, is_noisy

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the blink's size, or 0 if there is none."""
        rules = self.rules
        columns = ["value", "latency_s", "peak_s", "baseline", "is_noisy"]
        table = pd.DataFrame(map(self._blink, onsets_s), columns=columns)
        table["responded"] = table["value"] > 0
        starts_s, ends_s = onsets_s + rules.baseline[0], onsets_s + rules.peak_by
        reasons = {
            INCOMPLETE: ~self.trace.covers(starts_s, ends_s) | table["value"].isna().to_numpy(),
            "clipped": any_between(self._clipped_s, starts_s, ends_s),
            "flat": any_between(self._dead_s, starts_s, ends_s),
            "noisy baseline": table.pop("is_noisy").to_numpy(bool),
            "early blink": (table["latency_s"] < rules.onset[0] - 1e-7).to_numpy(),
        }
        times_s = course_times(rules.baseline[0] - 0.025, rules.peak_by + 0.1)
        courses = self.trace.at(onsets_s[:, None] + times_s) - table["baseline"].to_numpy()[:, None]
        return Trials(judged(table, reasons), times_s, courses)

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """A blink has no level."""
        return {}
