"""The words and rows that Flashbook 0.1.0 found in the files that it froze with a study.

They are what its participants saw, so those copies are read in the same way for ever. No other file is read so.
"""

import codecs
import csv
import io

from .delimited import MARKS, NumberedRow
from .errors import InputError
from .text import tidied


def _decoded(data: bytes) -> str:
    """Decode as Flashbook 0.1.0 did: as Unicode, or else as Western Windows text."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if data.count(0) > len(data) // 4:
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def stored_text(data: bytes, name: str) -> str:
    """The text of a frozen protocol, list or other file."""
    try:
        return tidied(_decoded(data))
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is damaged. Restore it from a copy.") from error


def stored_rows(text: str, name: str) -> list[NumberedRow]:
    """Split as Flashbook 0.1.0 did: at the first mark that most opening lines have. A quote may stay open."""
    lines = [line for line in text.split("\n", 50)[:50] if line.strip()]
    mark = next((mark for mark in MARKS if sum(mark in line for line in lines) > len(lines) / 2), ",")
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [field.strip() for field in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{name} is damaged. Restore it from a copy.") from error
    return [(line, fields) for line, fields in rows if any(fields)]
