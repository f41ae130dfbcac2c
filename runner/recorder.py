"""The recorder: LSL to XDF, in a process of its own, away from the drawing loop.

It is told which streams to find and answers "ready", then which file to write and answers "recording".
From then on it reports a stream that is "stalled" or "back".
"""

from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

from ..protocols.errors import InputError
from ..records.xdf_writer import XdfWriter
from .lsl import RESOLVE_S, connect, find_streams
from .worker import Channel

WRITE_EVERY_S = 0.25
OFFSET_EVERY_S = 5.0
STALL_S = 2.0
_CHUNK = 4096


class _Source:
    """One stream, from its inlet to the file."""

    def __init__(self, pylsl: ModuleType, info: Any) -> None:
        self._timeout, self._lost = pylsl.util.TimeoutError, pylsl.util.LostError
        self.name, self.rate_hz = info.name(), info.nominal_srate()
        self.patience_s = max(STALL_S, 5 / self.rate_hz) if self.rate_hz else float("inf")
        self._inlet = pylsl.StreamInlet(info, as_numpy=True)
        try:
            self.xml = self._inlet.info(RESOLVE_S).as_xml()
            self._inlet.open_stream(RESOLVE_S)
            self._inlet.time_correction(RESOLVE_S)
            silent = self.rate_hz and self._inlet.pull_sample(self.patience_s + 1)[1] is None
        except (self._timeout, self._lost) as error:
            raise InputError(
                f'The stream "{self.name}" is in sight but does not answer. Check the firewall.'
            ) from error
        if silent:
            raise InputError(f'The stream "{self.name}" is there but sends no samples. Start the acquisition.')
        self.number = 0
        self.heard = 0.0
        self.stalled = False

    def facts(self) -> dict[str, Any]:
        info = ElementTree.fromstring(self.xml)
        return {
            "name": self.name,
            "type": info.findtext("type"),
            "channels": int(info.findtext("channel_count", "0")),
            "rate_hz": self.rate_hz,
            "simulated": info.findtext("desc/simulated") == "true",
        }

    def copy_samples(self, writer: XdfWriter, now: float) -> None:
        try:
            while self._inlet.samples_available():
                values, stamps = self._inlet.pull_chunk(max_samples=_CHUNK)
                writer.write_samples(self.number, stamps, values)
                self.heard = now
                if len(stamps) < _CHUNK:
                    break
        except self._lost:
            return  # Its silence is reported as a stall.

    def copy_offset(self, writer: XdfWriter, now: float) -> None:
        try:
            if not self.stalled:
                writer.write_clock_offset(self.number, now, self._inlet.time_correction(0.0))
        except (self._timeout, self._lost):
            return  # Readers fit a line through the offsets that there are.


def _record(pylsl: ModuleType, sources: list[_Source], writer: XdfWriter, channel: Channel) -> None:
    offsets_due, last_round = 0.0, False
    while not last_round:
        last_round = channel.closed.wait(WRITE_EVERY_S)
        now = pylsl.local_clock()
        for source in sources:
            source.copy_samples(writer, now)
            if source.stalled != (now - source.heard > source.patience_s):
                source.stalled = not source.stalled
                channel.send("stalled" if source.stalled else "back", stream=source.name)
        if now >= offsets_due or last_round:
            offsets_due = now + OFFSET_EVERY_S
            for source in sources:
                source.copy_offset(writer, now)
            writer.write_boundary()
        writer.flush()


def main(channel: Channel) -> None:
    """Record until the channel closes."""
    order = channel.receive()
    pylsl = connect(confined=order["confined"])
    sources = {role: _Source(pylsl, info) for role, info in find_streams(pylsl, order["streams"]).items()}
    channel.send("ready", streams={role: source.facts() for role, source in sources.items()})
    path = Path(channel.receive()["path"])
    try:
        with XdfWriter(path) as writer:
            for source in sources.values():
                source.number, source.heard = writer.add_stream(source.xml), pylsl.local_clock()
            writer.flush()
            channel.send("recording")
            _record(pylsl, list(sources.values()), writer, channel)
    except OSError as error:
        raise InputError(f"The recorder cannot write {path.name}: {error.strerror}.") from error
