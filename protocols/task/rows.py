"""The rows of a task: its list, crossed, with further columns, and narrowed."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from ...core.document import Key
from ...core.headers import column_name
from ...core.units import rate
from ..screens.filling import Budget, TaskError, checked_where, fill, find_column, placeholders
from ..screens.shown import Row
from ..screens.values import Cells, rows_with, value_key
from .lists import MOST_ROWS, WrittenList
from .settings import Task

OTHERWISE = "otherwise"
MOST_COLUMNS = 1000
MOST_COUNTED = 1_000_000
"""The trials in one pass through a list, with each row counted as often as it stands."""
_FINEST_SHARE = Fraction(1, 100_000)


def _counted(rows: list[Row], task: Task) -> list[Row]:
    key = ("task", "counts")
    column = find_column(task.counts, rows[0].columns, key)
    for row in rows:
        count = value_key(row.columns[column])
        if not (count.isdecimal() and len(count) < 100):
            place = f"{task.rows.file}:{row.line}: " if task.rows and row.line else ""
            raise TaskError(key, f'{place}{column} is "{row.columns[column]}", which is not a whole number.')
    return [replace(row, count=int(value_key(row.columns[column]))) for row in rows]


def _check_total(rows: list[Row], key: Key, budget: Budget) -> None:
    total = sum(row.count for row in rows)
    if total > MOST_COUNTED and not budget.first_release:
        raise TaskError(
            key,
            f"With this, one pass through the list has {total:,} trials, and the limit is {MOST_COUNTED:,}. "
            'Use smaller counts, or rounder shares; a third is "1/3".',
        )


def _as_fractions(shares: dict[str, Fraction]) -> dict[str, Fraction]:
    """33.333333% stands for a third."""
    if math.lcm(*(share.denominator for share in shares.values())) <= 1 / _FINEST_SHARE:
        return shares
    simple = {value: share.limit_denominator(100) for value, share in shares.items()}
    is_near = all(abs(simple[value] - shares[value]) < _FINEST_SHARE * shares[value] for value in shares)
    return simple if is_near else shares


def _counts(written: list[str] | dict[str, str], key: Key, *, first_release: bool) -> dict[str, int]:
    """Shares become the smallest counts that have them: 80% and 20% are 4 and 1."""
    if not written:
        raise TaskError(key, "Give this column its values, like [left, right].")
    if isinstance(written, list):
        return Counter(written)
    if all(amount.strip().isdecimal() and len(amount) < 100 for amount in written.values()):
        return {value: int(amount) for value, amount in written.items()}
    try:
        shares = {value: rate(amount, closed=True) for value, amount in written.items()}
    except ValueError as error:
        raise TaskError(key, f"Give each value a count, or each a share. {error}") from None
    if not first_release:
        shares = _as_fractions(shares)
    total = sum(shares.values(), Fraction())
    if total != 1:
        raise TaskError(key, f'These shares add up to {float(total):.2%}. Make it 100%; a third is "1/3".')
    whole = math.lcm(*(share.denominator for share in shares.values()))
    return {value: int(share * whole) for value, share in shares.items()}


def _new_name(name: str, taken: set[str], key: Key) -> str:
    if column_name(name) in taken:
        raise TaskError(key, f'There already is a column or factor "{name}". Rename one.')
    return column_name(name)


class _LookUp:
    """An entry is for the cells that equal it. Only if no cell does, it is for those in another letter case."""

    def __init__(
        self, table: Mapping[str, str | None], source: str, meant: Callable[[str], set[str]], key: Key
    ) -> None:
        self._table, self._source, self._meant, self._key = table, source, meant, key
        self._fixed: dict[str, list[tuple[int, str]]] = {}
        """The entries that may be for each cell, with their place in the table."""
        self.changing: list[tuple[int, str]] = []
        """The entries that name a column."""
        for entry in enumerate(table):
            if placeholders(entry[1]):
                self.changing.append(entry)
            elif entry[1] != OTHERWISE:
                for cell in meant(fill(entry[1], {}, key)):
                    self._fixed.setdefault(cell, []).append(entry)

    def value(self, values: dict[str, str], *, first_release: bool) -> str:
        """Look up one row. Of several entries that fit, the one that is written like its cell is taken."""
        cell = values[self._source]
        entries = sorted([*self._fixed.get(cell, []), *self.changing])
        filled = [(fill(wanted, values, self._key), wanted) for _, wanted in entries]
        fitting = [pair for pair in filled if cell in self._meant(pair[0])]
        if not first_release:
            fitting.sort(key=lambda pair: (pair[0] != cell, value_key(pair[0]) != value_key(cell)))
        entry = fitting[0][1] if fitting else OTHERWISE
        if entry not in self._table:
            advice = f'Add it, or "{OTHERWISE}:".'
            raise TaskError(self._key, f'{self._source} may be "{cell}", which has no entry here. {advice}')
        return fill(self._table[entry] or "", values, self._key)


def _crossed(budget: Budget, rows: list[Row], name: str, written: list[str] | dict[str, str]) -> list[Row]:
    key = ("task", "cross", name)
    counts = _counts(written, key, first_release=budget.first_release)
    if len(rows) * len(counts) > MOST_ROWS:
        raise TaskError(key, f"This makes over {MOST_ROWS:,} different trials, the limit.")
    budget.spend(len(rows) * len(counts) * (len(rows[0].columns) + 1), "cells", key)
    crossed = [
        Row(row.columns | {name: value}, row.count * count, row.line) for row in rows for value, count in counts.items()
    ]
    _check_total(crossed, key, budget)
    return crossed


def _column(
    budget: Budget, task: Task, name: str, rows: list[dict[str, str]], all_levels: dict[str, list[str]]
) -> None:
    """Add one of `task.columns` to each row."""
    key, written = ("task", "columns", name), task.columns[name]
    if isinstance(written, str):
        budget.spend_on_filling(written, rows[0], len(rows), key)
        cells = (fill(written, row, key) for row in rows)
    elif len(written) == 1:
        ((source, table),) = written.items()
        source = find_column(source, rows[0], key)
        present = Cells([*(row[source] for row in rows), *all_levels.get(source, [])])
        look_up = _LookUp(table, source, present.alike if budget.first_release else present.meant, key)
        budget.spend(len(table), "look-ups", key)
        costliest = max((text or "" for text in table.values()), key=lambda text: text.count("{"), default="")
        for text in (costliest, "{" + source + "}", *(wanted for _, wanted in look_up.changing)):
            budget.spend_on_filling(text, rows[0], len(rows), key)
        cells = (look_up.value(row, first_release=budget.first_release) for row in rows)
    else:
        raise TaskError(key, "A look-up reads one column, like {letter: {A: rare, otherwise: frequent}}.")
    for row, cell in zip(rows, cells, strict=True):
        budget.spend(len(cell), "characters", key)
        row[name] = cell


def task_rows(
    budget: Budget, task: Task, levels: dict[str, str], of_block: dict[str, str], all_levels: dict[str, list[str]]
) -> list[Row]:
    """Return the rows of one condition.

    `of_block` has its `levels` that hold throughout a block, and `all_levels` has the levels of every factor.
    Flashbook 0.1.0 took A for a, and 1.1 for 1.10. The protocols that it froze are still read in that way.
    """
    listed = task.rows or WrittenList(({},))
    rows = [Row(columns, line=line) for columns, line in itertools.zip_longest(listed.rows, listed.lines)]
    if len(rows) > MOST_ROWS:
        raise TaskError(("task", "list"), f"A list may have {MOST_ROWS:,} rows.")
    taken = set(map(column_name, rows[0].columns))
    for name in task.cross:
        taken.add(_new_name(name, taken, ("task", "cross", name)))
    taken |= {_new_name(name, taken, ("factors", name)) for name in levels}
    for name in task.columns:
        taken.add(_new_name(name, taken, ("task", "columns", name)))
    if len(taken) > MOST_COLUMNS and not budget.first_release:
        raise TaskError(("task",), f"This task has {len(taken):,} columns, and the limit is {MOST_COLUMNS:,}.")
    budget.spend(len(rows) * len(taken), "cells", ("task", "list"))
    if task.counts:
        rows = _counted(rows, task)
        _check_total(rows, ("task", "counts"), budget)
    for name, written in task.cross.items():
        rows = _crossed(budget, rows, name, written)
    rows = [row for row in rows if row.count]
    if rows and task.columns:
        values = [levels | row.columns for row in rows]
        for name in task.columns:
            _column(budget, task, name, values, all_levels)
        own = ({name: cell for name, cell in each.items() if name not in levels} for each in values)
        rows = [Row(columns, row.count, row.line) for row, columns in zip(rows, own, strict=True)]
    key = ("task", "where")
    where = {name: [fill(value, of_block, (*key, name)) for value in values] for name, values in task.where.items()}
    columns = [row.columns for row in rows]
    budget.spend(len(rows) * len(where), "look-ups", key)
    checked_where(where, columns, key)
    rows = list(itertools.compress(rows, rows_with(columns, where, loosely=budget.first_release)))
    if not rows:
        raise TaskError(key if where else ("task", "list"), "This leaves no trial.")
    budget.spend(len(rows), "rows", ("task", "list"))
    budget.spend(sum(len(cell) for row in rows for cell in row.columns.values()), "characters", ("task", "list"))
    return rows
