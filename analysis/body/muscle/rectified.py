"""Whether a channel holds a raw EMG, or one that an amplifier or a program has already rectified."""

import numpy as np
from scipy import signal

from ..trace import Trace, UnusableError

PIECE_S, FEWEST_SAMPLES, FEWEST_PIECES = 0.5, 5, 4
EMG_FROM_HZ = 20
POSITIVE_SHARE = 0.95
LEAST_MOVE, LARGE_MOVE = 0.02, 0.2
SMOOTH_SHARE = 0.25
FOLLOWS = 0.35


def _relative_steps(sizes: np.ndarray) -> np.ndarray:
    return 2 * np.diff(sizes) / (np.abs(sizes[1:]) + np.abs(sizes[:-1])).clip(min=np.finfo(float).tiny)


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
    But the level of a rectified EMG is the muscle's activity. So that level is positive and moves by some percent,
    which an amplifier's offset does not. A raw EMG's level may drift as much. Then most of its power still lies in the
    EMG's band, and its level does not follow the size of its fast swings. A rectified EMG has either been smoothed, or
    its level and its swings grow together.
    """
    pieces = _pieces(trace)
    levels = pieces.mean(axis=1)
    if len(pieces) < FEWEST_PIECES or (levels > 0).mean() < POSITIVE_SHARE:
        return False
    steps = _relative_steps(levels)
    move = np.quantile(np.abs(steps), 0.98)
    if move < LEAST_MOVE:
        return False
    swings = _relative_steps(np.abs(np.diff(pieces, 2)).mean(axis=1))
    if is_smooth(trace) or steps @ swings > FOLLOWS * np.linalg.norm(steps) * np.linalg.norm(swings):
        return True
    if move > LARGE_MOVE:
        raise UnusableError('could be a raw EMG with an offset, or a rectified one. Give "rectified" as true or false')
    return False
