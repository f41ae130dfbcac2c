"""What an order must keep to, as numbers: and whether counting alone shows that it cannot."""

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...core.document import Key
from ..screens.filling import TaskError, checked_where, find_column
from ..screens.values import rows_with, value_key
from .deck import Deck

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
        """From a count for each row to one for each value."""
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
class Constraints:
    """An `Order`, for certain rows."""

    spacings: list[Spacing]
    opening: list[np.ndarray]
    """For each opening trial, `(rows,)`: which rows it may be."""
    pools: np.ndarray | None
    """`(rows,)`: those of one number are all shown before any of them comes again."""
    classes: np.ndarray | None
    """`(rows,)`: each block has the same count of each number."""
    equal_columns: list[str]
    """The columns of whose values each block has the same counts."""
    moves_levels: bool = False
    """Whether shuffled levels are ordered together with the rows. Each is then a class."""

    @property
    def stretches(self) -> list[tuple[np.ndarray, int]]:
        """The rows that each stretch of the opening may have, and its number of trials."""
        stretches = [list(trials) for _, trials in itertools.groupby(self.opening, key=id)]
        return [(trials[0], len(trials)) for trials in stretches]

    @property
    def count(self) -> int:
        """How many rules there are to keep."""
        return len(self.spacings) + bool(self.opening) + (self.pools is not None) + (self.classes is not None)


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


def constraints_of(deck: Deck) -> Constraints:
    """A deck's `Order`, as numbers.

    Levels that were shuffled beforehand could make a spacing or an opening impossible, so they move with the rows.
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
    return Constraints(spacings, opening, _pools(deck), classes, equal, moves_levels)


def _refuse_opening(constraints: Constraints, counts: np.ndarray, sizes: list[int]) -> None:
    key = (*ORDER, "opening")
    if len(constraints.opening) > min(sizes):
        raise TaskError(key, f"opening takes {len(constraints.opening)} trials, and a block has {min(sizes)}.")
    stretches = constraints.stretches
    for allowed, _ in stretches:
        needed = len(sizes) * sum(trials for other, trials in stretches if not (other & ~allowed).any())
        if needed > counts[allowed].sum():
            raise TaskError(key, f"opening takes {needed} such trials in all, and there are {counts[allowed].sum()}.")


def _refuse_unequal(constraints: Constraints, counts: np.ndarray, sizes: list[int], rows: list[dict[str, str]]) -> None:
    assert constraints.classes is not None
    for number, count in enumerate(np.bincount(constraints.classes, counts).astype(int).tolist()):
        if any(count * size % sum(sizes) for size in sizes):
            row = rows[int(np.argmax(constraints.classes == number))]
            which = " and ".join(f'{column} "{row[column]}"' for column in constraints.equal_columns)
            raise TaskError(
                (*ORDER, "equal_in_blocks"),
                f"equal_in_blocks cannot be met: {count} trials with {which} cannot be shared by {len(sizes)} blocks.",
            )


def _refuse_crowding(spacing: Spacing, constraints: Constraints, counts: np.ndarray, sizes: list[int]) -> None:
    """The openings are taken to help as much as they could."""
    of_values = spacing.counts(counts)
    for allowed, trials in constraints.stretches:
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


def refuse_impossible(
    constraints: Constraints, counts: np.ndarray, sizes: list[int], rows: list[dict[str, str]]
) -> None:
    """Raise `TaskError` if the rows, each so many times, cannot fill blocks of these sizes."""
    _refuse_opening(constraints, counts, sizes)
    if constraints.classes is not None:
        _refuse_unequal(constraints, counts, sizes, rows)
    for spacing in constraints.spacings:
        _refuse_crowding(spacing, constraints, counts, sizes)
