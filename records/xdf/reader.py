"""Reading XDF, whatever state a crash left the file in. pyxdf parses the headers and synchronises the clocks."""

import contextlib
import io
import logging
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from ...core.notes import Note
from ..clock.timebase import RESET_S
from .chunks import BROKEN, Samples, read_chunks
from .writer import CLOCK_OFFSET, MAGIC, SAMPLES, STREAM_FOOTER, STREAM_HEADER, chunk_bytes

MAX_CHANNELS = 100_000
_DAMAGE = (ValueError, LookupError, struct.error, ElementTree.ParseError)
# What pyxdf would log is either told in `XdfFile.warnings`, or about the empty chunks that it is handed.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Channel:
    """A channel's description. Any of the three may be empty."""

    label: str
    type: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class XdfStream:
    """One stream. `stamps` are on the recorder's clock, and still jittered."""

    name: str
    type: str
    nominal_rate_hz: float
    channels: list[Channel]
    simulated: bool
    stamps: np.ndarray
    sent_stamps: np.ndarray
    """The stamps as they were sent, on the sender's clock."""
    values: Any
    """`(samples, channels)`: an array, or lists of text."""
    clock_offsets: np.ndarray
    """`(2, offsets)`: the sender's times, and what had to be added to each to give the recorder's."""


@dataclass(frozen=True)
class XdfFile:
    """A file's streams, and what was wrong with it."""

    streams: list[XdfStream]
    warnings: list[Note]


