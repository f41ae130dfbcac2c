"""The rows of samples in a text file, column by column. Every reader of a text format gets its samples here."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.delimited import split_rows
from ....core.errors import InputError
from ....core.tables import numbers
from ....core.text import decode_results
from .opening import open_unpacked


class SampleTable:
    """The rows of a file from `first_line` on, which counts from 1. Columns go by their place, from 0.

    `headings` name the columns in messages, and may come twice. The columns at the places `as_text` keep their text.
    A column that nobody asks for may hold anything.
    """

    def __init__(self, path: Path, first_line: int, headings: Sequence[str], as_text: Sequence[int] = ()) -> None:
        self.path, self.headings = path, list(headings)
        with open_unpacked(path) as file:
            lines = decode_results(file.read(), str(path)).split("\n")
        rows = list(split_rows("\n" * (first_line - 1) + "\n".join(lines[first_line - 1 :]), str(path)))
        if not rows:
            raise InputError(f"{path} has no rows under its header.")
        width = len(headings)
        padded = [(fields + [""] * width)[:width] for _, fields in rows]
        self._cells = pd.DataFrame(padded, index=[line for line, _ in rows], dtype="str").replace("", None)

    def __len__(self) -> int:
        return len(self._cells)

    def line(self, row: int) -> int:
        """The line of the file in which a row stands."""
        return int(self._cells.index[row])

    def texts(self, at: int) -> pd.Series:
        """One of the columns `as_text`. An empty cell is missing."""
        return self._cells[at].reset_index(drop=True)

    def numbers(self, at: int) -> np.ndarray:
        """A column's numbers, with NaN for an empty cell. A cell that is no number is refused with its line."""
        return numbers(self._cells[at].to_frame(self.headings[at]), self.headings[at], self.path).to_numpy(copy=True)

    def values(self, places: Sequence[int]) -> np.ndarray:
        """`(channels, samples)`, as a `Signal` holds them."""
        return np.array([self.numbers(at) for at in places])
