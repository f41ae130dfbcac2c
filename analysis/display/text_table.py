"""A table as the report shows it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .numbers import number, p_value

LONGEST_OPEN = 14
MOST_ROWS = 300
Columns = dict[str, str | Callable[[Any], object]]
"""By heading: the name of the column that is shown as it is, or a function from a row to its cell."""
WIDEST, GAP = 128, 2
"""The characters that fit across a sheet of paper, and between two columns."""


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the rest numbers."""

    title: str
    caption: str
    headings: list[str]
    rows: list[list[str]]
    labels: int

    @property
    def folded(self) -> bool:
        """A long table opens on a click."""
        return len(self.rows) > LONGEST_OPEN

    def _least_width(self, at: int) -> int:
        """Of a column, in characters. Words wrap, and numbers do not."""
        texts = [row[at] for row in self.rows]
        if at < self.labels:
            texts = [word for text in texts for word in text.split()]
        return GAP + max(map(len, [*texts, *self.headings[at].split()]), default=0)

    @property
    def pieces(self) -> list[list[int]]:
        """The columns of each piece. A table that is too wide for paper is cut, and each piece has the labels."""
        widths = [self._least_width(at) for at in range(len(self.headings))]
        labels, numbers = list(range(len(widths)))[: self.labels], np.arange(self.labels, len(widths))
        room = max(WIDEST - sum(widths[: self.labels]), WIDEST // 3)
        count = math.ceil(sum(widths[self.labels :]) / room)
        return [labels + piece.tolist() for piece in np.array_split(numbers, max(count, 1))]


def table_of(title: str, caption: str, frame: pd.DataFrame, labels: int, columns: Columns) -> Table:
    """Make a table of the rows of `frame`. The first `labels` of the `columns` hold words, and the rest numbers."""
    rows = []
    for row in frame.head(MOST_ROWS).itertuples():
        rows.append([str(getattr(row, cell) if isinstance(cell, str) else cell(row)) for cell in columns.values()])
    if len(frame) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(frame):,} rows; the CSV file has all."
    return Table(title, caption, list(columns), rows, labels)


def rounded(column: str, decimals: int = 2) -> Callable[[Any], str]:
    """The cells of a column of numbers."""
    return lambda row: number(getattr(row, column), decimals)


def statistic_columns(test: str) -> Columns:
    """The columns of a test's statistic, such as "t", of its p, and of its p after Holm's correction."""
    return {test: rounded(test.lower()), "p": lambda row: p_value(row.p), "Holm": lambda row: p_value(row.p_adjusted)}


def plain(*columns: str) -> Columns:
    """Columns that are shown as they are, each under its own name with a capital."""
    return {name if name == "n" else name.capitalize(): name for name in columns}
