"""The moves that make an order: dealing trial by trial, random swaps, and reversals.

Dealing leaves the trials that are hard to place for the end. Swaps mend what the dealing broke, and mix an order. A
swap moves a rare trial only to a place that has room for it, so swaps hardly thin out a crowded stretch. A reversal
carries a whole stretch elsewhere, and can break a spacing only at its two ends. Each reversal undoes itself, so
reversals favour none of the orders that keep to the constraints.
"""

import numpy as np
from numpy.random import RandomState

from ...stimuli.patterns import Steps
from .deck import NO_VALUE, Deck, Spacing, numbered

_SWAPS_A_TRIAL = 12
_MENDS_A_TRIAL = 60
_REVERSALS, _REVERSALS_A_BLOCK = 150, 8


def row_counts(deck: Deck, rng: RandomState) -> np.ndarray:
    """How often each row is shown: in whole passes, and then a sample that keeps the shares of the kinds of trial."""
    kinds = [numbered(deck.events), *(spacing.values for spacing in deck.spacings)]
    if deck.classes is not None:
        kinds.insert(0, deck.classes)
    counts = np.zeros(len(deck.rows), dtype=np.int64)
    for group, needed in enumerate(np.bincount(deck.slots).tolist()):
        own = np.flatnonzero(deck.groups == group)
        passes, rest = divmod(needed, int(deck.weights[own].sum()))
        counts[own] += passes * deck.weights[own]
        if rest:
            one_pass = np.repeat(own, deck.weights[own])
            shuffled = one_pass[rng.permutation(len(one_pass))]
            by_kind = shuffled[np.lexsort([kind[shuffled] for kind in reversed(kinds)])]
            start = int(rng.random_sample() * len(one_pass))
            np.add.at(counts, by_kind[(start + np.arange(rest) * len(one_pass)) // rest], 1)
    return counts


def deal_as_listed(deck: Deck, rng: RandomState) -> list[int]:
    """Each group goes through its rows in turn, and then starts again.

    If all levels are free to move, a row comes once for each group before the next row does. The groups are then
    shuffled among the trials that a block has of that row.
    """
    groups = len(deck.patterns)
    is_free = groups > 1 and not deck.patterns.any()
    slots = np.arange(len(deck.slots)) % groups if is_free else np.array(deck.slots)
    order = np.zeros(len(slots), dtype=np.int64)
    for group in range(groups):
        own, places = np.flatnonzero(deck.groups == group), np.flatnonzero(slots == group)
        ends = np.cumsum(deck.weights[own])
        order[places] = own[np.searchsorted(ends, np.arange(len(places)) % ends[-1], side="right")]
    if is_free:
        alike = (order % (len(deck.rows) // groups), deck.block_numbers)
        order[np.lexsort(alike)] = order[np.lexsort((rng.permutation(len(order)), *alike))]
    return order.tolist()


def deal_freely(deck: Deck, rng: RandomState) -> list[int]:
    """Return a plain shuffle of the rows, each as often as `row_counts` says."""
    cards = np.repeat(np.arange(len(deck.rows)), row_counts(deck, rng))
    piles = {group: cards[deck.groups[cards] == group].tolist() for group in set(deck.slots)}
    draws = rng.random_sample(len(deck.slots)).tolist()
    return [piles[group].pop(int(draw * len(piles[group]))) for group, draw in zip(deck.slots, draws, strict=True)]


def _narrowed(allowed: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    both = allowed & wanted
    return both if np.count_nonzero(both) else allowed


class _Watch:
    """What one spacing allows next. Its arrays have an entry for each value, and a last one for `NO_VALUE`."""

    def __init__(self, spacing: Spacing, counts: np.ndarray) -> None:
        self.spacing = spacing
        self._free_from = np.zeros(spacing.values.max() + 2, dtype=np.int64)
        self._last, self._run = NO_VALUE, 0
        self.expect(counts)

    def expect(self, counts: np.ndarray) -> None:
        """Note how many trials of each row are still to be placed."""
        self._counts = self.spacing.counts(counts)
        self._room_needed = np.append(self.spacing.room_needed(self._counts), -1)

    def free(self, at: int) -> np.ndarray:
        """The rows that trial `at` may have."""
        return (self._free_from <= at)[self.spacing.values]

    def urgent(self, room: int | None) -> np.ndarray:
        """The rows whose value needs all of `room` trials. Without `room`, those whose value needs the most."""
        return (self._room_needed >= (self._room_needed.max() if room is None else room))[self.spacing.values]

    def note(self, row: int, at: int, *, is_opening: bool) -> None:
        """Note that trial `at` has got this row."""
        spacing, value = self.spacing, int(self.spacing.values[row])
        if value != NO_VALUE:
            self._counts[value] -= 1
            self._room_needed[value] = spacing.room_needed(int(self._counts[value]))
        if is_opening:
            value = NO_VALUE
        self._last, self._run = value, self._run + 1 if value == self._last else 1
        if value == NO_VALUE:
            return
        if spacing.kind == "least_gap":
            self._free_from[value] = at + spacing.limit + 1
        elif self._run >= spacing.limit:
            self._free_from[value] = at + 2


class Dealer:
    """Deals rows that keep to the opening, the pools and the classes; and to the spacings where it can.

    An `eager` dealer always takes a value that needs the most room, and so finds orders with no room to spare.
    """

    def __init__(self, deck: Deck, rng: RandomState, *, eager: bool = False) -> None:
        self._deck, self._rng, self._eager = deck, rng, eager
        self._counts = row_counts(deck, rng)
        self._left = self._counts.copy()
        self._passes = np.zeros_like(self._counts)
        self._patterns = deck.patterns[deck.groups]
        self._quota: np.ndarray = np.empty(0)
        self._watches = [_Watch(spacing, self._counts) for spacing in deck.spacings]
        self.dealt: list[int] = []

    @property
    def steps(self) -> int:
        """The work that it takes to deal all trials."""
        return len(self._deck.slots) * (self._deck.rules + 1) * (10 + len(self._deck.rows) // 200)

    def _is_by_block(self, watch: _Watch) -> bool:
        """Whether each block has its own share of the spacing's values."""
        return watch.spacing.column in self._deck.equal_columns

    def _deal(self, group: int, place: int, left_in_block: int) -> bool:
        deck, at = self._deck, len(self.dealt)
        allowed = (self._left > 0) & (self._patterns == deck.patterns[group])
        if deck.pools is not None:
            never = len(deck.slots)
            lowest = np.full(len(self._left), never)
            np.minimum.at(lowest, deck.pools, np.where(allowed, self._passes, never))
            allowed &= self._passes == lowest[deck.pools]
        if deck.classes is not None:
            allowed &= (self._quota > 0)[deck.classes]
        if is_opening := place < len(deck.opening):
            allowed &= deck.opening[place]
        if not np.count_nonzero(allowed):
            return False
        if not is_opening:
            for watch in self._watches:
                allowed = _narrowed(allowed, watch.free(at))
            for watch in self._watches:
                room = left_in_block if self._is_by_block(watch) else len(self._deck.slots) - at
                allowed = _narrowed(allowed, watch.urgent(None if self._eager else room))
        odds = (self._left * allowed).cumsum()
        row = int(odds.searchsorted(int(self._rng.random_sample() * odds[-1]), side="right"))
        self.dealt.append(row)
        self._left[row] -= 1
        self._passes[row] = (self._counts[row] - self._left[row]) // self._deck.weights[row]
        if deck.classes is not None:
            self._quota[deck.classes[row]] -= 1
        for watch in self._watches:
            watch.note(row, at, is_opening=is_opening)
        return True

    def deal_all(self) -> bool:
        """Fill `dealt`. Returns False at a dead end."""
        classes = self._deck.classes
        for block in self._deck.blocks:
            if classes is not None:
                self._quota = np.bincount(classes, self._counts) * len(block) // len(self._deck.slots)
                share_of_left = self._quota / np.maximum(np.bincount(classes, self._left), 1)
                for watch in filter(self._is_by_block, self._watches):
                    watch.expect(self._left * share_of_left[classes])
            if not all(self._deal(group, place, len(block) - place) for place, group in enumerate(block)):
                return False
        return True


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
