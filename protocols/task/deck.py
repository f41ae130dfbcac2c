"""The rows that some blocks draw from, with their constraints as numbers; and whether counting shows a misfit."""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...core.document import Key
from ..screens.filling import TaskError, checked_where, find_column
from ..screens.values import rows_with, value_key
from .settings import Order

ORDER: Key = ("task", "order")
NO_VALUE = -1
Counts = TypeVar("Counts", int, np.ndarray)


def numbered(values: Iterable[Hashable]) -> np.ndarray:
    """The same number for the same value, from 0."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Spacing:
    """One limit of `most_in_a_row` or `least_gap`."""

    kind: str
    column: str
    limit: int
    values: np.ndarray
    """`(rows,)`: the number of each row's value, or `NO_VALUE` if the limit is not for it."""
    names: list[str]
    """Each row's cell."""

    def room_needed(self, counts: Counts) -> Counts:
        """The fewest trials among which so many with one value fit."""
        later = counts - (counts > 0)
        return counts + (later * self.limit if self.kind == "least_gap" else later // self.limit)

    def counts(self, of_rows: np.ndarray) -> np.ndarray:
        """Turn a count for each row into a count for each value."""
        own = self.values != NO_VALUE
        return np.rint(np.bincount(self.values[own], of_rows[own], self.values.max() + 1)).astype(np.int64)

    def faults(self, line: list[int], at: int) -> int:
        """By how much the trial `at` breaks the limit, in a line of values."""
        value = line[at]
        if value == NO_VALUE:
            return 0
        if self.kind == "least_gap":
            return line[max(at - self.limit, 0) : at + self.limit + 1].count(value) - 1
        first = last = at
        while first > 0 and line[first - 1] == value:
            first -= 1
        while last + 1 < len(line) and line[last + 1] == value:
            last += 1
        return max(last - first + 1 - self.limit, 0)

    def steps_a_look(self, trials: int) -> int:
        """The work of one call of `faults`, in an order of so many trials."""
        return 1 + min(self.limit, trials) // (40 if self.kind == "least_gap" else 10)

    def broken(self, line: np.ndarray) -> np.ndarray:
        """Whether each trial of a line of values has `faults`."""
        if self.kind == "least_gap":
            by_value = line.argsort(kind="stable")
            earlier, later = by_value[:-1], by_value[1:]
            is_near = (line[earlier] == line[later]) & (later - earlier <= self.limit)
            broken = np.zeros(len(line), dtype=bool)
            broken[earlier[is_near]] = broken[later[is_near]] = True
        else:
            runs = np.append(0, (line[1:] != line[:-1]).cumsum())
            broken = np.bincount(runs)[runs] > self.limit
        return broken & (line != NO_VALUE)


@dataclass(frozen=True, eq=False)
class Deck:
    """The rows that some blocks draw from."""

    order: Order
    rows: list[dict[str, str]]
    weights: np.ndarray
    """`(rows,)`: how many times each row stands in the list."""
    events: list[str]
    groups: np.ndarray
    """`(rows,)`: each row's levels of the factors that vary between trials, as a number."""
    blocks: list[list[int]]
    """The group that was dealt to each trial of each block."""
    patterns: np.ndarray
    """`(groups,)`: a trial may take another group than it was dealt, if both groups have the same number here."""
    first_release: bool = False
    """Whether it is ordered as Flashbook 0.1.0 did, for a session which that release began."""
    spacings: Sequence[Spacing] = ()
    """This and the following fields hold the constraints of `order`. `constrained` fills them in."""
    opening: Sequence[np.ndarray] = ()
    """For each opening trial, `(rows,)`: which rows it may be."""
    pools: np.ndarray | None = None
    """`(rows,)`: the rows of one number are all shown before any of them comes again."""
    classes: np.ndarray | None = None
    """`(rows,)`: each block has the same count of each number."""
    equal_columns: Sequence[str] = ()
    """The columns of whose values each block has the same counts."""

    @property
    def stretches(self) -> list[tuple[np.ndarray, int]]:
        """The rows that each stretch of the opening may have, and its number of trials."""
        stretches = [list(trials) for _, trials in itertools.groupby(self.opening, key=id)]
        return [(trials[0], len(trials)) for trials in stretches]

    @property
    def rules(self) -> int:
        """How many rules there are to keep."""
        return len(self.spacings) + bool(self.opening) + (self.pools is not None) + (self.classes is not None)

    @cached_property
    def slots(self) -> list[int]:
        """The group that was dealt to each trial."""
        return [group for block in self.blocks for group in block]

    @cached_property
    def slot_patterns(self) -> np.ndarray:
        """`(trials,)`: the pattern of the group that was dealt to each trial."""
        return self.patterns[self.slots]

    @cached_property
    def block_numbers(self) -> np.ndarray:
        """`(trials,)`: each trial's block, from 0."""
        return np.repeat(np.arange(len(self.blocks)), [len(block) for block in self.blocks])

    @cached_property
    def is_opening(self) -> np.ndarray:
        """`(trials,)`: whether each trial belongs to its block's opening."""
        opening = sum(stretch.trials for stretch in self.order.opening)
        return np.concatenate([np.arange(len(block)) < opening for block in self.blocks])

    def passes(self, order: np.ndarray) -> np.ndarray:
        """`(trials,)`: for each row of an order, how many whole passes through the list have shown it before."""
        by_row = np.argsort(order, kind="stable")
        rows = order[by_row]
        shown_before = np.empty_like(order)
        shown_before[by_row] = np.arange(len(order)) - np.searchsorted(rows, rows)
        return shown_before // self.weights[order]


def _spacings(deck: Deck) -> list[Spacing]:
    spacings, rows = [], deck.rows
    for kind in ("most_in_a_row", "least_gap"):
        for name, limits in getattr(deck.order, kind).items():
            column = find_column(name, rows[0], (*ORDER, kind, name))
            cells = [row[column] for row in rows]
            if isinstance(limits, int):
                same = numbered(map(str.casefold if deck.first_release else value_key, cells))
                spacings.append(
                    Spacing(kind, column, limits, np.where([not cell for cell in cells], NO_VALUE, same), cells)
                )
                continue
            checked_where({name: list(limits)}, rows, (*ORDER, kind))
            for value, limit in limits.items():
                values = np.where(rows_with(rows, {column: [value]}, loosely=deck.first_release), 0, NO_VALUE)
                spacings.append(Spacing(kind, column, limit, values, cells))
    return [spacing for spacing in spacings if spacing.values.max() != NO_VALUE]


def _pools(deck: Deck) -> np.ndarray | None:
    """Each group goes through the list by itself."""
    written = deck.order.all_before_again
    if written.casefold() in ("", "false", "no"):
        return None
    if written.casefold() in ("true", "yes"):
        return deck.groups
    column = find_column(written, deck.rows[0], (*ORDER, "all_before_again"))
    return numbered(zip(deck.groups.tolist(), (row[column] for row in deck.rows), strict=True))


def constrained(deck: Deck) -> Deck:
    """Return a deck with the constraints of its `Order` as numbers.

    Levels that were shuffled beforehand could make a spacing or an opening impossible. They then move with the rows,
    and each level is a class.
    """
    rows, groups = deck.rows, deck.groups.tolist()
    opening, bars_a_group = [], False
    for index, stretch in enumerate(deck.order.opening):
        checked_where(stretch.where, rows, (*ORDER, "opening", index, "where"))
        allowed = np.array(rows_with(rows, stretch.where, loosely=deck.first_release))
        opening += [allowed] * stretch.trials
        bars_a_group |= len(np.unique(deck.groups[allowed])) < len(deck.patterns)
    equal = [find_column(name, rows[0], (*ORDER, "equal_in_blocks")) for name in deck.order.equal_in_blocks]
    spacings = _spacings(deck)
    moves_levels = len(set(deck.patterns.tolist())) < len(deck.patterns) and (bool(spacings) or bars_a_group)
    classes = None
    if equal or moves_levels:
        classes = numbered((group, *(row[name] for name in equal)) for group, row in zip(groups, rows, strict=True))
    if moves_levels:
        of_levels = [
            each.column for each in spacings if len(set(zip(groups, each.names, strict=True))) == len(deck.patterns)
        ]
        equal = list(dict.fromkeys(equal + of_levels))
    elif deck.order.kind != "fixed":
        deck = replace(deck, patterns=np.arange(len(deck.patterns)))
    return replace(deck, spacings=spacings, opening=opening, pools=_pools(deck), classes=classes, equal_columns=equal)


def _refuse_opening(deck: Deck, counts: np.ndarray, sizes: list[int]) -> None:
    key = (*ORDER, "opening")
    if len(deck.opening) > min(sizes):
        raise TaskError(key, f"opening takes {len(deck.opening)} trials, and a block has {min(sizes)}.")
    stretches = deck.stretches
    for allowed, _ in stretches:
        needed = len(sizes) * sum(trials for other, trials in stretches if not (other & ~allowed).any())
        if needed > counts[allowed].sum():
            raise TaskError(key, f"opening takes {needed} such trials in all, and there are {counts[allowed].sum()}.")


def _refuse_unequal(deck: Deck, classes: np.ndarray, counts: np.ndarray, sizes: list[int]) -> None:
    for number, count in enumerate(np.bincount(classes, counts).astype(int).tolist()):
        if any(count * size % sum(sizes) for size in sizes):
            row = deck.rows[int(np.argmax(classes == number))]
            which = " and ".join(f'{column} "{row[column]}"' for column in deck.equal_columns)
            raise TaskError(
                (*ORDER, "equal_in_blocks"),
                f"equal_in_blocks cannot be met: {count} trials with {which} cannot be shared by {len(sizes)} blocks.",
            )


def _refuse_crowding(spacing: Spacing, deck: Deck, counts: np.ndarray, sizes: list[int]) -> None:
    """The openings are taken to help as much as they could."""
    of_values = spacing.counts(counts)
    for allowed, trials in deck.stretches:
        of_values[np.unique(spacing.values[allowed & (spacing.values != NO_VALUE)])] -= trials * len(sizes)
    needed = spacing.room_needed(np.maximum(of_values, 0))
    most = int(needed.argmax())
    if spacing.kind == "least_gap":
        needed[most] += np.sum(of_values == of_values[most]) - 1
    if needed[most] > sum(sizes):
        value = spacing.names[int(np.argmax(spacing.values == most))]
        raise TaskError(
            (*ORDER, spacing.kind, spacing.column),
            f'{spacing.kind} cannot be met: {spacing.counts(counts)[most]} trials have "{value}" in {spacing.column}. '
            f"With a limit of {spacing.limit} they need {needed[most]} trials, and there are {sum(sizes)}.",
        )


def refuse_impossible(deck: Deck, counts: np.ndarray) -> None:
    """Raise `TaskError` if the rows, each so many times, cannot fill the deck's blocks."""
    sizes = [len(block) for block in deck.blocks]
    _refuse_opening(deck, counts, sizes)
    if deck.classes is not None:
        _refuse_unequal(deck, deck.classes, counts, sizes)
    for spacing in deck.spacings:
        _refuse_crowding(spacing, deck, counts, sizes)
