"""Reading XDF with pyxdf, whatever state a crash left the file in."""

import io
import logging
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyxdf

from ..protocols.errors import InputError
from .xdf_writer import BOUNDARY_MARK, FILE_HEADER, MAGIC, STREAM_FOOTER


@dataclass(frozen=True)
class Channel:
    """A channel's description. Any of the three may be empty."""

    label: str
    type: str
    unit: str


@dataclass(frozen=True, eq=False)
class XdfStream:
    """One stream. `stamps` are on the recorder's clock, and still jittered."""

    name: str
    type: str
    nominal_rate_hz: float
    channels: list[Channel]
    simulated: bool
    stamps: np.ndarray
    values: Any
    """`(samples, channels)`: an array, or lists of text."""


@dataclass(frozen=True)
class XdfFile:
    """A file's streams, and what was wrong with it."""

    streams: list[XdfStream]
    warnings: list[str]


def _whole_chunks(data: bytes) -> tuple[io.BytesIO, int]:
    """The file without footers, which can crash pyxdf, and without broken chunks; and the bytes left out as broken."""
    kept, view = io.BytesIO(), memoryview(data)
    kept.write(MAGIC)
    at, broken = len(MAGIC), 0
    while at < len(data):
        body = at + 1 + data[at]
        end = body + int.from_bytes(view[at + 1 : body], "little")
        tag = int.from_bytes(view[body : body + 2], "little")
        if data[at] not in (1, 4, 8) or not body + 2 <= end <= len(data) or tag < FILE_HEADER:
            mark = data.find(BOUNDARY_MARK, at)
            end = len(data) if mark < 0 else mark + len(BOUNDARY_MARK)
            broken += end - at
        elif tag != STREAM_FOOTER:
            kept.write(view[at:end])
        at = end
    kept.seek(0)
    return kept, broken


def _first(node: Any, *path: str) -> Any:
    """Walk down pyxdf's dictionaries of lists. What is missing is empty."""
    for tag in path:
        node = (node.get(tag) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _stream(loaded: dict[str, Any]) -> XdfStream:
    info = loaded["info"]
    described = (_first(info, "desc", "channels") or {}).get("channel", [])
    count = int(_first(info, "channel_count"))
    channels = [
        Channel(*(str(_first(entry, tag)).strip() for tag in ("label", "type", "unit")))
        for entry in (described if len(described) == count else [None] * count)
    ]
    return XdfStream(
        name=_first(info, "name"),
        type=_first(info, "type"),
        nominal_rate_hz=float(_first(info, "nominal_srate") or 0),
        channels=channels,
        simulated=_first(info, "desc", "simulated") == "true",
        stamps=loaded["time_stamps"],
        values=loaded["time_series"],
    )


class _Complaints(logging.Handler):
    """pyxdf tells of damage only to its log."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def read_xdf(path: str | Path) -> XdfFile:
    """Every stream of an XDF file, with clock offsets applied. Damage gives a warning, and the rest is read."""
    path = Path(path)
    data = path.read_bytes()
    if not data.startswith(MAGIC):
        raise InputError(f"{path} is not an XDF file: it does not start with {MAGIC.decode()}")
    whole, broken = _whole_chunks(data)
    del data
    complaints, log = _Complaints(), logging.getLogger("pyxdf")
    log.addHandler(complaints)
    try:
        streams = [_stream(loaded) for loaded in pyxdf.load_xdf(whole, dejitter_timestamps=False)[0]]
    except (ParseError, struct.error, LookupError, ValueError, TypeError, AttributeError, MemoryError) as error:
        raise InputError(f"{path} is damaged beyond reading ({type(error).__name__}: {error}).") from error
    finally:
        log.removeHandler(complaints)
    warnings = [f"{path.name} is cut short or damaged: {broken:,} bytes could not be read."] * bool(broken)
    warnings += [f"{path.name} has {complaints.count} damaged chunks, which were skipped."] * bool(complaints.count)
    return XdfFile(streams, warnings)
