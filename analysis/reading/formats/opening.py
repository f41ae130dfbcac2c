"""The first lines of a text file, by which its format is recognised. The file may be compressed."""

from functools import lru_cache
from pathlib import Path

from ....core.delimited import NumberedRow
from ....core.delimited import opening_rows as rows_of
from ....core.packed import PACKED_ENDINGS
from ....core.text import results_blocks

OPENING_BYTES = 2**16


def text_endings(*plain: str) -> tuple[str, ...]:
    """The `plain` endings, such as ".csv", and those of such files when they are compressed."""
    return (*plain, *(ending + packed for ending in plain for packed in PACKED_ENDINGS))


@lru_cache(maxsize=4)
def _opening(path: Path, _version: tuple[int, int]) -> str:
    blocks = results_blocks(path, OPENING_BYTES)
    text = next(blocks, "")
    return text + next(blocks, "") if len(text) < OPENING_BYTES else text


def opening_text(path: Path) -> str:
    """The start of a file, with plain line ends. A short file is there whole."""
    return _opening(path, (path.stat().st_mtime_ns, path.stat().st_size))


_remembered_rows = lru_cache(maxsize=8)(rows_of)
"""Many readers ask for the same rows, one after another."""


def opening_rows(path: Path, count: int = 20) -> list[NumberedRow]:
    """The line number and the fields of each of the first rows that is not empty."""
    return [(line, list(fields)) for line, fields in _remembered_rows(opening_text(path), count)]
