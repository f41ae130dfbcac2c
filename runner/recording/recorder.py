"""The recorder: LSL to XDF, in a process of its own, away from the drawing loop.

It is told which streams to find. Then, any number of times, it is told to open a file and to close it.
Meanwhile it reports each stream's trouble and recovery, and beats each time that it has written what came.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import field
from pathlib import Path
from types import ModuleType

from ...core.errors import InputError
from ...core.messages import INTERNAL, Message
from ...records.xdf.writer import XdfWriter
from ..devices.inlet import CHUNK, Inlet, StreamFacts
from ..devices.lsl import connect, find_streams
from ..processes.worker import Channel, Done

WRITE_EVERY_S = 0.25
OFFSET_EVERY_S = 5.0
SLOWEST_DISK_S = 5.0
"""A disk that takes longer to store what was written counts as a recorder that hangs."""
RESERVE_MB = 20
"""The recorder stops while this much is free, so that the log and the tables can still be written."""


class FindStreams(Message):
    """The first order: a query for each role. The answer is `StreamsFound`."""

    confined: bool
    streams: dict[str, dict[str, str]]


class OpenFile(Message):
    """Record into a new file. The answer is `Done`, once the headers are written."""

    path: Path
    steady: list[str] = field(default_factory=list)
    """The names of streams whose silence is a stall, even if they declare no rate."""


class CloseFile(Message):
    """Finish the file. The answer is `Done`, once all samples that had come are written."""


class StreamsFound(Message):
    """The stream of each role was found, and sends samples."""

    streams: dict[str, StreamFacts]


class Trouble(Message):
    """A stream has stalled, vanished or jumped in time. Its samples were sound until `since`."""

    event = "stream trouble"
    stream: str
    kind: str
    since: float = field(metadata=INTERNAL)


class Recovered(Message):
    """A stream is sound again, perhaps under a new `uid`."""

    event = "stream back"
    stream: str
    uid: str = field(metadata=INTERNAL)


def _copy(inlet: Inlet, number: int, writer: XdfWriter, channel: Channel) -> bool:
    """Write what has come. Returns whether the stream has just recovered."""
    before = inlet.trouble
    while True:
        values, stamps = inlet.pull()
        writer.write_samples(number, stamps, values)
        if len(stamps) < CHUNK:
            break
    if inlet.trouble and not before:
        channel.send(Trouble(inlet.name, inlet.trouble, since=inlet.good_until - WRITE_EVERY_S))
    elif before and not inlet.trouble:
        channel.send(Recovered(inlet.name, inlet.uid))
        return True
    return False


def _write_offsets(numbers: dict[Inlet, int], writer: XdfWriter, now: float) -> None:
    for inlet, number in numbers.items():
        if inlet.trouble != "vanished" and inlet.measure_offset():
            writer.write_clock_offset(number, now, inlet.offset)
    writer.write_boundary()


def _record(pylsl: ModuleType, inlets: list[Inlet], path: Path, channel: Channel) -> None:
    with XdfWriter(path) as writer, ThreadPoolExecutor(1) as disk:
        numbers = {inlet: writer.add_stream(inlet.xml) for inlet in inlets}
        writer.flush()
        channel.send(Done())
        syncing, sync_began = disk.submit(writer.sync), pylsl.local_clock()
        offsets_due = 0.0
        last_round = False
        while not last_round:
            last_round = channel.poll(WRITE_EVERY_S, CloseFile) is not None or channel.closed.is_set()
            recovered = [_copy(inlet, number, writer, channel) for inlet, number in numbers.items()]
            if any(recovered):
                for inlet in inlets:
                    inlet.doubt()
            now = pylsl.local_clock()
            if now >= offsets_due or last_round:
                offsets_due = now + OFFSET_EVERY_S
                _write_offsets(numbers, writer, now)
            writer.flush()
            if syncing.done():
                syncing.result()
                syncing, sync_began = disk.submit(writer.sync), now
            if now - sync_began < SLOWEST_DISK_S:
                channel.beat()
            if shutil.disk_usage(path.parent).free < RESERVE_MB * 2**20:
                raise InputError(f"The disk is full: under {RESERVE_MB} MB are left. Make room, and resume.")


def main(channel: Channel) -> None:
    """Record until the channel closes."""
    order = channel.receive(FindStreams)
    pylsl = connect(confined=order.confined)
    found = find_streams(pylsl, order.streams)
    distinct = {info.uid(): info for info in found.values()}  # Two roles may name the same stream.
    by_uid = {uid: Inlet(pylsl, info) for uid, info in distinct.items()}
    channel.send(StreamsFound({role: by_uid[info.uid()].facts() for role, info in found.items()}))
    while not channel.closed.is_set():
        channel.beat()
        if not (opening := channel.poll(WRITE_EVERY_S, OpenFile)):
            continue
        for inlet in by_uid.values():
            if inlet.name in opening.steady:
                inlet.expect_samples()
        try:
            _record(pylsl, list(by_uid.values()), opening.path, channel)
        except OSError as error:
            raise InputError(
                f"The recorder cannot write {opening.path.name}: {error.strerror}. Make room, and resume."
            ) from error
        channel.send(Done())
