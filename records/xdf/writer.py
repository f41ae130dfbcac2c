"""Writing XDF 1.0, chunk by chunk, so that a file cut short still holds all its whole chunks."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Self
from xml.etree import ElementTree

import numpy as np

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def _length(value: int) -> bytes:
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def chunk_bytes(tag: int, content: bytes) -> bytes:
    """A chunk as it stands in a file."""
    return _length(2 + len(content)) + struct.pack("<H", tag) + content


def _fill(parent: ElementTree.Element, fields: dict) -> None:
    for tag, value in fields.items():
        entries = value if isinstance(value, list) else [value]
        for entry in entries:
            child = ElementTree.SubElement(parent, tag)
            if isinstance(entry, dict):
                _fill(child, entry)
            else:
                child.text = str(entry)


def info_xml(fields: dict) -> str:
    """An `<info>` element. A dictionary nests, and a list repeats its tag."""
    root = ElementTree.Element("info")
    _fill(root, fields)
    return '<?xml version="1.0"?>' + ElementTree.tostring(root, encoding="unicode")


def _text_samples(stamps: Sequence[float] | np.ndarray, values: np.ndarray) -> bytes:
    parts = []
    for stamp, sample in zip(stamps, values, strict=True):
        parts.append(struct.pack("<Bd", 8, stamp))
        parts += [_length(len(text)) + text for text in sample]
    return b"".join(parts)


def _number_samples(stamps: Sequence[float] | np.ndarray, values: np.ndarray) -> bytes:
    layout = [("size", "u1"), ("stamp", "<f8"), ("values", values.dtype.newbyteorder("<"), values.shape[1:])]
    rows = np.empty(len(stamps), dtype=layout)
    rows["size"] = 8
    rows["stamp"] = stamps
    rows["values"] = values
    return rows.tobytes()


class XdfWriter:
    """A new XDF file. An existing one is never opened."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._footers: dict[int, dict[str, float]] = {}
        self._file.write(MAGIC)
        self._chunk(FILE_HEADER, info_xml({"version": "1.0"}).encode())

    def _chunk(self, tag: int, content: bytes, stream: int | None = None) -> None:
        if stream is not None:
            content = struct.pack("<I", stream) + content
        self._file.write(chunk_bytes(tag, content))

    def add_stream(self, xml: str) -> int:
        """Write a stream's header, and return the number that its chunks go by."""
        stream = len(self._footers) + 1
        self._footers[stream] = {"first_timestamp": 0.0, "last_timestamp": 0.0, "sample_count": 0}
        self._chunk(STREAM_HEADER, xml.encode(), stream)
        return stream

    def write_samples(self, stream: int, stamps: Sequence[float] | np.ndarray, values: np.ndarray) -> None:
        """`values` is `(samples, channels)`, of the stream's number type, or of `bytes` objects for text."""
        if not len(stamps):
            return
        body = _text_samples(stamps, values) if values.dtype == object else _number_samples(stamps, values)
        self._chunk(SAMPLES, _length(len(stamps)) + body, stream)
        footer = self._footers[stream]
        if not footer["sample_count"]:
            footer["first_timestamp"] = float(stamps[0])
        footer["last_timestamp"] = float(stamps[-1])
        footer["sample_count"] += len(stamps)

    def write_clock_offset(self, stream: int, now: float, offset: float) -> None:
        """Note that at the recorder's time `now`, the stream's clock plus `offset` gave the recorder's."""
        self._chunk(CLOCK_OFFSET, struct.pack("<dd", now - offset, offset), stream)

    def write_boundary(self) -> None:
        """Write a mark from which a reader can go on after damage."""
        self._chunk(BOUNDARY, BOUNDARY_MARK)

    def flush(self) -> None:
        """Hand all that was written to the system. It then outlives this process."""
        self._file.flush()

    def sync(self) -> None:
        """Wait until all that was flushed is on the disk. It then outlives a power cut. Any thread may call this."""
        os.fsync(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._file:
            for stream, footer in self._footers.items():
                self._chunk(STREAM_FOOTER, info_xml(footer).encode(), stream)
            self.flush()
            self.sync()
