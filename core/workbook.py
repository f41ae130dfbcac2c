"""The sheets of an .xlsx file, as the rows of text that a CSV file would give."""

import contextlib
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from .errors import InputError
from .number_formats import shown_text
from .text import tidied

Rows = list[tuple[int, list[str]]]
"""The number and the fields of each row that is not empty."""

MOST_CELLS = 5_000_000
MOST_LIST_CELLS = 2_000_000
"""Empty ones count."""
MOST_LIST_WORK = 1_200_000
"""A cell with a value takes about 2."""
_NO_CELL = SimpleNamespace(value=None)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
}


def is_workbook(data: bytes, name: str) -> bool:
    """Whether a file's content is that of an .xlsx file. Other programs' own formats are refused."""
    if data[:4] in _OTHER_FORMATS:
        raise InputError(f"{name} is {_OTHER_FORMATS[data[:4]]}. Save it as plain .xlsx or .csv.")
    return data.startswith(b"PK\x03\x04")


def _text(value: object) -> str:
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def _cell_rows(saved: Any, typed: Any, name: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """`saved` is a sheet with the results of its formulas, and `typed` the same with the formulas."""
    for sheet in (saved, typed):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut rows off.
    for number, (cells, as_typed) in enumerate(zip(saved.rows, typed.rows, strict=True), 1):
        for cell, source in zip(cells, as_typed, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{name}: the formula in {source.coordinate} has no saved result. "
                    "Open the file in a spreadsheet program, and save it again."
                )
        yield number, cells


def _work(archive: zipfile.ZipFile) -> int:
    """How long openpyxl will take, counted in the XML elements of a sheet. Those of texts and styles take longer."""
    work = 0
    for name in archive.namelist():
        part = archive.read(name) if name.endswith((".xml", ".rels")) else b""
        weight = 1 if "worksheets/" in name else 3 if "sharedStrings" in name else 8
        work += 500 + weight * (part.count(b"<") - part.count(b"</"))
    return work


@contextlib.contextmanager
def _opened(
    data: bytes, name: str, limit_mb: int, most_work: int | None = None
) -> Iterator[dict[str, Iterator[tuple[int, tuple[Any, ...]]]]]:
    """The numbered rows of each sheet that is not hidden, by its title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit_mb * 2**20:
                raise InputError(f"{name} unpacks to more than {limit_mb} MB, the limit. Save it as .csv.")
            if most_work and _work(archive) > most_work:
                raise InputError(f"{name} has too many cells, sheets or styles for a list. Save its list as CSV UTF-8.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They are about styles and charts.
            saved = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            shown = [sheet for sheet in saved.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _cell_rows(sheet, typed[sheet.title], name) for sheet in shown}
            if most_work:  # openpyxl tells of merged cells only if it holds the whole workbook in memory.
                sheets = {one.title: _with_merged_cells(sheets[one.title], one._get_source().read()) for one in shown}
            yield sheets
    except InputError:
        raise
    except Exception as error:  # A damaged file raises whatever zipfile, zlib or the XML parser meets.
        raise InputError(f"{name} is damaged, or is no .xlsx file. Save it again as .xlsx or .csv.") from error


def read_sheets(data: bytes, name: str, limit_mb: int) -> dict[str, Rows]:
    """The stored values of each sheet that is not hidden, by its title. No number is rounded."""
    sheets: dict[str, Rows] = {}
    with _opened(data, name, limit_mb) as opened:
        for title, rows in opened.items():
            sheets[title], cell_count = [], 0
            for number, cells in rows:
                cell_count += len(cells) + 1
                if cell_count > MOST_CELLS:
                    raise InputError(f"{name} has a sheet of over {MOST_CELLS:,} cells, the limit. Save it as .csv.")
                if any(fields := [_text(cell.value) for cell in cells]):
                    sheets[title].append((number, fields))
    return sheets


@dataclass
class ShownSheet:
    """A sheet as a spreadsheet shows it."""

    rows: Rows = field(default_factory=list)
    uncertain: dict[tuple[int, int], str] = field(default_factory=dict)
    """By line and by column from 0: why a cell, which then has its stored value, must not reach a participant."""
    stored: dict[tuple[int, int], str] = field(default_factory=dict)
    """By line and column: each number that is not shown as it is stored, as -4 may be shown as (4) or as a red 4."""

    def add(self, number: int, cells: tuple[Any, ...]) -> None:
        """Take a row of openpyxl's cells."""
        fields = ["" if cell.value is None else self._shown(cell) for cell in cells]
        if any(fields):
            self.rows.append((number, fields))

    def _shown(self, cell: Any) -> str:
        value = cell.value
        if isinstance(value, str):  # Excel writes a carriage return as _x000D_.
            value = tidied(value.replace("_x000D_", "\r"))
        shown = shown_text(value, cell.number_format)
        if shown and type(value) in (int, float) and not shown.isdecimal() and shown != str(value):
            self.stored[cell.row, cell.column - 1] = str(value)  # Leading zeros stay, as they may name a file.
        if shown and type(value) in (int, float) and value < 0 and not {"-", "("} & set(shown):
            shown = None  # Only its colour tells its sign.
        if cell.data_type == "e":
            self.uncertain[cell.row, cell.column - 1] = f"{cell.coordinate} holds the error {value}. Mend its formula."
        elif shown is None:
            self.uncertain[cell.row, cell.column - 1] = (
                f'{cell.coordinate} holds {value} in the format "{cell.number_format}", so it is not certain what a '
                "participant is meant to see. Format the cell as text and type it again, or save it as CSV UTF-8."
            )
        return _text(value if shown is None else shown)


def _with_merged_cells(
    rows: Iterator[tuple[int, tuple[Any, ...]]], xml: bytes
) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """A cell that is merged over several rows stands in each of them. Only its first row stores it."""
    from openpyxl.utils import range_boundaries

    ranges = (range_boundaries(ref.decode()) for ref in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml))
    last_rows = {(top, left - 1): bottom for left, top, _, bottom in ranges}
    reaching: dict[int, tuple[Any, int]] = {}
    for number, cells in rows:
        reaching = {at: each for at, each in reaching.items() if number <= each[1]}
        filled = dict(enumerate(cells))
        if any(cell.value is not None for cell in cells):
            filled |= {at: cell for at, (cell, _) in reaching.items()}
        reaching |= {at: (cell, last_rows[number, at]) for at, cell in enumerate(cells) if (number, at) in last_rows}
        yield number, tuple(filled.get(at, _NO_CELL) for at in range(max(filled, default=-1) + 1))


def read_list_sheet(data: bytes, name: str, limit_mb: int) -> ShownSheet:
    """The first sheet that has rows, which is the one that PsychoPy takes for a list of trials."""
    sheet, cell_count = ShownSheet(), 0
    with _opened(data, name, limit_mb, MOST_LIST_WORK) as opened:
        for rows in opened.values():
            for number, cells in rows:
                cell_count += len(cells) + 1
                if cell_count > MOST_LIST_CELLS:
                    raise InputError(f"{name} has over {MOST_LIST_CELLS:,} cells, the limit. Save it as .csv.")
                sheet.add(number, cells)
            if sheet.rows:
                break
    return sheet
