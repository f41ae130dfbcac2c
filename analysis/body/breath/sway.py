"""A slow sway of the body is taken off quick breaths, which would otherwise look like small bumps on slow breaths."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from ..trace import Trace
from .ripple import SLOWEST_HEART_S, cycle_s, smoothed, swing
from .swings import IN_A_ROW, LONG_RUN, MISSED, NEIGHBOURS, among_neighbours, changes

SWAY_HZ, QUICK_HZ = 0.15, 0.8
SMALLEST = 0.3
"""A sway and its breaths each have this share of the other's size, over many breaths. So one sigh is no sway."""
EVEN = 0.35
"""From one quick breath to the next, the logarithms of length and depth usually change by less than this in all."""
SWAY_S = 30.0
"""So long a time holds a whole sway."""
BREATHS_A_SWAY = 2.5
"""A slow breath with a pause in it leaves two quick swings, so a sway must carry more."""


def without_sway(trace: Trace) -> Trace:
    """Level the trace wherever even swings ride on a much slower sway, and are too slow to be the heart's ripple."""
    sway, values = smoothed(trace, SWAY_HZ), trace.values.copy()
    quick = smoothed(trace, QUICK_HZ) - sway
    sway_sizes, quick_sizes = swing(trace, sway), swing(trace, quick)
    cycles_s = cycle_s(trace, np.gradient(sway), SWAY_S)
    for part in trace.stretches():
        peaks, found = signal.find_peaks(quick[part], prominence=SMALLEST * np.median(quick_sizes[part]))
        if len(peaks) <= NEIGHBOURS:
            continue
        lengths_s, sizes, ends = np.diff(peaks) / trace.rate_hz, found["prominences"][1:], peaks[1:]
        usual_s = among_neighbours(lengths_s)
        is_quick = (usual_s > SLOWEST_HEART_S) & (BREATHS_A_SWAY * usual_s < cycles_s[part][ends])
        is_quick &= among_neighbours(changes(lengths_s) + changes(sizes)) < EVEN
        shares = among_neighbours(sway_sizes[part][ends] / sizes, LONG_RUN)
        is_quick &= (shares > SMALLEST) & (shares < 1 / SMALLEST) & (lengths_s < MISSED * usual_s)
        is_quick = ndimage.binary_opening(is_quick, np.ones(IN_A_ROW))
        # Only the sway's steps are taken off, so the trace does not jump where the levelling ends.
        steps = np.diff(sway[part][peaks[0] : peaks[-1] + 1]) * np.repeat(is_quick, np.diff(peaks))
        values[part] -= np.cumsum(np.pad(steps, (peaks[0] + 1, part.stop - part.start - peaks[-1] - 1)))
    return replace(trace, values=values)
