"""The rows of samples in a text file, column by column. Every reader of a text format gets its samples here.

The file is read in blocks. The blocks are parsed side by side.
Arrow's parser takes each block whose rows are regular, which nearly all are.
Any other block goes through `split_rows`, as every small table does, and that names the line of a fault.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.delimited import MARKS, results_delimiter, split_rows
from ....core.errors import InputError
from ....core.packed import unpacked_size
from ....core.tables import MISSING, NO_NUMBER, numbers
from ....core.text import results_blocks, too_large
from ...threads import MOST_THREADS, in_threads, in_threads_lazily

MAX_SAMPLES_MB = 4000
"""The limit for a text file of samples, without its compression."""
MISSING_WORDS = [*NO_NUMBER, MISSING, "-nan", "null", "none", "<na>", "inf", "-inf", "infinity", "-infinity"]
"""Programs in C, JavaScript and Python write such words for a sample that they lack."""
_MISSING_CELLS = ["", "NaN", *{form(word) for word in MISSING_WORDS for form in (str.lower, str.upper, str.title)}]
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])(?![1-9]\d{0,2},\d{3}(?!\d))\d+,\d+(?![\d.,])")
"""A number whose comma cannot be a thousands mark."""
_CUT_NUMBER = re.compile(r"([-+]|\d[eE][-+]?)$")
_Lines = range | np.ndarray
_Block = tuple[list[pa.Array], _Lines]
"""The columns of some rows, each as numbers or as text, and the line of each row."""


def _blocks(path: Path, first_line: int) -> Iterator[tuple[str, str]]:
    """The text from `first_line` on, in blocks that keep a quoted line break whole. The first has the line above it."""
    if unpacked_size(path) > MAX_SAMPLES_MB * 2**20:
        raise too_large(path, MAX_SAMPLES_MB)
    above, to_skip, size = "", first_line - 1, 0
    blocks = results_blocks(path)
    for text in blocks:
        if '"' in text and text.count('"') % 2:
            text += next(blocks, "")
        if (size := size + len(text)) > MAX_SAMPLES_MB * 2**20:
            raise too_large(path, MAX_SAMPLES_MB)
        if to_skip:
            *skipped, text = text.split("\n", to_skip)
            above, to_skip = skipped[-1] if skipped else above, to_skip - len(skipped)
        if text and not to_skip:
            yield above, text


def _mark(above: str, text: str, width: int) -> str:
    """The delimiter of the rows in `text`. In a table of one column, a comma between digits is a decimal comma."""
    mark = results_delimiter(f"{above}\n{text}")
    if width == 1 and mark == "," and "," not in above and not text.partition("\n")[0].endswith(","):
        return "\t"
    # Most rows may end after their first cell, or there may be only one row.
    return next((one for part in (text[: 2**12], above) for one in mark + MARKS if one in part), mark)


def _trimmed(texts: pa.Array) -> pa.Array:
    texts = pc.utf8_trim_whitespace(texts)
    return pc.if_else(pc.equal(texts, ""), None, texts)


class SampleTable:
    """The rows of a file from `first_line` on, which counts from 1. Columns go by their place, from 0.

    `headings` name the columns in messages, and may come twice. The columns at the places `as_text` keep their text.
    A column that nobody asks for may hold anything. Empty rows and a last line that is cut off are left out.
    A row may end early, and a row with more cells than there are headings is refused.
    """

    def __init__(self, path: Path, first_line: int, headings: Sequence[str], as_text: Sequence[int] = ()) -> None:
        self.path, self.first_line, self.headings = path, first_line, list(headings)
        self._as_text = set(as_text)
        self._not_numbers = set(as_text)
        self._chunks: list[list[pa.Array]] = [[] for _ in headings]
        self._lines: list[_Lines] = []
        blocks = _blocks(path, first_line)
        above, first = next(blocks, ("", ""))
        self._mark = _mark(above, first, len(headings))
        self._point = "," if self._mark != "," and _DECIMAL_COMMA.search(first[: 2**14]) else "."
        numbered = self._numbered(chain([first], (text for _, text in blocks)), first_line)
        for columns, lines in in_threads_lazily(self._block, numbered, ahead=MOST_THREADS):
            self._lines.append(lines)
            for chunks, column in zip(self._chunks, columns, strict=True):
                chunks.append(column)
        if not len(self):
            raise InputError(f"{path} has no rows under its header.")

    def _without_cut_line(self, before: str, text: str) -> str:
        """A last line without its line end was cut if it stops in a number or a quote, or before the others do."""
        whole, end, last = text.rpartition("\n")
        above = [line for line in (before + whole).rsplit("\n", 20)[-20:] if line.strip()]
        *widths, width = [len(line.split() if self._mark == " " else line.split(self._mark)) for line in [*above, last]]
        is_short = bool(widths) and width < min(*widths, len(self.headings))
        return whole + end if is_short or last.count('"') % 2 or _CUT_NUMBER.search(last) else text + "\n"

    def _numbered(self, blocks: Iterable[str], line: int) -> Iterator[tuple[str, bytes, range]]:
        """Each block as text and as bytes, with the numbers of its lines."""
        before = ""
        for block in blocks:
            before = text = block if block.endswith("\n") else self._without_cut_line(before, block)
            if self._mark == " ":
                while "  " in text:
                    text = text.replace("  ", " ")
                text = text.replace("\n ", "\n").removeprefix(" ")
            data = text.encode()
            count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            yield text, data, range(line, line + count)
            line += count

    def _block(self, numbered: tuple[str, bytes, range]) -> _Block:
        text, data, lines = numbered
        columns, rows = self._regular(text, data, lines) or self._irregular(text, lines.start)
        return [self._settled(at, one) if pa.types.is_string(one.type) else one for at, one in enumerate(columns)], rows

    def _parsed(self, data: bytes, width: int, as_text: set[int]) -> list[pa.Array] | None:
        """Arrow's columns, or None if a row has another width or a cell is no number."""
        types = {str(at): pa.string() if at in as_text else pa.float64() for at in range(width)}
        with contextlib.suppress(pa.ArrowInvalid):
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=list(types)),
                csv.ParseOptions(delimiter=self._mark),
                csv.ConvertOptions(column_types=types, null_values=_MISSING_CELLS, decimal_point=self._point),
                memory_pool=pa.system_memory_pool(),  # Arrow's own pool would keep the memory when the table is gone.
            )
            return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        return None

    def _regular(self, text: str, data: bytes, lines: _Lines) -> _Block | None:
        """A block whose rows are all as wide, and have a line each. None for any other block."""
        if '"' in text and (text.count('"') % 2 or (self._mark != " " and ' "' in text)):
            return None
        first, count = next(re.finditer("[^\n]+|$", text))[0], len(self.headings)
        width = re.sub('"[^"]*"', "", first).count(self._mark) + 1
        columns = self._parsed(data, width, self._not_numbers) or self._parsed(data, width, set(range(width)))
        if not columns:
            return None
        columns = [_trimmed(one) if pa.types.is_string(one.type) else one for one in columns]
        rows = len(columns[0])
        if rows != len(lines):
            lines = np.array([number for number, line in zip(lines, text.split("\n"), strict=False) if line])
        has_empty_row = all(one.null_count for one in columns) and reduce(pc.and_, map(pc.is_null, columns)).true_count
        if rows != len(lines) or has_empty_row or any(one.null_count < rows for one in columns[count:]):
            return None
        return columns[:count] + [pa.nulls(rows, pa.string())] * (count - width), lines

    def _irregular(self, text: str, first_line: int) -> _Block:
        rows, count = list(split_rows(text, str(self.path), self._mark, first_line)), len(self.headings)
        for line, fields in rows:
            if any(fields[count:]):
                raise InputError(f"{self.path}:{line}: this row has {len(fields)} fields, and the header {count}.")
        columns = [[fields[at] or None if at < len(fields) else None for _, fields in rows] for at in range(count)]
        return [pa.array(cells, pa.string()) for cells in columns], np.array([line for line, _ in rows], int)

    def _settled(self, at: int, texts: pa.Array) -> pa.Array:
        """A block's column as numbers, if it is plain and no text is wanted."""
        if at in self._as_text:
            return texts
        if self._point == "." or not pc.any(pc.match_substring(texts, ".")).as_py():
            plain = pc.if_else(pc.is_in(texts, pa.array(_MISSING_CELLS)), None, texts)
            plain = plain if self._point == "." else pc.replace_substring(plain, ",", ".")
            with contextlib.suppress(pa.ArrowInvalid):
                pc.cast(plain[:10], pa.float64())  # Arrow is slow to give up on a whole column of words.
                return pc.cast(plain, pa.float64())
        self._not_numbers.add(at)
        return texts

    def __len__(self) -> int:
        return sum(map(len, self._lines))

    def lines(self) -> np.ndarray:
        """The line of the file in which each row stands."""
        return np.concatenate([np.arange(x.start, x.stop) if isinstance(x, range) else x for x in self._lines])

    def line(self, row: int) -> int:
        """The line of the file in which a row stands."""
        return int(self.lines()[row])

    def is_plain(self, at: int) -> bool:
        """Whether a column has only plainly written numbers and empty cells. `numbers` may still read another one."""
        return at not in self._not_numbers

    def texts(self, at: int) -> pd.Series:
        """A column's cells. An empty cell is missing. Only a column `as_text` keeps how its numbers were written."""
        chunks = [
            chunk if pa.types.is_string(chunk.type) else pc.replace_substring(chunk.cast(pa.string()), ".", self._point)
            for chunk in self._chunks[at]
        ]
        return pd.Series(pa.chunked_array(chunks, pa.string()), dtype="str")

    def _fill(self, at: int, row: np.ndarray) -> None:
        if self.is_plain(at):
            np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in self._chunks[at]], out=row)
            row[np.isinf(row)] = np.nan
        else:
            texts, name = self.texts(at).set_axis(self.lines()), self.headings[at] or f"column {at + 1}"
            row[:] = numbers(texts.mask(texts.str.lower().isin(MISSING_WORDS)).to_frame(name), name, self.path)

    def numbers(self, at: int) -> np.ndarray:
        """A column's numbers, with NaN for an empty cell. A cell that is no number is refused with its line."""
        return self.values([at])[0]

    def values(self, places: Sequence[int]) -> np.ndarray:
        """`(channels, samples)`, as a `Signal` holds them."""
        values = np.empty((len(places), len(self)))
        in_threads(lambda row: self._fill(places[row], values[row]), range(len(places)), threaded=len(self._lines) > 2)
        return values
