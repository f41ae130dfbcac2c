"""A first order, dealt trial by trial. It leaves the trials that are hard to place for the end."""

import numpy as np
from numpy.random import RandomState

from .deck import NO_VALUE, Deck, Spacing, numbered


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
