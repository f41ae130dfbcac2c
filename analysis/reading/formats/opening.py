"""The first lines of a text file, by which its format is recognised. The file may be compressed."""

import bz2
import gzip
import lzma
from functools import lru_cache
from pathlib import Path
from typing import IO

from ....core.delimited import NumberedRow
from ....core.delimited import opening_rows as rows_of
from ....core.patience import open_patiently
from ....core.text import decode_results

OPENING_BYTES = 2**16
_UNPACKERS = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def text_endings(*plain: str) -> tuple[str, ...]:
    """The `plain` endings, such as ".csv", and those of such files when they are compressed."""
    return (*plain, *(ending + packed for ending in plain for packed in _UNPACKERS))


def open_unpacked(path: Path) -> IO[bytes]:
    """A file's bytes, without any compression."""
    unpacker = _UNPACKERS.get(path.suffix.lower())
    return unpacker(path) if unpacker else open_patiently(path)  # type: ignore[operator]


@lru_cache(maxsize=4)
def _opening(path: Path, _version: tuple[int, int]) -> str:
    with open_unpacked(path) as file:
        opening = file.read(OPENING_BYTES)
    if len(opening) == OPENING_BYTES:  # The cut must not fall inside a character.
        opening = opening[: opening.rfind(b"\n") // 4 * 4].rstrip(bytes(range(128, 256)))
    return decode_results(opening, str(path))


def opening_text(path: Path) -> str:
    """The start of a file, with plain line ends. Its last line may be cut off."""
    return _opening(path, (path.stat().st_mtime_ns, path.stat().st_size))


def opening_rows(path: Path, count: int = 20) -> list[NumberedRow]:
    """The line number and the fields of each of the first rows that is not empty."""
    return rows_of(opening_text(path), count)
