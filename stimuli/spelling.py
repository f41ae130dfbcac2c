"""Spelling with the simulated binary classifier of Thomas et al. 2013."""

from dataclasses import dataclass

import numpy as np

HIT_RATE = 0.6
FALSE_ALARM_RATE = 0.1
_CHUNK_VALUES = 4_000_000


@dataclass(frozen=True)
class Spelling:
    """The outcome of simulated spelling."""

    accuracy: float
    """The share of letters right, with early stopping if there was a margin."""
    flashes_mean: float
    flashes_sd: float
    accuracy_by_flashes: np.ndarray
    """The share right after 1, 2, ... flashes, without early stopping."""


def simulate_spelling(trials: np.ndarray, letters: int, margin: int | None, rng: np.random.RandomState) -> Spelling:
    """Spell random letters, taking `trials`, `(trials, flashes, cells)`, in turn.

    The classifier says "target" to 60% of target flashes and 10% of the others, and each time the lit cells
    gain a vote. A letter ends once one cell leads all others by `margin` votes, or at the last flash.
    Ties are broken at random.
    """
    _, flashes, cells = trials.shape
    rights, stops = [], []
    for chunk in np.array_split(np.arange(letters), min(letters, 1 + letters * trials[0].size // _CHUNK_VALUES)):
        lit, row = trials[chunk % len(trials)], np.arange(len(chunk))
        target = rng.randint(cells, size=len(chunk))
        chance = np.where(lit[row, :, target], HIT_RATE, FALSE_ALARM_RATE)
        said_target = rng.random_sample(chance.shape) < chance
        votes = np.cumsum(lit & said_target[:, :, None], axis=1, dtype=np.int16)
        best = votes.max(axis=2, keepdims=True)
        leaders = (votes == best).sum(axis=2)
        wins_tie = rng.random_sample((len(chunk), 1)) * leaders < 1
        rights.append((votes[row, :, target] == best[:, :, 0]) & wins_tie)
        decided = np.zeros((len(chunk), flashes), dtype=bool)
        if margin:
            decided = (votes > best - margin).sum(axis=2) == 1
        decided[:, -1] = True
        stops.append(decided.argmax(axis=1))
    right, stop = np.concatenate(rights), np.concatenate(stops)
    accuracy = float(right[np.arange(letters), stop].mean())
    return Spelling(accuracy, float(stop.mean() + 1), float(stop.std()), right.mean(axis=0))
