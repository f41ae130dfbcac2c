"""Random swaps of two trials, which mend what the dealing broke and mix an order."""

import numpy as np
from numpy.random import RandomState

from ...stimuli.patterns import Steps
from .constraints import NO_VALUE, Constraints
from .deck import Deck

_SWAPS_A_TRIAL = 12
_MENDS_A_TRIAL = 60


class Swapper:
    """Swaps two trials where that keeps the opening, the pools and the classes, and breaks no spacing further."""

    def __init__(self, deck: Deck, constraints: Constraints, dealt: list[int], rng: RandomState, steps: Steps) -> None:
        self.order = list(dealt)
        self._spacings, self._rng, self._steps = constraints.spacings, rng, steps
        self._patterns = deck.patterns[deck.slots].tolist()
        self._blocks = deck.block_numbers.tolist()
        self._is_opening = deck.is_opening.tolist()
        self._classes = None if constraints.classes is None else constraints.classes.tolist()
        self._lines = [np.where(deck.is_opening, NO_VALUE, each.values[dealt]).tolist() for each in self._spacings]
        self._pools = None if constraints.pools is None else constraints.pools[dealt]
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

    def mend(self) -> bool:
        """Swap trials that break a spacing. Returns whether the order now keeps to all spacings."""
        for _ in range(_MENDS_A_TRIAL):
            faulty = self._faulty()
            if not faulty:
                return True
            mended = set()
            for which, reach, step in self._rng.random_sample((len(self.order), 3)).tolist():
                at = faulty[int(which * len(faulty))]
                if not self._steps.spend(1):
                    return not self._faulty()
                if at in mended or not self._faults(at):
                    mended.add(at)
                else:
                    self._try(at, reach, step)
                    mended.clear()
        return not self._faulty()

    def mix(self) -> None:
        """Swap any trials, many times over."""
        for which, reach, step in self._rng.random_sample((_SWAPS_A_TRIAL * len(self.order), 3)).tolist():
            if not self._steps.spend(3):
                return
            self._try(int(which * len(self.order)), reach, step)
