"""Tables on disk, in which users' text stays text when a spreadsheet opens them."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .delimited import results_delimiter, split_rows
from .errors import InputError, suggestion
from .headers import HEADER_WITHIN, column_name, header_row
from .patience import write_whole
from .text import decode_results, read_bytes
from .totals import has_label, total_lines
from .workbook import Rows, is_workbook, read_sheets

MAX_TABLE_MB = 200
MISSING = "n/a"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+|%)?", re.ASCII)
_ESCAPED = r"^'('*[=+\-@])"
NO_NUMBER = ["na", "nan", ".", "#null!", "#n/a"]
"""How R, JASP, SPSS and Excel write a missing number."""


class MissingColumnError(InputError):
    """A table lacks a column that it needs. `header` has those that it has, by their `column_name`."""

    def __init__(self, message: str, header: list[str] | None = None) -> None:
        super().__init__(message)
        self.header = header or []


def as_text(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would take for a formula. A number like -4 stays as it is."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value


def with_texts(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """A copy of a table in which `change` is applied to each heading, and to each cell that is text."""
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]).columns:
        cells = table[column].astype(object)
        if changed := {text: change(text) for text in cells.unique() if isinstance(text, str) and change(text) != text}:
            table[column] = cells.map(changed).fillna(cells)
    return table.rename(columns=change)


def table_text(table: pd.DataFrame, *, tabs: bool, digits: int | None = None) -> str:
    """A table as BIDS TSV, or as CSV. Its headings and its text are written `as_text`."""
    safe = with_texts(table, as_text)
    form = {"sep": "\t", "na_rep": MISSING} if tabs else {"sep": ",", "na_rep": ""}
    return safe.to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g" if digits else None, **form)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Save a table whole or not at all. The name's ending, .tsv or .csv, sets the form."""
    write_whole(path, table_text(table, tabs=path.suffix == ".tsv").encode())


