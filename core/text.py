"""Bytes as text. Every file that a user types is read through here."""

import contextlib
import re
import unicodedata
from pathlib import Path

import webencodings

from .errors import InputError
from .patience import open_patiently

MAX_FILE_MB = 1
"""The limit for a protocol, a recipe or a rig file."""
UTF_8 = "utf-8"
HOW_TO_SAVE = 'Save it as UTF-8: under "Save as", choose "CSV UTF-8" in Excel, or the encoding UTF-8 in an editor.'
_SAVED_BY_SPREADSHEETS = [
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "mac-roman", "cp932", "gb18030"),
    *(f"cp{page}" for page in range(1250, 1259)),
]
"""Given all encodings, chardet takes the µV of a Western heading for a Chinese, Korean or Thai letter."""


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a file that is no larger than `limit_mb`."""
    try:
        with open_patiently(path) as file:
            # A megabyte at a time, as one read would reserve all that the limit allows.
            data = b"".join(file.read(2**20) for _ in range(limit_mb + 1) if file.peek(1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > limit_mb * 2**20:
        raise InputError(f"{path} is larger than {limit_mb} MB, the limit for this kind of file.")
    return data


def tidied(text: str) -> str:
    """A text with plain line ends and composed accents, and without the end mark of DOS."""
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a"))


def known_encoding(label: str) -> str:
    """The standard name of an encoding that a user has named."""
    found = webencodings.lookup(label)
    if found is None:
        raise ValueError(f'"{label}" is no known encoding. Write a name like windows-1252, windows-1250 or shift_jis.')
    return found.name


def decode(data: bytes, name: str, encoding: str = UTF_8, advice: str = HOW_TO_SAVE) -> str:
    """A protocol, a list or another file of settings. Only a byte order mark overrules `encoding`."""
    try:
        text, _ = webencodings.decode(data, encoding, errors="strict")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{name}:{line}: this is not {encoding.upper()} text. {advice}") from error
    if "\0" in text:
        raise InputError(f"{name}:1: this is not {encoding.upper()} text. {advice}")
    return tidied(text)


def decode_results(data: bytes, name: str) -> str:
    """A recording or a table of results, in the encoding that chardet finds. A wrong letter changes no number there."""
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_SAVED_BY_SPREADSHEETS)["encoding"]
    try:
        return tidied(data.decode(found or "utf-8-sig"))
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is no text, or is damaged. {HOW_TO_SAVE}") from error


def encode_like(text: str, original: bytes, encoding: str = UTF_8) -> bytes:
    """An edited file, in the encoding and with the line ends of the `original`. Its other lines keep their bytes."""
    before, used = webencodings.decode(original, encoding, errors="strict")
    written = re.findall(r"[^\r\n]*(?:\r+\n|\r|\n)", before)
    ending = written[0][len(written[0].rstrip("\r\n")) :] if written else "\n"
    kept = {unicodedata.normalize("NFC", line.rstrip("\r\n")): line for line in reversed(written)}
    *lines, last = text.split("\n")
    edited = "".join(kept.get(line, line + ending) for line in lines) + last
    with contextlib.suppress(UnicodeError):
        mark = original[: len(original) - len(webencodings.encode(before, used))]
        return mark + webencodings.encode(edited, used)
    return edited.encode("utf-8-sig", "replace")  # The mark overrules the named encoding, also for Excel.
