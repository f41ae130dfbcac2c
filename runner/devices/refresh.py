"""A screen's ticks, from the times of its flips.

On a busy computer some flips miss a tick, and some are stamped late. No average of their intervals is then
the period, but the punctual flips still lie on the ticks' grid. So the grid is what is sought.
"""

import math
import time
from collections.abc import Callable

import numpy as np

RATE_TOLERANCE = 0.02
ASSUMED_HZ = 60.0
LOWEST_HZ, HIGHEST_HZ = 23.0, 520.0
ON_GRID = 0.2
"""A flip is on a grid if it falls into this share of the period, as this share of random times does."""
LEAST_PUNCTUAL, ABOVE_CHANCE = 0.4, 3.9
"""This share of the flips must be on the grid, and ABOVE_CHANCE / sqrt(flips) more than by chance: 56% of 120."""
LEAST_QUICK = 3
"""How often three flips must have come on three ticks in a row."""
MOST_USED = 1.05
"""A screen takes one flip a tick. Flips that come faster do not wait for it."""
SCHEDULER_HZ, LEAST_AT_SCHEDULER_HZ = (64, 100, 200, 250, 300, 400, 500), 0.55
"""A crowded scheduler has a beat too. At its rates, this share of flips must be on the grid, and of ticks used."""
WARM_UP_FLIPS, LEAST_FLIPS, LEAST_S, TRIES = 20, 120, 1.0, 15
LATEST_STAMP = 0.75
"""A stamp up to this many periods after a tick still belongs to it."""


def _strongest_beat(times: np.ndarray) -> float:
    """The peak of the flips' spectrum: the rate of their grid, or a multiple of it."""
    bin_s = 1 / (4 * HIGHEST_HZ)
    counts = np.bincount((times / bin_s).astype(int))
    padded = 2 ** math.ceil(math.log2(8 * len(counts)))
    strength = np.abs(np.fft.rfft(counts, padded))
    rates_hz = np.fft.rfftfreq(padded, bin_s)
    in_range = (rates_hz >= LOWEST_HZ) & (rates_hz <= HIGHEST_HZ)
    return float(rates_hz[in_range][np.argmax(strength[in_range])])


def _on_grid(times: np.ndarray, rate_hz: float) -> np.ndarray:
    """Return the largest set of times that lie on one grid of this rate."""
    phases = times * rate_hz % 1
    order = np.argsort(phases)
    twice_round = np.concatenate([phases[order], phases[order] + 1])
    ends = np.searchsorted(twice_round, phases[order] + ON_GRID)
    first = np.argmax(ends - np.arange(len(times)))
    return times[order[np.arange(first, ends[first]) % len(times)]]


def _fitted_rate(times: np.ndarray, rough_hz: float) -> float:
    """Refine a rate by fitting a line through the flips that are on its grid."""
    punctual = _on_grid(times, rough_hz)
    ticks = np.round((punctual - punctual[0]) * rough_hz)
    return float(1 / np.polyfit(ticks, punctual, 1)[0])


def _has_finer_grid(times: np.ndarray, rate_hz: float) -> bool:
    """Whether the flips that are off this grid lie on a finer one, so that this is not the screen's.

    Either most frames stood for several ticks, or the stamps follow the beat of a crowded scheduler.
    """
    on = len(_on_grid(times, rate_hz))
    finer = [len(_on_grid(times, multiple * rate_hz)) for multiple in range(2, int(HIGHEST_HZ / rate_hz) + 1)]
    return max(finer, default=0) - on > max(0.3 * (len(times) - on), 5)


def _may_be_too_fine(times: np.ndarray, rate_hz: float) -> bool:
    """Whether the screen may have half this rate, or less, with many stamps that are late by the same time.

    However late the stamps are, three flips span over one period of the screen, and so over two of such a grid.
    """
    spans = (times[2:] - times[:-2]) * rate_hz
    return bool(np.sum(spans < 2 + ON_GRID) < LEAST_QUICK)


