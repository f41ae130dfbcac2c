"""What a heart's channel holds: an ECG or a pulse, which way up, and whether it has beats to find at all."""

import re

import numpy as np
from scipy import signal, stats

from ..trace import Trace, UnusableError

ECG, PULSE, LISTED = "ecg", "pulse", "intervals"
PIECE_S = 2.5
MOST_PIECES = 200
HELD_S = 3.0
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


def sensor_by_name(names: list[str]) -> str | None:
    """The sensor that the first telling one of a channel's names stands for."""
    return next((kind for name in names for kind, words in _BY_NAME.items() if re.search(words, name)), None)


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


def refuse_derived(times_s: np.ndarray, values: np.ndarray, names: list[str]) -> None:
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
