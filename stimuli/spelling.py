"""Spelling with the simulated binary classifier of Thomas et al. 2013."""

from dataclasses import dataclass

import numpy as np

HIT_RATE = 0.6
FALSE_ALARM_RATE = 0.1
_CHUNK = 5000


@dataclass(frozen=True)
class Spelling:
    """The outcome of simulated spelling."""

    accuracy: float
    """The share of letters right, with early stopping if there was a margin."""
    flashes_mean: float
    flashes_sd: float
    accuracy_by_flashes: np.ndarray
    """The share right after 1, 2, ... flashes, without early stopping."""


def _spell(
    by_flash: np.ndarray, letters: int, margin: int | None, rng: np.random.RandomState
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each letter is right after each flash, `(flashes, letters)`; and the flash at which it stops."""
    flashes, cells, trials = by_flash.shape
    count, small = letters + -letters % trials, np.min_scalar_type(max(flashes, cells))
    target, luck = rng.randint(cells, size=count) * count + np.arange(count), rng.random_sample(count)
    votes, right = np.zeros((cells, count), small), np.empty((flashes, count), bool)
    decided = np.zeros((flashes, count), bool)
    for flash, pattern in enumerate(by_flash):
        lit = np.tile(pattern, count // trials)
        lit &= rng.random_sample(count) < np.where(lit.take(target), HIT_RATE, FALSE_ALARM_RATE)
        votes += lit.view(np.uint8)
        behind = votes.max(axis=0) - votes
        right[flash] = (behind.take(target) == 0) & (luck * (behind == 0).view(np.uint8).sum(axis=0, dtype=small) < 1)
        if margin:
            decided[flash] = (behind < margin).view(np.uint8).sum(axis=0, dtype=small) == 1
    decided[-1] = True
    return right[:, :letters], decided.argmax(axis=0)[:letters]


def simulate_spelling(trials: np.ndarray, letters: int, margin: int | None, rng: np.random.RandomState) -> Spelling:
    """Spell random letters, taking `trials`, `(trials, flashes, cells)`, in turn.

    The classifier says "target" to 60% of target flashes and 10% of the others, and each time the lit cells
    gain a vote. A letter ends once one cell leads all others by `margin` votes, or at the last flash.
    Ties are broken at random.
    """
    # Letters lie along the last axis, where NumPy compares and adds many small numbers at once.
    by_flash = np.ascontiguousarray(trials.transpose(1, 2, 0))
    chunks = [_spell(by_flash, min(_CHUNK, letters - done), margin, rng) for done in range(0, letters, _CHUNK)]
    right, stop = (np.concatenate(parts, axis=-1) for parts in zip(*chunks, strict=True))
    accuracy = float(right[stop, np.arange(letters)].mean())
    return Spelling(accuracy, float(stop.mean() + 1), float(stop.std()), right.mean(axis=1))
