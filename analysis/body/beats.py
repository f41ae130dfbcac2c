"""Heartbeats in an ECG or a pulse, either way up. NeuroKit2 finds them, and we judge which can be trusted."""

import warnings

import numpy as np
from scipy import ndimage, signal, stats

from .settings import Heart
from .trace import Trace

ECG, PULSE = "ecg", "pulse"
SHORTEST_S = 3.0
PIECE_S = 2.5
MOST_PIECES = 200
SHAPE_S = {ECG: (-0.1, 0.1), PULSE: (-0.25, 0.25)}
NEIGHBOURS = 11
USUAL_OVER = 91
"""The intervals over which the usual change from beat to beat is judged."""
UNUSUAL_SDS = 4
NORMAL, PREMATURE, MISSHAPEN = "", "premature", "odd shape"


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
