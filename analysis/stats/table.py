"""The tests for any table that has participants and conditions."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.tables import MissingColumnError, column_name, numbers, read_table, says_simulated
from ...protocols.planning.contrasts import Pair
from .compare import Comparisons, compare
from .design import Design
from .wide import lengthen

MOST_CONDITIONS = 256
MOST_IN_ALL_PAIRS = 64
MOST_TESTS = 20_000
MOST_LISTED = 5
MISSING_CODES = [-9999, -999, -99, 99, 999, 9999]
_IF_WIDE = "If each condition has a column of its own, add --wide."
# Columns of our own tables that say what a row measures.
_DESCRIBING = ["variant", "measure", "event", "sequences", "wave", "polarity", "channel"]


def _check_names(table: pd.DataFrame, path: Path) -> None:
    """Every row names its participant and its condition, and each is spelled in one way."""
    unnamed = table[["participant", "condition"]].isna().any(axis=1).to_numpy()
    if unnamed.any():
        raise InputError(f"{path}:{table.index[unnamed][0]}: this row lacks its participant or condition.")
    if not len(table):
        raise InputError(f"{path} has no rows.")
    for column in ("participant", "condition"):
        spellings = table[column].drop_duplicates()
        for _, alike in spellings.groupby(spellings.str.casefold()):
            if len(alike) > 1:
                both = " and ".join(f'"{name}"' for name in alike)
                raise InputError(
                    f"{path}: the {column}s {both} differ only in letter case. Write them alike, or apart."
                )


def _measure_names(table: pd.DataFrame, column: str, by: list[str] | None) -> pd.Series:
    """What each row measures: `column`, told apart by the columns `by`, or else by those of ours that vary."""
    if by is None:
        by = [name for name in _DESCRIBING if name in table and name != column and table[name].nunique() > 1]
    names = pd.Series(column, table.index)
    for name in by:
        names += f", {name} " + table[name].fillna("n/a")
    return names


def _position_column(table: pd.DataFrame) -> str | None:
    for name in ("position", "order"):
        if name in table and table[name].dropna().str.isdecimal().all():
            return name
    return None


def _long_rows(table: pd.DataFrame, path: Path, value: str, by: list[str] | None) -> pd.DataFrame:
    """A row for each of the table's, with its line as the index."""
    column = column_name(value)
    rows = table[["participant", "condition"]].assign(
        measure=_measure_names(table, column, by), value=numbers(table, column, path)
    )
    if position := _position_column(table):
        rows["position"] = numbers(table, position, path)
    return rows


def _read_long(path: Path, value: str | None, id_column: str, by: list[str], sheet: str | None) -> pd.DataFrame:
    if not value:
        raise InputError(f"Name the column of {path} that is to be tested, with --value. {_IF_WIDE}")
    try:
        table = read_table(path, [id_column, "condition", column_name(value), *by], sheet=sheet)
    except MissingColumnError as error:
        if "condition" in error.header and id_column not in error.header:
            raise InputError(f"{error} Name the participants' column with --id.") from error
        raise InputError(f"{error} {_IF_WIDE}") from error
    if table["condition"].nunique() == 1 and "event" in table and "event" not in by:
        table = table.assign(condition=table["event"].fillna(table["condition"])).drop(columns="event")
    return table.assign(participant=table[id_column])


def _check_size(conditions: int, measures: int, contrasts: int, path: Path) -> None:
    most = MOST_CONDITIONS if contrasts else MOST_IN_ALL_PAIRS
    if conditions > most:
        raise InputError(
            f"{path} has {conditions:,} conditions. The limit is {MOST_IN_ALL_PAIRS}, "
            f"or {MOST_CONDITIONS} if you name the pairs to compare with --contrast."
        )
    tests = measures * (contrasts or math.comb(conditions, 2))
    if tests > MOST_TESTS:
        raise InputError(
            f"{path} would take {tests:,} tests, and the limit is {MOST_TESTS:,}. "
            "Name the pairs to compare with --contrast, or keep fewer measures."
        )


def _places(rows: pd.DataFrame) -> str:
    """The first few of some rows, in words."""
    places = [f"line {row.Index} ({row.participant}, {row.condition})" for row in rows.head(MOST_LISTED).itertuples()]
    if len(rows) > MOST_LISTED:
        places.append(f"and {len(rows) - MOST_LISTED:,} more")
    return ", ".join(places)


