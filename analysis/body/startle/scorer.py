"""The startle blink: the peak of the rectified and smoothed EMG, less its baseline."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..emg import cleaned_emg, emg_facts
from ..hum import without_hum
from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import Trace, UnusableError, any_between, clipped, even_trace, held, require_change
from .settings import Startle

MICROVOLTS, RAW = "µV", "raw"
BRIDGE_S = 0.002
HELD_S = 0.05
ONSET_SHARE = 0.2
"""A blink begins where it reaches this share of its size. Filters without delay smear its foot into the past."""
REST_S = 0.5
"""A muscle's tension is its median over this long before a probe. A spontaneous blink fills under half of that time."""
AFTER_S = 0.35
"""A blink, and the filters' ringing after it, have ended this long after the probe."""


def _forward_envelope(trace: Trace, rules: Startle) -> Trace:
    """The rectified and smoothed EMG from filters that run only forward, so that no sample depends on a later one.

    Each filter runs twice, as it does without delay. Noise is therefore as large here as where blinks are measured.
    """

    def forward(values: np.ndarray, kind: str, cutoff_hz: float, order: int) -> np.ndarray:
        if cutoff_hz >= 0.48 * trace.rate_hz:
            return values
        sections = np.tile(signal.butter(order, cutoff_hz, kind, fs=trace.rate_hz, output="sos"), (2, 1))
        return signal.sosfilt(sections, values)

    def envelope(values: np.ndarray) -> np.ndarray:
        passed = forward(forward(values - values[0], "highpass", rules.band[0], 4), "lowpass", rules.band[1], 4)
        return forward(np.abs(passed), "lowpass", rules.smooth, 2)

    return trace.mapped(envelope)


def t_scores(values: pd.Series) -> pd.Series:
    """Scale one participant's values to a mean of 50 and an SD of 10. Values that do not differ give NaN."""
    return 50 + 10 * (values - values.mean()) / (values.std() or np.nan)


class _Score(NamedTuple):
    """One trial. Times count from the probe."""

    value: float = np.nan
    latency_s: float = np.nan
    peak_s: float = np.nan
    baseline: float = np.nan
    is_noisy: bool = False
    is_early: bool = False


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
        quiet, hum_hz = without_hum(raw, rules.mains)
        self.trace = cleaned_emg(quiet, rules.band, None)[0].mapped(np.abs).filtered("lowpass", rules.smooth, 2)
        if raw.rate_hz < 0.999 * rules.GOOD_HZ:
            self.cleaning.note(f"has {raw.rate_hz:.0f} samples a second. Under 1,000, part of the EMG is lost.")
        self._clipped_s = raw.times_s[clipped(raw.values, 6)]
        self._is_dead = held(raw.times_s, raw.values, HELD_S)
        if self._is_dead.all():
            raise UnusableError("stands still nearly all the time")
        self._forward = _forward_envelope(quiet, rules)
        self.cleaning.facts |= emg_facts(raw, hum_hz)

    def _usual_rest(self, onsets_s: np.ndarray) -> tuple[float, float]:
        """The usual level between the probes, and the SD as a share of the level. The SD grows with tension."""
        times_s = self._forward.times_s
        is_rest = ~self._is_dead & ~any_between(np.sort(onsets_s), times_s - AFTER_S, times_s)
        values = self._forward.values[is_rest if is_rest.any() else ~self._is_dead]
        length = min(round(REST_S * self._forward.rate_hz), len(values))
        pieces = values[: len(values) // length * length].reshape(-1, length)
        levels = np.median(pieces, axis=1)
        sds = 1.4826 * np.median(np.abs(pieces - levels[:, None]), axis=1)
        return float(np.median(levels)), float(np.median(sds / levels))

    def _score(self, onset_s: float, usual: float, spread: float) -> _Score:
        """Judge what comes before a blink by the EMG up to then, and measure the blink."""
        rules, (first_s, last_s) = self.rules, onset_s + np.array(self.rules.baseline)
        opens_s = onset_s + rules.onset[0]
        before = self.trace.between(first_s, last_s)
        sought = slice(*np.searchsorted(self.trace.times_s, [opens_s - 1e-7, onset_s + rules.peak_by + 1e-7]))
        if not len(before) or sought.start == sought.stop:
            return _Score()
        rest = max(usual, float(np.median(self._forward.between(min(first_s, last_s - REST_S), last_s))))
        sd = spread * rest
        is_noisy, is_early = (
            bool((self._forward.between(*window) > rest + rules.noisy_sd * sd).any())
            for window in ((first_s, last_s), (last_s, opens_s))
        )
        none = _Score(0.0, baseline=float(before.mean()), is_noisy=is_noisy, is_early=is_early)
        times_s, rises = self.trace.times_s[sought] - onset_s, self.trace.values[sought] - none.baseline
        peak, least = rises.argmax(), max(rules.threshold_sd * sd, rules.threshold or 0)
        if rises[peak] <= least:
            return none
        # The onset is sought back from where the blink is certain, so that a small blink is no later than a large one.
        foot = ONSET_SHARE * rises[peak]
        below = np.flatnonzero(rises[: np.argmax(rises >= max(least, foot))] < foot)
        latency_s = times_s[below[-1] + 1 if len(below) else 0]
        if latency_s > rules.onset[1]:
            return none
        # Filters without delay do not move the middle of a rise.
        is_early |= rises[0] > max(least, rises[peak] / 2) and rises[: peak + 1].min() > foot
        return none._replace(value=rises[peak], latency_s=latency_s, peak_s=times_s[peak], is_early=is_early)

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the blink's size, or 0 if there is none."""
        rules = self.rules
        usual_rest = self._usual_rest(onsets_s)
        table = pd.DataFrame([self._score(onset_s, *usual_rest) for onset_s in onsets_s], columns=_Score._fields)
        table["responded"] = table["value"] > 0
        starts_s, ends_s = onsets_s + rules.baseline[0], onsets_s + rules.peak_by
        reasons = {
            INCOMPLETE: ~self.trace.covers(starts_s, ends_s) | table["value"].isna().to_numpy(),
            "clipped": any_between(self._clipped_s, starts_s, ends_s),
            "flat": any_between(self.trace.times_s[self._is_dead], starts_s, ends_s),
            "noisy baseline": table.pop("is_noisy").to_numpy(bool),
            "early blink": table.pop("is_early").to_numpy(bool),
        }
        times_s = course_times(rules.baseline[0] - 0.025, rules.peak_by + 0.1)
        courses = self.trace.at(onsets_s[:, None] + times_s) - table["baseline"].to_numpy()[:, None]
        return Trials(judged(table, reasons), times_s, courses)

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """A blink has no level."""
        return {}
