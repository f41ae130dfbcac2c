"""Which edge in a microphone's signal belongs to which marker. A microphone also hears much that has none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...records.clock.timebase import Timebase
from .matching import Sensed, match_edges
from .sound_edges import QUIET_S, envelopes, find_sound_edges

STEADY_S = 0.01
BY_CHANCE = 1e-5
LEAST_LAG_S = -0.03
"""A sound may seem a little early. A steady edge before this is more likely the end of the one before."""


class _Reading(NamedTuple):
    """The markers' lags in one envelope, the lags of the sounds that were heard, and the envelope's count of edges."""

    lags: np.ndarray
    heard: np.ndarray
    edges: int


def _is_plausible(lags: np.ndarray, edges: int, span_s: float) -> bool:
    """Whether nearly every edge is explained, or else far more follow their markers at one lag than chance allows."""
    heard = lags[np.isfinite(lags)]
    if len(heard) < min(3, len(lags)):
        return False
    if edges - len(heard) < len(heard) / 10:
        return True
    # A wide window allows for jitter. A narrow one tells more where edges are dense.
    for reach_s in (STEADY_S / 5, STEADY_S, 4 * STEADY_S):
        steady = np.sum(np.abs(heard - np.median(heard)) <= reach_s)
        chance = min(2 * reach_s * edges / span_s, 1)
        if stats.binom.sf(steady - 1, len(lags), chance) < BY_CHANCE:
            return True
    return False


def _readings(values: np.ndarray, timebase: Timebase, times: np.ndarray) -> Iterator[_Reading]:
    """Every plausible reading. A sound's end may leave as clear an edge as its start, so two lags are sought."""
    first, last = times[0] - 0.2, times[-1] + 1.1
    for envelope in envelopes(values, timebase.rate_hz):
        edges = np.sort(timebase.at(find_sound_edges(envelope)[0]))
        edges = edges[(first <= edges) & (edges <= last)]
        count = len(edges)
        for _ in range(2):
            lags = match_edges(times, edges)
            if not _is_plausible(lags, count, last - first):
                break
            yield _Reading(lags, lags[np.isfinite(lags)], count)
            taken = (times + lags)[np.isfinite(lags)]
            edges = np.delete(edges, np.searchsorted(edges, taken - 1e-6))


def _best(readings: list[_Reading]) -> np.ndarray:
    """The lags of the best reading: it hears the sounds' starts, and is the fullest, cleanest and steadiest."""
    most = max(len(one.heard) for one in readings)
    kept = [one for one in readings if len(one.heard) >= 0.8 * most]
    start_s = min((np.median(one.heard) for one in kept), key=lambda lag: (lag < LEAST_LAG_S, abs(lag - LEAST_LAG_S)))
    kept = [one for one in kept if abs(np.median(one.heard) - start_s) <= STEADY_S]
    most = max(len(one.heard) for one in kept)
    kept = [one for one in kept if len(one.heard) == most]
    fewest = min(one.edges for one in kept)
    kept = [one for one in kept if one.edges <= 1.5 * fewest]
    steadiest_s = min(one.heard.std() for one in kept)
    return next(one.lags for one in kept if one.heard.std() <= 1.1 * steadiest_s + 0.0002)


def measure_sound(
    values: np.ndarray, timebase: Timebase, onsets: np.ndarray, rises_s: np.ndarray | float = 0.0
) -> Sensed:
    """Find each of `onsets` in a microphone's samples. If those hold only noise, nothing is matched.

    `rises_s` are the sounds' own times from start to edge, where they are known. Without them, an onset is where a
    sound reaches half its size. Sounds that begin together share an edge.
    """
    unheard = Sensed.nothing(len(onsets))
    if not len(onsets) or not timebase.rate_hz > 0 or len(values) < 0.2 * timebase.rate_hz + 8:
        return unheard
    finite = np.isfinite(values)
    if not finite.all():
        values = np.where(finite, values, np.median(values[finite]) if finite.any() else 0)
    expected = onsets + rises_s
    in_order = np.sort(expected)
    times = in_order[np.diff(in_order, prepend=-np.inf) > QUIET_S]
    readings = list(_readings(values, timebase, times))
    if not readings:
        return unheard
    return Sensed(_best(readings)[np.searchsorted(times, expected, side="right") - 1], unheard.durations)
