"""Reading XDF, whatever state a crash left the file in. pyxdf synchronises the clocks."""

import io
import logging
import struct
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from ...core.notes import Note
from ..clock.timebase import RESET_S
from .chunks import BROKEN, StreamChunks, read_chunks
from .writer import CLOCK_OFFSET, MAGIC, SAMPLES, STREAM_FOOTER, STREAM_HEADER, chunk_bytes

_DAMAGE = (ValueError, LookupError, struct.error, ElementTree.ParseError)
# What pyxdf would log is either told in `XdfFile.warnings`, or about the empty chunks that it is handed.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Channel:
    """A channel's description. Any part may be empty."""

    label: str
    type: str = ""
    unit: str = ""
    aliases: tuple[str, ...] = ()
    """Other names by which a user may ask for the channel, such as CH1 for the input that it was wired to."""
    is_calibrated: bool = False
    """Whether the format itself fixes the unit, so that the signal's size casts no doubt on it."""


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
    unplaced: list[int] = field(default_factory=list)
    """The samples that came either just before or just after their sender slept, so that their times are unknown."""


@dataclass(frozen=True)
class XdfFile:
    """A file's streams, and what was wrong with it."""

    streams: list[XdfStream]
    warnings: list[Note]


def _read_streams(path: Path, since: int) -> tuple[list[StreamChunks], list[Note]]:
    """The chunks of each stream, and notes on any damage. A first pass counts the samples, and a second reads them."""
    streams: dict[bytes, StreamChunks] = {}  # By their number, which is the first four bytes of their chunks.
    footers = broken_bytes = damaged_chunks = 0
    until = path.stat().st_size  # Both passes must see the same chunks.
    for tag, content, size in read_chunks(path, since, until):
        try:
            if tag == BROKEN:
                broken_bytes += size
            elif tag == STREAM_HEADER and content[:4] not in streams:
                streams[content[:4]] = StreamChunks(content)
            elif tag == CLOCK_OFFSET:
                streams[content[:4]].add_offset(content)
            elif tag == SAMPLES:
                streams[content[:4]].count(content)
            elif tag == STREAM_FOOTER:
                footers += 1
        except _DAMAGE:
            damaged_chunks += tag != SAMPLES  # Damaged samples are counted in the second pass.
    for tag, content, _ in read_chunks(path, since, until):
        try:
            if tag == SAMPLES:
                streams[content[:4]].read(content)
        except _DAMAGE:
            damaged_chunks += 1
    texts = []
    if broken_bytes:
        texts.append(f"{path.name} is cut short or damaged: {broken_bytes:,} bytes could not be read.")
    elif footers < max(len(streams), 1):
        texts.append(f"{path.name} is cut short: its recorder did not close it.")
    if damaged_chunks:
        texts.append(f"{path.name} has {damaged_chunks} damaged chunks, which were skipped.")
    return list(streams.values()), [Note("damage", "warning", path.name, text) for text in texts]


def header_channels(info: ElementTree.Element) -> list[Channel]:
    """The channels in a stream's header. A description of more or fewer than the stream has is not believed."""
    described, count = info.findall("desc[1]/channels[1]/channel"), int(info.findtext("channel_count", "0"))
    if len(described) != count:
        return [Channel("")] * count
    texts = ([entry.findtext(tag, "").strip() for tag in ("label", "type", "unit")] for entry in described)
    return [Channel(label, kind, unit) for label, kind, unit in texts]


def _with_offsets(header: bytes, offsets: list[bytes], stamps: np.ndarray) -> np.ndarray:
    """Hand pyxdf a file of one header, its clock offsets and one empty chunk, and slip the stamps into that."""
    chunks = [chunk_bytes(STREAM_HEADER, header), *(chunk_bytes(CLOCK_OFFSET, offset) for offset in offsets)]
    file = io.BytesIO(b"".join([MAGIC, *chunks, chunk_bytes(SAMPLES, header[:4] + b"\x01\x00")]))
    streams, _ = pyxdf.load_xdf(
        file, on_chunk=lambda values, _, info, number: (values, stamps, info), dejitter_timestamps=False
    )
    return streams[0]["time_stamps"]


