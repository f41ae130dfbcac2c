"""Walking through an XDF file's chunks, past any damage, and unpacking their samples.

pyxdf reads samples one by one, which would take most of an analysis's time.
"""

import math
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from ...core.errors import InputError
from ...core.patience import open_patiently
from .writer import BOUNDARY_MARK, FILE_HEADER, MAGIC, SAMPLES

BROKEN = 0
MAX_CHANNELS = 100_000
_SEARCH_BYTES = 1 << 20
FORMATS = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_STAMP_BYTES = 8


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


def _length(content: bytes, at: int) -> tuple[int, int]:
    """A variable-length number, and the place after it."""
    if content[at] not in (1, 4, 8):
        raise ValueError("no length")
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def _stamp(content: bytes, at: int) -> tuple[float, int]:
    """A sample's time stamp, or NaN if it has none, and the place after it."""
    if not content[at]:
        return np.nan, at + 1
    return struct.unpack_from("<d", content, at + 1)[0], at + 1 + _STAMP_BYTES


class StreamChunks:
    """One stream's header, clock offsets and samples.

    Pass each chunk of samples to `count`, and then each to `read`, so that the EEG is held only once.
    """

    def __init__(self, header: bytes) -> None:
        self.header = header
        self.offsets: list[bytes] = []
        self.info = info = ElementTree.fromstring(header[4:].decode(errors="replace"))
        self.name, form = info.findtext("name", ""), info.findtext("channel_format", "")
        self.width, self.rate_hz = int(info.findtext("channel_count", "")), float(info.findtext("nominal_srate", ""))
        if info.tag != "info" or not self.name or not 0 < self.width <= MAX_CHANNELS or not 0 <= self.rate_hz < 1e9:
            raise ValueError("no stream header")
        self._type = None if form == "string" else np.dtype(FORMATS[form])
        self._row_bytes = self.width * (self._type.itemsize if self._type else 2)
        self._capacity = self._filled = 0
        self._stamps = np.empty(0)
        self._values: Any = [] if self._type is None else np.empty((self.width, 0), self._type)

    def add_offset(self, content: bytes) -> None:
        """Keep a chunk with a clock offset. Damage raises `ValueError` or `struct.error`."""
        if not np.all(np.abs(struct.unpack("<dd", content[4:])) < 1e12):
            raise ValueError("no clock offset")
        self.offsets.append(content)

    def _size(self, content: bytes) -> tuple[int, int]:
        count, at = _length(content, 4)
        if count * (1 + self._row_bytes) > len(content) - at:
            raise ValueError("more samples than bytes")
        return count, at

    def count(self, content: bytes) -> None:
        """Make room for a chunk. Damage raises `ValueError` or `IndexError`."""
        self._capacity += self._size(content)[0]

    def _texts(self, content: bytes, count: int, at: int) -> tuple[list[float], list[list[str]], int]:
        stamps, samples = [], []
        for _ in range(count):
            stamp, at = _stamp(content, at)
            sample = []
            for _ in range(self.width):
                size, start = _length(content, at)
                at = start + size
                sample.append(content[start:at].decode(errors="replace"))
            stamps.append(stamp)
            samples.append(sample)
        return stamps, samples, at

    def _numbers(self, content: bytes, count: int, at: int) -> tuple[np.ndarray, np.ndarray, int]:
        if len(content) - at == count * (1 + _STAMP_BYTES + self._row_bytes):
            layout = np.dtype([("size", "u1"), ("stamp", "<f8"), ("values", self._type, (self.width,))])
            rows = np.frombuffer(content, layout, count, at)
            if np.all(rows["size"] == _STAMP_BYTES):
                return rows["stamp"], rows["values"], len(content)
        # LabRecorder leaves out a stamp that follows from the one before.
        stamps = np.empty(count)
        parts = []
        for index in range(count):
            stamps[index], start = _stamp(content, at)
            at = start + self._row_bytes
            parts.append(content[start:at])
        return stamps, np.frombuffer(b"".join(parts), self._type).reshape(count, self.width), at

    def read(self, content: bytes) -> None:
        """Take a chunk's samples, or none of them: damage raises `ValueError`, `IndexError` or `struct.error`."""
        count, at = self._size(content)
        parse = self._numbers if self._type else self._texts
        stamps, values, end = parse(content, count, at)
        first, last = self._filled, self._filled + len(stamps)
        if end != len(content) or last > self._capacity or np.any(np.abs(stamps) > 1e13):
            raise ValueError("the samples do not fill the chunk, or a stamp is no time")
        if len(self._stamps) < self._capacity:
            self._stamps = np.empty(self._capacity)
            self._values = np.empty((self.width, self._capacity), self._type) if self._type else []
        self._stamps[first:last] = stamps
        for index in first + np.flatnonzero(np.isnan(stamps)):
            previous = self._stamps[index - 1] if index else 0.0
            self._stamps[index] = previous + (1 / self.rate_hz if self.rate_hz else 0.0)
        if isinstance(values, list):
            self._values += values
        else:
            self._values[:, first:last] = values.T
        self._filled = last

    @property
    def stamps(self) -> np.ndarray:
        """The time stamps, on the sender's clock."""
        return self._stamps[: self._filled]

    @property
    def values(self) -> Any:
        """`(samples, channels)`: lists of text, or an array in which each channel's samples lie together."""
        return self._values[:, : self._filled].T if self._type else self._values
