"""Random swaps mend what the dealing broke and mix an order, and reversals put rare trials as early as late.

A swap moves a rare trial only to a place that has room for it, so swaps hardly thin out a crowded stretch. A reversal
carries a whole stretch elsewhere, and can break a spacing only at its two ends. Each reversal undoes itself, so
reversals favour none of the orders that keep to the constraints.
"""

import numpy as np
from numpy.random import RandomState

from ...stimuli.patterns import Steps
from .deck import NO_VALUE, Deck

_SWAPS_A_TRIAL = 12
_MENDS_A_TRIAL = 60
_REVERSALS, _REVERSALS_A_BLOCK = 150, 8


class Swapper:
    """Swaps two trials where that keeps the opening, the pools and the classes, and breaks no spacing further."""

    def __init__(self, deck: Deck, dealt: list[int], rng: RandomState, steps: Steps) -> None:
        self.order = list(dealt)
        self._spacings, self._rng, self._steps = deck.spacings, rng, steps
        self._patterns = deck.slot_patterns.tolist()
        self._blocks = deck.block_numbers.tolist()
        self._is_opening = deck.is_opening.tolist()
        self._classes = None if deck.classes is None else deck.classes.tolist()
        self._lines = [np.where(deck.is_opening, NO_VALUE, each.values[dealt]).tolist() for each in self._spacings]
        self._pools = None if deck.pools is None else deck.pools[dealt]
        self._passes = deck.passes(np.array(dealt))
        self._steps_a_look = sum(each.steps_a_look(len(dealt)) for each in self._spacings)

    def _faults(self, at: int) -> int:
        self._steps.spend(self._steps_a_look)
        return sum(each.faults(line, at) for each, line in zip(self._spacings, self._lines, strict=True))

    def _may_swap(self, first: int, last: int) -> bool:
        if self._is_opening[first] or self._is_opening[last] or self._patterns[first] != self._patterns[last]:
            return False
        classes, crosses_blocks = self._classes, self._blocks[first] != self._blocks[last]
        if classes and crosses_blocks and classes[self.order[first]] != classes[self.order[last]]:
            return False
        if self._pools is None:
            return True
        self._steps.spend(6 + (last - first) // 400)
        pools, passes = self._pools[first : last + 1], self._passes[first : last + 1]
        return not any(np.count_nonzero((pools == pools[end]) & (passes != passes[end])) for end in (0, -1))

    def _exchange(self, first: int, last: int) -> None:
        for each in (self.order, *self._lines, *(() if self._pools is None else (self._pools, self._passes))):
            each[first], each[last] = each[last], each[first]

    def _try(self, at: int, reach: float, step: float) -> None:
        """The other trial is near as often as far, since pools and classes may allow only near ones."""
        span = 2 ** (1 + int(reach * len(self.order).bit_length()))
        other = at + int(step * (2 * span + 1)) - span
        first, last = min(at, other), max(at, other)
        if first < 0 or last >= len(self.order) or first == last or not self._may_swap(first, last):
            return
        if all(line[first] == line[last] for line in self._lines):  # No spacing tells the two apart.
            self._exchange(first, last)
            return
        before = self._faults(first) + self._faults(last)
        self._exchange(first, last)
        if self._faults(first) + self._faults(last) > before:
            self._exchange(first, last)

    def _faulty(self) -> list[int]:
        self._steps.spend(len(self._lines) * (30 + len(self.order) // 8))
        broken = [each.broken(np.array(line)) for each, line in zip(self._spacings, self._lines, strict=True)]
        return np.flatnonzero(np.any(broken, axis=0)).tolist()

    def mended(self) -> list[int] | None:
        """Swap trials that break a spacing. Returns the order if it then keeps to all spacings."""
        for _ in range(_MENDS_A_TRIAL):
            faulty = self._faulty()
            if not faulty:
                return self.order
            mended = set()
            for which, reach, step in self._rng.random_sample((len(self.order), 3)).tolist():
                at = faulty[int(which * len(faulty))]
                if not self._steps.spend(1):
                    return None if self._faulty() else self.order
                if at in mended or not self._faults(at):
                    mended.add(at)
                else:
                    self._try(at, reach, step)
                    mended.clear()
        return None if self._faulty() else self.order

    def mix(self) -> None:
        """Swap any trials, many times over."""
        for which, reach, step in self._rng.random_sample((_SWAPS_A_TRIAL * len(self.order), 3)).tolist():
            if not self._steps.spend(3):
                return
            self._try(int(which * len(self.order)), reach, step)


def _by(keys: np.ndarray) -> np.ndarray:
    return keys.argsort(kind="stable")


def _holds(deck: Deck, order: np.ndarray, before: np.ndarray) -> bool:
    """Whether an order keeps to all constraints, given that the order `before` it did."""
    if any(each.broken(np.where(deck.is_opening, NO_VALUE, each.values[order])).any() for each in deck.spacings):
        return False
    if deck.pools is not None:
        pools = deck.pools[order]
        if (np.diff((pools * len(order) + deck.passes(order))[_by(pools)]) < 0).any():
            return False
    if deck.classes is None:
        return True
    blocks = deck.block_numbers * len(deck.rows)
    return np.array_equal(np.sort(blocks + deck.classes[order]), np.sort(blocks + deck.classes[before]))


def _reverse(deck: Deck, order: np.ndarray, places: np.ndarray, *, pools_in_turn: bool) -> bool:
    """Reverse the trials at some places, if the constraints allow it. Levels in a stated order stay in place.

    With `pools_in_turn`, only the places of the pools are reversed, and each pool's rows keep their order.
    """
    rows, patterns = order[places], deck.slot_patterns[places]
    turned = np.empty_like(rows)
    turned[_by(patterns)] = rows[::-1][_by(patterns[::-1])]
    if pools_in_turn and deck.pools is not None:
        turned[_by(deck.pools[turned])] = rows[_by(deck.pools[rows])]
    tried = order.copy()
    tried[places] = turned
    if holds := _holds(deck, tried, order):
        order[places] = turned
    return holds


def _stretch(deck: Deck, places: np.ndarray, middle: float, reach: float) -> np.ndarray:
    """A stretch of the `places`. Where blocks have equal counts, it lies within one block."""
    at = int(middle * len(places))
    if deck.classes is not None:
        blocks = deck.block_numbers[places]
        places, at = places[blocks == blocks[at]], at - int(blocks.searchsorted(blocks[at]))
    length = 2 + int(reach * len(places))
    first = at - length // 2
    return places[max(first, 0) : first + length]


def spread(deck: Deck, dealt: list[int], rng: RandomState, steps: Steps) -> list[int]:
    """Reverse many stretches, and for every other participant on average the whole order too. Openings stay."""
    order, movable = np.array(dealt), np.flatnonzero(~deck.is_opening)
    if len(movable) < 2:
        return dealt
    count = _REVERSALS + _REVERSALS_A_BLOCK * len(deck.blocks) * (deck.classes is not None)
    for middle, reach, kind, coin in rng.random_sample((min(count, 4 * len(movable)), 4)).tolist():
        if not steps.spend((deck.rules + 1) * (25 + len(order) // 20)):
            break
        stretch = _stretch(deck, movable, middle, reach if kind < 0.5 else reach * reach * reach)
        _reverse(deck, order, stretch, pools_in_turn=coin < 0.5)
    if rng.random_sample() < 0.5 and not _reverse(deck, order, movable, pools_in_turn=False):
        _reverse(deck, order, movable, pools_in_turn=True)
    return order.tolist()
