"""A user's codebook: a CSV file with a row of 0s and 1s for each symbol, and a column for each flash."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...core.delimited import NumberedRow
from ...core.errors import InputError, suggestion

Rows = list[NumberedRow]
_BITS = {"0": False, "1": True, "0.0": False, "1.0": True, "0,0": False, "1,0": True}


def _is_heading(fields: list[str]) -> bool:
    """A title, or a header of names or of flash numbers. A codeword with a slip in it is neither."""
    rest = [field for field in fields[1:] if field]
    counting = len(rest) > 2 and all(field.isdecimal() for field in rest) and len(set(rest)) == len(rest)
    return counting or sum(field in _BITS for field in rest) <= len(rest) / 2


def _starts_with_symbols(rows: Rows, symbols: Sequence[str] | None) -> bool:
    """Whether the first column names the symbols. Those may be digits, which look like code."""
    firsts = [fields[0] for _, fields in rows]
    if sum(first not in _BITS for first in firsts) > len(rows) / 2:
        return True
    return len(rows) > 2 and sorted(firsts) == sorted(symbols or ())


def _codewords(rows: Rows, name: str, first_column: int) -> list[list[bool]]:
    code = []
    for line, fields in rows:
        while not fields[-1]:
            fields.pop()
        for field in fields[first_column:]:
            if field not in _BITS:
                raise InputError(f'{name}:{line}: "{field}" is neither 0 nor 1.')
        code.append([_BITS[field] for field in fields[first_column:]])
        if len(code[-1]) != len(code[0]):
            raise InputError(f"{name}:{line}: this row has {len(code[-1])} flashes; the first has {len(code[0])}.")
    return code


def _row_of_each_symbol(rows: Rows, name: str, symbols: Sequence[str]) -> list[int]:
    labels = [fields[0] for _, fields in rows]
    for (line, _), label in zip(rows, labels, strict=True):
        if label not in symbols:
            raise InputError(f'{name}:{line}: "{label}" is not in the layout. {suggestion(label, symbols)}')
        if labels.count(label) > 1:
            raise InputError(f'{name}:{line}: "{label}" has two rows. Keep one.')
    return [labels.index(symbol) for symbol in symbols]


def read_codebook(table: Iterable[NumberedRow], name: str, symbols: Sequence[str] | None = None) -> np.ndarray:
    """The code as `(symbols, flashes)`. Rows that start with their symbol are put in the order of `symbols`."""
    rows = list(table)
    while rows and _is_heading(rows[0][1]):
        rows.pop(0)
    if not rows:
        raise InputError(f"{name} holds no rows of 0s and 1s. Separate them with commas.")
    labelled = _starts_with_symbols(rows, symbols)
    code = np.array(_codewords(rows, name, first_column=1 if labelled else 0))
    if labelled and symbols and len(symbols) == len(rows):
        return code[_row_of_each_symbol(rows, name, symbols)]
    return code
