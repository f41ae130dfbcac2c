"""Signals of the body whose answers are known, as they were put there."""

import numpy as np

ONSETS = 12.0 + 15 * np.arange(8)
SIZES = np.array([0.8, 0, 0.3, 0, 1.5, 0.05, 0, 0.4])
SECONDS = 135


def clock(rate, seconds=SECONDS):
    return np.arange(round(seconds * rate)) / rate


def skin(times, onsets, sizes, latency=2.0, level=8.0):
    """Each response rises by its size in 2 s, along half a cosine, and then decays."""
    values = np.full(len(times), level) + 0.3 * np.exp(-times / 400)
    for onset, size in zip(onsets, sizes, strict=True):
        first, end = np.searchsorted(times, [onset + latency, onset + latency + 60])
        since = times[first:end] - onset - latency
        values[first:end] += size * np.where(since < 2, np.sin(np.pi * since / 4) ** 2, 1 / np.cosh((since - 2) / 2))
    return values


def cycle_times(per_minute, seconds=SECONDS):
    """The beats of a rate that is a function of time."""
    times = clock(200, seconds)
    cycles = np.cumsum(per_minute(times) / 60 / 200)
    return np.interp(np.arange(1, int(cycles[-1])), cycles, times)


def after(times, onsets, start, end):
    """1 in a window after each of the onsets, and else 0."""
    return sum(((times >= onset + start) & (times < onset + end)).astype(float) for onset in onsets)


def waves(times, beats, shapes):
    values = np.zeros(len(times))
    for beat in beats:
        first, end = np.searchsorted(times, [beat - 0.5, beat + 0.9])
        for delay, width, height in shapes:
            values[first:end] += height * np.exp(-0.5 * ((times[first:end] - beat - delay) / width) ** 2)
    return values


def ecg(times, beats):
    """P, Q, R, S and T, in millivolts."""
    shapes = [(-0.18, 0.025, 0.12), (-0.03, 0.01, -0.1), (0, 0.011, 1), (0.03, 0.01, -0.25), (0.27, 0.045, 0.3)]
    return waves(times, beats, shapes)


def pulse(times, beats):
    """A quick rise, and a slow fall with a second wave."""
    return waves(times, beats, [(0, 0.06, 1), (0.1, 0.09, 0.4), (0.33, 0.11, 0.35)])


def breath(times, per_minute):
    return np.sin(2 * np.pi * np.cumsum(per_minute(times) / 60 * np.gradient(times)))


def emg(times, onsets, sizes, rng, noise=2.0, peak=0.07):
    """Bursts of 80 Hz, whose rectified mean at their peak is their size."""
    values = rng.normal(0, noise, len(times))
    for onset, size in zip(onsets, sizes, strict=True):
        since = times - onset - peak
        values += size * np.pi / 2 * np.sin(2 * np.pi * 83 * since) * np.exp(-0.5 * (since / 0.018) ** 2)
    return values


def pupil(times, onsets, sizes, blinks=(), lost=0.0):
    """4 mm, and more by its size from 0.3 to 2 s after each onset. A blink's flanks are too small, but not lost."""
    values = (
        4
        + 1e-4 * np.sin(times)
        + sum(size * after(times, [at], 0.3, 2) for at, size in zip(onsets, sizes, strict=True))
    )
    values *= 1 - 0.5 * after(times, blinks, -0.06, 0.21)
    return np.where(after(times, blinks, 0, 0.15), lost, values)


def noise(times, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(times))
