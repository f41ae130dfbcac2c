"""Which edge of the light belongs to which marker, and the timing columns that this gives the event table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from ...records.clock.timebase import Timebase
from .edges import find_edges, without_flicker
from .verdict import STORED, UNCHECKED

LAGS_S = (-0.1, 1.0)
"""Where the lag is sought."""
USUAL_LAG_S = 0.02
MOST_REACH_S = 0.06
_BIN_S = 0.002


@dataclass(frozen=True, eq=False)
class Sensed:
    """What a sensor saw of each marker, in seconds. An unseen flash, or an unheard sound, has NaN."""

    lags: np.ndarray
    durations: np.ndarray
    extra: int = 0
    """Edges among the flashes that belong to no marker."""

    @property
    def matched(self) -> int:
        """How many flashes were seen."""
        return int(np.isfinite(self.lags).sum())

    @classmethod
    def nothing(cls, markers: int) -> "Sensed":
        """The result for a sensor that found none of so many markers."""
        return cls(np.full(markers, np.nan), np.full(markers, np.nan))


def _nearest(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    after = np.clip(np.searchsorted(edges, times), 0, len(edges) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(edges[before] - times) <= np.abs(edges[after] - times), before, after)


def _follow(onsets: np.ndarray, edges: np.ndarray, lag: float, reach: float) -> np.ndarray:
    """The lag of each marker's edge, along a line that starts flat and bends to any drift."""
    expected = np.full(len(onsets), lag)
    lags = near = np.empty(0)
    for _ in range(4):
        lags_before, near_before = lags, near
        lags = edges[_nearest(edges, onsets + expected)] - onsets
        near = np.abs(lags - expected) <= reach
        is_settled = np.array_equal(lags, lags_before) and np.array_equal(near, near_before)
        if is_settled or near.sum() <= 2 or not np.ptp(onsets[near]) > 0:
            break
        if near.sum() > 20:
            since = onsets - onsets[near].mean()
            expected = lags[near].mean() + since * (since[near] @ lags[near]) / (since[near] @ since[near])
        else:
            expected = np.full(len(onsets), np.median(lags[near]))
    return np.where(near, lags, np.nan)


def _likely_lags(onsets: np.ndarray, edges: np.ndarray, reach: float) -> list[float]:
    """The lags at which edges are common, the nearest to the usual lag first."""
    firsts = np.searchsorted(edges, onsets + LAGS_S[0])
    lasts = np.searchsorted(edges, onsets + LAGS_S[1])
    # Each marker's first edge in reach, then each one's second, and so on.
    nth_edges = (firsts + nth for nth in range((lasts - firsts).max(initial=0)))
    every = np.concatenate([[], *(edges[at[at < lasts]] - onsets[at < lasts] for at in nth_edges)])
    if not len(every):
        return []
    counts, bins = np.histogram(every, np.arange(LAGS_S[0] - 0.02, LAGS_S[1] + 0.02, _BIN_S))
    density = ndimage.gaussian_filter1d(counts.astype(float), 2)
    peaks, _ = signal.find_peaks(density, density.max() / 2, distance=max(reach / _BIN_S, 1))
    return sorted(bins[peaks] + _BIN_S / 2, key=lambda lag: abs(lag - USUAL_LAG_S))


