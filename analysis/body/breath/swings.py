"""Which swings of a breathing channel are breaths.

A swing is a peak, and its size is how far the trace falls on both sides before it rises higher. A pause on the way up
or down is thus no swing, and the same rules serve a belt and airflow.
"""

import numpy as np
from scipy import ndimage, signal

from ..trace import Trace
from .ripple import CUTOFFS_HZ

FEWEST_BREATHS = 3
NOISE_SDS = 6
RIPPLE_SHARE = 0.3
"""Less than this share of the ripple gets through the filter, even if the heart is slow."""
IRREGULAR_SHARE = 0.6
"""A slow and irregular heart may get this share through. So small a swing counts only where a breath is due."""
LONGEST_CYCLE_S = 20.0
"""Even in slow, paced breathing, the next breath comes within this time."""
LASTING_S = 120.0
"""Deeper swings that fill under half of this time are sighs or movements, and set no standard for other breaths."""
DUE = 0.7
"""The next breath is due after this share of the usual length."""
SHALLOWER = 3
"""A breath that comes when it is due may be this many times smaller than `least_depth` asks."""
IN_A_ROW = 7
"""Still smaller swings are breaths only next to such a breath, or if so many in a row keep the rhythm."""
NEIGHBOURS = 9
LONG_RUN = 25
"""So many swings show a lasting state, such as a sway or a belt that has come off."""
MISSED = 1.5
"""An interval of more than so many usual lengths is a breath hold, or has a breath in it that was missed."""
STEADY = 0.25
"""Steady breaths usually differ in length from the last by less than this, as a logarithm. Swings of noise by 0.4."""


def noise_swing(trace: Trace, recorded_hz: float) -> float:
    """The largest swing that the sensor's noise keeps after the filter. `recorded_hz` is the channel's own rate."""
    hz, power = signal.welch(trace.values, trace.rate_hz, nperseg=min(round(20 * trace.rate_hz), len(trace.values)))
    above = power[(hz > 1) & (hz < min(10, 0.4 * recorded_hz))]
    return NOISE_SDS * float(np.sqrt(np.median(above) * CUTOFFS_HZ[0])) if len(above) else 0.0


def changes(values: np.ndarray) -> np.ndarray:
    """How far each of at least two positive values is from the one before, as the logarithm of their ratio."""
    return np.abs(np.diff(np.log(values), prepend=np.log(values[1])))


def among_neighbours(values: np.ndarray, count: int = NEIGHBOURS) -> np.ndarray:
    """For each value, the median of the `count` values around it."""
    return ndimage.median_filter(values, count, mode="mirror")


def _usual_sizes(times_s: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, float]:
    """For each swing, the size of the breaths on its shallower side; and the size of the stretch's full breaths."""
    seconds = (times_s - times_s[0]).astype(int)
    largest = np.zeros(seconds[-1] + 1)
    np.maximum.at(largest, seconds, sizes)
    near = ndimage.grey_closing(largest, round(LONGEST_CYCLE_S))
    usual = np.minimum(near, ndimage.median_filter(near, round(LASTING_S) + 1, mode="reflect"))[seconds]
    usual = np.where(usual > 0, usual, near[seconds])
    return usual, float(np.quantile(usual, 0.75))


def _with_due(times_s: np.ndarray, is_clear: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which swings are clear, or come where a breath is due. `others` are the places to try, the likeliest first."""
    is_taken, clear_s = is_clear.copy(), times_s[is_clear]
    due_s = DUE * np.interp(times_s, clear_s[1:], among_neighbours(np.diff(clear_s)))
    for at in others:
        is_taken[at] = np.abs(times_s[is_taken] - times_s[at]).min() > due_s[at]
    return is_taken


def _keeps_rhythm(times_s: np.ndarray) -> np.ndarray:
    """For each swing, whether the swings around it are steady, and its own two intervals are like theirs."""
    lengths_s = np.diff(times_s)
    fits = np.abs(np.log(lengths_s / among_neighbours(lengths_s))) < 2 * STEADY
    fits &= among_neighbours(changes(lengths_s)) < STEADY
    return np.append(fits, True) & np.insert(fits, 0, True)


def find_swings(
    times_s: np.ndarray, values: np.ndarray, ripple: np.ndarray, noise: float, least_depth: float
) -> tuple[np.ndarray, np.ndarray]:
    """The sample of each breath's peak in one stretch, and the times of swings that may be breaths or drift.

    `ripple` has the size of the ripple at each sample, and `noise` is the size of the noise.
    """
    peaks, found = signal.find_peaks(values, prominence=np.maximum(RIPPLE_SHARE * ripple, noise))
    peaks_s, sizes = times_s[peaks], found["prominences"]
    if len(peaks) < FEWEST_BREATHS:
        return peaks[:0], peaks_s[:0]
    usual, full = _usual_sizes(peaks_s, sizes)
    is_clear = sizes >= np.maximum(least_depth * usual, IRREGULAR_SHARE * np.minimum(ripple[peaks], usual))
    if is_clear.sum() < FEWEST_BREATHS:
        return peaks[:0], peaks_s[:0]
    others = np.flatnonzero(~is_clear & (sizes >= least_depth / SHALLOWER**2 * usual))
    is_taken = _with_due(peaks_s, is_clear, others[np.argsort(-sizes[others])])
    peaks, shares = peaks[is_taken], sizes[is_taken] / (least_depth * full)
    is_steady = _keeps_rhythm(times_s[peaks])
    is_shallow = is_steady & (shares < 1)
    is_breath = (shares >= 1) | ndimage.binary_opening(is_shallow, np.ones(IN_A_ROW))
    is_breath |= ndimage.binary_dilation(is_shallow & (shares >= 1 / SHALLOWER), mask=is_shallow)
    is_faint = ~is_breath & (is_steady | (shares >= 1 / SHALLOWER**2))
    return peaks[is_breath], times_s[peaks[is_faint]]
