"""The sheets of an .xlsx file, as the rows of text that a CSV file would give.

A cell in a list of trials is read as a spreadsheet shows it, where that is certain. It is not certain where it depends
on the column's width or the computer's region, as for 1,000 and for most dates. A format that rounds is left alone
too, because a duration or a frequency would then be changed.
"""

import contextlib
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from .errors import InputError
from .text import tidied

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|am/pm|y+|m+|d+|h+|s+|[#0,.]*[#0]|.', re.IGNORECASE)
_DIGITS = re.compile(r"(?P<whole>[#,]*[0,]*)(\.(?P<fixed>0*)(?P<optional>#*))?")
_COLOUR = re.compile(r"\[(black|blue|cyan|green|magenta|red|white|yellow|color\s*\d+)\]", re.IGNORECASE)
_WIDEST_GENERAL = 11
"""In a column of any width, a number without a format is rounded to so many characters."""
Moment = datetime.datetime | datetime.date | datetime.time | datetime.timedelta
Rows = list[tuple[int, list[str]]]
"""The number and the fields of each row that is not empty."""

MOST_CELLS = 5_000_000
MOST_LIST_CELLS = 2_000_000
"""The most cells in a list of trials, including empty cells."""
MOST_LIST_WORK = 1_200_000
"""The limit of `_work` for a list of trials. A cell with a value takes about 2."""
_NO_CELL = SimpleNamespace(value=None)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"$FL2": "an SPSS file",
    b"$FL3": "an SPSS file",
}


class _UncertainError(Exception):
    pass


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, negative ones, zero and text, as far as they are given."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    """What a token that is no part of the value shows."""
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    if token[0] in "_*" or _COLOUR.fullmatch(token):
        return ""
    if currency := re.fullmatch(r"\[\$([^-\]]+)(-[\w-]+)?\]", token):
        return currency[1]
    if len(token) == 1 and (token in "$-+():%.!^&'~{}<>= " or not token.isascii()):
        return token
    raise _UncertainError


def _general(number: Decimal) -> str:
    text = f"{number.normalize():f}"
    if len(text) > _WIDEST_GENERAL:
        raise _UncertainError
    return text


def _digits(number: Decimal, pattern: str) -> str:
    parts = _DIGITS.fullmatch(pattern)
    if not parts or ("," in pattern and number >= 1000):
        raise _UncertainError
    whole, _, fraction = f"{number.normalize():f}".partition(".")
    fixed, optional = parts["fixed"] or "", parts["optional"] or ""
    if len(fraction) > len(fixed + optional):
        raise _UncertainError
    point = "." if fixed or optional else ""
    return whole.lstrip("0").zfill(parts["whole"].count("0")) + point + fraction.ljust(len(fixed), "0")


def _number(value: float, sections: list[list[str]]) -> str:
    own = 1 if value < 0 else 2 if value == 0 else 0
    tokens = sections[own] if own < len(sections) and "@" not in sections[own] else sections[0]
    sign = "-" if value < 0 and tokens is sections[0] else ""
    number = abs(Decimal(f"{value:.15g}")) * 100 ** tokens.count("%")
    places = [token for token in tokens if token.casefold() in ("general", "@") or re.fullmatch(r"[#0,.]*[#0]", token)]
    if len(places) != 1:
        raise _UncertainError
    digits = _digits(number, places[0]) if places[0][-1] in "#0" else _general(number)
    return sign + "".join(digits if token == places[0] else _literal(token) for token in tokens)


def _clock_parts(value: Moment) -> dict[str, int]:
    """The parts of a date or a time, by their letter in a format. "n" is the minute, and "f" the microsecond."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.days * 86400 + value.seconds, 60)
        return {"h": minutes // 60, "n": minutes % 60, "s": seconds, "f": value.microseconds}
    names = {"y": "year", "m": "month", "d": "day", "h": "hour", "n": "minute", "s": "second", "f": "microsecond"}
    return {letter: getattr(value, name) for letter, name in names.items() if hasattr(value, name)}


def _moment(value: Moment, number_format: str) -> str:
    """Only a time of day or a duration, and a date that is written year first, look the same in every region."""
    pattern = re.sub(r"\\|;@$", "", number_format.casefold())
    if not re.fullmatch(r"(yyyy-mm-dd)?( ?(\[h\]|hh?):mm(:ss)?)?|mm?:ss", pattern):
        raise _UncertainError
    parts = _clock_parts(value)
    tokens = re.findall(r"y+|m+|d+|h+|n+|s+", re.sub(r"(?<=:)mm|mm?(?=:)", lambda m: "n" * len(m[0]), pattern))
    shown = {token[0] for token in tokens}
    if not shown <= set(parts) or any(parts[letter] for letter in set(parts) - shown):
        raise _UncertainError
    texts = (str(parts[token[0]]).zfill(len(token)) for token in tokens)
    return re.sub(r"\[h\]|y+|m+|d+|h+|s+", lambda _: next(texts), pattern)


def _shown_text(value: object, number_format: str) -> str | None:
    """What a cell with this value and format shows; None if that is not certain."""
    sections = _sections(number_format)
    try:
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return _number(value, sections).strip()
        if isinstance(value, Moment):
            return _moment(value, number_format)
        tokens = sections[-1] if "@" in sections[-1] or len(sections) == 4 else ["@"]
        return "".join(str(value) if token == "@" else _literal(token) for token in tokens).strip()
    except _UncertainError:
        return None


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
        shown = _shown_text(value, cell.number_format)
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