def _first(node: Any, *path: str) -> Any:
    """Walk down pyxdf's dictionaries of lists. What is missing is empty."""
    for tag in path:
        node = (node.get(tag) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _text(node: Any, tag: str) -> str:
    return str(_first(node, tag)).strip()


def _channels(info: dict[str, Any]) -> list[Channel]:
    """A description of more or fewer channels than the stream has is not believed."""
    listed = _first(info, "desc", "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    count = int(_first(info, "channel_count"))
    if len(described) != count:
        return [Channel("")] * count
    return [Channel(_text(entry, "label"), _text(entry, "type"), _text(entry, "unit")) for entry in described]


def _stream(loaded: dict[str, Any], samples: Samples, offsets: list[bytes]) -> XdfStream:
    info = loaded["info"]
    return XdfStream(
        name=_first(info, "name"),
        type=_first(info, "type"),
        nominal_rate_hz=float(_first(info, "nominal_srate") or 0),
        channels=_channels(info),
        simulated=_first(info, "desc", "simulated") == "true",
        stamps=loaded["time_stamps"],
        sent_stamps=samples.stamps,
        values=samples.values,
        clock_offsets=_measured(offsets),
    )


def _empty_samples(header: bytes) -> Samples:
    info = ElementTree.fromstring(header[4:].decode(errors="replace"))
    count = int(info.findtext("channel_count", ""))
    rate_hz = float(info.findtext("nominal_srate", ""))
    if info.tag != "info" or not info.findtext("name") or not 0 < count <= MAX_CHANNELS or not 0 <= rate_hz < 1e9:
        raise ValueError("no stream header")
    return Samples(count, info.findtext("channel_format", ""), rate_hz)


@dataclass
class _Contents:
    """What has been found in a file so far. A stream's key is its number, the first four bytes of its chunks."""

    streams: dict[bytes, Samples] = field(default_factory=dict)
    headers: dict[bytes, bytes] = field(default_factory=dict)
    offsets: dict[bytes, list[bytes]] = field(default_factory=dict)
    footers: int = 0
    broken_bytes: int = 0
    damaged_chunks: int = 0


def _survey_chunk(contents: _Contents, tag: int, content: bytes) -> None:
    key = content[:4]
    if tag == STREAM_HEADER and key not in contents.streams:
        contents.streams[key] = _empty_samples(content)
        contents.headers[key], contents.offsets[key] = content, []
    elif tag == CLOCK_OFFSET:
        if key not in contents.streams or not np.all(np.abs(struct.unpack("<dd", content[4:])) < 1e12):
            raise ValueError("no clock offset")
        contents.offsets[key].append(content)
    elif tag == SAMPLES:
        with contextlib.suppress(*_DAMAGE):  # It is counted when the samples are read.
            contents.streams[key].count(content)
    elif tag == STREAM_FOOTER:
        contents.footers += 1


def _survey(chunks: Iterable[tuple[int, bytes, int]]) -> _Contents:
    """The first pass: all but the samples, which are only counted."""
    contents = _Contents()
    for tag, content, size in chunks:
        if tag == BROKEN:
            contents.broken_bytes += size
            continue
        try:
            _survey_chunk(contents, tag, content)
        except _DAMAGE:
            contents.damaged_chunks += 1
    return contents


def _read_samples(contents: _Contents, chunks: Iterable[tuple[int, bytes, int]]) -> None:
    """The second pass, which reads the samples."""
    for tag, content, _ in chunks:
        if tag == SAMPLES:
            try:
                contents.streams[content[:4]].read(content)
            except _DAMAGE:
                contents.damaged_chunks += 1


def _warnings(contents: _Contents, name: str) -> list[Note]:
    warnings = []
    if contents.broken_bytes:
        warnings.append(f"{name} is cut short or damaged: {contents.broken_bytes:,} bytes could not be read.")
    elif contents.footers < max(len(contents.streams), 1):
        warnings.append(f"{name} is cut short: its recorder did not close it.")
    if contents.damaged_chunks:
        warnings.append(f"{name} has {contents.damaged_chunks} damaged chunks, which were skipped.")
    return [Note("damage", "warning", name, text) for text in warnings]


def _load(header: bytes, offsets: list[bytes], stamps: np.ndarray) -> dict[str, Any]:
    """Hand pyxdf a file of one header, its clock offsets and one empty chunk, and slip the stamps into that."""
    chunks = [chunk_bytes(STREAM_HEADER, header), *(chunk_bytes(CLOCK_OFFSET, offset) for offset in offsets)]
    file = io.BytesIO(b"".join([MAGIC, *chunks, chunk_bytes(SAMPLES, header[:4] + b"\x01\x00")]))
    streams, _ = pyxdf.load_xdf(
        file, on_chunk=lambda values, _, info, number: (values, stamps, info), dejitter_timestamps=False
    )
    return streams[0]


def _measured(offsets: list[bytes]) -> np.ndarray:
    """`(2, offsets)`: the sender's times, and the offsets at them."""
    return np.array([struct.unpack("<dd", offset[4:]) for offset in offsets]).reshape(-1, 2).T


def _sleeps(times: np.ndarray, values: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first offset and the first sample after each time that the sender's clock stood still, as in a sleep.

    The offsets then step up and stay there, while the stamps hardly show it. It is put where they are least even.
    """
    steps = np.diff(values)
    offset_starts, stamp_starts = [], []
    for at in np.flatnonzero((steps > RESET_S) & (np.diff(times) > 0)):
        stays = 0 < at < len(steps) - 1 and np.abs(steps[[at - 1, at + 1]]).max() < RESET_S
        between = np.flatnonzero((stamps[1:] > times[at]) & (stamps[:-1] < times[at + 1]))
        if stays and len(between):
            intervals = np.diff(stamps)[between]
            offset_starts.append(at + 1)
            stamp_starts.append(between[np.abs(intervals - np.median(intervals)).argmax()] + 1)
    return np.array(offset_starts, dtype=int), np.array(stamp_starts, dtype=int)


def _synchronised(header: bytes, offsets: list[bytes], samples: Samples) -> XdfStream:
    """A stream on the recorder's clock.

    pyxdf gives each stamp the offsets that are nearest in the sender's time, which fails where a restarted sender
    shows the same times twice. So if stamps and offsets step back equally often, they are paired by their order.
    """
    times, values = _measured(offsets)
    offset_resets = np.flatnonzero((np.diff(times) < 0) | (np.diff(values) > RESET_S)) + 1
    back = np.flatnonzero(samples.stamps[1:] < samples.stamps[:-1]) + 1
    stamp_resets = back[samples.stamps[back] - samples.stamps[back - 1] < -RESET_S]
    if not len(stamp_resets):
        offset_resets, stamp_resets = _sleeps(times, values, samples.stamps)
    if not len(stamp_resets) or len(stamp_resets) != len(offset_resets):
        return _stream(_load(header, offsets, samples.stamps), samples, offsets)
    bounds = pairwise([0, *offset_resets, len(offsets)])
    parts = [
        _load(header, offsets[first:last], stamps)
        for (first, last), stamps in zip(bounds, np.split(samples.stamps, stamp_resets), strict=True)
    ]
    joined = parts[0] | {"time_stamps": np.concatenate([part["time_stamps"] for part in parts])}
    return _stream(joined, samples, offsets)


def read_xdf(path: str | Path, *, since: int = 0) -> XdfFile:
    """Every stream of an XDF file, with clock offsets applied. Damage gives a warning, and the rest is read.

    What footers say is never used: a crash leaves none, and some crash pyxdf. The file may still be growing:
    `since` is a size that it had, and samples written before then are left out.
    """
    path = Path(path)
    until = path.stat().st_size  # Both passes must see the same chunks.
    contents = _survey(read_chunks(path, since, until))
    _read_samples(contents, read_chunks(path, since, until))
    streams = [
        _synchronised(contents.headers[key], contents.offsets[key], each) for key, each in contents.streams.items()
    ]
    warnings = _warnings(contents, path.name)
    for stream, (key, samples) in zip(streams, contents.streams.items(), strict=True):
        times, values = _measured(contents.offsets[key])
        for at in _sleeps(times, values, samples.stamps)[0]:
            text = (
                f'the clock of "{stream.name}" lost {values[at] - values[at - 1]:.0f} s, as when a computer sleeps. '
                f"When is known only within {times[at] - times[at - 1]:.0f} s, so times that near may be wrong."
            )
            warnings.append(Note("clock", "warning", "", text).about(path.name))
    return XdfFile(streams, warnings)
