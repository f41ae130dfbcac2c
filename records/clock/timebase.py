"""True sample times from time stamps: how the stamps behave, where the samples have gaps, and a fit for each stretch.

Gaps are found first, so that none is smeared over its neighbours.
"""

from dataclasses import dataclass
from itertools import pairwise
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
LEAST_WANDER_S = 0.002
RESET_S = 1.0
"""A clock that steps back by more than this was reset."""
SHORTEST_BLOCK_S = 0.3
"""Samples that come at a steady pace for so long are a block of a recording, and no burst."""


@dataclass(frozen=True)
class Behaviour:
    """What a stream's stamps show of themselves. The nominal rate plays no part."""

    kind: Kind
    period_s: float
    window: int
    """So many samples in a row hold at least one that was stamped promptly."""
    scatter_s: float
    """How far the delays within a window usually spread."""


def _in_windows(values: np.ndarray, size: int) -> np.ndarray:
    """Reshape values to `(windows, size)`. What is left over at the end is dropped."""
    return values[: len(values) // size * size].reshape(-1, size)


def _delays(stamps: np.ndarray, period_s: float) -> np.ndarray:
    """How much later each stamp is than an even clock would have it."""
    return stamps - period_s * np.arange(len(stamps))


def _blocks(count: int) -> list[slice]:
    """Slices that cover `count` samples. Whole copies of an hour's stamps would take longer, and much memory."""
    return [slice(first, min(first + BLOCK, count)) for first in range(0, count, BLOCK)]


def _interval_range(stamps: np.ndarray) -> tuple[float, float]:
    """The least and the most time from one stamp to the next."""
    intervals = (stamps[1:][block] - stamps[block] for block in _blocks(len(stamps) - 1))
    extremes = np.array([(each.min(), each.max()) for each in intervals] or [(0.0, 0.0)])
    return float(extremes.min()), float(extremes.max())


def rough_period(stamps: np.ndarray) -> float:
    """Estimate the time between two samples in a way that neither a jump of the clock nor bursts can upset."""
    reach = max(len(stamps) // 20, 1)
    every = max(len(stamps) // MOST_EXAMINED, 1)
    return float(np.median(stamps[reach::every] - stamps[:-reach:every])) / reach


def _usual_block(stamps: np.ndarray) -> tuple[int, float]:
    """The samples in a usual block between two pauses or resets, and the time between two samples.

    An eye tracker may record each trial as a block, and `rough_period` would count so many pauses into the period.
    Where `rough_period` is right, it is returned, with 0 samples.
    """
    reach, every, rough = 8, max(len(stamps) // MOST_EXAMINED, 1), rough_period(stamps)
    steps = (stamps[reach::every] - stamps[:-reach:every]) / reach
    step = float(np.median(steps)) if len(steps) else 0.0
    if not abs(rough - step) > 0.2 * step > 0 or np.mean(np.abs(steps - step) < 0.25 * step) < 0.7:
        return 0, rough
    breaks = np.flatnonzero(np.abs(np.diff(stamps)) > reach * step)
    length = int(np.median(np.diff(breaks))) if len(breaks) > 2 else 0
    if length < 2 * reach or length * step < SHORTEST_BLOCK_S:
        return 0, rough
    if -RESET_S <= np.median(stamps[breaks + 1] - stamps[breaks]) - step < 0:
        return 0, 0.0  # Such short steps back count as no resets, so the blocks could not be told apart.
    reach = length // 4
    return length, float(np.median(stamps[reach::every] - stamps[:-reach:every])) / reach


def sample_period(stamps: np.ndarray) -> float:
    """The time between two samples, also where the recording has many blocks. It is 0 for a single sample."""
    return _usual_block(stamps)[1] if len(stamps) > 1 else 0.0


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


def _examine_stamps(stamps: np.ndarray) -> Behaviour | None:
    """Tell how a stream's stamps behave. Returns None if there are too few stamps, or if they stand still."""
    if len(stamps) < 8:
        return None
    block, period_s = _usual_block(stamps)
    if not period_s > 0:
        return None
    examined = stamps[:MOST_EXAMINED]
    intervals = np.diff(examined)
    burst = _burst_length(intervals, period_s)
    if burst and len(stamps) < 100 * burst:  # As in the few seconds that online decoding looks at.
        period_s = float(np.median(np.mean(_in_windows(intervals, min(4 * burst, len(intervals))), axis=1)))
    if not period_s > 0:
        return None
    window = int(np.clip(max(WINDOW_S / period_s, 2.5 * burst), 2, (block or len(examined)) // 3))
    scatter_s = float(np.median(np.ptp(_in_windows(_delays(examined, period_s), window), axis=1)))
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


def _find_gaps(stamps: np.ndarray, behaviour: Behaviour) -> list[int]:
    """The first sample after each gap, or jump of the clock.

    Stamps come late, never early, so the least delay within a window is steady through any jitter.
    A gap is where it steps.
    """
    width = behaviour.window
    shortest_s, longest_s = _interval_range(stamps)
    if 0.25 * behaviour.period_s <= shortest_s and longest_s <= 1.75 * behaviour.period_s:
        return []
    delay = _delays(stamps, behaviour.period_s)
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


@dataclass(frozen=True, eq=False)
class Timebase:
    """Each sample's time."""

    times: np.ndarray
    rate_hz: float
    """The rate at which samples really came, on average. It is 0 if that cannot be told."""
    bounds: list[int]
    """Stretch `i` holds the samples from `bounds[i]` up to `bounds[i + 1]`. Between two there is a gap."""
    moved_ms: float
    """The largest difference between a stamp and its time."""
    kind: Kind = "exact"
    wander_ms: float = 0.0
    """How far the times stray from an even clock. It is 0 unless the rate wanders, and is followed."""

    @property
    def jumps_s(self) -> np.ndarray:
        """The time that is missing before each stretch but the first. A reset of the clock is negative."""
        after = np.array(self.bounds[1:-1], dtype=int)
        return self.times[after] - self.times[after - 1] - 1 / self.rate_hz

    def _steps_s(self, samples: np.ndarray) -> np.ndarray | float:
        """The time from each sample to the next. At the end of a stretch, and on an even clock, that is the period."""
        if not self.wander_ms:
            return 1 / self.rate_hz
        steps_s = self.times[np.minimum(samples + 1, len(self.times) - 1)] - self.times[samples]
        return np.where((steps_s > 0) & ~np.isin(samples + 1, self.bounds), steps_s, 1 / self.rate_hz)

    def at(self, positions: np.ndarray) -> np.ndarray:
        """The times of fractional samples, also beyond the ends."""
        whole = np.clip(np.floor(positions), 0, len(self.times) - 1).astype(int)
        return self.times[whole] + (positions - whole) * self._steps_s(whole)

    def _positions(self, times: np.ndarray, bounds: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Place times as `place` does, within stretches over which the clock runs forward."""
        starts, ends = np.array(bounds[:-1]), np.array(bounds[1:])
        firsts = np.maximum.accumulate(self.times[starts])
        stretch = np.maximum(np.searchsorted(firsts, times, side="right") - 1, 0)
        before = starts[stretch]
        if self.wander_ms:
            own = np.maximum.accumulate(self.times[bounds[0] : bounds[-1]])
            before = np.clip(bounds[0] + np.searchsorted(own, times, side="right") - 1, before, ends[stretch] - 1)
        positions = before + (times - self.times[before]) / self._steps_s(before)
        limits = np.where(ends[stretch] < len(self.times), ends[stretch], np.inf)
        floor = bounds[0] or -np.inf
        return np.clip(positions, floor, limits), (positions > limits) | (positions < floor)

    def place(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional sample of each of a marker stream's `times`, and whether it has none.

        One that falls into a gap gets the gap's edge. Where the clock was reset and shows the same times twice,
        the markers' own order tells which is meant. Without that, such a marker has no sample.
        """
        resets = [at + 1 for at, jump in enumerate(self.jumps_s) if jump < -RESET_S]
        eras = [self.bounds[first : last + 1] for first, last in pairwise([0, *resets, len(self.bounds) - 1])]
        if len(eras) == 1:
            return self._positions(times, eras[0])
        positions, lost = np.full(len(times), float(eras[1][0])), np.ones(len(times), dtype=bool)
        era_of = np.cumsum(np.diff(times, prepend=times[:1]) < -RESET_S)
        within = np.array([(self.times[era[0]] <= times) & (times <= self.times[era[-1] - 1]) for era in eras])
        for number, era in enumerate(eras):
            if len(times) and era_of[-1] == len(resets):
                own = era_of == number
            else:
                own = within[number] & (within.sum(axis=0) == 1)
            positions[own], lost[own] = self._positions(times[own], era)
        return positions, lost


Points = tuple[np.ndarray, np.ndarray]
"""Samples of a stretch, counted from its first, and their true times as far as the stamps tell."""


def _anchors(stamps: np.ndarray, behaviour: Behaviour) -> Points:
    """One point for each window: its promptest stamp in bursts, and otherwise its typical one."""
    size = behaviour.window if behaviour.kind == "bursts" else max(behaviour.window // 2, 1)
    size = min(size, len(stamps))
    windows = _in_windows(stamps, size)
    starts = size * np.arange(len(windows))
    if behaviour.kind == "exact":
        return starts + (size - 1) / 2, windows.mean(axis=1)
    delay = windows - behaviour.period_s * np.arange(size)
    if behaviour.kind == "bursts":
        promptest = starts + delay.argmin(axis=1)
        return promptest, stamps[promptest]
    return starts + (size - 1) / 2, np.median(delay, axis=1) + behaviour.period_s * (size - 1) / 2


def _common_period(stretches: list[Points], fallback_s: float) -> float:
    """The slope of parallel least-squares lines, one through each stretch."""
    rise = run = 0.0
    for samples, times in stretches:
        middle, middle_s = samples.mean(), times.mean()
        for block in _blocks(len(samples)):
            centred = samples[block] - middle
            rise += float(centred @ (times[block] - middle_s))
            run += float(centred @ centred)
    return rise / run if run and rise > 0 else fallback_s


def _without_outliers(points: Points, period_s: float) -> Points:
    """A window in which every burst came late says nothing of the envelope."""
    samples, times = points
    delay = times - period_s * samples
    deviation = np.abs(delay - np.median(delay))
    kept = deviation <= 5 * np.median(deviation)
    return samples[kept], times[kept]


def _lines(stretches: list[np.ndarray], anchors: list[Points], behaviour: Behaviour) -> tuple[list[np.ndarray], float]:
    """Even times for each stretch, through all its stamps or along their lower envelope; and the period."""
    lines = [np.arange(len(stamps), dtype=float) for stamps in stretches]
    if behaviour.kind == "bursts":
        rough_s = _common_period(anchors, behaviour.period_s)
        points = [_without_outliers(each, rough_s) for each in anchors]
    else:
        points = list(zip(lines, stretches, strict=True))
    period_s = _common_period(points, behaviour.period_s)
    for line, (samples, times) in zip(lines, points, strict=True):  # From samples to seconds, in place.
        line -= samples.mean()
        line *= period_s
        line += times.mean()
    return lines, period_s


def _wanders(strays: list[np.ndarray], behaviour: Behaviour) -> bool:
    """Whether the anchors stray from their lines by more than their own noise explains."""
    # Fourth differences keep the noise, times the root of 70, and hardly any of even a quick swing.
    bends = np.concatenate([np.diff(each, 4) for each in strays])
    if len(bends) < 3:
        return False
    noise_s = 1.4826 * float(np.median(np.abs(bends))) / np.sqrt(70)
    # A transport's delay drifts by a part of its scatter, while the amplifier's crystal is steady.
    least_s = {
        "exact": LEAST_WANDER_S,
        "jittered": max(LEAST_WANDER_S, 6 * noise_s, 0.25 * behaviour.scatter_s),
        "bursts": max(LEAST_WANDER_S, 4 * noise_s, 0.08 * behaviour.scatter_s),
    }[behaviour.kind]
    return bool(np.percentile(np.abs(np.concatenate(strays)), 90) > least_s)


def _followed(stamps: np.ndarray, line: np.ndarray, samples: np.ndarray, stray: np.ndarray, kind: Kind) -> np.ndarray:
    """A stretch's times where the rate wanders: exact stamps themselves, or else a smooth curve through the anchors."""
    if kind == "exact":
        return np.minimum.accumulate(stamps[::-1])[::-1]
    if len(samples) < 5:
        return line + np.interp(np.arange(len(line)), samples, stray)
    from scipy.interpolate import make_smoothing_spline

    step = np.median(np.diff(samples))  # The spline's search for its smoothness expects steps of about 1.
    curve = make_smoothing_spline(samples / step, stray)
    noise_s = np.sqrt(np.mean(np.diff(stray, 4) ** 2) / 70)
    if np.std(stray - curve(samples / step)) > max(LEAST_WANDER_S, 5 * noise_s):
        curve = make_smoothing_spline(samples / step, stray, lam=0.01)  # The search took a quick swing for noise.
    times = line + curve(np.arange(len(line)) / step)
    # Stamps that keep their order cannot jitter by many periods. Such samples really came unevenly, as a camera's do.
    is_uneven = (np.diff(stamps) > 0).all() and np.std(stamps - times) > 0.7 * (line[1] - line[0])
    return stamps if is_uneven and kind == "jittered" else times


def even_timebase(count: int, rate_hz: float) -> Timebase:
    """The timebase of a file without time stamps, whose times count samples."""
    return Timebase(np.arange(count) / rate_hz, rate_hz, [0, count], 0.0)


def _fit(stamps: np.ndarray, gaps: list[int], behaviour: Behaviour) -> Timebase:
    bounds = [0, *gaps, len(stamps)]
    stretches = [stamps[start:end] for start, end in pairwise(bounds)]
    anchors = [_anchors(stretch, behaviour) for stretch in stretches]
    parts, period_s = _lines(stretches, anchors, behaviour)
    strays = [times - line[0] - period_s * samples for line, (samples, times) in zip(parts, anchors, strict=True)]
    wander_ms = 0.0
    if _wanders(strays, behaviour):
        wander_ms = 1000 * float(np.abs(np.concatenate(strays)).max())
        parts = [
            _followed(stretch, line, samples, stray, behaviour.kind)
            for stretch, line, (samples, _), stray in zip(stretches, parts, anchors, strays, strict=True)
        ]
    times = np.concatenate(parts) if gaps else parts[0]
    moved_s = np.max([np.abs(times[block] - stamps[block]).max() for block in _blocks(len(times))])
    return Timebase(times, 1 / period_s, bounds, 1000 * float(moved_s), behaviour.kind, wander_ms)


def _without_strays(stamps: np.ndarray) -> np.ndarray:
    """One stamp far from two neighbours that agree is a glitch, and no reset of the clock."""
    if np.abs(_interval_range(stamps)).max() <= RESET_S:
        return stamps
    far = np.abs(np.diff(stamps)) > RESET_S
    alone = np.flatnonzero(far[:-1] & far[1:]) + 1
    alone = alone[np.abs(stamps[alone + 1] - stamps[alone - 1]) < RESET_S]
    if not len(alone):
        return stamps
    stamps = stamps.copy()
    stamps[alone] = (stamps[alone - 1] + stamps[alone + 1]) / 2
    return stamps


def fit_timebase(stamps: np.ndarray) -> Timebase:
    """The times of a regular stream's samples, in the way that fits how its stamps behave."""
    stamps = _without_strays(stamps)
    behaviour = _examine_stamps(stamps)
    if behaviour is None:
        return Timebase(stamps.copy(), 0.0, [0, len(stamps)], 0.0)
    gaps = _find_gaps(stamps, behaviour)
    timebase = _fit(stamps, gaps, behaviour)
    # A transport's delay may step by a part of its scatter, with no sample lost.
    least_s = {"exact": 0.0, "jittered": 0.4, "bursts": 0.06}[behaviour.kind] * behaviour.scatter_s
    true_gaps = [gap for gap, jump_s in zip(gaps, timebase.jumps_s, strict=True) if abs(jump_s) >= least_s]
    return timebase if true_gaps == gaps else _fit(stamps, true_gaps, behaviour)
