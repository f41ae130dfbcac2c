"""The rows of a table that is text: CSV, TSV and their kin."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from .errors import InputError

NumberedRow = tuple[int, list[str]]
"""A row's line, and its trimmed fields."""
MARKS = "\t;,|"
"""Of two delimiters that fit equally well, the earlier one is taken."""
_OPENING_ROWS = 50
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d+|\.?\d+\.?)([eE][-+]?\d+)?")
_QUOTED = r' *+"(?:[^"]++|"")*+"'
_OWN_QUOTES = 'A cell with quotation marks of its own is written with each one doubled, like """Stop,"" he said."'


class _Row(NamedTuple):
    line: int
    """The row's line number. If a cell holds line breaks, this is the row's last line."""
    fields: list[str]
    source: list[str]
    """The row's lines as they are written."""


def _parsed(text: str, mark: str, first_line: int = 1) -> Iterator[_Row]:
    """Each row that is not empty, however its quotes stand."""
    for_reader, lines = itertools.tee(io.StringIO(text))
    reader = csv.reader(for_reader, delimiter=mark, skipinitialspace=True)
    done = 0
    for cells in reader:
        source = [next(lines) for _ in range(reader.line_num - done)]
        done = reader.line_num
        fields = [cell.strip() for cell in cells]
        if any(fields):
            yield _Row(first_line - 1 + done, fields, source)


def _opening(text: str, mark: str, count: int) -> list[_Row]:
    rows: list[_Row] = []
    with contextlib.suppress(csv.Error):  # `split_rows` names it.
        rows.extend(itertools.islice(_parsed(text[: 2**20], mark), count))
    return rows


def _has_sound_quotes(row: _Row, mark: str, after_quote: str = " *") -> bool:
    """Whether each quote that opens a cell is closed, and only `after_quote` follows it within that cell."""
    plain = f"[^{mark}\\n]*+"
    cell = f'(?:{_QUOTED}{after_quote}|(?! *"){plain})'
    return bool(re.fullmatch(f"{cell}(?:[{mark}]{cell})*+\\n?", "".join(row.source)))


def _table_size(rows: list[_Row], mark: str) -> tuple[int, int]:
    """The most rows that make a table, with a header and no row wider than it; and how many are as wide."""
    widths = [len(row.fields) if _has_sound_quotes(row, mark) else 1 for row in rows]
    sizes = [(0, 0)]
    for at, width in enumerate(widths):
        fitting = list(itertools.takewhile(range(2, width + 1).__contains__, widths[at:]))
        sizes.append((len(fitting), fitting.count(width)))
    return max(sizes)


def delimiter(text: str) -> str:
    """The mark that parts the most opening rows as it parts their header. A mark within quotes does not count."""
    sizes = {}
    for mark in MARKS:
        rows = _opening(text, mark, _OPENING_ROWS)
        if sum(len(row.fields) > 1 for row in rows) > len(rows) / 2:
            sizes[mark] = _table_size(rows, mark)
    return max(sizes, key=sizes.__getitem__, default=",")


def _is_spaced(line: str) -> bool:
    """Whether a line has numbers with spaces between them, and no delimiter."""
    words = [word for word in line.split(" ") if word]
    others = [word for word in words if not _NUMBER.fullmatch(word)]
    return len(words) - len(others) > 1 and not set(MARKS).intersection("".join(others))


def results_delimiter(text: str) -> str:
    """The `delimiter` of a recording or a table of results. There, spaces may part columns of numbers too."""
    lines = [line for line in text[: 2**16].split("\n")[:_OPENING_ROWS] if line.strip()]
    return " " if sum(map(_is_spaced, lines)) > len(lines) / 2 else delimiter(text)


def _holds_rows(row: _Row, mark: str, above: _Row) -> bool:
    """Whether each line of a row is by itself as wide as the row above. In prose, a space follows a comma."""
    is_spaced = mark == "\t" or above.source[0].count(f"{mark} ") >= len(above.fields) - 1
    counts = [line.count(mark) - (0 if is_spaced else line.count(f"{mark} ")) for line in row.source]
    return min(counts) >= len(above.fields) - 1 > 0


def _quote_fault(row: _Row, mark: str, above: _Row, *, exact: bool) -> str:
    if len(row.source) > 1 and _holds_rows(row, mark, above) and len(above.source) == 1:
        return f"a quote opens on this line, and takes the rows down to line {row.line} into one cell."
    if _has_sound_quotes(row, mark):
        return ""
    if len(row.source) > 1 or not _has_sound_quotes(row, mark, f"[^{mark}\\n]*+"):
        return "a quote opens on this line, and is not closed at the end of its cell."
    return "a cell goes on after its closing quote, so its quotation marks would be lost." if exact else ""


def split_rows(
    text: str, name: str, mark: str = "", first_line: int = 1, *, exact: bool = False
) -> Iterator[NumberedRow]:
    """Each row that is not empty. A quote that would swallow rows is refused.

    With `exact`, for words that a participant will see, so is a cell that would lose its quotation marks.
    For a part of a file, give the file's delimiter as `mark`, and the number of the part's `first_line`.
    """
    mark = mark or delimiter(text)
    above: _Row | None = None
    try:
        for row in _parsed(text, mark, first_line):
            has_quote = '"' in row.source[0]
            if has_quote and (fault := _quote_fault(row, mark, above or row, exact=exact)):
                raise InputError(f"{name}:{row.line - len(row.source) + 1}: {fault} {_OWN_QUOTES}")
            above = row
            yield row.line, row.fields
    except csv.Error as error:
        line = above.line + 1 if above else first_line
        raise InputError(f"{name}:{line}: this is no table ({error}). Look for a quote that is not closed.") from error


def opening_rows(text: str, count: int) -> list[NumberedRow]:
    """The first rows of a text that may be cut off anywhere. Nothing is refused."""
    return [(row.line, row.fields) for row in _opening(text, results_delimiter(text), count)]