def _note_missing_codes(rows: pd.DataFrame, path: Path, notes: list[Note]) -> None:
    """SPSS keeps a missing value as a number, which is a plain number once the table is exported."""
    coded = rows["value"].isin(MISSING_CODES).to_numpy()
    low, high = rows["value"][~coded].agg(["min", "max"])
    far_out = ((rows["value"] < low - (high - low)) | (rows["value"] > high + (high - low))).to_numpy()
    suspect = rows[coded & far_out]
    if len(suspect):
        code = suspect["value"].iloc[0]
        text = f"{code:g} counts as a value in {_places(suspect)}. If it means missing, empty the cell."
        notes.append(Note("design", "warning", path.name, f"{path}: {text}"))


def _one_row_each(rows: pd.DataFrame, path: Path, average: bool, notes: list[Note]) -> pd.DataFrame:
    """The mean of each participant's rows in a condition, if that was asked for."""
    keys = ["participant", "condition", "measure"]
    repeated = rows[rows.duplicated(keys).to_numpy()]
    if len(repeated) and not average:
        row = repeated.iloc[0]
        raise InputError(
            f"{path}:{row.name}: {row['participant']} has {row['condition']} a second time. "
            "Name the column that tells such rows apart with --by, or take their mean with --average."
        )
    cells = rows.groupby(keys, sort=False)
    if len(repeated):
        blank = rows[rows["value"].isna().to_numpy()]
        fewest, most = cells.size().agg(["min", "max"])
        if len(blank):
            text = f"the means go without the blank values in {_places(blank)}."
            notes.append(Note("design", "warning", path.name, f"{path}: {text}"))
        if fewest < most:
            participant, condition, _ = cells.size().idxmin()
            text = f"the means are of {fewest} to {most} rows each. {participant} has the fewest, in {condition}."
            notes.append(Note("design", "warning", path.name, f"{path}: {text}"))
    return cells.mean().reset_index()


def _design(rows: pd.DataFrame, contrasts: Sequence[Pair], path: Path) -> tuple[Design, list[Pair]]:
    conditions = list(rows["condition"].unique())
    if len(conditions) < 2:
        raise InputError(f'{path} has the one condition "{conditions[0]}". A paired test needs two.')
    if not rows.duplicated(["participant", "measure"]).any():
        raise InputError(
            f"{path}: no participant has two conditions, and these tests are within participants. {_IF_WIDE}"
        )
    design = Design.from_names(conditions)
    design.check(contrasts)
    return design, list(contrasts) or list(itertools.combinations(conditions, 2))


def compare_table(
    path: str | Path,
    value: str | None = None,
    *,
    by: Sequence[str] | None = None,
    contrasts: Sequence[Pair] = (),
    margin: float | None = None,
    average: bool = False,
    wide: bool = False,
    id_column: str | None = None,
    columns: Sequence[str] = (),
    sheet: str | None = None,
) -> Comparisons:
    """Test the column `value` between conditions: every pair, unless `contrasts` are given. All are one family.

    Each combination of the columns `by` is a measure of its own. A column `position` or `order` holds the place
    of each condition in a participant's order. `margin` adds equivalence tests.

    A `wide` table has a column for each condition: those in `columns`, or else all that hold numbers. `value` then
    only names the measure. `id_column` names the participants, and `sheet` is one of a workbook's.
    """
    if margin is not None and not margin > 0:
        raise InputError(f"An equivalence margin is above zero, not {margin:g}.")
    if columns and not wide:
        raise InputError("--column names the conditions of a wide table. Add --wide, or use --value.")
    path = Path(path)
    family = value or "value"
    apart = [column_name(name) for name in by or []]
    people = column_name(id_column) if id_column else None
    notes: list[Note] = []
    if wide:
        chosen = list(dict.fromkeys(map(column_name, columns)))
        table = read_table(path, [name for name in (people, *chosen, *apart) if name], sheet=sheet)
        labels, values = lengthen(table, path, people, chosen, apart, notes)
        rows = labels[["participant", "condition"]].assign(measure=_measure_names(labels, family, apart), value=values)
    else:
        table = _read_long(path, value, people or "participant", apart, sheet)
        rows = _long_rows(table, path, family, None if by is None else apart)
    _check_size(rows["condition"].nunique(), rows["measure"].nunique(), len(contrasts), path)
    _check_names(rows, path)
    _note_missing_codes(rows, path, notes)
    rows = _one_row_each(rows, path, average, notes).assign(family=family)
    design, pairs = _design(rows, contrasts, path)
    margins = {family: margin} if margin else None
    found = compare(rows, design, pairs, planned=[family] if contrasts else [], margins=margins)
    tables = [found.tests, found.anova, found.order]
    if says_simulated(table):
        tables = [each.assign(simulated=True) for each in tables]
    return Comparisons(tables[0], tables[1], tables[2], notes)
