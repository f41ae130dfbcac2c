"""Changes of conductance that no sweat gland can make: spikes, jumps and sudden falls."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..trace import Trace, held

WORKING_HZ = 25
"""A faster signal is thinned to between this rate and twice this rate."""
JUMP_S = 0.25
"""Sweat takes 0.7 s or more to raise the conductance. A change that is over within this time is electrical."""
LEAST_HZ = 1.9
"""In a slower signal a response rises from one sample to the next, and cannot be told from an artefact."""
JUMP_RATIO = 4
"""How many times larger a jump is than the change just before it and just after it."""
LEAST_JUMP_US = 0.05
NOISE_SDS = 6
SPIKE_SHARE = 0.05
"""The tip of a real response stands out from the running median by less than this share of the response."""
HISTORY_S = 3.0
FALL_RATIO = 2
"""A response decays more slowly than it rose. A fall that is this much faster than all that led up to it is sudden."""
RECOVERY_S = 5.0
"""For how long an electrode may take to settle after a fall."""
LONGEST_DROP_S = 30.0
"""For how long an electrode may be loose, before the conductance comes back to its old level and stays there."""
COARSEST_US = 0.1
FROZEN_S = 5.0
SLOWEST_S = 2.0
"""The longest time between two readings of a sensor."""


def robust_sd(values: np.ndarray) -> float:
    """The SD of noise around zero, from its smallest quarter, which holds no responses even in a lively skin."""
    return float(np.quantile(np.abs(values), 0.25)) / 0.3186


def converter_step(values: np.ndarray) -> float:
    """The step of a converter that is so coarse that most samples repeat the last one. Otherwise 0."""
    steps = np.abs(np.diff(values))
    moves = steps[steps > 0]
    return min(float(np.quantile(moves, 0.1)), COARSEST_US) if 0 < len(moves) < len(steps) / 2 else 0.0


def readings(times_s: np.ndarray, values: np.ndarray) -> np.ndarray | slice:
    """Which samples to keep. A table may repeat a slow sensor's reading in many rows, and each step is then no jump."""
    changes = np.flatnonzero(np.abs(np.diff(values)) > 0) + 1
    if not 30 < len(changes) < len(values) / 1.5:
        return slice(None)
    shortest_s, usual_s = np.quantile(np.diff(times_s[changes]), [0.02, 0.5])
    if not (JUMP_S * 1.2 < usual_s <= SLOWEST_S and shortest_s > 0.7 * usual_s):
        return slice(None)
    edges, every = [0, *changes, len(values)], np.median(np.diff(changes))
    counts = np.maximum(np.round(np.diff(edges) / every), 1)  # A sensor may give the same reading twice.
    return np.interp(np.arange(counts.sum()), np.append(0, counts.cumsum()), edges).astype(int)


