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
UNUSUAL_SDS, SUSPECT_SDS = 4, 2
ALWAYS_UNUSUAL = 0.45
"""No breath lengthens an interval by this share from one beat to the next."""
LONG = 1.5
"""An interval of this many usual lengths may have lost a beat."""
EXACT = 0.15
"""A missed or a false beat leaves the other beats in their places, to within this share of an interval."""
SOONEST_S = 0.3
"""A wave that comes sooner than this and is followed by a pause is no premature beat. The heart has not recovered."""
OFTEN = 0.1
"""Where this share of the intervals has a missed or a false beat, no interval far from the usual is believed."""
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
    ends_late: np.ndarray
    """It is long and the next is short, as if the beat between them had been timed too late."""
    ends_out_of_step: np.ndarray
    """The next interval differs from it by somewhat more than is usual."""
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


def in_pair(is_so: np.ndarray) -> np.ndarray:
    """Which intervals, or which beats, belong to a pair of neighbours for which something holds."""
    return np.append(is_so, False) | np.insert(is_so, 0, False)


def _is_cut(lengths_s: np.ndarray, usual_s: np.ndarray, within: float) -> np.ndarray:
    """Which intervals add up with a neighbour to one usual interval. The longer part may look sound by itself."""
    return in_pair(np.abs(lengths_s[:-1] + lengths_s[1:] - usual_s[1:]) < within * usual_s[1:])


def _is_out_of_line(lengths_s: np.ndarray, usual_s: np.ndarray, tolerance: float) -> np.ndarray:
    """Which intervals are far from the usual length, and jump from a neighbour.

    The vagus nerve can slow the heart within one beat. So two like, long intervals in a row are in line, unless
    they follow a short one or are long enough to hide a beat.
    """
    multiples = lengths_s / usual_s
    jumps = np.abs(np.diff(lengths_s)) / np.maximum(lengths_s[:-1], lengths_s[1:])
    is_slow = (multiples > 1) & (multiples < 2 - EXACT)
    is_slow[1:] &= multiples[:-1] > 1 - tolerance
    is_far = (np.abs(multiples - 1) > tolerance) & ~in_pair(is_slow[:-1] & is_slow[1:] & (jumps < tolerance / 2))
    return in_pair(jumps > tolerance) & (is_far | _is_cut(lengths_s, usual_s, tolerance))


def _is_miscounted(
    lengths_s: np.ndarray, usual_s: np.ndarray, median_s: np.ndarray, ends_early: np.ndarray
) -> np.ndarray:
    """A false beat cuts an interval in two. A missed beat joins intervals, whereas a true pause has any length.

    Where several beats in a row were missed, the usual length is doubled too, but not `median_s` of a longer stretch.
    """
    multiples = lengths_s / np.where(usual_s > LONG * median_s, median_s, usual_s)
    is_long = (multiples > LONG) & ~np.insert(ends_early[:-1], 0, False)
    is_joined = is_long & (np.abs(multiples - multiples.round()) < EXACT)
    is_joined &= is_joined.sum() > is_long.sum() / 2  # Among many true pauses, some are whole multiples by chance.
    return is_joined | _is_cut(lengths_s, usual_s, EXACT) | in_pair((ends_early & (lengths_s < SOONEST_S))[:-1])


def _predictability(lengths_s: np.ndarray) -> np.ndarray:
    """The share of the variance around each interval that the two intervals before explain.

    Breathing at any pace makes a wave, of which two values foretell the third. Fibrillation foretells nothing.
    """
    swings = np.log(lengths_s) - ndimage.uniform_filter1d(np.log(lengths_s), 3 * NEIGHBOURS)
    most = 2 * ndimage.median_filter(np.abs(swings), USUAL_OVER, mode="mirror")
    swings = swings.clip(-most, most)  # One premature or false beat would otherwise outweigh the whole wave.
    power, *later = (ndimage.uniform_filter1d(swings * np.roll(swings, lag), USUAL_OVER) for lag in range(3))
    first, second = np.clip(later / np.maximum(power, 1e-12), -0.99, 0.99)
    return first**2 + (second - first**2) ** 2 / (1 - first**2)


def judge_rhythm(lengths_s: np.ndarray, rules: Heart) -> Rhythm:
    """Judge some consecutive intervals.

    Breathing and orienting change the rate by much, but smoothly. A premature beat is early, and a pause follows.
    """
    usual_s = usual_of(lengths_s)
    is_out_of_line = _is_out_of_line(lengths_s, usual_s, float(rules.tolerance))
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
    is_late = lengths_s > np.maximum(usual_s, np.insert(lengths_s[:-1], 0, usual_s[0])) + least_s / 3
    ends_late = is_late & (-changes_s > least_s) & (lengths_s + changes_s < usual_s - least_s / 3)
    ends_out_of_step = np.abs(changes_s) > SUSPECT_SDS * 1.4826 * change_s
    is_miscounted = _is_miscounted(lengths_s, usual_s, median_s, ends_early)
    is_far = np.abs(lengths_s - usual_s) > float(rules.tolerance) * usual_s
    is_miscounted |= is_far & (ndimage.uniform_filter1d(1.0 * is_miscounted, USUAL_OVER) > OFTEN)
    is_chaotic = is_irregular & (shares > CHAOTIC)
    return Rhythm(
        is_out_of_line, ends_early, ends_late, ends_out_of_step, is_miscounted, is_lively, is_irregular, is_chaotic
    )
