"""The header of a plain table of samples: its row of headings, and any rows beneath it that are no samples."""

import re
from dataclasses import dataclass
from pathlib import Path

from ....core.delimited import results_delimiter
from ....core.errors import InputError
from ....core.headers import HEADER_WITHIN, column_name, header_row
from ....core.tables import is_number
from ..headings import told_time, unit_in, usual_columns
from .columns import MISSING_WORDS
from .opening import opening_rows, opening_text

MOST_ROWS_BENEATH = 3
"""So many rows of units, counts or comments may stand between the headings and the samples."""


@dataclass(frozen=True)
class Header:
    """What stands above the samples. Columns go by their place, from 0."""

    headings: list[str]
    units: list[str]
    """What a row of units says of each column, or an empty text."""
    clocks: dict[int, str]
    """The columns that may be the clock, each with its unit if that is stated."""
    first_line: int
    """The line on which the samples begin."""
    untimed: list[int]
    """The lines above `first_line` that have numbers, but no time."""


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(re.search(r"\d:\d\d", cell))


def _spaced_headings(fields: list[str]) -> list[str]:
    """Where spaces part the columns, "Time (s)" comes as two fields, and NumPy writes a # before the first."""
    return [heading for heading in re.split(r"\t(?![(\[])", "\t".join(fields)) if heading.strip("#%")]


def _clocks(headings: list[str], file: str, told: dict[str, str] | None) -> list[str]:
    """The column that the user names, or else those with a usual heading. Beside another, T is a temperature."""
    named, usual = told_time(headings, file, told), usual_columns("clock", headings)
    return [named[0]] if named else [heading for heading in usual if column_name(heading) != "t"] or usual


def _rows_beneath(rows: list[list[str]], clocks: list[int]) -> int:
    """How many of the `rows` under the headings are no samples: they lack a time, or have words for all numbers."""
    for count, row in enumerate(rows[: MOST_ROWS_BENEATH + 1]):
        words = [at for at, cell in enumerate(row) if cell and cell.casefold() not in MISSING_WORDS]
        if clocks:
            is_sample = any(re.search(r"\d", row[at]) for at in clocks)
        else:
            is_sample = any(map(_is_value, row)) or not any(_is_value(rows[-1][at]) for at in words)
        if is_sample:
            return count
    return 0


def read_header(path: Path, told: dict[str, str] | None) -> Header:
    """Find the header below any titles. `told` has the time columns that the user names, with their units."""
    rows = opening_rows(path, 2 * HEADER_WITHIN)
    if not rows:
        raise InputError(f"{path} has no rows.")
    opening = [fields for _, fields in rows[:HEADER_WITHIN]]
    timed = [fields for fields in opening if usual_columns("time", fields) or told_time(fields, path.name, told)]
    at = header_row(rows, [])
    fullest = max([*timed, opening[at]], key=lambda fields: sum(bool(one) and not _is_value(one) for one in fields))
    at, headings = opening.index(fullest), fullest
    if all(not heading or re.fullmatch(r"[-+\d.,e: ]+", heading) for heading in headings):
        raise InputError(f"{path} has no header. Add a first row that names each column.")
    if results_delimiter(opening_text(path)) == " ":
        headings = [heading.replace("\t", " ") for heading in _spaced_headings(headings)]
        if len(headings) > (width := max(sum(map(bool, fields)) for _, fields in rows[at + 1 :] or rows)):
            raise InputError(
                f"{path}:{rows[at][0]}: spaces part this header into {len(headings)} headings, and the rows into "
                f"{width} columns. Put quotes around each heading that has a space."
            )
    headings = [headings[0].lstrip("#% "), *headings[1:]]
    names = _clocks(headings, path.name, told)
    clocks = [place for place, heading in enumerate(headings) if heading in names]
    beneath = [(fields + [""] * len(headings))[: len(headings)] for _, fields in rows[at + 1 :]]
    skipped = beneath[: _rows_beneath(beneath, clocks)]
    worded = [[cell.strip("()[]") for cell in row] for row in skipped if not any(map(_is_value, row))]
    of_units = [row for row in worded if len(worded) == 1 or any(unit_in(row[place]) for place in clocks)]
    units = of_units[0] if of_units else [""] * len(headings)
    given = (told_time(headings, path.name, told) or ("", ""))[1]
    stated = {place: given or unit_in(headings[place]) or unit_in(units[place]) for place in clocks}
    untimed = [line for (line, _), row in zip(rows[at + 1 :], skipped, strict=False) if any(map(_is_value, row))]
    return Header(headings, units, stated, rows[at + len(skipped)][0] + 1, untimed)
