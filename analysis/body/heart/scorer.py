"""The heart: its beats in an ECG or a pulse, its rate after events, and its rate and variability over spans.

NeuroKit2 finds the beats, or a list of intervals gives them. The code here judges which can be trusted.
"""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, signal, stats

from ...preprocessing.marks import touches
from ..cycles import Cycles, rate_trials
from ..scores import Cleaning, Trials
from ..trace import Trace, UnusableError, at_ceiling, live_trace
from .settings import Heart

ECG, PULSE, LISTED = "ecg", "pulse", "intervals"
SHORTEST_S = 3.0
PIECE_S = 2.5
MOST_PIECES = 200
SHAPE_S = {ECG: (-0.1, 0.1), PULSE: (-0.25, 0.25)}
NEIGHBOURS = 11
USUAL_OVER = 91
"""The intervals over which the usual change from beat to beat is judged."""
UNUSUAL_SDS = 4
NORMAL, PREMATURE, MISSHAPEN = "", "premature", "odd shape"
BRIDGE_S = 0.03
HELD_S = 3.0
LEAST_HZ = {ECG: 50, PULSE: 19}
FINE_HZ = 249
"""Under this rate, whole samples are too coarse for the variability."""
MOST_CLIPPED_S = 0.02
ERRATIC = 0.2
FEWEST_BEATS = 5
FEWEST_IN_A_ROW = 3
FEWEST_FOR_VARIABILITY = 10
_BY_NAME = {PULSE: r"(?i)ppg|plet|pulse|bvp", ECG: r"(?i)e[ck]g|^mlii$"}
_DERIVED: dict[str, list[tuple[float, float]]] = {
    r"(?i)(?<![a-z])(hr|bpm|rate)(?![a-z])|tohr|(heart|pulse)rate": [(25, 250)],
    r"(?i)(?<![a-z])(ibi|r-?ri?|interval|period)s?(?![a-z])": [(0.25, 2.5), (250, 2500)],
}
"""The names and units of a heart rate and of intervals, each with the ranges that its values may have."""
FEWEST_CHANGES_HZ = 8
"""A value that is held from beat to beat, or shown once at each beat, changes less often than this."""