def _best_grid(times: np.ndarray) -> float:
    """The rate of the grid that has the most times. Of two that have as many, the coarser."""
    beat_hz = _strongest_beat(times)
    slowest_first = [beat_hz / divisor for divisor in range(int(beat_hz / LOWEST_HZ), 0, -1)]
    return _fitted_rate(times, max(slowest_first, key=lambda rate_hz: len(_on_grid(times, rate_hz))))


def _share_on_grid(times: np.ndarray, rate_hz: float) -> float:
    return len(_on_grid(times, rate_hz)) / len(times)


def _flips_a_tick(times: np.ndarray, rate_hz: float) -> float:
    return float((len(times) - 1) / (times[-1] * rate_hz))


def _may_be_the_schedulers(times: np.ndarray, rate_hz: float) -> bool:
    if not np.isclose(rate_hz, SCHEDULER_HZ, rtol=0.005).any():
        return False
    return min(_share_on_grid(times, rate_hz), _flips_a_tick(times, rate_hz)) < LEAST_AT_SCHEDULER_HZ


def synchronised_rate(flips: np.ndarray) -> float | None:
    """The refresh rate that the times of flips show, or None: a wrong rate would mistime a whole session."""
    times = trusted = flips - flips[0]
    rate_hz = _best_grid(times)
    if _may_be_the_schedulers(times, rate_hz):
        trusted = np.setdiff1d(times, _on_grid(times, rate_hz))
        if len(trusted) < LEAST_FLIPS:
            return None
        rate_hz = _best_grid(trusted)
    if _share_on_grid(trusted, rate_hz) < max(LEAST_PUNCTUAL, ON_GRID + ABOVE_CHANCE / math.sqrt(len(trusted))):
        return None
    if _flips_a_tick(times, rate_hz) > MOST_USED or _may_be_the_schedulers(times, rate_hz):
        return None
    if _may_be_too_fine(times, rate_hz) or _has_finer_grid(trusted, rate_hz):
        return None
    return rate_hz


def measure_rate(flip: Callable[[], float], wait: Callable[[float], None] = time.sleep) -> float | None:
    """Measure the refresh rate, in several tries if need be. `flip` shows a frame and returns its time.

    The load may pass, so each try is judged alone. It may also stay, so all tries are judged together too.
    """
    quick_s = float(np.percentile(np.diff([flip() for _ in range(WARM_UP_FLIPS)]), 25))
    generator = np.random.default_rng(0)
    all_flips: list[float] = []
    for _ in range(TRIES):
        flips = [flip()]
        while len(flips) < LEAST_FLIPS or flips[-1] - flips[0] < LEAST_S:
            # A slow, steady renderer has a beat too. Unlike a screen's, it is lost if every other frame is held up.
            wait(generator.uniform(0, quick_s))
            flips += [flip(), flip()]
        all_flips += flips
        if rate_hz := synchronised_rate(np.array(flips)) or synchronised_rate(np.array(all_flips)):
            return rate_hz
    return None


class TickCounter:
    """Follows a screen's ticks, so that a flip that was only stamped late is not taken for a dropped frame."""

    def __init__(self, refresh_hz: float) -> None:
        self._period_s = 1 / refresh_hz
        self._tick: float | None = None

    def missed(self, flip: float) -> int:
        """The ticks without a flip since the last call. It is -1 if the last call has counted one too many."""
        if self._tick is None:
            self._tick = flip
            return 0
        ticks = max(math.floor((flip - self._tick) / self._period_s + 1 - LATEST_STAMP), 0)
        self._tick += ticks * self._period_s
        # The grid leans to the earliest stamps, as none comes before its tick. It moves in small steps: enough for
        # a screen that is a little off the planned rate, and too few for late stamps to drag it on by a whole tick.
        late_s = flip - self._tick
        self._tick += max(late_s, -self._period_s / 20) if late_s < 0 else min(late_s / 4, self._period_s / 40)
        return ticks - 1
