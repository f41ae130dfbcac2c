"""Walking through an XDF file's chunks, past any damage."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...core.errors import InputError
from ...core.patience import open_patiently
from .writer import BOUNDARY_MARK, FILE_HEADER, MAGIC, SAMPLES

BROKEN = 0
_SEARCH_BYTES = 1 << 20


def _after_next_boundary(file: BinaryIO, start: int, size: int) -> int:
    for at in range(start, size, _SEARCH_BYTES):
        file.seek(at)
        found = file.read(_SEARCH_BYTES + len(BOUNDARY_MARK)).find(BOUNDARY_MARK)
        if found >= 0:
            return at + found + len(BOUNDARY_MARK)
    return size


def read_chunks(path: Path, since: int = 0, until: float = math.inf) -> Iterator[tuple[int, bytes, int]]:
    """The tag, content and size in the file of each chunk. A stretch that is no whole chunk has the tag `BROKEN`.

    Samples before the byte `since` are passed over, and so is all from the byte `until`.
    """
    with open_patiently(path) as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not an XDF file: it does not start with {MAGIC.decode()}")
        size = int(min(os.fstat(file.fileno()).st_size, until))
        at = len(MAGIC)
        while at < size:
            width = file.read(1)[0]
            length = int.from_bytes(file.read(width), "little")
            tag = int.from_bytes(file.read(2), "little")
            end = at + 1 + width + length
            if width in (1, 4, 8) and length >= 2 and end <= size and tag >= FILE_HEADER:
                if tag != SAMPLES or at >= since:
                    yield tag, file.read(length - 2), end - at
                file.seek(end)
            else:
                end = file.seek(_after_next_boundary(file, at, size))
                yield BROKEN, b"", end - at
            at = end
