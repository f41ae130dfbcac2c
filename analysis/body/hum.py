"""Mains hum is found in the spectrum, fitted over time, and subtracted.

A notch filter would take a part of every burst of activity, and ring before and after the burst. The fit gives little
weight to the moments in which the signal is active, so a burst keeps its size and leaves its surroundings alone.
"""

from functools import partial

import numpy as np
from scipy import ndimage, signal, special

from .mains import AUTO, MainsHz
from .trace import Trace

NOMINAL_HZ = (50.0, 60.0)
OFF_NOMINAL = 0.02
"""The mains and the recorder's clock may together be off by this share."""
HARMONICS = np.arange(1, 13)
SEGMENT_S, MOST_SEGMENTS = 2.0, 200
STANDS_OUT = 2.0
"""A line of hum has this many times the power of the spectrum around it. A weaker line changes no score."""
BLOCK_S = 0.1
"""The hum is measured in blocks of this length, which hold whole cycles of either mains."""
APART_HZ = 0.5 / BLOCK_S
"""One block cannot tell closer lines apart."""
FOLLOWS_S = 0.3
"""The SD of the bell over which the blocks are smoothed. The fit follows a hum that changes within a second or so."""


def _aliased(hz: np.ndarray, rate_hz: float) -> np.ndarray:
    """Where frequencies appear in a signal of this rate."""
    return np.abs(hz - rate_hz * np.round(hz / rate_hz))


def _prominence(trace: Trace) -> tuple[np.ndarray, np.ndarray, float]:
    """Frequencies, their power over that of the 10 Hz around them, and the least such ratio that is a line."""
    length = min(round(SEGMENT_S * trace.rate_hz), int(np.diff(trace.bounds).max()))
    starts = np.concatenate([np.arange(part.start, part.stop - length + 1, length) for part in trace.stretches()])
    starts = starts[:: -(-len(starts) // MOST_SEGMENTS)]
    segments = trace.values[starts[:, None] + np.arange(length)]
    hz, power = signal.periodogram(segments, trace.rate_hz, "hann", 8 * length)
    # Each segment counts alike, so that a few strong bursts do not hide the hum.
    power = (power / (np.median(power, axis=1, keepdims=True) + 1e-12 * power.mean() + 1e-200)).mean(axis=0)
    around = ndimage.median_filter(power, round(10 / hz[1]) + 1, mode="mirror")
    by_chance = special.gammainccinv(len(starts), 1e-7) / special.gammainccinv(len(starts), 0.5)
    return hz, power / (around + 1e-200), max(STANDS_OUT, by_chance)


def _hum_lines(trace: Trace, mains: float | str) -> tuple[float, np.ndarray]:
    """The true frequency of the mains, and which of its harmonics are to be removed."""
    hz, ratios, least = _prominence(trace)
    nominal = NOMINAL_HZ if mains == AUTO else (float(mains),)
    tried_hz = np.outer(nominal, 1 + OFF_NOMINAL * np.linspace(-1, 1, 401)).ravel()
    lines_hz = _aliased(np.outer(tried_hz, HARMONICS), trace.rate_hz)
    heights = np.interp(lines_hz, hz, ratios)
    is_line = (heights > least) & (lines_hz > 2 * APART_HZ)
    if not is_line.any():
        return nominal[0], HARMONICS[: int(mains != AUTO)]
    # A line may be a high harmonic of one frequency and a low harmonic of another. The low one is likelier,
    # and a line counts once, however many harmonics appear there.
    is_again = np.tril(np.abs(lines_hz[:, :, None] - lines_hz[:, None, :]) < APART_HZ, -1).any(axis=2)
    best = (heights * (is_line & ~is_again) / HARMONICS**2).sum(axis=1).argmax()
    return float(tried_hz[best]), HARMONICS[is_line[best]]


def _smoothed(sizes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the slope, at each block, of a weighted parabola through `(blocks, lines)` around that block."""
    reach = round(4 * FOLLOWS_S / BLOCK_S)
    lags = np.arange(-reach, reach + 1.0)
    bells = [np.exp(-0.5 * (lags * BLOCK_S / FOLLOWS_S) ** 2) * lags**power for power in range(5)]
    moments = np.stack([ndimage.correlate1d(weights, bell, mode="constant") for bell in bells], axis=1)
    sums = [ndimage.correlate1d(weights[:, None] * sizes, bell, axis=0, mode="constant") for bell in bells[:3]]
    normal = moments[:, np.add.outer(range(3), range(3))]
    normal += 1e-3 * moments[:, :1, None] * np.diag([0, 1, 1])  # One or two blocks define no parabola.
    fitted = np.linalg.solve(normal, np.stack(sums, axis=1))
    return fitted[:, 0], fitted[:, 1]


def _less_lines(values: np.ndarray, lines_hz: list[float], rate_hz: float) -> np.ndarray:
    """One stretch, less sines of these frequencies whose sizes and phases change slowly."""
    length = round(BLOCK_S * rate_hz)
    count = len(values) // length
    if not count:
        return values
    within = (np.arange(length) - (length - 1) / 2) / length
    turns = 2j * np.pi * np.array(lines_hz) * length / rate_hz
    waves = np.exp(np.outer(within, turns))
    design = np.column_stack([waves.real, -waves.imag, np.vander(within, 3)])
    blocks = values[: count * length].reshape(count, length)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    fits = blocks @ np.linalg.pinv(design, rcond=0.01).T
    activity = np.var(blocks - fits @ design.T, axis=1)
    # The samples after the last whole block get a block without weight.
    weights = np.append(1 / (1 + activity / (np.median(activity) + 1e-12 * activity.max() + 1e-200)), 0)
    cosines, sines = np.split(np.pad(fits[:, :-3], ((0, 1), (0, 0))), 2, axis=1)
    phases = np.exp(np.outer(np.arange(count + 1), turns))
    sizes, slopes = _smoothed((cosines + 1j * sines) / phases, weights)
    hum = ((sizes * phases) @ waves.T).real + ((slopes * phases) @ waves.T).real * within
    return values - hum.ravel()[: len(values)]


def without_hum(trace: Trace, mains: MainsHz) -> tuple[Trace, list[float]]:
    """Subtract the hum of the mains.

    Returns the trace and the frequencies that were removed. The first is always that of the mains, even if only its
    harmonics were found. With "auto", a trace without hum comes back as it is. A stated frequency is fitted anyway.
    """
    if mains is None:
        return trace, []
    mains_hz, harmonics = _hum_lines(trace, mains)
    passes: list[list[float]] = []
    for line_hz in _aliased(mains_hz * harmonics, trace.rate_hz):
        # At a low rate, a harmonic may appear beside another one. The two are then fitted one after the other.
        free = next((own for own in passes if np.abs(np.array(own) - line_hz).min() > APART_HZ), None)
        if free is None:
            passes.append([line_hz])
        else:
            free.append(line_hz)
    for lines_hz in passes:
        trace = trace.mapped(partial(_less_lines, lines_hz=lines_hz, rate_hz=trace.rate_hz))
    return trace, (mains_hz * np.union1d(harmonics, [1])).tolist() if passes else []
