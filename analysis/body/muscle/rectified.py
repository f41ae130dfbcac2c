"""Whether a channel holds a raw EMG, or one that an amplifier or a program has already rectified."""

import numpy as np
from scipy import signal

from ..emg import LEAST_HZ
from ..trace import Trace, UnusableError

PIECE_S, FEWEST_SAMPLES, FEWEST_PIECES = 0.5, 5, 4
EMG_FROM_HZ = 20
POSITIVE_SHARE = 0.95
LEAST_MOVE, LARGE_MOVE = 0.02, 0.2
SMOOTH_SHARE = 0.25
FOLLOWS = 0.35
BY_CHANCE = 4.5
"""Steady noise changes its size between two pieces by less than this, divided by the root of a piece's samples."""


def _relative_steps(sizes: np.ndarray) -> np.ndarray:
    return 2 * np.diff(sizes) / (np.abs(sizes[1:]) + np.abs(sizes[:-1])).clip(min=np.finfo(float).tiny)


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """1 if two series of steps are in proportion, and about 0 if they have nothing to do with each other."""
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1))


def _pieces(trace: Trace) -> np.ndarray:
    """`(pieces, samples)`, without the pieces that stand still."""
    size = max(round(PIECE_S * trace.rate_hz), FEWEST_SAMPLES)
    pieces = trace.values[: len(trace.values) // size * size].reshape(-1, size).astype(float)
    return pieces[np.ptp(pieces, axis=1) > 0]


def is_smooth(trace: Trace) -> bool:
    """Whether little of the power lies in the band of a raw EMG, for most of the time."""
    hz, power = signal.periodogram(_pieces(trace), trace.rate_hz, "hann", detrend="linear")
    return bool(len(power) and np.median(power[:, hz > EMG_FROM_HZ].sum(axis=1) - SMOOTH_SHARE * power.sum(axis=1)) < 0)


def is_rectified(trace: Trace) -> bool:
    """Tell a rectified EMG from a raw one, in pieces of half a second. Raises `UnusableError` if that is not clear.

    The sign of the samples cannot tell: a raw EMG with an offset is positive, and a rectified one may dip under zero.
    But the level of a rectified EMG is the muscle's activity. So that level is positive, it moves by some percent, and
    the fast swings grow with it. Smoothing may have left no fast swings but an amplifier's steady noise. In a raw EMG
    the fast swings are the muscle's activity, and they change on their own, whatever the level does.
    """
    pieces = _pieces(trace)
    if len(pieces) < FEWEST_PIECES:
        return False
    levels = pieces.mean(axis=1)
    steps, swings = _relative_steps(levels), _relative_steps(np.abs(np.diff(pieces, 2)).mean(axis=1))
    move, swing_move = np.quantile(np.abs([steps, swings]), 0.98, axis=1)
    if (levels > 0).mean() < POSITIVE_SHARE or move < LEAST_MOVE:
        # A rectified EMG that was centred, shifted or inverted has such a level too.
        is_unclear = abs(_likeness(np.diff(levels), swings)) > FOLLOWS and is_smooth(trace)
    elif _likeness(steps, swings) > FOLLOWS:
        return True
    elif is_smooth(trace):
        is_unclear = trace.rate_hz >= LEAST_HZ and (
            move < LARGE_MOVE or swing_move > BY_CHANCE / pieces.shape[1] ** 0.5
        )
        if not is_unclear:
            return True
    else:
        is_unclear = move > LARGE_MOVE
    if is_unclear:
        raise UnusableError('could be a raw EMG with an offset, or a rectified one. Give "rectified" as true or false')
    return False