def _sleeps(times: np.ndarray, values: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The first offset and the first sample after each time that the sender's clock stood still, as in a sleep.

    The offsets then step up and stay there, while the stamps hardly show it. It is put where they are least even.
    Where no one place stands out, the samples between the two offsets are returned too, as their side is unknown.
    """
    steps = np.diff(values)
    offset_starts, stamp_starts, unplaced = [], [], []
    for at in np.flatnonzero((steps > RESET_S) & (np.diff(times) > 0)):
        stays = 0 < at < len(steps) - 1 and np.abs(steps[[at - 1, at + 1]]).max() < RESET_S
        between = np.flatnonzero((stamps[1:] > times[at]) & (stamps[:-1] < times[at + 1]))
        if stays and len(between):
            intervals = np.diff(stamps)[between]
            offset_starts.append(at + 1)
            uneven = np.abs(intervals - np.median(intervals))
            stamp_starts.append(between[uneven.argmax()] + 1)
            if len(between) < 20 or uneven.max() <= max(3 * np.sort(uneven)[-2], np.median(intervals) / 2):
                unplaced += between[1:].tolist()
    return np.array(offset_starts, dtype=int), np.array(stamp_starts, dtype=int), unplaced


def _synchronised(stream: StreamChunks, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A stream's stamps on the recorder's clock. Its clock offsets had these `values` at these `times`.

    pyxdf gives each stamp the offsets that are nearest in the sender's time, which fails where a restarted sender
    shows the same times twice. So if stamps and offsets step back equally often, they are paired by their order.
    """
    stamps, offsets = stream.stamps, stream.offsets
    if not values.any():  # pyxdf would take a thousand steps to fit a line through these zeros.
        return stamps.copy()
    offset_resets = np.flatnonzero((np.diff(times) < 0) | (np.diff(values) > RESET_S)) + 1
    back = np.flatnonzero(stamps[1:] < stamps[:-1]) + 1
    stamp_resets = back[stamps[back] - stamps[back - 1] < -RESET_S]
    if not len(stamp_resets):
        offset_resets, stamp_resets, _ = _sleeps(times, values, stamps)
    if not len(stamp_resets) or len(stamp_resets) != len(offset_resets):
        return _with_offsets(stream.header, offsets, stamps)
    eras = zip(pairwise([0, *offset_resets, len(offsets)]), np.split(stamps, stamp_resets), strict=True)
    return np.concatenate([_with_offsets(stream.header, offsets[first:last], own) for (first, last), own in eras])


def read_xdf(path: str | Path, *, since: int = 0) -> XdfFile:
    """Every stream of an XDF file, with clock offsets applied. Damage gives a warning, and the rest is read.

    What footers say is never used: a crash leaves none, and some crash pyxdf. The file may still be growing:
    `since` is a size that it had, and samples written before then are left out.
    """
    path = Path(path)
    found, warnings = _read_streams(path, since)
    streams = []
    for stream in found:
        times, values = offsets = np.array([struct.unpack("<dd", one[4:]) for one in stream.offsets]).reshape(-1, 2).T
        sleeps, _, unplaced = _sleeps(times, values, stream.stamps)
        streams.append(
            XdfStream(
                name=stream.name,
                type=stream.info.findtext("type", ""),
                nominal_rate_hz=stream.rate_hz,
                channels=header_channels(stream.info),
                simulated=stream.info.findtext("desc[1]/simulated") == "true",
                stamps=_synchronised(stream, times, values),
                sent_stamps=stream.stamps,
                values=stream.values,
                clock_offsets=offsets,
                unplaced=unplaced,
            )
        )
        for at in sleeps:
            text = f'the clock of "{stream.name}" lost {values[at] - values[at - 1]:.0f} s, as when a computer sleeps.'
            warnings.append(Note("clock", "warning", "", text).about(path.name))
    return XdfFile(streams, warnings)
