"""A spreadsheet's row of totals, which is no trial."""

import math
import re
from collections.abc import Sequence

from .errors import InputError

_TOTAL = (
    "total|totals|subtotal|summe|gesamt|gesamtergebnis|totaal|totale|totalt|razem|celkem|yhteensä|toplam|итого|всего"
    "|ergebnis|sum of|合计|总计|合計|総計|합계"
)
_ALSO_PLAIN_WORDS = "sum|somme|suma|soma|somma|summa|сумма|mean|average|mittelwert|moyenne"
_LABEL = re.compile(rf"((\S+ ){{0,2}}({_TOTAL})( \S+){{0,2}}|{_ALSO_PLAIN_WORDS})[ .:=]*", re.IGNORECASE)
"""Like "Total:", "Total trials", or the "animal Total" of Excel's subtotals."""
Cells = Sequence[str]


def _number(cell: str) -> float | None:
    digits = re.fullmatch(r"[$€£]?([-+]?\d{1,15}(?:[.,]\d{1,17})?) ?[%€]?", cell)
    return float(digits[1].replace(",", ".")) if digits else None


class _Figures:
    """The sum and the mean of each column of some rows. A mean of equal numbers proves nothing, and nor does 0."""

    def __init__(self, rows: Sequence[Cells]) -> None:
        self._of_column: dict[int, dict[str, float]] = {}
        for at, column in enumerate(zip(*rows, strict=True)):
            numbers = [number for number in map(_number, filter(None, column)) if number is not None]
            if len(numbers) > 1 and (total := math.fsum(numbers)):
                mean = {"mean": total / len(numbers)} if len(set(numbers)) > 1 else {}
                self._of_column[at] = {"sum": total} | mean
            elif not numbers and (count := sum(map(bool, column))) > 1:
                self._of_column[at] = {"sum": count}  # Under a column of words, Excel's total counts the cells.

    def kind(self, column: int, cell: str) -> str:
        """Whether a cell is its column's "sum" or "mean", to as many decimals as it has. Else an empty text."""
        number = _number(cell)
        decimals = re.search(r"[.,](\d+)", cell)
        slack = 1e-9 + (0.5 * 10 ** -len(decimals[1]) if decimals else 0)
        figures = self._of_column.get(column, {}).items()
        return next((kind for kind, figure in figures if number is not None and abs(number - figure) <= slack), "")


def has_label(row: Cells) -> bool:
    """Whether a row has a cell like "Total" or "Mean"."""
    return any(map(_LABEL.fullmatch, row))


def total_lines(rows: Sequence[Cells], lines: Sequence[int], name: str) -> list[int]:
    """The lines that hold nothing but a word like "Total" and the sums or means of other rows.

    A last row that could be a total as well as a trial is refused. All rows have the same width.
    """
    labelled = [at for at, row in enumerate(rows) if has_label(row)]
    is_bare = all(not cell or _number(cell) is not None for cell in rows[-1]) and not all(rows[-1])
    suspects = sorted({*labelled, *([len(rows) - 1] if is_bare else [])})
    others = sorted(set(range(len(rows))) - set(suspects))
    if not (suspects and others):
        return []
    trials = [rows[at] for at in others]
    of_all, always_filled = _Figures(trials), [all(column) for column in zip(*trials, strict=True)]
    found = []
    for before, at in zip([-1, *suspects], suspects, strict=False):
        row, of_run = rows[at], _Figures(rows[before + 1 : at])
        figures = [(column, cell) for column, cell in enumerate(row) if cell and not _LABEL.fullmatch(cell)]
        kinds = [of_all.kind(*figure) or of_run.kind(*figure) for figure in figures]
        has_word = len(figures) < sum(map(bool, row))
        has_gap = any(is_filled and not cell for is_filled, cell in zip(always_filled, row, strict=True))
        is_last = at > others[-1]
        is_only_sum = is_last and suspects[0] > others[-1] and set(kinds) == {"sum"}
        is_plain_word = any(re.fullmatch(_ALSO_PLAIN_WORDS, cell.casefold()) for cell in row)
        sums_up = has_word and not is_plain_word and set(kinds) == {"sum"} and not all(row)
        if has_word and kinds and all(kinds) and (has_gap or is_only_sum) and (is_last or not is_plain_word):
            found.append(lines[at])
        elif sums_up or (is_last and (has_gap or any(kinds) if has_word else has_gap and "sum" in kinds)):
            raise InputError(
                f"{name}:{lines[at]}: this row may be a spreadsheet's total, or a trial. If it is a total, delete it. "
                "If it is a trial, move it to the top of the list."
            )
    return found
