"""When each inspiration begins and ends, and how deep it is.

An inspiration lasts while air flows in, so a pause before or after it is no part of it. The flow is a belt's slope, or
an airflow sensor's own value.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..trace import Trace
from .ripple import smoothed, swing, without_ripple
from .swings import NEIGHBOURS, find_swings, noise_swing

SHARPNESS_HZ = 4.8 / np.sqrt(2) ** np.arange(9)
"""The low-pass filters among which each breath's is chosen."""
LEAST_HARMONIC = 2
"""A breath's filter passes at least this multiple of its rate, or the breath would lose its shape."""
MOST_DETOUR = 1.3
"""Ripple and noise may lengthen the way that the flow takes, from peak to trough and back, by this factor."""
FLOWING = 0.3
"""Air is taken to flow above this share of a breath's peak flow."""
STRAY = 0.015
"""An inspiration holds all but this share of the air at either end, even if its flow is weak or stops on the way."""
REACH = 4
"""An inspiration reaches beyond the middle half of its air by at most this many times the duration of that half."""
BELT_DRIFT, FLOW_DRIFT = 0.005, 0.1
"""A flow under this share of its peak may be a drift. The zero of an airflow sensor is less certain than a belt's."""
LEAST_LEFT = 0.5
"""An inspiration cannot be timed if under this share of its duration is left when the filter's blur is taken off."""
CROSSING = 0.25
"""A flow has turned if it passes zero by this share of its size on the other side."""
AT_REST = 0.05
"""A trace rests at its mean while it stays within this share of its range."""


@dataclass(frozen=True, eq=False)
class Breaths:
    """A value for each breath."""

    starts_s: np.ndarray
    """NaN if the inspiration began before the stretch did."""
    ends_s: np.ndarray
    depths: np.ndarray
    peaks_s: np.ndarray
    """When the smoothed trace is highest."""
    is_blurred: np.ndarray
    """Whether ripple or noise asked for so strong a filter that the breath has lost its shape."""
    resting: np.ndarray
    """The share of its time for which the trace rests at its mean, if that mean lies midway between top and bottom."""
    clearness: np.ndarray
    """Its swing over the swing of all that was smoothed away, such as spikes of an ECG."""
    ripples: np.ndarray
    """The swing of the ripple over the breath's own swing."""
    faint_s: np.ndarray
    """The times of other swings, which may be very shallow breaths."""


def _sharpest(flows: np.ndarray) -> int:
    """Of `(filters, samples)` of one breath's flow, the first row with little ripple, or else the row with least."""
    detours = np.abs(np.diff(flows)).sum(axis=1) / np.maximum(2 * np.ptp(flows, axis=1), 1e-300)
    return int(np.argmin(np.where(flows.max(axis=1) > 0, np.maximum(detours, MOST_DETOUR), np.inf)))


def _onset(flow: np.ndarray, drift: float) -> float:
    """The sample at which a flow with a peak of 1 sets in. Its rise is followed back in a straight line to zero."""
    air = np.cumsum(flow - drift)
    top = np.argmax(air - np.minimum.accumulate(air))
    foot = np.argmin(air[: top + 1])
    gained = (air[: top + 1] - air[foot]) / max(air[top] - air[foot], 1e-300)
    within, quarter, three_quarters = (np.flatnonzero(gained <= share)[-1] for share in (STRAY, 0.25, 0.75))
    within = max(within, quarter - REACH * (three_quarters - quarter + 1))
    still = np.flatnonzero(flow[: within + 1] <= FLOWING)
    if not len(still):
        return 0.0
    rise = np.maximum.accumulate(flow[still[-1] :])
    low, high = np.interp([FLOWING, 2 * FLOWING], rise, np.arange(len(rise)))
    stopped = np.flatnonzero(flow[: still[-1] + 1] <= 0)
    return max(still[-1] + min(2 * low - high, 0.5), stopped[-1] if len(stopped) else 0)


def _edges(flow: np.ndarray, drift: float) -> np.ndarray:
    """The samples at which one breath's inspiration begins and ends."""
    start = _onset(flow / flow.max(), drift)
    return np.array([start, len(flow) - 1 - _onset(flow[int(start) :][::-1] / flow.max(), drift)])


def _sharpened(flows: np.ndarray, best: int, drift: float) -> tuple[np.ndarray, float]:
    """The edges of an inspiration in row `best`, and the share of its duration that is not the filter's blur.

    The squares of the true duration and of the blur add up, and the next filter doubles the square of the blur.
    """
    edges = _edges(flows[best], drift)
    if best + 1 >= len(SHARPNESS_HZ) or flows[best + 1].max() <= 0:
        return edges, float(best < len(SHARPNESS_HZ))
    growth = np.ptp(_edges(flows[best + 1], drift)) / max(np.ptp(edges), 1)
    return edges, float(np.sqrt(np.clip(2 - growth**2, 0, 1)))


