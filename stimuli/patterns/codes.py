"""Patterns that play a codebook: Hill's error-correcting codes, or a user's CSV file with a row for each symbol."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from ...core.delimited import NumberedRow
from ...core.errors import InputError, suggestion
from ..errors import StimulusError
from .code_search import LENGTH, bits, search_d8, search_d10
from .request import Order, Request

# What the searches find for the usual 36 symbols, in hexadecimal. It would take them longer than all else in `check`.
USUAL = 36
D10_WORDS = """
2a4489 445525 149452 a84254 1222a5 452912 22912a 924911 9510a8 0aaa48 2c0aa2 a93500 594884 611291 a56849 51264b 919a45
0aa517 b4e484 2689c5 c0ca2b 5ca189 a23896 49d158 4a16c6 89a0f2 a48f18 324c66 910796 de2460 3061da 788871 c2f0c1 8f020f
63603c 1b1e30
"""
D8_WORDS = """
a42849 489492 924524 511221 a21212 494844 889109 91248a 245284 444511 a08922 520889 88a224 449248 292421 911150 42444a
944892 4a2114 a09444 25110a 8a4288 4422a2 14a211 224a21 412928 8a0451 50a842 20a894 2214a8 092252 8108a5 954245 529145
052544 50a4a5
"""
Rows = list[NumberedRow]
_BITS = {"0": False, "1": True, "0.0": False, "1.0": True, "0,0": False, "1,0": True}


@cache
def stored_code(words: str) -> np.ndarray:
    """Return the code, `(words, LENGTH)`, that some hexadecimal words stand for."""
    return bits(np.array([int(word, 16) for word in words.split()]))


def _reassigned(request: Request, code: np.ndarray | None, name: str) -> list[np.ndarray]:
    """Deal the codewords anew for each sequence: who flashed last in one, flashes first latest in the next.

    Pairing the two sorted lists makes the shortest gap at the seam as long as it can be.
    """
    count = len(request.grid.cells)
    rng = request.rng
    if code is None:
        raise StimulusError(
            f"The search found no {name} code of {LENGTH} flashes for {count} symbols. "
            'Use "riprand", which serves any grid, or a codebook of your own.'
        )
    first = code.argmax(axis=1)
    last = LENGTH - 1 - code[:, ::-1].argmax(axis=1)
    deal = rng.permutation(count)
    sequences = []
    for _ in range(request.sequences):
        sequences.append(request.spread(code[deal].T))
        by_last_flash = np.argsort(last[deal] + rng.random_sample(count))
        deal[by_last_flash] = np.argsort(first + rng.random_sample(count))
    return sequences


def d10(request: Request) -> list[np.ndarray]:
    """24 flashes in which any two cells differ at least 10 times."""
    count = len(request.grid.cells)
    return _reassigned(request, stored_code(D10_WORDS) if count == USUAL else search_d10(count), "D10")


def d8(request: Request) -> list[np.ndarray]:
    """24 flashes in which any two cells differ at least 8 times, and none flashes twice running."""
    count = len(request.grid.cells)
    return _reassigned(request, stored_code(D8_WORDS) if count == USUAL else search_d8(count), "D8")


def _check_codebook(file: np.ndarray, count: int) -> None:
    if len(file) != count:
        raise StimulusError(
            f"The codebook has {len(file)} rows, but there are {count} symbols. "
            "Give each symbol a row, and each flash a column."
        )
    seen: dict[bytes, int] = {}
    for row, word in enumerate(file, 1):
        if not word.any():
            raise StimulusError(f"Codeword {row} never flashes. Give it a 1.")
        first_row = seen.setdefault(word.tobytes(), row)
        if first_row != row:
            raise StimulusError(f"Codewords {first_row} and {row} are the same. Each symbol needs its own.")
    if unlit := np.flatnonzero(~file.any(axis=0)).tolist():
        raise StimulusError(f"Flash {unlit[0] + 1} of the codebook lights nothing. Remove its column.")


def codebook(request: Request, *, file: np.ndarray, order: Order = "fixed") -> list[np.ndarray]:
    """The user's code. `file` holds what was read: `(symbols, flashes)`, a row for each filled cell."""
    _check_codebook(file, len(request.grid.cells))
    flashes = request.spread(file.T)
    return [flashes if order == "fixed" else request.shuffled(flashes) for _ in range(request.sequences)]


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
    """Return a table's code as `(symbols, flashes)`. Rows that start with their symbol take the order of `symbols`."""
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
