"""Wide tables, as SPSS and JASP keep them: a row for each participant, and a column for each condition."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.tables import is_number, numbers

_PERSON = "participant|subject|subj|sub|person|patient|respondent|proband|volunteer|case|ppt|ppn|pp|vpn|vp"
_NUMBER = "id|code|number|num|nr|no|name|label"
_NAMES_PEOPLE = re.compile(rf"({_PERSON})s?[_.]*({_NUMBER}|#)?\.?|({_NUMBER})\.?|[ps]_?id|\$casenum|#")
_EITHER = ("no", "number", "num", "name", "label", "code", "case", "sub", "person")
"""Conditions are called so too, as in yes and no, or sub and supra."""
_NO_CONDITION = re.compile(r"age(_.*)?|sex|gender|group|handedness|order|session|date|filter_\$|simulated|index|row")
_SUMMARY = re.compile(r"(means?|average|avg|median|sum|total|sd|std|stdev|sem|min|max|standard deviation)[.:]?")
FEWEST_TO_TELL = 4
"""With fewer rows, a column may count upward by chance."""


def _note(text: str) -> Note:
    return Note("design", "warning", "", text)


def _holds_numbers(column: pd.Series) -> bool:
    """A single one is enough, so that a slip in a condition's column is refused, and the column not passed over."""
    return any(is_number(text) for text in column.dropna().unique())


def _names_people(table: pd.DataFrame, name: str) -> bool:
    """By its heading. One that a condition may have too must stand first, over no fractions."""
    if name in _EITHER:
        has_fractions = table[name].str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any()
        return name == table.columns[0] and not has_fractions
    return bool(_NAMES_PEOPLE.fullmatch(name))


def _counts_rows(column: pd.Series) -> bool:
    """Whether it goes up by one from row to row."""
    if len(column) < FEWEST_TO_TELL or not column.fillna("").str.fullmatch("[0-9]{1,9}").all():
        return False
    return bool((np.diff(column.astype(int)) == 1).all())


def _id_column(table: pd.DataFrame, taken: Sequence[str], notes: list[Note]) -> str | None:
    """The column that names the participants, by its heading or else by what the first column holds."""
    free = [name for name in table if name not in taken]
    named = [name for name in free if _names_people(table, name)]
    if named:
        return named[0]
    if not free or free[0] != table.columns[0] or _NO_CONDITION.fullmatch(free[0]):
        return None
    first = table[free[0]]
    if not _holds_numbers(first):
        return free[0] if first.notna().all() and first.is_unique else None
    people = first[~first.str.casefold().str.fullmatch(_SUMMARY)]
    if _counts_rows(people) and sum(_holds_numbers(table[name]) for name in table) > 2:
        heading = table.attrs["headings"][free[0]]
        text = f'"{heading}" counts the rows, so it is taken to name the participants.'
        notes.append(_note(f"{text} If it is a condition, name each condition with --column."))
        return free[0]
    return None


def _condition_columns(table: pd.DataFrame, taken: Sequence[str | None], notes: list[Note]) -> list[str]:
    """Every column of numbers, but for those that are known to describe the participant."""
    conditions, passed_over = [], []
    for name in table:
        if name in taken:
            continue
        if _holds_numbers(table[name]) and not _NO_CONDITION.fullmatch(name) and not _names_people(table, name):
            conditions.append(name)
        elif name != "simulated":
            passed_over.append(f'"{table.attrs["headings"][name]}"')
    if passed_over:
        notes.append(_note(f"Not taken as conditions: {', '.join(passed_over)}. To choose them, use --column."))
    return conditions


def _without_summaries(table: pd.DataFrame, id_column: str, path: Path, notes: list[Note]) -> pd.DataFrame:
    """Spreadsheets often end in a row of means, which is no participant. Above the end, "SD" is someone's initials."""
    last = len(table)
    while last and _SUMMARY.fullmatch(str(table[id_column].iloc[last - 1]).casefold()):
        last -= 1
    for line, name in table[id_column].iloc[last:].items():
        notes.append(_note(f'{path}:{line}: the row "{name}" is taken for a summary, and left out.'))
    return table.iloc[:last]


def _note_row_of_means(values: pd.DataFrame, path: Path, notes: list[Note]) -> None:
    if len(values) > FEWEST_TO_TELL and np.allclose(values.iloc[-1], values.iloc[:-1].mean(), rtol=1e-3):
        text = "this row equals the mean of those above, and counts as a participant. If it is none, remove it."
        notes.append(_note(f"{path}:{values.index[-1]}: {text}"))


def _check_columns(table: pd.DataFrame, conditions: list[str], id_column: str | None, path: Path) -> None:
    if "condition" in table and id_column and table[id_column].duplicated().any() and len(conditions) < 2:
        raise InputError(f"{path} has a row for each participant and condition. Leave out --wide, and give --value.")
    if len(conditions) < 2:
        found = ", ".join(table.attrs["headings"][name] for name in conditions) or "none"
        raise InputError(f"{path} needs two columns of numbers, one for each condition. It has: {found}.")
    has_id_heading = id_column and _NAMES_PEOPLE.fullmatch(id_column)
    if not has_id_heading and all(is_number(table.attrs["headings"][name]) for name in conditions):
        raise InputError(f"{path} begins with a row of numbers. Put a row above it that names each column in words.")


def lengthen(
    table: pd.DataFrame, path: Path, id_column: str | None, columns: list[str], by: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, pd.Series]:
    """A row for each cell of a wide `read_table`: its participant, condition and columns `by`; and its value.

    What is not given of `id_column` and `columns` is guessed, and told in `notes`.
    """
    id_column = id_column or _id_column(table, [*columns, *by], notes)
    if id_column:
        table = _without_summaries(table, id_column, path, notes)
    conditions = columns or _condition_columns(table, [id_column, *by], notes)
    _check_columns(table, conditions, id_column, path)
    values = pd.DataFrame({name: numbers(table, name, path) for name in conditions})
    _note_row_of_means(values, path, notes)
    people = table[id_column] if id_column else pd.Series([f"row-{line}" for line in table.index], table.index)
    headings = table.attrs["headings"]
    labels = [table[by].assign(participant=people, condition=headings[name]) for name in conditions]
    return pd.concat(labels), pd.concat([values[name] for name in conditions])
