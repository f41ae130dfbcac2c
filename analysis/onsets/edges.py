"""Edges in a light sensor's signal, to a fraction of a sample.

An edge is a peak of the mean after a moment less the mean before it. So the baseline may drift or decay, as it does
on an EEG amplifier, and no level has to be chosen.
"""

import warnings

import numpy as np
from scipy import ndimage, signal

STEP_S = 0.008
LEVEL_S = 0.1
LEAST_STEP = 0.4
"""The least size of an edge, as a share of a typical edge's."""
LOWEST_FLICKER_HZ = 45
_BLOCK = 2**16
"""Samples at a time, which spares several copies of the signal."""


def without_flicker(values: np.ndarray, rate_hz: float) -> np.ndarray:
    """The mean over one period of the strongest fast rhythm: a backlight's flicker, or mains hum."""
    frequencies, power = signal.welch(values, rate_hz, nperseg=min(len(values), round(rate_hz)))
    fast = frequencies >= LOWEST_FLICKER_HZ
    if not fast.any():
        return values
    flicker_hz = frequencies[fast][np.argmax((power * frequencies)[fast])]
    half_period = rate_hz / flicker_hz / 2
    # A period is no whole number of samples, so the running sum is read between them.
    running_sum = np.concatenate([[0], np.cumsum(values - values.mean())])
    borders = np.arange(len(values) + 1) - 0.5
    samples = np.arange(len(values))
    at_end = np.interp(samples + half_period, borders, running_sum)
    at_start = np.interp(samples - half_period, borders, running_sum)
    return (at_end - at_start) / (2 * half_period)


def _extremes(extreme: np.ufunc, values: np.ndarray, firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
    """`np.minimum` or `np.maximum` of the values from each of `firsts` to each of `lasts`, both included."""
    before_last = extreme.reduceat(values, np.column_stack([firsts, lasts]).ravel())[::2]
    return extreme(before_last, values[lasts]).astype(float)


def _crossings(values: np.ndarray, peaks: np.ndarray, bounds: np.ndarray, reach: int) -> np.ndarray:
    """Where the values rise through the middle between their low before each of `peaks` and their high after it.

    The nearest such place is sought, within `reach` samples and between the neighbouring `bounds`.
    """
    at = np.searchsorted(bounds, peaks)
    firsts = np.maximum(bounds[at - 1], peaks - reach)
    lasts = np.minimum(bounds[at + 1], peaks + reach) - 1
    middles = (_extremes(np.minimum, values, firsts, peaks - 1) + _extremes(np.maximum, values, peaks, lasts)) / 2
    crossings = peaks - 0.5
    sought = np.arange(len(peaks))
    for distance in sorted(range(-reach, reach), key=abs):
        after = np.clip(peaks[sought] + distance, firsts[sought] + 1, lasts[sought])
        below, above = values[after - 1] - middles[sought], values[after] - middles[sought]
        rises = (below < 0) & (above >= 0)
        crossings[sought[rises]] = after[rises] - above[rises] / (above[rises] - below[rises])
        sought = sought[~rises]
        if not len(sought):
            break
    return crossings


def _steps(values: np.ndarray, width: int) -> np.ndarray:
    """The mean of `width` values from each on, less that of those before it."""
    step = np.zeros(len(values), np.float32)
    for first in range(width, len(values), _BLOCK):
        block = values[first - width : first + _BLOCK + width]
        means = ndimage.uniform_filter1d(block, width, output=float, mode="nearest", origin=-(width // 2))
        step[first : first + _BLOCK] = (means[width:] - means[:-width])[:_BLOCK]
    return step


def _peaks(step: np.ndarray, turn: np.ufunc, margin: int, **limits: float) -> np.ndarray:
    """SciPy's peaks of `turn(step)`, a block at a time. None may depend on a sample over `margin` away."""
    found = [np.empty(0, dtype=int)]
    for first in range(0, len(step), _BLOCK):
        start = max(first - margin, 0)
        peaks = start + signal.find_peaks(turn(step[start : first + _BLOCK + margin]), **limits)[0]
        found.append(peaks[(first <= peaks) & (peaks < first + _BLOCK)])
    return np.concatenate(found)


def _typical_step(step: np.ndarray, width: int, margin: int, expected: int) -> float:
    """The size that a quarter as many steps exceed as flashes are `expected`. A flat signal has 0."""
    largest = float(max(step.max(initial=0), -step.min(initial=0)))
    # Nearly all peaks are noise. They are looked at only if there are too few large ones.
    peaks = _peaks(step, np.abs, margin, height=0.1 * largest, distance=2 * width)
    if len(peaks) <= expected // 4:
        peaks = _peaks(step, np.abs, margin, distance=2 * width)
    if not len(peaks):
        return 0.0
    largest_first = np.sort(np.abs(step[peaks]))[::-1]
    return float(largest_first[min(expected // 4, len(peaks) - 1)])


def find_edges(values: np.ndarray, rate_hz: float, expected: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which the signal rises, and falls. About `expected` flashes set the size of a typical edge."""
    width = max(round(STEP_S * rate_hz), 1)
    reach = max(round(LEVEL_S * rate_hz), 3)
    window = 4 * reach
    step = _steps(values, width)
    least = LEAST_STEP * _typical_step(step, width, window, expected)
    if not least > 0:
        return np.empty(0), np.empty(0)
    warnings.filterwarnings("ignore", "some peaks have a prominence of 0")  # A ramp has them, and no edge.
    limits = {"height": least, "prominence": least, "distance": width + 1, "wlen": window}
    rises, falls = (_peaks(step, turn, window, **limits) for turn in (np.positive, np.negative))
    del step
    bounds = np.unique(np.concatenate([[0, len(values)], rises, falls]))
    return _crossings(values, rises, bounds, reach), _crossings(-values, falls, bounds, reach)
