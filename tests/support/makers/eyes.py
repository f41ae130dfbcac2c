"""Two pupils that widen by known amounts, for the writers of the eye trackers' formats."""

import numpy as np

ONSETS_S = np.array([1.0, 4.0])
LENGTH_S = 6.0
WIDENING_MM = {"left": 0.2, "right": 0.4}
"""How much wider each pupil is from 0.3 to 1.7 s after each onset."""


def after(times_s, start_s, end_s):
    """Which times lie so long after an onset."""
    since_s = np.asarray(times_s)[:, None] - ONSETS_S
    return ((since_s >= start_s) & (since_s < end_s)).any(axis=1)


def blinks(times_s):
    return after(times_s, 0.9, 1.05)


def sizes_mm(times_s, eye):
    """A size of 4 mm, with a little noise. During a blink it is a false 2 mm."""
    noise = np.random.default_rng(1).normal(0, 0.002, len(times_s))
    return np.where(blinks(times_s), 2.0, 4 + WIDENING_MM[eye] * after(times_s, 0.3, 1.7) + noise)
