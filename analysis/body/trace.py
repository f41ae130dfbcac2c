"""One channel as evenly sampled stretches, on the recording's clock. Nothing is filtered or read across a gap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import signal

from .scores import Cleaning

SHORTEST_STRETCH = 30
"""The fewest samples that can be filtered."""
CLIPPED_RATIO = 5


class UnusableError(ValueError):
    """A channel cannot be scored. The message goes on from its name, as in "is flat"."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Stretch `i` holds the samples from `bounds[i]` up to `bounds[i + 1]`."""

    times_s: np.ndarray
    values: np.ndarray
    rate_hz: float
    bounds: list[int]

    @classmethod
    def joined(cls, times: list[np.ndarray], parts: list[np.ndarray], rate_hz: float) -> "Trace":
        """Make a trace from the times and the values of each of its stretches."""
        bounds = [0, *np.cumsum([len(part) for part in parts]).tolist()]
        return cls(np.concatenate(times), np.concatenate(parts), rate_hz, bounds)

    def stretches(self) -> Iterator[slice]:
        """The samples of each stretch."""
        return (slice(start, end) for start, end in pairwise(self.bounds))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Trace":
        """Return the trace with `change` applied to each stretch by itself."""
        return replace(self, values=np.concatenate([change(self.values[part]) for part in self.stretches()]))

    def filtered(self, kind: str, cutoff_hz: float, order: int) -> "Trace":
        """Apply a Butterworth filter forward and backward. A low-pass that the rate cannot hold is left out."""
        if cutoff_hz >= 0.48 * self.rate_hz:
            return self
        sections = signal.butter(order, cutoff_hz, kind, fs=self.rate_hz, output="sos")
        settling = round(3 * self.rate_hz / cutoff_hz)
        return self.mapped(lambda values: signal.sosfiltfilt(sections, values, padlen=min(settling, len(values) - 1)))

    def stretch_of(self, times_s: np.ndarray) -> np.ndarray:
        """The stretch that holds each time, or -1."""
        bounds, slack_s = np.array(self.bounds), 0.5 / self.rate_hz
        found = np.searchsorted(self.times_s[bounds[:-1]] - slack_s, times_s, side="right") - 1
        return np.where((found >= 0) & (times_s <= self.times_s[bounds[1:] - 1][found] + slack_s), found, -1)

    def covers(self, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
        """Whether each window lies within one stretch."""
        first = self.stretch_of(starts_s)
        return (first >= 0) & (first == self.stretch_of(ends_s))

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """The values at times of any shape. NaN in a gap, and beyond the ends."""
        return np.where(self.stretch_of(times_s) >= 0, np.interp(times_s, self.times_s, self.values), np.nan)

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        """The samples from one time up to another."""
        first, end = np.searchsorted(self.times_s, np.array([start_s, end_s]) - 1e-7)
        return self.values[first:end]


def even_trace(times_s: np.ndarray, values: np.ndarray, bridge_s: float) -> Trace:
    """Make uneven or missing samples even. A line bridges a hole of up to `bridge_s`, or of one sample."""
    present = np.isfinite(values)
    if not present.all():
        times_s, values = times_s[present], values[present]
    if len(values) < SHORTEST_STRETCH:
        raise UnusableError("has too few samples")
    steps_s = np.diff(times_s)
    period_s = float(np.median(steps_s[:: max(len(steps_s) // 100_000, 1)]))
    cuts = np.flatnonzero(steps_s > max(bridge_s, 1.5 * period_s) + period_s) + 1
    times, parts = [], []
    for start, end in pairwise([0, *cuts, len(values)]):
        if end - start < SHORTEST_STRETCH:
            continue
        own, part = times_s[start:end], values[start:end]
        if np.abs(steps_s[start : end - 1] - period_s).max() > 0.1 * period_s:
            even = own[0] + period_s * np.arange(round((own[-1] - own[0]) / period_s) + 1)
            own, part = even, np.interp(even, own, part)
        times.append(own)
        parts.append(part)
    if not parts:
        raise UnusableError("has no unbroken stretch that is long enough")
    return Trace.joined(times, parts, round(1 / period_s, 6))


def require_change(values: np.ndarray) -> None:
    """Refuse a channel that has one value, or none."""
    if not np.isfinite(values).any():
        raise UnusableError("has no values")
    if not np.nanmax(values) > np.nanmin(values):
        raise UnusableError("is flat")


def held(times_s: np.ndarray, values: np.ndarray, least_s: float) -> np.ndarray:
    """Which samples belong to a run of one value that lasts so long, as when a sensor has come off."""
    same = np.concatenate([[False], values[1:] == values[:-1], [False]])
    firsts, lasts = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
    long = times_s[lasts] - times_s[firsts] >= least_s
    found = np.zeros(len(values), dtype=bool)
    for first, last in zip(firsts[long], lasts[long], strict=True):
        found[first : last + 1] = True
    return found


def at_ceiling(values: np.ndarray, least: int) -> np.ndarray:
    """Which samples are clipped at the top: the highest value comes `least` times, and far oftener than the next ones.

    The top of a wave that is merely stored in coarse steps has about as many samples as the steps below it.
    """
    found = values == np.nanmax(values)
    if found.sum() < least:
        return np.zeros(len(values), dtype=bool)
    counts = np.unique(values[np.isfinite(values)], return_counts=True)[1]
    return found & (len(counts) < 2 or counts[-1] > CLIPPED_RATIO * counts[-4:-1].mean())


def clipped(values: np.ndarray, least: int) -> np.ndarray:
    """Which samples are clipped at either end of the range."""
    return at_ceiling(values, least) | at_ceiling(-values, least)


def any_between(times_s: np.ndarray, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
    """Whether each window holds one of some rising times."""
    return np.searchsorted(times_s, ends_s, side="right") > np.searchsorted(times_s, starts_s)


def within(times_s: np.ndarray, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
    """Which of some rising times lie in any window, from its start up to its end."""
    found = np.zeros(len(times_s), dtype=bool)
    for first, end in zip(*np.searchsorted(times_s, [starts_s - 1e-7, ends_s - 1e-7]), strict=True):
        found[first:end] = True
    return found


def live_trace(times_s: np.ndarray, values: np.ndarray, held_s: float, bridge_s: float, cleaning: Cleaning) -> Trace:
    """An `even_trace` in which a value that is held for `held_s` counts as a gap. `cleaning` gets a note of that."""
    require_change(values)
    is_held = held(times_s, values, held_s)
    if is_held.any():
        cleaning.note(f"stands still in {is_held.mean():.1%} of its samples. They count as gaps.")
    return even_trace(times_s, np.where(is_held, np.nan, values), bridge_s)
