"""Measuring waves within a window. Components and the peaks of targets and non-targets are measured alike."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

NEIGHBOURS_MS = 10
"""A local peak stands above the mean of this much on either side."""


class Shape(NamedTuple):
    """What is measured of a wave. Each field has a value for every wave that was measured."""

    mean_uv: np.ndarray
    peak_uv: np.ndarray
    peak_latency_ms: np.ndarray
    area_latency_ms: np.ndarray
    """When half of the area of the component's sign has passed. NaN if the wave never has that sign."""
    onset_latency_ms: np.ndarray
    """When the wave last stood at half of its peak, before the peak. NaN if the peak has the other sign."""
    on_edge: np.ndarray
    """Whether the window has no peak, so that the extreme may lie on a slope."""


def _half_area_ms(values: np.ndarray, times_ms: np.ndarray) -> float:
    """When half of the area above zero has passed; NaN if there is none."""
    area = cumulative_trapezoid(np.maximum(values, 0), times_ms, initial=0)
    return float(np.interp(area[-1] / 2, area, times_ms)) if area[-1] > 0 else np.nan


def _local_peak(values: np.ndarray, inside: np.ndarray) -> tuple[int, bool]:
    """The highest local maximum among the indices `inside`, or else the highest value; and whether it is the latter."""
    turns = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    turns = turns[(turns >= inside[0]) & (turns <= inside[-1])]
    for at in turns[np.argsort(-values[turns])]:
        before, after = values[max(at - NEIGHBOURS_MS, 0) : at], values[at + 1 : at + 1 + NEIGHBOURS_MS]
        if values[at] > max(before.mean(), after.mean()):
            return int(at), False
    return int(inside[values[inside].argmax()]), True


def _onset_ms(values: np.ndarray, times_ms: np.ndarray, peak: int) -> float:
    half = values[peak] / 2
    below = np.flatnonzero(values[:peak] < half)
    if half <= 0 or not len(below):
        return np.nan
    crossing = slice(below[-1], below[-1] + 2)
    return float(np.interp(half, values[crossing], times_ms[crossing]))


def measure_shape(
    waves: np.ndarray, times_ms: np.ndarray, window_s: tuple[float, float], sign: int, *, local: bool = True
) -> Shape:
    """Measure `(waves, times)` in a window, read off a cubic spline each millisecond. `sign` is the peak's, 1 or -1.

    A `local` peak stands above its surroundings, which may lie outside the window. Otherwise the peak is the extreme.
    """
    start_ms, end_ms = 1000 * window_s[0], 1000 * window_s[1]
    if local:
        times = np.arange(times_ms[0], times_ms[-1] + 0.5)
        inside = np.flatnonzero((times >= round(start_ms)) & (times <= round(end_ms)))
    else:
        times = np.linspace(start_ms, end_ms, max(round(end_ms - start_ms), 1) + 1)
        inside = np.arange(len(times))
    rows = []
    for values in sign * CubicSpline(times_ms, waves, axis=1)(times):
        highest = int(values.argmax())
        peak, on_edge = _local_peak(values, inside) if local else (highest, highest in inside[[0, -1]])
        area_ms, onset_ms = _half_area_ms(values[inside], times[inside]), _onset_ms(values, times, peak)
        rows.append((sign * values[inside].mean(), sign * values[peak], times[peak], area_ms, onset_ms, on_edge))
    return Shape(*map(np.array, zip(*rows, strict=True)))
