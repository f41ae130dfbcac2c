"""The header of a table, as people really write it."""

import re
from functools import lru_cache

from .workbook import Rows

HEADER_WITHIN = 20


@lru_cache(maxsize=2**16)
def column_name(heading: str) -> str:
    """A heading in lower case, with underscores for spaces."""
    return re.sub(r"[\s_-]+", "_", heading.strip().casefold())


def header_row(rows: Rows, required: list[str]) -> int:
    """Which of the first rows names the most of the required columns; or else the first that is no mere title."""
    opening = [fields for _, fields in rows[:HEADER_WITHIN]]
    counts = [len(set(required).intersection(map(column_name, fields))) for fields in opening]
    if any(counts):
        return counts.index(max(counts))
    filled = [sum(map(bool, fields)) for fields in opening]
    return next((at for at, count in enumerate(filled) if count > max(filled) / 2), 0)
