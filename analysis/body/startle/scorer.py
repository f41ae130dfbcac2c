"""The startle blink: the peak of the rectified and smoothed EMG, less its baseline."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..emg import bridged, emg_facts, emg_without_hum, rectified_emg
from ..scores import INCOMPLETE, Cleaning, Trials, course_times, judged
from ..trace import Trace, UnusableError, any_between, clipped, even_trace, held, require_change, within
from .settings import Startle

MICROVOLTS, RAW = "µV", "raw"
BRIDGE_S = 0.002
HELD_S = 0.05
ONSET_SHARE = 0.2
"""A blink begins where it reaches this share of its size. Filters without delay smear its foot into the past."""
REST_S = 1.0
"""A muscle's tension is its median over this long before a probe. Even a slow blink fills under half of that time."""
ARTEFACT_S = (-0.002, 0.02)
"""When a probe may leave an electrical artefact. No startle blink is so early. The marker may be a sample late."""
LEAD_S = 0.01
"""Activity in this last stretch before a blink may begin is no artefact of the probe, but an early blink."""
AROUND_S = 0.004
"""Whether a blink has begun at some time is seen in the unsmoothed EMG from this long before to this long after."""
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


def ignored_s(rules: Startle) -> tuple[float, float]:
    """The time around a probe in which the EMG is ignored. It is left alone where the recipe has put a window."""
    return max(rules.baseline[1], 0) + ARTEFACT_S[0], min(rules.onset[0], ARTEFACT_S[1])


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
        self._emg, hum_hz = emg_without_hum(raw, rules.band, rules.mains)
        if raw.rate_hz < 0.999 * rules.GOOD_HZ:
            self.cleaning.note(f"has {raw.rate_hz:.0f} samples a second. Under 1,000, part of the EMG is lost.")
        self._is_clipped = clipped(raw.values, 6)
        self._is_dead = held(raw.times_s, raw.values, HELD_S)
        if self._is_dead.all():
            raise UnusableError("stands still nearly all the time")
        self.cleaning.facts |= emg_facts(raw, hum_hz)

    def _usual_rest(self, forward: Trace, onsets_s: np.ndarray) -> tuple[float, float]:
        """The usual level between the probes, and the SD as a share of the level. The SD grows with tension."""
        is_rest = ~self._is_dead & ~within(forward.times_s, onsets_s, onsets_s + AFTER_S)
        values = forward.values[is_rest if is_rest.any() else ~self._is_dead]
        length = min(round(REST_S * forward.rate_hz), len(values))
        pieces = values[: len(values) // length * length].reshape(-1, length)
        levels = np.median(pieces, axis=1)
        sds = 1.4826 * np.median(np.abs(pieces - levels[:, None]), axis=1)
        return float(np.median(levels)), float(np.median(sds / levels))

    def _growth(self, window_s: tuple[float, float], baseline_s: tuple[float, float]) -> float:
        """How many times more active the EMG is in a window than in the baseline, or NaN without enough samples.

        The steps between samples are compared. They need no filter, and ignore the slow tail of an artefact.
        """
        own, before = (np.abs(np.diff(self._emg.between(*edges_s))) for edges_s in (window_s, baseline_s))
        return float(own.mean() / before.mean()) if len(own) and before.any() else np.nan

    def _score(self, onset_s: float, smooth: Trace, forward: Trace, usual: float, spread: float) -> _Score:
        """Judge what comes before a blink by the EMG up to then, and measure the blink."""
        rules, (first_s, last_s) = self.rules, onset_s + np.array(self.rules.baseline)
        opens_s = onset_s + rules.onset[0]
        before = smooth.between(first_s, last_s)
        sought = slice(*np.searchsorted(smooth.times_s, [opens_s - 1e-7, onset_s + rules.peak_by + 1e-7]))
        if not len(before) or sought.start == sought.stop:
            return _Score()
        rest = max(usual, float(np.median(forward.between(min(first_s, last_s - REST_S), last_s))))
        sd = spread * rest
        is_noisy = bool((forward.between(first_s, max(last_s, opens_s - LEAD_S)) > rest + rules.noisy_sd * sd).any())
        leading, opening = (
            rest * (self._growth(window_s, (first_s, last_s)) - 1)
            for window_s in ((opens_s - LEAD_S, opens_s), (opens_s - AROUND_S, opens_s + AROUND_S))
        )
        is_early = leading > rules.noisy_sd * sd
        none = _Score(0.0, baseline=float(before.mean()), is_noisy=is_noisy and not is_early, is_early=is_early)
        times_s, rises = smooth.times_s[sought] - onset_s, smooth.values[sought] - none.baseline
        peak, least = rises.argmax(), max(rules.threshold_sd * sd, rules.threshold or 0)
        if rises[peak] <= least:
            return none
        foot = ONSET_SHARE * rises[peak]
        is_below = rises[:peak] < foot
        if is_below.any():
            # The onset is sought back from where the blink is certain, so a small blink is no later than a large one.
            is_certain = (rises >= max(least, foot)) & (np.arange(len(rises)) > is_below.argmax())
            latency_s = times_s[np.flatnonzero(is_below[: is_certain.argmax()])[-1] + 1]
        else:  # The blink began too soon, unless it is so sudden that only the smoothing has spread it to before.
            latency_s, is_early = times_s[0], is_early or opening > foot / 2
        if latency_s > rules.onset[1]:
            return none
        return none._replace(value=rises[peak], latency_s=latency_s, peak_s=times_s[peak], is_early=is_early)

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the blink's size, or 0 if there is none."""
        rules, times_s = self.rules, self._emg.times_s
        is_ignored = within(times_s, *(onsets_s + edge_s for edge_s in ignored_s(rules)))
        emg = bridged(self._emg, is_ignored)
        smooth = rectified_emg(emg, rules.band).filtered("lowpass", rules.smooth, 2)
        forward = _forward_envelope(emg, rules)
        rest = self._usual_rest(forward, onsets_s)
        scores = [self._score(onset_s, smooth, forward, *rest) for onset_s in onsets_s]
        table = pd.DataFrame(scores, columns=_Score._fields)
        table["responded"] = table["value"] > 0
        starts_s, ends_s = onsets_s + rules.baseline[0], onsets_s + rules.peak_by
        reasons = {
            INCOMPLETE: ~smooth.covers(starts_s, ends_s) | table["value"].isna().to_numpy(),
            "clipped": any_between(times_s[self._is_clipped & ~is_ignored], starts_s, ends_s),
            "flat": any_between(times_s[self._is_dead], starts_s, ends_s),
            "noisy baseline": table.pop("is_noisy").to_numpy(bool),
            "early blink": table.pop("is_early").to_numpy(bool),
        }
        drawn_s = course_times(rules.baseline[0] - 0.025, rules.peak_by + 0.1)
        courses = smooth.at(onsets_s[:, None] + drawn_s) - table["baseline"].to_numpy()[:, None]
        return Trials(judged(table, reasons), drawn_s, courses)

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """A blink has no level."""
        return {}
