"""A task's list as a grid of text, and back. The first row of a grid holds the columns' names."""

import csv
import io
from typing import Any

from ...core.delimited import delimiter
from ...core.errors import InputError
from ...core.headers import header_row
from ...core.workbook import Rows

Grid = list[list[str]]


def _square(rows: Grid) -> Grid:
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def inline_grid(rows: list[dict[str, Any]]) -> Grid:
    """The grid of the rows that are written in the protocol."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    return [names, *([str(row.get(name) or "") for name in names] for row in rows)]


def inline_rows(grid: Grid, before: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Turn a grid back into rows. A row that is as it was `before` keeps the order of its columns, and its gaps."""
    names, *body = grid
    old_names, *old_body = inline_grid(before)
    kept = dict(zip(map(tuple, old_body), before, strict=True)) if names == old_names else {}
    return [kept.get(tuple(cells)) or dict(zip(names, cells, strict=True)) for cells in body]


def sheet_grid(rows: Rows) -> Grid:
    """The grid of a workbook's sheet, from its header down."""
    return _square([fields for _, fields in rows[header_row(rows, []) :]]) if rows else [[]]


def csv_line(cells: list[str], mark: str = ",") -> str:
    """One row, with its line break."""
    line = io.StringIO()
    csv.writer(line, delimiter=mark, lineterminator="\n").writerow(cells)
    return line.getvalue()


class TextTable:
    """A .csv or .tsv file. `lines` has the line of each row of `grid`, as mistakes give it."""

    def __init__(self, text: str) -> None:
        self._mark = delimiter(text)
        source = io.StringIO(text).readlines()
        reader = csv.reader(source, delimiter=self._mark, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if cells]
        except csv.Error as error:
            raise InputError(f"This is no table: line {reader.line_num} has {error}.") from error
        filled = [row for row in rows if any(row[1])]
        first = rows.index(filled[header_row(filled, [])]) if filled else len(rows)
        self.lines = [line for line, _ in rows[first:]]
        self.grid = _square([cells for _, cells in rows[first:]]) or [[]]
        starts = [rows[first - 1][0] if first else 0, *self.lines]
        self._title = "".join(source[: starts[0]])
        self._written = ["".join(source[start:end]) for start, end in zip(starts, self.lines, strict=False)]
        self._tail = "".join(source[starts[-1] :])
        self._ends_open = bool(text) and not text.endswith("\n")

    def text_with(self, grid: Grid) -> str:
        """The file's text with another grid. Rows that it had keep their quotes and spaces."""
        unused: dict[tuple[str, ...], list[str]] = {}
        for cells, written in zip(self.grid, self._written, strict=False):
            unused.setdefault(tuple(cells), []).append(written.removesuffix("\n") + "\n")
        lines = []
        for cells in grid:
            kept = unused.get(tuple(cells))
            lines.append(kept.pop(0) if kept else csv_line(cells, self._mark))
        text = self._title + "".join(lines) + self._tail
        text = text.removesuffix("\n") if self._ends_open else text
        if TextTable(text).grid != [[cell.strip() for cell in cells] for cells in grid]:
            raise InputError("With this change the file would be read as another table. Give each column a name.")
        return text
