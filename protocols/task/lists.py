"""A task's list as it is written: a table, rows in the protocol, or a folder of pictures."""

import contextlib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, PlainValidator, ValidationInfo, WithJsonSchema

from ...core.assets import MAX_ASSET_MB, Asset, find_file, inside_folder, read_asset
from ...core.delimited import NumberedRow
from ...core.errors import InputError
from ...core.headers import HEADER_WITHIN, column_name, header_row
from ...core.text import HOW_TO_SAVE, UTF_8, known_encoding
from ...core.totals import total_lines
from ...core.workbook import MOST_LIST_CELLS, Rows, ShownSheet, is_workbook, read_list_sheet, read_sheets

PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp")
MOST_ROWS = 20_000
MOST_CELLS_IN_ALL = 3_000_000
ENCODING_ADVICE = (
    f'{HOW_TO_SAVE} Or name its encoding beside the list: "encoding: windows-1252" for Western Europe and the '
    "Americas, windows-1250 for Central Europe, windows-1251 for Cyrillic."
)


@dataclass(frozen=True)
class WrittenList:
    """Rows of text. `file` and `lines` say where they stand, if that is in a table of their own."""

    rows: tuple[dict[str, str], ...]
    file: str = ""
    lines: tuple[int, ...] = ()
    uncertain: dict[tuple[int, str], str] = field(default_factory=dict, compare=False)
    """By line and column: why a workbook's cell must not be shown."""
    remarks: tuple[str, ...] = field(default=(), compare=False)
    """What `check` says of how the table was read."""
    stored: dict[tuple[int, str], str] = field(default_factory=dict, compare=False)
    """By line and column: a workbook's number, where its format makes other text of it."""

    def as_stored(self, shown: Collection[str]) -> "WrittenList":
        """Return the list with a workbook's numbers as stored, except in the columns that a participant is `shown`."""
        changed = {place: value for place, value in self.stored.items() if column_name(place[1]) not in shown}
        if not changed:
            return self
        numbered = zip(self.lines, self.rows, strict=True)
        rows = [{name: changed.get((line, name), cell) for name, cell in row.items()} for line, row in numbered]
        return replace(self, rows=tuple(rows))


def _check_header(headings: list[str], name: str) -> None:
    for each, count in Counter(column_name(heading) for heading in headings if heading).items():
        if count > 1:
            raise ValueError(f'{name} has two columns called "{each}". Rename one.')


def _check_size(rows: int, cells: int, name: str) -> None:
    if rows > MOST_ROWS + HEADER_WITHIN or cells > MOST_LIST_CELLS:
        raise ValueError(f"{name} is too large. A list may have {MOST_ROWS:,} rows, and {MOST_LIST_CELLS:,} cells.")


def _within_limits(table: Iterable[NumberedRow], name: str) -> Rows:
    rows, widest = [], 0
    for row in table:
        rows.append(row)
        widest = max(widest, len(row[1]))
        _check_size(len(rows), len(rows) * widest, name)
    return rows


def _check_named_encoding(asset: Asset, encoding: str) -> None:
    """The setting is easily left behind when a list is saved anew, and every accent would then be garbled."""
    with contextlib.suppress(InputError):
        as_utf_8 = asset.text()
        with contextlib.suppress(InputError):
            if asset.text(encoding) == as_utf_8:
                return
        raise ValueError(f'{asset.name} is UTF-8 text, and not {encoding}. For this list, write "encoding: utf-8".')


def _sheet(asset: Asset, encoding: str) -> ShownSheet:
    if not is_workbook(asset.data, asset.name):
        if encoding != UTF_8:
            _check_named_encoding(asset, encoding)
        if asset.first_release:
            return ShownSheet(list(asset.rows()))
        _check_size(0, max(map(asset.data.count, b"\r\n")), asset.name)  # An empty line counts as a cell.
        return ShownSheet(_within_limits(asset.rows(encoding, ENCODING_ADVICE), asset.name))
    if asset.first_release:
        return ShownSheet(next(filter(None, read_sheets(asset.data, asset.name, MAX_ASSET_MB).values()), []))
    sheet = read_list_sheet(asset.data, asset.name, MAX_ASSET_MB)
    return replace(sheet, rows=_within_limits(sheet.rows, asset.name))


def _trial_rows(body: Rows, headings: list[str], name: str) -> tuple[Rows, list[str]]:
    """The rows that are trials, and what `check` says of the other rows."""
    headers = {line for line, fields in body if fields == headings and sum(map(bool, headings)) > 1}
    if headers and set(filter(None, headings)) <= {cell for line, row in body if line not in headers for cell in row}:
        headers = set()  # Under the columns left and right, "left, right" is a trial if other rows have those words.
    body = [row for row in body if row[0] not in headers]
    totals = set(total_lines([fields for _, fields in body], [line for line, _ in body], name)) if body else set()
    remarks = [f"{name}:{line}: this row repeats the header, so it is no trial." for line in sorted(headers)[:5]]
    remarks += [f"{name}:{line}: this row is a spreadsheet's total, so it is no trial." for line in sorted(totals)[:5]]
    return [row for row in body if row[0] not in totals], remarks