def match_edges(onsets: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each marker's lag, or NaN. Both are sorted times.

    In a steady train, a lag one flash too long fits almost as well. It loses a flash at each train's end, though, so
    the lag that matches the most is taken.
    """
    intervals = np.diff(onsets)
    reach = min(0.45 * np.percentile(intervals, 5), MOST_REACH_S) if len(intervals) else MOST_REACH_S
    candidates = [_follow(onsets, edges, lag, reach) for lag in _likely_lags(onsets, edges, reach)]
    if not candidates:
        return np.full(len(onsets), np.nan)
    return max(candidates, key=lambda lags: np.isfinite(lags).sum())


def _light(onsets: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Sensed:
    """What was seen, if flashes begin at the edges `starts` and stop at the edges `ends`."""
    lags = match_edges(onsets, starts)
    seen = np.isfinite(lags)
    if not seen.any():
        return Sensed(lags, lags)
    lit = onsets + lags
    next_end = np.append(ends, np.nan)[np.searchsorted(ends, lit)]
    next_start = np.append(starts, np.inf)[np.searchsorted(starts, lit + 1e-6)]
    durations = np.where(next_end < next_start, next_end - lit, np.nan)
    first = onsets[0] + np.nanmedian(lags) - MOST_REACH_S
    last = onsets[-1] + np.nanmedian(lags) + MOST_REACH_S
    among_flashes = np.sum((first <= starts) & (starts <= last))
    return Sensed(lags, durations, extra=max(int(among_flashes - seen.sum()), 0))


def _is_plausible(light: Sensed) -> bool:
    """Noise and hum have edges too, but far more than there are flashes, or at no steady lag."""
    if light.matched < max(min(3, len(light.lags)), light.extra):
        return False
    spread = np.nanmedian(np.abs(light.lags - np.nanmedian(light.lags)))
    return bool(spread < MOST_REACH_S / 3) or light.extra < light.matched / 10


def _times(positions: np.ndarray, timebase: Timebase) -> np.ndarray:
    """The sorted times of fractional samples."""
    before = np.minimum(positions.astype(int), len(timebase.times) - 2)
    earlier, later = timebase.times[before], timebase.times[before + 1]
    return np.sort(earlier + (positions - before) * (later - earlier))


def _misses_first_flashes(light: Sensed, other: Sensed, onsets: np.ndarray) -> bool:
    """Whether `light` lacks most of the flashes that follow a pause, which `other` has.

    It has then taken the end of the flash before for each start. Where little dark lies between two flashes, that
    follows a marker more steadily than the flash's own end, which comes later by every dropped frame.
    """
    intervals = np.diff(onsets)
    if not len(intervals):
        return False
    usual_s = np.median(intervals)
    # A computer that stalls makes many short pauses, which tell nothing. So each counts by its length.
    pauses_s = np.append(intervals.max(), np.where(intervals > 2 * usual_s, intervals, 0))
    missed = (pauses_s > 0) & np.isnan(light.lags) & np.isfinite(other.lags)
    if missed.sum() == 1:
        # A bright screen may have hidden that one start. The last flash of `other` then has no end.
        return bool(missed[0] and other.durations[-1] < 2 * usual_s and other.matched > light.matched)
    return bool(pauses_s[missed].sum() > pauses_s.sum() / 2)


def _read_sensor(values: np.ndarray, timebase: Timebase, onsets: np.ndarray) -> Sensed | None:
    """The flashes in a signal that may rise or fall with the light. None if neither is plausible."""
    rising, falling = find_edges(values, timebase.rate_hz, len(onsets))
    rises, falls = _times(rising, timebase), _times(falling, timebase)
    either_way = [_light(onsets, rises, falls), _light(onsets, falls, rises)]
    plausible = [light for light in either_way if _is_plausible(light)]
    if not plausible:
        return None
    most = max(light.matched for light in plausible)
    nearly_as_many = [light for light in plausible if light.matched >= 0.9 * most]
    # The ends of flashes follow their markers as steadily as their starts do, only later.
    earlier, *later = sorted(nearly_as_many, key=lambda light: np.nanmedian(light.lags))
    return later[0] if later and _misses_first_flashes(earlier, later[0], onsets) else earlier


def measure_light(values: np.ndarray, timebase: Timebase, onsets: np.ndarray) -> Sensed:
    """Find each of the sorted `onsets` in a sensor's samples. If those hold only noise, nothing is matched."""
    unseen = Sensed.nothing(len(onsets))
    values = np.asarray(values, dtype=np.result_type(values, np.float32))
    present = np.isfinite(values)
    if not len(onsets) or not timebase.rate_hz > 0 or not present.any():
        return unseen
    if not present.all():
        values = np.where(present, values, np.nanmedian(values))
    raw = _read_sensor(values, timebase, onsets)
    if raw and raw.matched == len(onsets) and not raw.extra:
        return raw
    smoothed = _read_sensor(without_flicker(values.astype(float), timebase.rate_hz), timebase, onsets)
    found = [light for light in (raw, smoothed) if light]
    return max(found, key=lambda light: light.matched - light.extra, default=unseen)


def timing_columns(onsets: np.ndarray, sensed: Sensed | None, source: str, stored_lag: float | None) -> pd.DataFrame:
    """`onset`, `timing`, `lag` and `light_duration`. An unseen flash gets the median lag, or else the stored one."""
    if sensed is None:
        timing = UNCHECKED if stored_lag is None else STORED
        return pd.DataFrame({"onset": onsets + (stored_lag or 0), "timing": timing, "lag": stored_lag or np.nan})
    usual = np.nanmedian(sensed.lags) if sensed.matched else stored_lag or 0
    lags = np.where(np.isfinite(sensed.lags), sensed.lags, usual)
    return pd.DataFrame(
        {"onset": onsets + lags, "timing": source, "lag": sensed.lags, "light_duration": sensed.durations}
    )


def beyond_blur(differences_s: np.ndarray, sensor_hz: float | None, refresh_hz: float) -> np.ndarray:
    """The part of each difference between a measured and an expected time that the light sensor is sure of.

    Each edge of the light is known to half a sample, and so the time between two edges to one sample. A sensor with
    under two samples a frame would therefore show frames that were never dropped.
    """
    blur_s = 1 / sensor_hz if sensor_hz and sensor_hz < 2 * refresh_hz else 0.0
    return differences_s - np.clip(differences_s, -blur_s, blur_s)
