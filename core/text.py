"""Bytes as text. Every file that a user types is read through here."""

import codecs
import contextlib
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import webencodings

from .errors import InputError
from .packed import open_unpacked

MAX_FILE_MB = 1
"""The limit for a protocol, a recipe or a rig file."""
LONGEST_LINE = 2**22
UTF_8 = "utf-8"
HOW_TO_SAVE = 'Save it as UTF-8: under "Save as", choose "CSV UTF-8" in Excel, or the encoding UTF-8 in an editor.'
_SAVED_BY_SPREADSHEETS = [
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "mac-roman", "cp932", "gb18030"),
    *(f"cp{page}" for page in range(1250, 1259)),
]
"""Given all encodings, chardet takes the µV of a Western heading for a Chinese, Korean or Thai letter."""


def too_large(path: Path, limit_mb: int) -> InputError:
    """The refusal of a file beyond the limit for its kind."""
    return InputError(f"{path} is larger than {limit_mb} MB, the limit for this kind of file.")


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a file, without any compression. It must be no larger than `limit_mb`."""
    try:
        with open_unpacked(path) as file:
            # A megabyte at a time, as one read would reserve all that the limit allows.
            data = b"".join(itertools.islice(iter(lambda: file.read(2**20), b""), limit_mb + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > limit_mb * 2**20:
        raise too_large(path, limit_mb)
    return data


def tidied(text: str) -> str:
    """A text with plain line ends and composed accents, and without the end mark of DOS."""
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(re.sub("\r\r+\n", "\n", text), final=True)
    return unicodedata.normalize("NFC", text.rstrip("\x1a"))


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


def _results_encoding(data: bytes) -> str:
    import chardet

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_SAVED_BY_SPREADSHEETS)["encoding"]
    return "utf-8-sig" if found in (None, "ascii") else str(found)


def _no_text(name: object) -> InputError:
    return InputError(f"{name} is no text, or is damaged. {HOW_TO_SAVE}")


def decode_results(data: bytes, name: str) -> str:
    """A recording or a table of results, in the encoding that chardet finds. A wrong letter changes no number there."""
    try:
        return tidied(data.decode(_results_encoding(data)))
    except UnicodeError as error:
        raise _no_text(name) from error


def results_blocks(path: Path, size: int = 2**20) -> Iterator[str]:
    """The text of a file that is too long for `decode_results`, in blocks of whole lines and about `size` bytes.

    The first block that is not plain ASCII decides the encoding. Only the last block may lack its line end.
    """
    decoder, rest = None, ""
    with open_unpacked(path) as file:
        while data := file.read(size):
            is_wide = b"\0" in data[:100]  # In UTF-16, a line does not end with the byte of its line end.
            data += b"" if is_wide else file.readline(size)
            if not decoder and (is_wide or not data.isascii()):
                decoder = codecs.getincrementaldecoder(_results_encoding(data))()
            try:
                text = rest + (decoder.decode(data) if decoder else data.decode("ascii"))
            except UnicodeError as error:
                raise _no_text(path) from error
            end = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            if len(rest := text[end:]) > LONGEST_LINE:
                raise _no_text(path)
            if end:
                yield tidied(text[:end])
    if rest := tidied(rest).rstrip("\0"):  # A crash may leave zeros at the end of a file.
        yield rest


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
