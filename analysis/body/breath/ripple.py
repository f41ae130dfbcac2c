"""The heart's ripple is told from breathing, by the breathing channel alone.

Every heartbeat moves the chest and the air in it. The rate of a fast swing does not tell its source, as a slow heart
beats 45 times a minute and an infant takes 60 breaths. But the heart never stops, so its ripple rides on slower
breaths, and keeps its size when they pause. Fast breaths take the place of slow breaths, and were not there before.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import interpolate, ndimage

from ..trace import Trace, UnusableError

WORKING_HZ = 25
SHORTEST_S = 10.0
SLOWEST_HEART_S = 1.4
CUTOFFS_HZ = (0.6, 0.95, 1.5)
"""The first lies under the slowest heart. The others pass ever faster breathing, which comes with a faster heart."""
WELL_UNDER = 0.8
"""Breaths are slow enough for a filter if they lie under this share of its cutoff."""
DRIFT_HZ = 0.04
"""Nobody breathes as slowly as this."""
RIPPLE_HZ = 2.4
ORDER = 4
SWING_S = 6.0
"""So long a time holds most of the swing of even a slow breath."""
SLOW_SHARE = 0.5
"""Slow swings are breathing if they have this share of the size of the fast swings on them."""
NO_HEART_S = 1.5
"""Fast swings that take this long are no heartbeats, so they are breaths if they are larger than the slow swings."""
RIPPLE_GROWS = 1.5
"""Fast swings are breathing only if they are this many times as large as the ripple on slow breaths."""
BURST_S, BURST_GROWS = 1.5, 3
"""A few seconds of panting are breaths if they are this many times as large as the usual ripple."""
LEAST_SLOW_TIME = 1 / 3
"""Slow swings that fill less of a recording may be movements of somebody who always breathes fast."""


def at_working_rate(trace: Trace) -> Trace:
    """A faster trace is thinned to about 25 Hz by averaging, and a slower trace is interpolated. Short stretches go."""
    thinner, finer = max(int(trace.rate_hz // WORKING_HZ), 1), max(round(WORKING_HZ / trace.rate_hz), 1)
    times, parts = [], []
    for part in trace.stretches():
        whole = slice(part.start, part.stop - (part.stop - part.start) % thinner)
        times_s, values = (each[whole].reshape(-1, thinner).mean(axis=1) for each in (trace.times_s, trace.values))
        if finer > 1:
            curve = interpolate.CubicSpline(times_s, values)
            times_s = np.linspace(times_s[0], times_s[-1], finer * (len(times_s) - 1) + 1)
            values = curve(times_s)
        if part.stop - part.start >= SHORTEST_S * trace.rate_hz:
            times.append(times_s)
            parts.append(values)
    if not parts:
        raise UnusableError("has no unbroken stretch that is long enough")
    return Trace.joined(times, parts, trace.rate_hz * finer / thinner)


def smoothed(trace: Trace, cutoff_hz: float) -> np.ndarray:
    """The values after a low-pass filter that shifts nothing in time."""
    return trace.filtered("lowpass", cutoff_hz, ORDER).values


def swing(trace: Trace, values: np.ndarray) -> np.ndarray:
    """At each sample of `trace`, how far `values` usually move within a few seconds."""
    size = round(SWING_S * trace.rate_hz)

    def of_stretch(own: np.ndarray) -> np.ndarray:
        return ndimage.median_filter(ndimage.morphological_gradient(own, size), 2 * size + 1)

    return replace(trace, values=values).mapped(of_stretch).values


def cycle_s(trace: Trace, values: np.ndarray, within_s: float) -> np.ndarray:
    """At each sample of `trace`, how long a wave of `values` takes. The steeper it is for its size, the shorter."""
    size = round(within_s * trace.rate_hz)
    high, steep = (np.abs(ndimage.uniform_filter1d(each**2, size)) for each in (values, np.gradient(values)))
    return 2 * np.pi * np.sqrt(high / np.maximum(steep, 1e-200)) / trace.rate_hz


def _is_fast(slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """Where the fast swings are breaths, given the sizes of the slow and of the fast swings at each sample."""
    is_slow = slow > SLOW_SHARE * fast
    most_ripple = RIPPLE_GROWS * np.median(fast[is_slow]) if is_slow.any() else np.inf
    if is_slow.mean() < LEAST_SLOW_TIME and np.median(fast) < most_ripple:
        return np.ones(len(fast), dtype=bool)
    return ~is_slow & (fast > most_ripple)


def _is_burst(slow: np.ndarray, fast: np.ndarray, size: int) -> np.ndarray:
    """Where a few fast swings are far larger than ripple and than the slow swings, within `size` samples."""
    slow, fast = (ndimage.morphological_gradient(values, size) for values in (slow, fast))
    is_large = (fast > BURST_GROWS * np.median(fast)) & (SLOW_SHARE * fast > slow)
    return ndimage.maximum_filter1d(ndimage.binary_opening(is_large, np.ones(size)), 2 * size)


def without_ripple(trace: Trace) -> tuple[Trace, np.ndarray]:
    """The breathing, smoothed at each time as much as its rate allows; and at each sample the size of the ripple."""
    values, size = smoothed(trace, CUTOFFS_HZ[0]), round(SWING_S * trace.rate_hz)
    drift = smoothed(trace, DRIFT_HZ)
    for lower_hz, higher_hz in pairwise(CUTOFFS_HZ):
        slow, fast = smoothed(trace, WELL_UNDER * lower_hz), smoothed(trace, higher_hz)
        # Taking the drift off spreads a movement over half a minute, so the smaller of the two swings counts.
        slow_swing = np.minimum(swing(trace, slow), swing(trace, slow - drift))
        fast_swing = swing(trace, fast - slow)
        # A breath hold has no slow swings, so the fast swings must also compare with the slow swings at other times.
        is_large = fast_swing > np.maximum(slow_swing, SLOW_SHARE * np.median(slow_swing))
        is_no_heart = is_large & (cycle_s(trace, fast - slow, SWING_S) > NO_HEART_S)
        # A slow breath is seen for half of SWING_S beyond its end, so fast breathing is widened by as much.
        is_fast = ndimage.maximum_filter1d(_is_fast(slow_swing, fast_swing) | is_no_heart, size)
        is_fast |= _is_burst(slow, fast - slow, round(BURST_S * trace.rate_hz))
        values += (fast - values) * ndimage.uniform_filter1d(is_fast.astype(float), WORKING_HZ)
    return replace(trace, values=values), swing(trace, smoothed(trace, RIPPLE_HZ) - values)