def frozen(times_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which samples repeat one value for seconds, in a signal whose noise otherwise changes nearly every sample."""
    is_held = held(times_s, values, FROZEN_S)
    if not is_held.any():
        return is_held
    steps = np.diff(values[~is_held & np.isfinite(values)])
    turns_per_s = (steps[1:] * steps[:-1] < 0).sum() / max(len(steps), 1) / np.median(np.diff(times_s))
    return is_held & bool(turns_per_s > 0.5 and np.mean(steps != 0) > 0.5)


def thinned(trace: Trace) -> Trace:
    """Keep every so many samples. Two moving means come first, which stop hum and do not ring after a jump."""
    every = int(trace.rate_hz / WORKING_HZ + 1e-3)
    if every < 2:
        return trace
    times, parts = [], []
    for part in trace.stretches():
        once = ndimage.uniform_filter1d(trace.values[part], every)
        parts.append(ndimage.uniform_filter1d(once, every, origin=every % 2 - 1)[::every])
        times.append(trace.times_s[part][::every])
    return Trace.joined(times, parts, trace.rate_hz / every)


def _without_spikes(values: np.ndarray, rate_hz: float, least_us: float) -> np.ndarray:
    """Put the running median in the place of whatever leaves it and is back within `JUMP_S`."""
    median = ndimage.median_filter(values, 2 * max(round(JUMP_S * rate_hz), 1) + 1, mode="mirror")
    extent = ndimage.morphological_gradient(median, round(HISTORY_S * rate_hz) | 1)
    return np.where(np.abs(values - median) > np.maximum(least_us, SPIKE_SHARE * extent), median, values)


def _recovery(lacking_us: np.ndarray, rate_hz: float) -> int:
    """For how many samples a fall lasts. `lacking_us` is how far each sample after it lies under the old level.

    A later rise is the end of the fall if it stops at the old level and stays there, as a response does not.
    """
    settling = round(RECOVERY_S * rate_hz)
    depths_us = np.maximum.accumulate(lacking_us[: settling + 1])
    is_back = lacking_us[: settling + 1] < 0.1 * depths_us
    if is_back.any():
        return int(is_back.argmax())
    stays = ndimage.binary_erosion(np.abs(lacking_us) < depths_us[-1] / 4, np.ones(settling | 1))
    return max(len(is_back), int(stays.argmax()) - settling // 4)


def _spoilt(values: np.ndarray, rate_hz: float, least_us: float) -> np.ndarray:
    """Which samples belong to a jump, to a sudden fall, or to the recovery from a fall."""
    lag, history = max(round(JUMP_S * rate_hz), 1), max(round(HISTORY_S * rate_hz), 1)
    change = values[lag:] - values[:-lag]
    # At either end of a stretch, the change is taken to go on as it is.
    around = np.pad(change, lag, mode="edge")
    beside = np.maximum(np.sign(change) * around[: -2 * lag], np.sign(change) * around[2 * lag :])
    earlier = np.pad(np.abs(change), (history + 2 * lag, 0))
    fastest = ndimage.maximum_filter1d(earlier, history, origin=-(history // 2))[: len(change)]
    # The dip between two quick responses is as brief as a jump, but slow beside the rise before it.
    is_jump = (np.abs(change) > np.maximum(least_us, JUMP_RATIO * beside)) & (np.abs(change) > fastest / FALL_RATIO)
    is_sudden = (-change > np.maximum(least_us, FALL_RATIO * fastest)) & (np.arange(len(change)) >= history)
    spoilt = np.zeros(len(values), dtype=bool)
    for (run,) in ndimage.find_objects(ndimage.label(is_jump | is_sudden)[0]) if len(change) else []:
        first, end = max(run.start - lag // 2, 0), run.stop + lag
        level = values[max(first - history, 0) : first + 1].min()
        if values[end - 1] < level:
            end += _recovery(level - values[end - 1 : end + round((LONGEST_DROP_S + RECOVERY_S) * rate_hz)], rate_hz)
        spoilt[first:end] = True
    return spoilt


def noise_of(trace: Trace, step_us: float) -> float:
    """The SD of what is no skin in single samples: noise, a ripple, or the rounding to a converter's step `step_us`."""
    lag = max(round(JUMP_S * trace.rate_hz), 1)
    quick = float(np.median(np.abs(np.diff(trace.values, 2)))) / 0.6745
    slow = robust_sd(trace.values[2 * lag :] - 2 * trace.values[lag:-lag] + trace.values[: -2 * lag])
    return max(quick / np.sqrt(6), slow / np.sqrt(6), step_us / 2)


def without_artefacts(trace: Trace, noise_us: float) -> tuple[Trace, np.ndarray]:
    """Mend spikes, and cut out jumps and falls. Return the rest, and the times of the samples that were cut out."""
    if trace.rate_hz < LEAST_HZ:
        return trace, np.empty(0)
    trace = trace.mapped(lambda values: _without_spikes(values, trace.rate_hz, NOISE_SDS * noise_us))
    least_us = max(LEAST_JUMP_US, NOISE_SDS * np.sqrt(2) * noise_us)
    spoilt = trace.mapped(lambda values: _spoilt(values, trace.rate_hz, least_us)).values
    edges = np.union1d(trace.bounds, np.flatnonzero(np.diff(spoilt)) + 1)
    lengths = [end - first for first, end in pairwise(edges) if not spoilt[first]]
    bounds = [0, *np.cumsum(lengths, dtype=int).tolist()]
    rest = replace(trace, times_s=trace.times_s[~spoilt], values=trace.values[~spoilt], bounds=bounds)
    return rest, trace.times_s[spoilt]
