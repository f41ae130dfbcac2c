"""What the lengths of consecutive intervals tell: premature beats, missed and false beats, and an irregular rhythm."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .settings import Heart

REFRACTORY_S = 0.2
"""The heart's muscle cannot beat again sooner than this."""
NEIGHBOURS = 11
USUAL_OVER = 91
"""The intervals over which the usual change from beat to beat is judged."""
UNUSUAL_SDS = 4
ALWAYS_UNUSUAL = 0.45
"""No breath lengthens an interval by this share from one beat to the next."""
LONG = 1.5
"""An interval of this many usual lengths may have lost a beat."""
EXACT = 0.15
"""A missed or a false beat leaves the other beats in their places, to within this share of an interval."""
IRREGULAR, CHAOTIC = 0.08, 0.45
"""Median changes from beat to beat, as shares of the interval. Atrial fibrillation lies between these two."""
SLOW_S = 0.7
"""A slower heart is allowed a larger share, as the vagus nerve both slows the heart and makes it vary."""
PREDICTABLE = 0.2
"""In a rhythm with a pattern, the two intervals before explain at least this share of an interval's variance."""


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Each field says something of each interval."""

    is_out_of_line: np.ndarray
    """It is far from the usual length, and was not reached smoothly."""
    ends_early: np.ndarray
    """It ends in a premature beat."""
    is_miscounted: np.ndarray
    """It is what a missed beat or a false beat would leave."""
    is_lively: np.ndarray
    """The intervals around it change by much from beat to beat."""
    is_irregular: np.ndarray
    """They do so without any pattern, as in atrial fibrillation."""
    is_chaotic: np.ndarray
    """They change by more than even a fibrillating heart's do."""

    def spread(self, is_judged: np.ndarray) -> "Rhythm":
        """The same for all intervals, of which nothing is said where `is_judged` is false."""
        fields = np.zeros((len(vars(self)), len(is_judged)), dtype=bool)
        fields[:, is_judged] = list(vars(self).values())
        return Rhythm(*fields)


def usual_of(values: np.ndarray) -> np.ndarray:
    """The median of the values around each value, of which there is one for each beat or interval."""
    return ndimage.median_filter(values, NEIGHBOURS, mode="mirror")


def _in_pair(is_so: np.ndarray) -> np.ndarray:
    """Which intervals belong to a pair of neighbours for which something holds."""
    return np.append(is_so, False) | np.insert(is_so, 0, False)


def _is_cut(lengths_s: np.ndarray, usual_s: np.ndarray, within: float) -> np.ndarray:
    """Which intervals add up with a neighbour to one usual interval. The longer part may look sound by itself."""
    return _in_pair(np.abs(lengths_s[:-1] + lengths_s[1:] - usual_s[1:]) < within * usual_s[1:])


def _is_miscounted(lengths_s: np.ndarray, usual_s: np.ndarray, ends_early: np.ndarray) -> np.ndarray:
    """A false beat cuts an interval in two. A missed beat joins intervals, whereas a true pause has any length."""
    multiples = lengths_s / usual_s
    is_long = (multiples > LONG) & ~np.insert(ends_early[:-1], 0, False)
    is_joined = is_long & (np.abs(multiples - multiples.round()) < EXACT)
    is_joined &= is_joined.sum() > is_long.sum() / 2  # Among many true pauses, some are whole multiples by chance.
    return is_joined | _is_cut(lengths_s, usual_s, EXACT)


def _predictability(lengths_s: np.ndarray) -> np.ndarray:
    """The share of the variance around each interval that the two intervals before explain.

    Breathing at any pace makes a wave, of which two values foretell the third. Fibrillation foretells nothing.
    """
    swings = np.log(lengths_s) - ndimage.uniform_filter1d(np.log(lengths_s), 3 * NEIGHBOURS)
    power, *later = (ndimage.uniform_filter1d(swings * np.roll(swings, lag), USUAL_OVER) for lag in range(3))
    first, second = np.clip(later / np.maximum(power, 1e-12), -0.99, 0.99)
    return first**2 + (second - first**2) ** 2 / (1 - first**2)


def judge_rhythm(lengths_s: np.ndarray, rules: Heart) -> Rhythm:
    """Judge some consecutive intervals.

    Breathing and orienting change the rate by much, but smoothly. A premature beat is early, and a pause follows.
    """
    usual_s, tolerance = usual_of(lengths_s), float(rules.tolerance)
    is_abrupt = _in_pair(np.abs(np.diff(lengths_s)) > tolerance * np.maximum(lengths_s[:-1], lengths_s[1:]))
    is_out_of_line = is_abrupt & (np.abs(lengths_s - usual_s) > tolerance * usual_s)
    is_out_of_line |= is_abrupt & _is_cut(lengths_s, usual_s, tolerance)
    changes_s = np.diff(lengths_s, append=lengths_s[-1])
    change_s = ndimage.median_filter(np.abs(changes_s), USUAL_OVER, mode="mirror")
    unusual_s = np.minimum(UNUSUAL_SDS * 1.4826 * change_s, ALWAYS_UNUSUAL * usual_s)
    least_s = np.maximum(float(rules.premature) * usual_s, unusual_s)
    # A long pause is no sign that the beat before it was early: the next beat may only have been missed.
    is_early = lengths_s < np.minimum(usual_s, np.insert(lengths_s[:-1], 0, usual_s[0])) - least_s / 3
    median_s = ndimage.median_filter(lengths_s, USUAL_OVER, mode="mirror")
    shares = change_s / median_s
    is_lively = shares > IRREGULAR * np.maximum(median_s / SLOW_S, 1)
    is_irregular = is_lively & (_predictability(lengths_s) < PREDICTABLE)
    ends_early = is_early & (changes_s > least_s)
    is_miscounted = _is_miscounted(lengths_s, usual_s, ends_early)
    return Rhythm(is_out_of_line, ends_early, is_miscounted, is_lively, is_irregular, is_irregular & (shares > CHAOTIC))
