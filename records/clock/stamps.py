"""How a stream's time stamps behave, and where its samples have gaps."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # Its submodules load at their first use, which spares the recorder a slow start.

Kind = Literal["exact", "jittered", "bursts"]
"""exact: each stamp is its sample's time. jittered: stamps scatter around it. bursts: samples are stamped on
arrival, several at once, so all but the last of a burst are late."""
WINDOW_S = 1.0
ROUNDING_S = 0.00105
"""Stamps that were saved in whole milliseconds still count as exact."""
LEAST_BURST_S = 0.002
MOST_EXAMINED = 200_000
BLOCK = 2**16


@dataclass(frozen=True)
class Behaviour:
    """What a stream's stamps show of themselves. The nominal rate plays no part."""

    kind: Kind
    period_s: float
    window: int
    """So many samples in a row hold at least one that was stamped promptly."""
    scatter_s: float
    """How far the delays within a window usually spread."""


def in_windows(values: np.ndarray, size: int) -> np.ndarray:
    """`(windows, size)`. What is left over at the end is dropped."""
    return values[: len(values) // size * size].reshape(-1, size)


def delays(stamps: np.ndarray, period_s: float) -> np.ndarray:
    """How much later each stamp is than an even clock would have it."""
    return stamps - period_s * np.arange(len(stamps))


def blocks(count: int) -> list[slice]:
    """So many samples, a part at a time. Whole copies of an hour's stamps would take longer, and much memory."""
    return [slice(first, min(first + BLOCK, count)) for first in range(0, count, BLOCK)]


def interval_range(stamps: np.ndarray) -> tuple[float, float]:
    """The least and the most time from one stamp to the next."""
    intervals = (stamps[1:][block] - stamps[block] for block in blocks(len(stamps) - 1))
    extremes = np.array([(each.min(), each.max()) for each in intervals] or [(0.0, 0.0)])
    return float(extremes.min()), float(extremes.max())


def rough_period(stamps: np.ndarray) -> float:
    """Estimate the time between two samples in a way that neither a jump of the clock nor bursts can upset."""
    reach = max(len(stamps) // 20, 1)
    every = max(len(stamps) // MOST_EXAMINED, 1)
    return float(np.median(stamps[reach::every] - stamps[:-reach:every])) / reach


def _burst_length(intervals: np.ndarray, period_s: float) -> int:
    """The samples in a long burst; 0 if there are no bursts.

    Within a burst the stamps gain on the clock, and between two they fall back at once. Jitter does both as often.
    """
    gaining = np.mean(intervals < 0.5 * period_s)
    waits = np.flatnonzero(intervals > 1.5 * period_s)
    together = np.mean(np.abs(intervals) < 0.1 * period_s)
    if len(waits) < 3 or not (together > 0.3 or gaining > max(2 * len(waits) / len(intervals), 0.02)):
        return 0
    # Most samples lie in the long bursts, even where most bursts are short.
    lengths = np.sort(np.diff(waits))
    return int(lengths[np.searchsorted(np.cumsum(lengths), 0.9 * lengths.sum())])


def examine_stamps(stamps: np.ndarray) -> Behaviour | None:
    """Tell how a stream's stamps behave. Returns None if there are too few stamps, or if they stand still."""
    if len(stamps) < 8:
        return None
    period_s = rough_period(stamps)
    if not period_s > 0:
        return None
    examined = stamps[:MOST_EXAMINED]
    intervals = np.diff(examined)
    burst = _burst_length(intervals, period_s)
    if burst and len(stamps) < 100 * burst:  # As in the few seconds that online decoding looks at.
        period_s = float(np.median(np.mean(in_windows(intervals, min(4 * burst, len(intervals))), axis=1)))
    if not period_s > 0:
        return None
    window = int(np.clip(max(WINDOW_S / period_s, 2.5 * burst), 2, len(examined) // 3))
    scatter_s = float(np.median(np.ptp(in_windows(delays(examined, period_s), window), axis=1)))
    if burst and scatter_s > 2 * LEAST_BURST_S:
        return Behaviour("bursts", period_s, window, scatter_s)
    # A late stamp makes the next interval short. Where none is, a long one means that samples were really lost.
    usual_s, shortest_s = np.median(intervals), np.percentile(intervals, 0.1, method="higher")
    is_rounded = usual_s - shortest_s <= ROUNDING_S and shortest_s >= 0
    kind: Kind = "exact" if is_rounded or shortest_s >= 0.6 * usual_s else "jittered"
    return Behaviour(kind, period_s, window, scatter_s)


def _without_wander(delay: np.ndarray, behaviour: Behaviour) -> np.ndarray:
    """Exact stamps' delays, less what a slow change of the rate adds up to. That would hide a short gap."""
    changes = np.diff(delay, prepend=delay[0])
    changes[np.abs(changes) > max(ROUNDING_S, 0.5 * behaviour.period_s)] = 0
    slopes = scipy.ndimage.uniform_filter1d(changes, behaviour.window, mode="reflect")
    return delay - np.cumsum(slopes)


def find_gaps(stamps: np.ndarray, behaviour: Behaviour) -> list[int]:
    """The first sample after each gap, or jump of the clock.

    Stamps come late, never early, so the least delay within a window is steady through any jitter.
    A gap is where it steps.
    """
    width = behaviour.window
    shortest_s, longest_s = interval_range(stamps)
    if 0.25 * behaviour.period_s <= shortest_s and longest_s <= 1.75 * behaviour.period_s:
        return []
    delay = delays(stamps, behaviour.period_s)
    jumps = np.diff(delay)
    if behaviour.kind == "exact":
        delay = _without_wander(delay, behaviour)
    before = scipy.ndimage.minimum_filter1d(delay, width, mode="nearest", origin=(width - 1) // 2)
    after = scipy.ndimage.minimum_filter1d(delay, width, mode="nearest", origin=-(width // 2))
    step = after[1:] - before[:-1]
    if behaviour.kind != "exact":
        step -= np.median(step)  # Many gaps make the period seem too long, and so every window seems to step.
    threshold = max(0.75 * behaviour.period_s, 10 * float(np.median(np.abs(step))))
    if behaviour.kind == "exact" and behaviour.scatter_s > ROUNDING_S / 4:
        threshold = max(threshold, min(behaviour.scatter_s, ROUNDING_S))
    # Near the ends a window is too short to hold a prompt stamp; there only a long gap counts.
    long_s = 2 * behaviour.scatter_s if behaviour.kind == "bursts" else 10 * np.ptp(np.percentile(jumps, [1, 99]))
    for end in (step[:width], step[-width:]):
        end[np.abs(end) < long_s] = 0
    found = []
    for sign in (1, -1):
        for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(sign * step > threshold)[0]):
            # A run of one gap is a window long. A longer one holds several: take jumps until they explain it.
            order = run.start + np.argsort(-sign * jumps[run], kind="stable")
            total = sign * (after[run.stop] - before[run.start])
            needed = np.argmax(np.cumsum(sign * jumps[order]) >= total - threshold) + 1
            found += [int(index) + 1 for index in order[:needed] if sign * jumps[index] > threshold]
    return sorted(set(found))
