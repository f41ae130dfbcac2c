"""Blinks in which the tracker never loses the pupil, and reports a false size.

An eyelid, or a tracker that slips, changes the size faster than an iris can, and then changes it back. A light reflex
may be fast as well, but only one way, as an iris widens far more slowly than it narrows.
"""

from itertools import pairwise

import numpy as np

from ..trace import any_between

STEP_S = 0.05
"""Speed is taken from the mean of one such stretch to the mean of the next, so that it is alike at every rate."""
NOISE_SDS = 4
BLINK_S = 0.4
"""Fast changes that are this close together belong to one blink."""
SLACK = 0.03
"""In a blink, a size is false if it is this share beyond the sizes on either side."""
DEEP = 0.15
"""A longer dip must be this share of the diameter deep. A turn of the eye changes the measured size by less."""
AROUND_S = 10.0
"""A longer dip is compared with the median from this long before it to this long after it."""


def _means_beside(times_s: np.ndarray, *series: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each of `series`, its means over the `STEP_S` before and after each border between two samples."""
    borders = np.arange(1, len(times_s))
    reach_s = max(STEP_S - float(np.median(np.diff(times_s))), 0) + 1e-6
    firsts = np.searchsorted(times_s, times_s[:-1] - reach_s)
    ends = np.searchsorted(times_s, times_s[1:] + reach_s)
    sums = (np.append(0, np.cumsum(values)) for values in series)
    return [
        ((own[borders] - own[firsts]) / (borders - firsts), (own[ends] - own[borders]) / (ends - borders))
        for own in sums
    ]


def _resolution(diameters: np.ndarray) -> float:
    """The step in which sizes are stored, such as a whole pixel."""
    steps = np.abs(np.diff(diameters))
    steps = steps[(steps > 0) & (steps < DEEP * np.median(diameters))]
    return float(steps.min()) if len(steps) else 0.0


def _long_dips(times_s: np.ndarray, diameters: np.ndarray, spans: np.ndarray, ends: np.ndarray) -> list[slice]:
    """The pairs of large and sudden changes between which the size stays unusually small.

    `spans` has the first and the last sample of each group of fast changes, and `ends` has the sizes there.
    """
    is_deep = ends.min(axis=1) < (1 - DEEP) * ends.max(axis=1)
    dips = []
    for fall, rise in pairwise(np.flatnonzero(is_deep)):
        first, last = spans[fall, 1], spans[rise, 0]
        around = slice(*np.searchsorted(times_s, [times_s[first] - AROUND_S, times_s[last] + AROUND_S]))
        if np.quantile(diameters[first : last + 1], 0.9) < (1 - DEEP) * np.median(diameters[around]):
            dips.append(slice(fall, rise + 1))
    return dips


def blink_samples(times_s: np.ndarray, diameters: np.ndarray, fastest: float) -> np.ndarray:
    """Which samples have a false size. `fastest` is the most that an iris can do, in diameters a second.

    Around each group of faster changes, a size is false if it lies outside the range from the size before the group to
    the size after it, or in a dip within that range. A change that goes only one way therefore loses no sample.
    """
    # Samples that a blink has lost give the iris no time, or a fall that ends in them would seem slow.
    steps_s = np.diff(times_s)
    steps_s = np.where(steps_s < BLINK_S, np.minimum(steps_s, max(STEP_S, float(np.median(steps_s)))), steps_s)
    clock_s = np.append(0, np.cumsum(steps_s))
    (before, after), (before_s, after_s) = _means_beside(clock_s, diameters, clock_s)
    changes = np.abs(after - before)
    noise = max(NOISE_SDS * 1.4826 * float(np.median(changes)), 1.5 * _resolution(diameters))
    is_fast = changes > np.maximum(fastest * (after_s - before_s) * np.maximum(before, after), noise)
    is_near = any_between(clock_s[1:][is_fast], clock_s - BLINK_S / 2, clock_s + BLINK_S / 2)
    spans = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
    ends = np.column_stack([before[(spans[:, 0] - 1).clip(0)], after[spans[:, 1].clip(max=len(after) - 1)]])
    groups = [slice(at, at + 1) for at in range(len(spans))] + _long_dips(times_s, diameters, spans, ends)
    # A sample and a mean that includes it must both lie outside the range, or noise would pass for a false size.
    means = np.append(before, after[-1]), np.append(before[0], after)
    least = np.maximum(diameters, np.minimum(*means) + noise / 2)
    most = np.minimum(diameters, np.maximum(*means) - noise / 2)
    is_false = np.zeros(len(diameters), dtype=bool)
    for group in groups:
        own = slice(spans[group][0, 0], spans[group][-1, 1] + 1)
        low, high = sorted([ends[group][0, 0], ends[group][-1, 1]])
        # A blink just before a light reflex stays within that range. But the size comes back up after the blink.
        sizes = np.minimum(means[0][own], means[1][own]).clip(low, high)
        floor = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
        is_false[own] |= (least[own] < floor * (1 - SLACK)) | (most[own] > high * (1 + SLACK))
    return is_false