def _pieces(trace: Trace) -> np.ndarray:
    """`(pieces, samples)`, spread over the recording, each long enough for a beat."""
    length = min(round(PIECE_S * trace.rate_hz), len(trace.values))
    count = min(len(trace.values) // length, MOST_PIECES)
    starts = np.linspace(0, len(trace.values) - length, count).astype(int)
    return signal.detrend(trace.values[starts[:, None] + np.arange(length)])


def _band(pieces: np.ndarray, rate_hz: float, low_hz: float, high_hz: float) -> np.ndarray:
    sections = signal.butter(3, [low_hz, min(high_hz, 0.45 * rate_hz)], "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, pieces, padtype="even", padlen=pieces.shape[1] - 1)


def sensor_by_shape(trace: Trace) -> str:
    """Most of a pulse's power is under 8 Hz. An ECG has sharp spikes above that."""
    if trace.rate_hz < 50:
        return PULSE
    pieces = _pieces(trace)
    sharp, slow = (np.ptp(_band(pieces, trace.rate_hz, *band), axis=1) for band in ((8, 30), (0.7, 8)))
    return ECG if np.median(sharp) > 0.3 * np.median(slow) else PULSE


def is_inverted(trace: Trace, sensor: str) -> bool:
    """An ECG's largest spike is taken for its R wave.

    A pulse rises faster than it falls, and its crests are narrower than its troughs. A sensor's filter may undo either.
    """
    if sensor == PULSE:
        waves = _band(_pieces(trace), trace.rate_hz, 0.7, 8)
        return bool(np.nanmedian(stats.skew(waves, axis=1) + stats.skew(np.diff(waves), axis=1)) < 0)
    sharp = _band(_pieces(trace), trace.rate_hz, 3, 30)
    return bool(np.median(sharp.max(axis=1) + sharp.min(axis=1)) < 0)


def without_hum(trace: Trace) -> Trace:
    """NeuroKit2 smooths 50 Hz away at some rates only. A notch is added where either mains is strong."""
    pieces = _pieces(trace)
    for mains_hz in (50, 60):
        if mains_hz > 0.48 * trace.rate_hz:
            continue
        hum, beats = (_band(pieces, trace.rate_hz, *band) for band in ((mains_hz - 5, mains_hz + 2), (5, 30)))
        if np.median(np.abs(hum)) > 0.03 * np.median(np.ptp(beats, axis=1)):
            notch = signal.tf2sos(*signal.iirnotch(mains_hz, 8, trace.rate_hz))
            trace = trace.mapped(lambda values, notch=notch: signal.sosfiltfilt(notch, values))  # type: ignore[misc]
    return trace


def _find(values: np.ndarray, rate_hz: int, sensor: str) -> tuple[np.ndarray, np.ndarray]:
    """The cleaned stretch, and the sample of each beat: NeuroKit2's default method for each sensor."""
    import neurokit2 as nk

    clean, find, key = (nk.ecg_clean, nk.ecg_findpeaks, "ECG_R_Peaks")
    if sensor == PULSE:
        clean, find, key = (nk.ppg_clean, nk.ppg_findpeaks, "PPG_Peaks")
    cleaned = clean(values, sampling_rate=rate_hz)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # The mean of no beats.
        try:
            return cleaned, np.asarray(find(cleaned, sampling_rate=rate_hz)[key], dtype=int)
        except IndexError:  # How it says that there is no pulse.
            return cleaned, np.empty(0, dtype=int)


def _between_samples(cleaned: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """How far the top of a parabola through three samples lies from the middle one."""
    before, top, after = (cleaned[np.clip(peaks + step, 0, len(cleaned) - 1)] for step in (-1, 0, 1))
    bend = before - 2 * top + after
    return np.clip(0.5 * (before - after) / np.where(bend < 0, bend, -np.inf), -0.5, 0.5)


def find_beats(trace: Trace, sensor: str, *, between_samples: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's time in an upright signal, and the correlation of its shape with the median beat's."""
    first, last = (round(edge_s * trace.rate_hz) for edge_s in SHAPE_S[sensor])
    offsets = np.arange(first, last + 1, max((last - first) // 50, 1))
    times, shapes = [np.empty(0)], [np.empty((0, len(offsets)))]
    for part in trace.stretches():
        if part.stop - part.start < SHORTEST_S * trace.rate_hz:
            continue
        cleaned, peaks = _find(trace.values[part], round(trace.rate_hz), sensor)
        shifts = _between_samples(cleaned, peaks) if between_samples else 0
        times.append(trace.times_s[part][peaks] + shifts / trace.rate_hz)
        shapes.append(cleaned[np.clip(peaks[:, None] + offsets, 0, len(cleaned) - 1)])
    times_s = np.concatenate(times)
    if not len(times_s):
        return times_s, np.empty(0)
    centred = signal.detrend(np.concatenate(shapes))
    scaled = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    usual = np.median(scaled, axis=0)
    return times_s, scaled @ usual / max(float(np.linalg.norm(usual)), 1e-300)


def judge_intervals(lengths_s: np.ndarray, rules: Heart) -> tuple[np.ndarray, np.ndarray]:
    """For each of some consecutive intervals: whether it is out of line, and whether it ends in a premature beat.

    Breathing and orienting change the rate by much, but smoothly. A premature beat is early, and a pause follows.
    """
    usual_s = ndimage.median_filter(lengths_s, NEIGHBOURS, mode="mirror")
    shortest_s, longest_s = rules.intervals
    is_odd = (lengths_s < shortest_s) | (lengths_s > longest_s)
    is_odd |= np.abs(lengths_s - usual_s) > float(rules.tolerance) * usual_s
    # A false beat cuts an interval in two, of which the longer part may look sound.
    is_cut = np.abs(lengths_s[:-1] + lengths_s[1:] - usual_s[1:]) < float(rules.tolerance) * usual_s[1:]
    is_odd |= np.append(is_cut, False) | np.insert(is_cut, 0, False)
    changes_s = np.diff(lengths_s, append=lengths_s[-1])
    spread_s = 1.4826 * ndimage.median_filter(np.abs(changes_s), USUAL_OVER, mode="mirror")
    least_s = np.maximum(float(rules.premature) * usual_s, np.minimum(UNUSUAL_SDS * spread_s, 0.45 * usual_s))
    # A long pause is no sign that the beat before it was early: the next beat may only have been missed.
    before_s = np.minimum(usual_s, np.insert(lengths_s[:-1], 0, usual_s[0]))
    return is_odd, (changes_s > least_s) & (lengths_s < before_s - least_s / 3)


def variability(lengths_s: np.ndarray, is_good: np.ndarray) -> tuple[float, float]:
    """SDNN and RMSSD in milliseconds. A difference counts only between two good intervals that share a beat."""
    changes_s = np.diff(lengths_s)[is_good[:-1] & is_good[1:]]
    if len(changes_s) < FEWEST_FOR_VARIABILITY:
        return np.nan, np.nan
    return 1000 * float(np.std(lengths_s[is_good], ddof=1)), 1000 * float(np.sqrt(np.mean(changes_s**2)))


def _is_erratic(lengths_s: np.ndarray) -> bool:
    """Filtered noise has waves that look like pulses. But hardly any is as long as the last, or the last but one."""
    changes_s = min(float(np.median(np.abs(lengths_s[step:] - lengths_s[:-step]))) for step in (1, 2))
    return changes_s > ERRATIC * float(np.median(lengths_s))


def _refuse_derived(times_s: np.ndarray, values: np.ndarray, names: list[str]) -> None:
    """Refuse a heart rate or intervals that another program worked out. Their steps and waves are no heartbeats."""
    is_known = np.isfinite(values)
    known = values[is_known]
    changes = np.flatnonzero(known[1:] != known[:-1]) + 1
    waits_s = np.diff(times_s[is_known][changes])
    waits_s = waits_s[waits_s < HELD_S]
    is_held = len(waits_s) < FEWEST_CHANGES_HZ * waits_s.sum() and len(changes) < len(known) / 2
    # A line that only switches on at each beat has few levels, and its beats can be found.
    is_derived = is_held and len(np.unique(known[changes])) > 3
    ranges = [one for words, own in _DERIVED.items() if any(re.search(words, name) for name in names) for one in own]
    for low, high in ranges:  # A program writes 0 or -1 until it has a value.
        is_derived |= ((low <= known) & (known <= high)).sum() > max(0.9 * (known > 0).sum(), 0.6 * len(known))
    if is_derived:
        raise UnusableError(
            "holds a heart rate or intervals that were sampled, and has no beats to find. Name an ECG or a pulse "
            "channel, or give a list with one interval for each beat"
        )


class BeatScorer:
    """Judges and scores heartbeats, wherever they come from."""

    def __init__(self, rules: Heart) -> None:
        self.rules, self.cleaning = rules, Cleaning("bpm")

    def _judge(self, beats_s: np.ndarray, lengths_s: np.ndarray, is_misshapen: np.ndarray) -> None:
        """Find the doubtful intervals. `lengths_s` has the interval after each beat but the last, or NaN for a gap."""
        is_whole = np.isfinite(lengths_s)
        is_odd, is_early = np.zeros((2, len(is_whole)), dtype=bool)
        if is_whole.any():
            is_odd[is_whole], is_early[is_whole] = judge_intervals(lengths_s[is_whole], self.rules)
        self._flags = np.select([np.insert(is_early, 0, False), is_misshapen], [PREMATURE, MISSHAPEN], NORMAL)
        is_normal = self._flags == NORMAL
        is_good = is_whole & ~is_odd & is_normal[:-1] & is_normal[1:]
        # Amid noise, an interval or two may look sound by chance.
        is_good &= ndimage.binary_opening(is_good | ~is_whole, np.ones(FEWEST_IN_A_ROW), border_value=1)
        self.cycles, self._lengths_s = Cycles(beats_s, is_whole, is_good), lengths_s
        doubtful, whole = int((is_whole & ~is_good).sum()), int(is_whole.sum())
        if is_good.sum() < max(FEWEST_BEATS - 1, 0.25 * whole) or _is_erratic(lengths_s[is_whole]):
            raise UnusableError(f"shows no steady heartbeat: {doubtful:,} of {whole:,} intervals are doubtful")
        self.cleaning.facts |= {"cycles": len(beats_s), "doubtful": doubtful / whole}
        if doubtful:
            odd = f" and {(self._flags == MISSHAPEN).sum():,} of an odd shape" if is_misshapen.any() else ""
            self.cleaning.note(
                f"has {len(beats_s):,} beats, of which {is_early.sum():,} are premature{odd}. {doubtful:,} doubtful "
                f"intervals ({doubtful / whole:.1%}) are kept out of rates and variability. beats.csv marks them.",
                severity="warning" if doubtful > 0.02 * whole else "info",
            )

    def beat_table(self) -> pd.DataFrame:
        """A row for each beat, with the interval that it ends. `doubtful` is said of that interval, or of the beat."""
        cycles = self.cycles
        is_doubtful = np.insert(cycles.is_whole & ~cycles.is_good, 0, False) | (self._flags != NORMAL)
        follows = np.insert(self._flags[:-1] != NORMAL, 0, False)
        causes: list[Any] = [self._flags, "", "follows a doubtful beat"]
        reasons = np.select([self._flags != NORMAL, ~is_doubtful, follows], causes, "interval")
        ms = np.insert(1000 * self._lengths_s, 0, np.nan)
        return pd.DataFrame({"time_s": cycles.times_s, "interval_ms": ms, "doubtful": is_doubtful, "reason": reasons})

    def trials(self, onsets_s: np.ndarray) -> Trials:
        """`value` is the change in beats a minute, and `baseline` the rate before."""
        rules = self.rules
        return rate_trials(self.cycles, onsets_s, rules.window, rules.baseline, float(rules.doubtful_above))

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """The rate is 60 s over the mean of the good intervals."""
        good = self.cycles.inside(start_s, end_s, float(self.rules.doubtful_above))
        if not good.any():
            return {}
        sdnn_ms, rmssd_ms = variability(self._lengths_s, good)
        rate = 60 / float(self._lengths_s[good].mean())
        return {"heart_rate": rate, "rmssd_ms": rmssd_ms, "sdnn_ms": sdnn_ms, "intervals": int(good.sum())}


class IntervalScorer(BeatScorer):
    """Scores a list of intervals. Each of `beats_s` has the interval that it ends, or NaN after a gap.

    `bad_s` has the start and the end of each span that is marked bad. An interval that touches one is a gap.
    """

    def __init__(self, beats_s: np.ndarray, intervals_ms: np.ndarray, bad_s: np.ndarray, rules: Heart) -> None:
        super().__init__(rules)
        lengths_s = np.where(touches(bad_s, beats_s[:-1], beats_s[1:]), np.nan, intervals_ms[1:] / 1000)
        is_whole = np.isfinite(lengths_s)
        is_kept = np.append(is_whole, False) | np.insert(is_whole, 0, False)
        if is_kept.sum() < FEWEST_BEATS:
            raise UnusableError("has too few intervals")
        beats_s, lengths_s = beats_s[is_kept], np.insert(lengths_s, 0, np.nan)[is_kept][1:]
        self.cleaning.facts["sensor"] = LISTED
        self._judge(beats_s, lengths_s, np.zeros(len(beats_s), dtype=bool))
        if gaps := int(np.isnan(lengths_s).sum()):
            gaps_s = np.diff(beats_s)[np.isnan(lengths_s)].sum()
            self.cleaning.note(f"has gaps: {gaps:,}, of {gaps_s:,.1f} s in all. No difference is taken across one.")


class HeartScorer(BeatScorer):
    """Finds heartbeats in an ECG or a pulse. `names` are what the file calls the channel, and may tell the sensor."""

    def __init__(self, times_s: np.ndarray, values: np.ndarray, names: list[str], rules: Heart) -> None:
        super().__init__(rules)
        trace, sensor = self._upright(times_s, values, names)
        fine = (sensor == PULSE or trace.rate_hz < FINE_HZ) if rules.between_samples is None else rules.between_samples
        beats_s, likeness = find_beats(trace, sensor, between_samples=fine)
        if len(beats_s) < FEWEST_BEATS:
            raise UnusableError("shows no heartbeat")
        lengths_s = np.where(trace.covers(beats_s[:-1], beats_s[1:]), np.diff(beats_s), np.nan)
        self.cleaning.facts["between_samples"] = float(fine)
        self._judge(beats_s, lengths_s, likeness < rules.likeness)
        if trace.rate_hz < FINE_HZ and not fine:
            self.cleaning.note(
                f"times each beat to {1000 / trace.rate_hz:.0f} ms, which makes RMSSD somewhat too large. "
                'For finer times, remove "between_samples" from body.heart.'
            )

    def _upright(self, times_s: np.ndarray, values: np.ndarray, names: list[str]) -> tuple[Trace, str]:
        rules, cleaning = self.rules, self.cleaning
        _refuse_derived(times_s, values, names if rules.sensor == "auto" else [])
        trace = live_trace(times_s, values, HELD_S, BRIDGE_S, cleaning)
        named = next((kind for name in names for kind, words in _BY_NAME.items() if re.search(words, name)), None)
        sensor = (named or sensor_by_shape(trace)) if rules.sensor == "auto" else rules.sensor
        if trace.rate_hz < LEAST_HZ[sensor]:
            raise UnusableError(f"has only {trace.rate_hz:.3g} samples a second, which is too few to find beats in")
        if rules.sensor == "auto" and not named:
            kind = "an ECG" if sensor == ECG else "a pulse"
            cleaning.note(f'is taken for {kind}, by its shape. Else give body.heart "sensor".', severity="info")
        inverted = is_inverted(trace, sensor) if rules.polarity == "auto" else rules.polarity == "inverted"
        if inverted and rules.polarity == "auto":
            cleaning.note('is upside down, and was turned over. Else give body.heart "polarity".', severity="info")
        # A beat is timed by its top, so only clipping there blurs it.
        at_top = at_ceiling(-trace.values if inverted else trace.values, max(len(trace.values) // 500, 20))
        self._clipped_s, self._step_s = trace.times_s[at_top], 1 / trace.rate_hz
        if at_top.any():
            cleaning.note(
                f"is clipped in {at_top.mean():.1%} of its samples. A span whose beats are cut off for more than "
                f"{1000 * MOST_CLIPPED_S:g} ms on average has a rate, and no RMSSD or SDNN."
            )
        cleaning.facts |= {"rate_hz": trace.rate_hz, "sensor": sensor, "inverted": float(inverted)}
        if sensor == ECG:
            trace = without_hum(trace)
        return (replace(trace, values=-trace.values) if inverted else trace), sensor

    def span(self, start_s: float, end_s: float) -> dict[str, float | str]:
        """Beats that are clipped give a rate, and no variability."""
        found = super().span(start_s, end_s)
        clipped_s = self._step_s * np.diff(np.searchsorted(self._clipped_s, [start_s, end_s]))[0]
        if found and clipped_s > MOST_CLIPPED_S * int(found["intervals"]):
            found |= {"rmssd_ms": np.nan, "sdnn_ms": np.nan}
        return found
