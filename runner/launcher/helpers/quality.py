"""What is wrong with a channel of EEG or of the body, from its last seconds.

The limits catch a loose sensor. They do not grade a signal.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ....analysis.body.scores import Cleaning
from ....analysis.body.skin.settings import Skin
from ....analysis.body.skin.units import MICROSIEMENS, PLAUSIBLE_US, in_microsiemens, skin_unit
from ....analysis.body.trace import clipped
from .monitor_messages import Scored

FLAT_UV, NOISY_UV, MAINS_UV = 0.1, 40.0, 15.0
RAIL_UV, RAILED_SHARE = 1000.0, 0.2
MAINS_HZ = (50, 60)
MAINS_SHARE = 0.5
"""Mains hum must have this share of the power around it, since broad noise has power at that frequency too."""
_SD_PER_MAD = 1.4826
RECENT_S = 3.0
BEATS_S = 6.0
CLIPPED_SHARE, LEAST_LEVELS = 0.01, 10
LOST_SHARE = 0.5
HEART_BPM = (30, 180)
BEAT_LIKENESS = 0.8
EMG_FROM_HZ = 28


def _railed(raw: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Whether each channel stays at its extremes, and the extremes are far from zero."""
    at_limits = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
    far_uv = np.where(flat, RAIL_UV, 5 * NOISY_UV)
    return (at_limits.mean(axis=1) > RAILED_SHARE) & (np.abs(raw).max(axis=1) > far_uv)


def _mains_uv(raw: np.ndarray, rate_hz: float) -> np.ndarray:
    """Each channel's RMS at the mains' frequency, or 0 if that does not stand out."""
    hz, density = signal.periodogram(raw, rate_hz, window="hann")
    step_hz = hz[1]
    at_lines = [density[:, np.abs(hz - line) <= 2].sum(axis=1) for line in MAINS_HZ]
    around = density[:, (hz > 35) & (hz < 75)].sum(axis=1)
    mains_uv = np.sqrt(np.max(at_lines, axis=0) * step_hz)
    mains_uv[mains_uv**2 < MAINS_SHARE * around * step_hz] = 0
    return mains_uv


def channel_faults(raw: np.ndarray, filtered: np.ndarray, rate_hz: float) -> list[str]:
    """For each of `(channels, samples)` in microvolts: missing, railed, flat, mains, noisy, or nothing.

    `filtered` is the same span after the display's band-pass. Its spread is a median's, so that a blink is no fault.
    """
    missing = ~np.isfinite(raw).all(axis=1)
    raw = np.nan_to_num(raw, posinf=0, neginf=0)
    flat = raw.std(axis=1) < FLAT_UV
    spread_uv = _SD_PER_MAD * np.median(np.abs(filtered), axis=1)
    faults = {  # A channel is given the first that it has.
        "missing": missing,
        "railed": _railed(raw, flat),
        "flat": flat,
        "mains": _mains_uv(raw, rate_hz) > MAINS_UV,
        "noisy": spread_uv > NOISY_UV,
    }
    return np.select(list(faults.values()), list(faults), "").tolist()


class Mark(NamedTuple):
    """A channel's fault, or else what it reads, like "72 bpm". Either may be empty."""

    fault: str = ""
    reading: str = ""


def heart_rate(values: np.ndarray, rate_hz: float) -> float | None:
    """Beats a minute of an ECG or a pulse, either way up. None unless its steepest slopes come again in one shape."""
    band = signal.butter(2, (1, min(20, 0.4 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    slope = np.diff(signal.sosfiltfilt(band, values - values.mean()))
    reach = round(0.25 * rate_hz)
    # The median second's, so that one jolt hides no beat.
    seconds = np.array_split(slope, max(int(len(slope) / rate_hz / 1.5), 1))
    up, down = np.median([part.max() for part in seconds]), -np.median([part.min() for part in seconds])
    slope = slope if up >= down else -slope
    beats, _ = signal.find_peaks(slope, height=0.6 * max(up, down), distance=0.3 * rate_hz)
    beats = beats[(beats >= reach) & (beats < len(slope) - reach)]
    if len(beats) < 3:
        return None
    shapes = slope[beats[:, None] + np.arange(-reach, reach + 1)]
    usual = shapes.mean(axis=0)
    if usual[: reach // 2].max() > 0.8 * usual[reach]:
        return None  # A hum is as steep again and again.
    # Each is held against the others, as the mean of a few is like any one of them.
    likeness = np.median([np.corrcoef(shape, shapes.sum(axis=0) - shape)[0, 1] for shape in shapes])
    bpm = 60 * rate_hz / float(np.median(np.diff(beats)))
    return bpm if likeness > BEAT_LIKENESS and HEART_BPM[0] <= bpm <= HEART_BPM[1] else None


def _skin(values: np.ndarray, declared: str, scored: Scored) -> Mark:
    rules = Skin.model_validate({"unit": scored.unit, "gain": scored.gain})
    conductance = in_microsiemens(values, declared, rules, Cleaning(MICROSIEMENS)) if values.any() else values
    if conductance is None:
        return Mark("out of range" if skin_unit(declared) and not scored.unit else "not calibrated")
    level_us = float(np.median(conductance))
    return Mark("", f"{level_us:.1f} µS") if PLAUSIBLE_US[0] <= level_us <= PLAUSIBLE_US[1] else Mark("out of range")


def _has_mains(values: np.ndarray, rate_hz: float) -> bool:
    hz, density = signal.periodogram(values, rate_hz, window="hann")
    at_line = max(density[np.abs(hz - line) <= 2].sum() for line in MAINS_HZ)
    return bool(at_line > MAINS_SHARE * density[hz > EMG_FROM_HZ].sum())


def _is_clipped(values: np.ndarray) -> bool:
    """A slow signal in coarse steps may well rest on its highest."""
    least = max(round(CLIPPED_SHARE * len(values)), 4)
    return len(np.unique(values)) >= LEAST_LEVELS and bool(clipped(values, least).any())


def body_mark(values: np.ndarray, rate_hz: float, declared: str, scored: Scored) -> Mark:
    """Judge a channel's last seconds, as stored in the `declared` unit. The mark is empty for the first seconds."""
    count = round(RECENT_S * rate_hz)
    if len(values) < max(count, 4):
        return Mark()
    recent = values[-max(count, 4) :]
    if scored.signal == "pupil":
        seen = recent[np.isfinite(recent) & (recent > 0)]
        if len(seen) < (1 - LOST_SHARE) * len(recent):
            return Mark("pupil lost")
        return Mark("", f"{np.median(seen):.3g} {declared}".strip()) if np.ptp(seen) else Mark("flat")
    if not np.isfinite(recent).all():
        return Mark("missing")
    values = values[np.isfinite(values)]
    if not np.ptp(values if scored.signal == "skin" else recent):
        return Mark("flat")
    if _is_clipped(recent):
        return Mark("clipped")
    if scored.signal == "skin":
        return _skin(recent, declared, scored)
    if scored.signal == "heart" and len(values) >= BEATS_S * rate_hz and rate_hz >= 15:
        bpm = heart_rate(values[-round(BEATS_S * rate_hz) :], rate_hz)
        return Mark("", f"{bpm:.0f} bpm") if bpm else Mark("no beats")
    if scored.signal in ("startle", "muscles") and _has_mains(recent, rate_hz):
        return Mark("mains")
    return Mark()
