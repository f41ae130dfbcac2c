"""Rare trials as early as late, by reading random stretches of an order backward.

A swap moves a rare trial only to a place that has room for it, so swaps hardly thin out a crowded stretch. A reversal
carries a whole stretch elsewhere, and can break a spacing only at its two ends. Each reversal undoes itself, so
reversals favour none of the orders that keep to the constraints.
"""

import numpy as np
from numpy.random import RandomState

from ...stimuli.patterns import Steps
from .constraints import NO_VALUE, Constraints
from .deck import Deck

_REVERSALS, _REVERSALS_A_BLOCK = 150, 8


def _by(keys: np.ndarray) -> np.ndarray:
    return keys.argsort(kind="stable")


class Spreader:
    """Reverses stretches of an order wherever all constraints still hold. The openings stay where they are."""

    def __init__(self, deck: Deck, constraints: Constraints, order: list[int]) -> None:
        self._deck, self._constraints = deck, constraints
        self.order = np.array(order)
        self._movable = np.flatnonzero(~deck.is_opening)
        self._patterns = deck.patterns[deck.slots]

    def _holds(self, order: np.ndarray) -> bool:
        deck, constraints = self._deck, self._constraints
        for spacing in constraints.spacings:
            if spacing.broken(np.where(deck.is_opening, NO_VALUE, spacing.values[order])).any():
                return False
        if constraints.pools is not None:
            pools = constraints.pools[order]
            if (np.diff((pools * len(order) + deck.passes(order))[_by(pools)]) < 0).any():
                return False
        if constraints.classes is None:
            return True
        blocks = deck.block_numbers * len(deck.rows)
        new, old = (np.sort(blocks + constraints.classes[each]) for each in (order, self.order))
        return np.array_equal(new, old)

    def _reverse(self, places: np.ndarray, *, pools_in_turn: bool) -> bool:
        """Reverse the trials at some places, if the constraints allow it. Levels in a stated order stay in place.

        With `pools_in_turn`, only the places of the pools are reversed, and each pool's rows keep their order.
        """
        rows, patterns, pools = self.order[places], self._patterns[places], self._constraints.pools
        turned = np.empty_like(rows)
        turned[_by(patterns)] = rows[::-1][_by(patterns[::-1])]
        if pools_in_turn and pools is not None:
            turned[_by(pools[turned])] = rows[_by(pools[rows])]
        order = self.order.copy()
        order[places] = turned
        if holds := self._holds(order):
            self.order = order
        return holds

    def _stretch(self, middle: float, reach: float, is_long: bool) -> np.ndarray:
        """The places of a stretch. Where blocks have equal counts, it lies within one block."""
        places = self._movable
        at = int(middle * len(places))
        if self._constraints.classes is not None:
            blocks = self._deck.block_numbers[places]
            places, at = places[blocks == blocks[at]], at - int(blocks.searchsorted(blocks[at]))
        length = 2 + int((reach if is_long else reach * reach * reach) * len(places))
        first = at - length // 2
        return places[max(first, 0) : first + length]

    def spread(self, rng: RandomState, steps: Steps) -> None:
        """Reverse many stretches, and for every other participant on average the whole order too."""
        if len(self._movable) < 2:
            return
        count = _REVERSALS + _REVERSALS_A_BLOCK * len(self._deck.blocks) * (self._constraints.classes is not None)
        for middle, reach, kind, coin in rng.random_sample((min(count, 4 * len(self._movable)), 4)).tolist():
            if not steps.spend((self._constraints.count + 1) * (25 + len(self.order) // 20)):
                break
            self._reverse(self._stretch(middle, reach, kind < 0.5), pools_in_turn=coin < 0.5)
        if rng.random_sample() < 0.5 and not self._reverse(self._movable, pools_in_turn=False):
            self._reverse(self._movable, pools_in_turn=True)