def _resting(versions: np.ndarray, mean: float) -> float:
    """The share of one breath for which it rests midway, as the median over the rows of `(filters, samples)`."""
    low, high = versions[-1].min(), versions[-1].max()
    is_midway = low + 0.25 * (high - low) < mean < high - 0.25 * (high - low)
    return float(np.median(np.mean(np.abs(versions - mean) < AT_REST * (high - low), axis=1))) * is_midway


def _means(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The usual mean over whole breaths around each peak. As much air leaves as enters, so this is a flow's zero."""
    area, first = np.cumsum(values), (np.arange(len(peaks)) - 1).clip(0, max(len(peaks) - 3, 0))
    before, after = peaks[first], peaks[np.minimum(first + 2, len(peaks) - 1)]
    return ndimage.median_filter((area[after] - area[before]) / (after - before), NEIGHBOURS, mode="nearest")


def _troughs(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The lowest sample before, between and after the peaks."""
    return np.array([first + np.argmin(values[first:end]) for first, end in pairwise([0, *peaks, len(values)])])


def _alternating(flow: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The peaks of a flow that begin a breath. A halt in an expiration or in an inspiration adds no breath."""
    zeros = _means(flow, peaks)
    tops, lows = flow[peaks] - zeros, flow[_troughs(flow, peaks)]
    before, after = zeros - lows[:-1], zeros - lows[1:]
    flows_in = tops > CROSSING * np.minimum(before, after)
    flowed_out = before > CROSSING * np.minimum(tops, np.append(0, tops[:-1]))
    return peaks[flows_in & (flowed_out | ~np.append(False, flows_in[:-1]))]


def find_breaths(trace: Trace, recorded_hz: float, least_depth: float, *, is_flow: bool) -> Breaths:
    """The breaths of an upright trace at the working rate. `recorded_hz` is the channel's own rate."""
    breathing, ripple = without_ripple(trace)
    noise = noise_swing(trace, recorded_hz)
    rough = np.maximum(swing(trace, trace.values - breathing.values), 1e-300)
    versions = np.array([smoothed(trace, cutoff_hz) for cutoff_hz in SHARPNESS_HZ] + [breathing.values])
    rows, faint_s, step_s = [], [np.empty(0)], 1 / trace.rate_hz
    drift = FLOW_DRIFT if is_flow else BELT_DRIFT
    for part in trace.stretches():
        times_s, values = trace.times_s[part], breathing.values[part]
        peaks, own_faint_s = find_swings(times_s, values, ripple[part], noise, least_depth)
        peaks = _alternating(values, peaks) if is_flow and len(peaks) > 1 else peaks
        if len(peaks) < 2:
            continue
        faint_s.append(own_faint_s)
        troughs = _troughs(values, peaks)
        for (first, last), peak, mean in zip(pairwise(troughs), peaks, _means(values, peaks), strict=True):
            is_fine = np.append((last - first) * step_s * SHARPNESS_HZ >= LEAST_HARMONIC, True)
            own = versions[:, part.start + first : part.start + last + 1]
            # Where a sensor's level jumps, the mean may lie beyond the whole breath.
            zero = mean if own[-1, [0, -1]].max() < mean < own[-1].max() else own[-1].mean()
            flows = own - zero if is_flow else np.gradient(own, step_s, axis=1)
            best = np.flatnonzero(is_fine)[_sharpest(flows[is_fine])]
            edges, left = _sharpened(flows, best, drift)
            depth = step_s * flows[best, int(edges[0]) : int(edges[1]) + 2].clip(0).sum()
            start, end = edges.mean() + (edges - edges.mean()) * (left if left >= LEAST_LEFT else 1)
            start_s, end_s = times_s[first] + step_s * np.array([start if first else np.nan, end])
            size = values[peak] - values[[first, last]].mean()
            shape = (
                left < LEAST_LEFT,
                _resting(own[is_fine], mean),
                size / rough[part][peak],
                ripple[part][first:last].min() / size,
            )
            rows.append((start_s, end_s, depth, times_s[peak], *shape))
    starts_s, ends_s, depths, peaks_s, blurred, resting, clearness, ripples = np.reshape(rows, (-1, 8)).T
    return Breaths(starts_s, ends_s, depths, peaks_s, blurred > 0, resting, clearness, ripples, np.concatenate(faint_s))