def is_number(text: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return bool(re.fullmatch(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", text))


def _without_repeats(headings: list[str], body: Rows) -> list[str]:
    """The headings, of which a repeated one becomes "NAME (2)", or is blank if the two columns are the same."""
    names, found = list(map(column_name, headings)), list[str]()
    for at, name in enumerate(names):
        first, count = names.index(name), names[: at + 1].count(name)
        if name and count > 1:
            is_copy = all(fields[at : at + 1] == fields[first : first + 1] for _, fields in body)
            count -= sum(not heading and other == name for heading, other in zip(found, names, strict=False))
            found.append("" if is_copy else f"{headings[at]} ({count})")
        else:
            found.append(headings[at])
    return found


def _check_header(header: list[str], required: list[str], path: Path) -> None:
    named = [name for name in header if name]
    for name in required:
        if name not in header:
            listed = ", ".join(named) or "none"
            raise MissingColumnError(f'{path} has no column "{name}". Its columns are: {listed}.', named)
    for name, count in Counter(named).items():
        if count > 1:
            raise InputError(f'{path} has two columns called "{name}". Rename one.')


def _could_be_meant(rows: Rows, required: list[str]) -> bool:
    """Whether a sheet has the required columns. If none are required, whether it has numbers side by side."""
    if not required:
        return any(sum(map(is_number, fields)) > 1 for _, fields in rows)
    return any(set(required) <= set(map(column_name, fields)) for _, fields in rows[:HEADER_WITHIN])


def _sheet_rows(sheets: dict[str, Rows], sheet: str | None, required: list[str], path: Path) -> Rows:
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f'{path} has no sheet "{sheet}". {suggestion(sheet, sheets)}')
        return sheets[sheet]
    fitting = [title for title, rows in sheets.items() if _could_be_meant(rows, required)]
    if len(fitting) > 1:
        raise InputError(
            f"{path} has several sheets that could be meant: {', '.join(fitting)}. "
            "Save one by itself. For stats, you can name it with --sheet."
        )
    return sheets[fitting[0]] if fitting else max(sheets.values(), key=len, default=[])


def read_table(path: Path, required: list[str], *, sheet: str | None = None, twice: bool = False) -> pd.DataFrame:
    """A CSV, TSV or .xlsx table as text, indexed by line number, with missing values as NA.

    Titles above the header are skipped. Columns go by their `column_name`; `attrs["headings"]` has them as they were
    written. Of a workbook, `sheet` is read, or else the one that has the required columns.
    A heading that comes again is refused. With `twice` it is called "NAME (2)", or dropped if it is a mere copy.
    """
    data = read_bytes(path, MAX_TABLE_MB)
    if is_workbook(data, str(path)):
        rows = _sheet_rows(read_sheets(data, str(path), MAX_TABLE_MB), sheet, required, path)
        has_apostrophes = True
    elif sheet is not None:
        raise InputError(f'{path} is no .xlsx file, so it has no sheet "{sheet}".')
    else:
        text = decode_results(data, str(path))
        rows = list(split_rows(text, str(path), results_delimiter(text)))
        has_apostrophes = b"'" in data
    at = header_row(rows, required)
    headings = [re.sub(_ESCAPED, r"\1", heading) for heading in rows[at][1]] if rows else []
    headings = _without_repeats(headings, rows[at + 1 :]) if twice else headings
    header = [column_name(heading) for heading in headings]
    _check_header(header, required, path)
    body = rows[at + 1 :]
    for line, fields in body:
        if any(fields[len(header) :]):
            raise InputError(f"{path}:{line}: this row has {len(fields)} fields, and the header {len(header)}.")
    padded = [(fields + [""] * len(header))[: len(header)] for _, fields in body]
    table = pd.DataFrame(padded, index=[line for line, _ in body], columns=header, dtype="str")
    table = table[[name for name in header if name]]
    if has_apostrophes:
        table = table.replace(_ESCAPED, r"\1", regex=True)
    table = table.mask(table.isin(["", MISSING, MISSING.upper()]))
    table.attrs["headings"] = dict(zip(header, headings, strict=True))
    return table


def totals_in(table: pd.DataFrame, path: Path) -> list[int]:
    """The lines of a spreadsheet's totals, if a table of trials ends in one. A last row that may be one is refused."""
    last = table.tail(1).fillna("").to_numpy().tolist()
    labels = [cell for row in last for cell in row if has_label([cell])]
    if not labels or table.isin(labels).sum().max() > 1:  # A label that comes again names a kind of trial.
        return []
    return total_lines(table.fillna("").to_numpy().tolist(), table.index.tolist(), str(path))


def numbers(table: pd.DataFrame, column: str, path: Path, *, whole: bool = False) -> pd.Series:
    """A column of `read_table` as numbers, with a decimal point or comma. Missing values stay missing."""
    with contextlib.suppress(ValueError):  # Most columns are plain, and this is ten times faster.
        plain = table[column].astype(float)
        if not whole and not np.isinf(plain).any():
            return plain
    text = table[column].mask(table[column].str.casefold().isin(NO_NUMBER))
    if text.str.contains(",").any() and text.str.contains(".", regex=False).any():
        line = text.index[text.str.contains(",")][0]
        raise InputError(f'{path}:{line}: {column} has both points and commas, as in "{text[line]}". Use points only.')
    # Beside 950, the comma of 1,050 is likelier a thousands mark than a decimal one.
    commas = text[text.str.contains(",", na=False)]
    if len(commas) and commas.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all() and text.str.fullmatch(r"-?\d{3}").any():
        raise InputError(
            f'{path}:{commas.index[0]}: {column} is "{commas.iloc[0]}", which could hold a decimal comma or a '
            "thousands mark. Use a point, or no mark."
        )
    values = pd.to_numeric(text.str.replace(",", ".").str.replace("−", "-"), errors="coerce").astype(float)
    valid = values % 1 == 0 if whole else values.abs() < float("inf")
    wrong = text.notna() & ~valid
    if wrong.any():
        line = text.index[wrong][0]
        expected = "a whole number" if whole else "a number"
        raise InputError(f'{path}:{line}: {column} is "{text[line]}", which is not {expected}.')
    return values.astype("Int64") if whole else values


def says_simulated(table: pd.DataFrame) -> bool:
    """Whether a table of text has a column `simulated` that is true anywhere."""
    return "simulated" in table and bool(table["simulated"].str.casefold().eq("true").any())
