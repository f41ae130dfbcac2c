"""True sample times from jittered time stamps. Gaps are found first, so that none is smeared over its neighbours."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

WINDOW_S = 1.0


@dataclass(frozen=True, eq=False)
class Timebase:
    """Evenly spaced times within each stretch that has no gap."""

    times: np.ndarray
    rate_hz: float
    """The rate at which samples really came."""
    bounds: list[int]
    """Stretch `i` holds the samples from `bounds[i]` up to `bounds[i + 1]`."""
    moved_ms: float
    """The largest difference between a stamp and its time."""


def _gaps(stamps: np.ndarray, width: int) -> list[int]:
    """The first sample after each gap or jump.

    Stamps come late, never early, so the least delay within a window is steady through any jitter.
    A gap is where it steps.
    """
    period = np.median(stamps[width:] - stamps[:-width]) / width
    delay = stamps - period * np.arange(len(stamps))
    before = ndimage.minimum_filter1d(delay, width, mode="nearest", origin=(width - 1) // 2)
    after = ndimage.minimum_filter1d(delay, width, mode="nearest", origin=-(width // 2))
    step = after[1:] - before[:-1]
    threshold = max(0.75 * period, 10 * float(np.median(np.abs(step))))
    # Near the ends a window is too short to hold a prompt stamp; there only a long gap counts.
    from_end = np.minimum(np.arange(len(step)), np.arange(len(step))[::-1])
    step[(from_end < width) & (np.abs(step) < 10 * np.ptp(np.percentile(np.diff(delay), [1, 99])))] = 0
    jumps, found = np.diff(delay), []
    for sign in (1, -1):
        for (run,) in ndimage.find_objects(ndimage.label(sign * step > threshold)[0]):
            # A run of one gap is a window long. A longer one holds several: take jumps until they explain it.
            order = run.start + np.argsort(-sign * jumps[run], kind="stable")
            total = sign * (after[run.stop] - before[run.start])
            needed = np.argmax(np.cumsum(sign * jumps[order]) >= total - threshold) + 1
            found += [int(index) + 1 for index in order[:needed] if sign * jumps[index] > threshold]
    return sorted(set(found))


def fit_timebase(stamps: np.ndarray) -> Timebase:
    """Fit a line to each stretch of a regular stream's stamps. The nominal rate plays no part."""
    count = len(stamps)
    if count < 8:
        return Timebase(stamps.copy(), 0.0, [0, count], 0.0)
    # A coarse period that one jump of the clock cannot upset.
    reach = max(count // 20, 1)
    coarse = float(np.median(stamps[reach:] - stamps[:-reach])) / reach
    if not coarse > 0:
        return Timebase(stamps.copy(), 0.0, [0, count], 0.0)
    bounds = [0, *_gaps(stamps, int(np.clip(WINDOW_S / coarse, 2, count // 3))), count]
    indices = [np.arange(end - start) - (end - start - 1) / 2 for start, end in pairwise(bounds)]
    stretches = [stamps[start:end] for start, end in pairwise(bounds)]
    rises = [float(index @ (stretch - stretch.mean())) for index, stretch in zip(indices, stretches, strict=True)]
    period = sum(rises) / sum(float(index @ index) for index in indices)
    times = np.concatenate([s.mean() + period * index for index, s in zip(indices, stretches, strict=True)])
    return Timebase(times, 1 / period, bounds, 1000 * float(np.abs(times - stamps).max()))