def _table(asset: Asset, encoding: str, cells_read: list[int]) -> WrittenList:
    """`cells_read` has the size of each of the protocol's tables so far, also of those that were refused."""
    if sum(cells_read) > MOST_CELLS_IN_ALL and not asset.first_release:
        raise ValueError(f"The lists before this one have over {MOST_CELLS_IN_ALL:,} cells in all, the limit.")
    sheet = _sheet(asset, encoding)
    cells_read.append(sum(len(fields) for _, fields in sheet.rows))
    at = header_row(sheet.rows, [])
    headings = sheet.rows[at][1] if sheet.rows else []
    _check_header(headings, asset.name)
    body = []
    for line, fields in sheet.rows[at + 1 :]:
        if any(fields[len(headings) :]):
            raise ValueError(
                f"{asset.name}:{line}: this row has {len(fields)} fields, and the header {len(headings)}. "
                "Put quotes around text that holds a comma."
            )
        body.append((line, (fields + [""] * len(headings))[: len(headings)]))
    body, remarks = (body, []) if asset.first_release else _trial_rows(body, headings, asset.name)
    if not body:
        raise ValueError(f"{asset.name} needs a line with the columns' names, and then a line for each trial.")
    rows = [{heading: cell for heading, cell in zip(headings, fields, strict=True) if heading} for _, fields in body]
    uncertain = {(line, headings[at]): why for (line, at), why in sheet.uncertain.items() if at < len(headings)}
    stored = {(line, headings[at]): value for (line, at), value in sheet.stored.items() if at < len(headings)}
    return WrittenList(tuple(rows), asset.name, tuple(line for line, _ in body), uncertain, tuple(remarks), stored)


def _pictures(folder: Path, name: str, *, first_release: bool) -> WrittenList:
    if name == ".":
        raise ValueError("Put the pictures into a folder of their own, and name that.")
    rows = []
    for path in folder.rglob("*"):
        inside = path.relative_to(folder)
        if any(part.startswith((".", "__MACOSX")) for part in inside.parts):
            continue
        if path.is_symlink() and path.is_dir():
            raise ValueError(f'"{name}/{inside.as_posix()}" is a link to a folder. Put the pictures themselves there.')
        if path.name == "study.json":
            raise ValueError(
                f'The folder "{name}" also holds a study, with copies of the pictures. Keep the two apart.'
            )
        if path.suffix.lower() in PICTURE_ENDINGS and path.is_file():
            row = {"picture": f"{name}/{inside.as_posix()}", "name": path.stem, "folder": path.parent.name}
            rows.append(row if first_release else {key: unicodedata.normalize("NFC", row[key]) for key in row})
            _check_size(len(rows), 0, f'The folder "{name}"')
    if not rows:
        raise ValueError(f'The folder "{name}" holds no picture ({", ".join(PICTURE_ENDINGS)}).')
    for picture, count in Counter(row["picture"] for row in rows).items():
        if count > 1:
            raise ValueError(f'Two files are called "{picture}", with their accents stored in two ways. Keep one.')
    return WrittenList(tuple(sorted(rows, key=lambda row: row["picture"])))


def _typed_rows(written: list[Any]) -> WrittenList:
    for number, row in enumerate(written, 1):
        if not isinstance(row, dict) or not all(isinstance(value, str | int | float | None) for value in row.values()):
            raise ValueError(f'Row {number} must be columns with their values, like "{{word: cat, ink: red}}".')
    if not written:
        raise ValueError("This list has no rows.")
    headings = list(dict.fromkeys(heading for row in written for heading in row))
    _check_header(headings, "This list")
    _check_size(len(written), len(written) * len(headings), "This list")
    rows = [{name: "" if row.get(name) is None else str(row[name]) for name in headings} for row in written]
    return WrittenList(tuple(rows))


def _from_disk(written: str, encoding: str, info: ValidationInfo) -> WrittenList:
    context = info.context or {}
    name = str(inside_folder(written))
    place = find_file(context.get("folder", Path()), name, context.get("frozen within"))
    if not place.is_dir():
        return _table(read_asset(written, info), encoding, context.setdefault("cells read", []))
    pictures = _pictures(place, name, first_release=context.get("first_release", False))
    for row in pictures.rows:
        read_asset(row["picture"], info)  # The frozen folder must give the same rows, shown or not.
    return pictures


def _read(written: Any, info: ValidationInfo) -> WrittenList:
    """Each condition of each phase asks for its list, which is read only once."""
    if not isinstance(written, list | str):
        raise ValueError('Write the name of a .csv or .xlsx file or of a folder, or rows like "- {word: cat}".')
    encoding = (info.data or {}).get("encoding", UTF_8)
    known = (info.context or {}).setdefault("lists", {})
    key = (written, encoding) if isinstance(written, str) else id(written)
    if key not in known:
        try:
            known[key] = _from_disk(written, encoding, info) if isinstance(written, str) else _typed_rows(written)
        except ValueError as error:
            known[key] = error
    if isinstance(known[key], ValueError):
        raise known[key]
    return known[key]


Encoding = Annotated[str, AfterValidator(known_encoding)]
List = Annotated[
    WrittenList,
    PlainValidator(_read),
    WithJsonSchema({"type": ["string", "array"], "examples": ["pairs.csv", "pictures", "[{word: cat}, {word: dog}]"]}),
]
