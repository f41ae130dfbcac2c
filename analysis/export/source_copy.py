"""A recording's copy for sharing. It is written anew from the few things that are known to be safe.

An amplifier's program may put anything into a stream's header: a serial number, a path, the patient's name. So no
header is copied and then cleaned. Whatever this file does not write is not in the export.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...protocols.planning.analysers import signals
from ...protocols.planning.protocol import Protocol
from ...records.events.marker_kinds import Marker, SensorChannel, SessionMarker, decode_marker, encode_marker
from ...records.events.markers import MARKER_STREAM, read_markers, session_facts
from ...records.xdf.chunks import FORMATS
from ...records.xdf.reader import XdfStream, read_xdf
from ...records.xdf.writer import XdfWriter, info_xml
from .redaction import FreeSpelling, microphone_channels
from .sharing import MICROPHONE, TYPED_TEXT

SAMPLES_A_CHUNK = 5000
_OUR_STREAMS = re.compile(r"Flashbook (markers|microphone|simulated .+)")
_CODE = re.compile(r"\d{1,3}")


@dataclass(frozen=True)
class Redaction:
    """What was changed in a recording's copy, and must be changed alike in the other files made from it."""

    names: dict[str, str]
    """Each stream's name in the export, by its own."""
    silenced: dict[str, set[int]]
    """By a stream's own name: the channels whose samples are replaced by 0."""
    facts: SessionMarker
    """The recording's session marker, as it was."""


def _shared_names(streams: list[XdfStream], protocol: Protocol) -> dict[str, str]:
    """A stream's name often holds a serial number, or a computer's or a person's name. So its type stands for it.

    A name stays if Flashbook gave it, or if the protocol has it, which is exported too and may find a channel by it.
    """
    wanted = [name for rules in signals(protocol.study.analysis).values() for name in rules.channel]
    written = [*(stream.name or "" for stream in protocol.study.streams.values()), *wanted]
    known = {name.strip().casefold() for name in (*written, *(name.rpartition("/")[0] for name in wanted))}
    names: dict[str, str] = {}
    for stream in streams:
        is_kept = stream.name.casefold() in known or _OUR_STREAMS.fullmatch(stream.name)
        names.setdefault(stream.name, stream.name if is_kept else f"{stream.type} stream {len(names) + 1}".strip())
    return names


def _header(stream: XdfStream, name: str) -> str:
    """The whole list of header fields that leave the lab."""
    is_text = isinstance(stream.values, list)
    form = "string" if is_text else next(key for key, kind in FORMATS.items() if stream.values.dtype == kind)
    channels = [{"label": each.label, "type": each.type, "unit": each.unit} for each in stream.channels]
    description: dict[str, Any] = {"channels": {"channel": channels}}
    if stream.simulated:
        description["simulated"] = "true"
    facts = {"name": name, "type": stream.type, "channel_count": len(channels), "nominal_srate": stream.nominal_rate_hz}
    return info_xml(facts | {"channel_format": form, "desc": description})


def _session_marker(marker: SessionMarker, redaction: Redaction) -> SessionMarker:
    def renamed(name: str) -> str:
        return redaction.names.get(name, "missing stream")

    def moved(sensor: SensorChannel | None) -> SensorChannel | None:
        return replace(sensor, stream=renamed(sensor.stream)) if sensor else None

    return replace(
        marker,
        eeg_stream=marker.eeg_stream and renamed(marker.eeg_stream),
        streams=marker.streams and list(map(renamed, marker.streams)),
        sensor=moved(marker.sensor),
        microphone=None if any(redaction.silenced.values()) else moved(marker.microphone),
    )


class SourceCopier:
    """Copies the runs of one session, in order. `include` has the names of what was asked for."""

    def __init__(self, protocol: Protocol, include: Collection[str]) -> None:
        self._protocol, self._include = protocol, include
        self.free_spelling = FreeSpelling()

    def _own_marker(self, text: str, redaction: Redaction) -> str | None:
        """Write one of Flashbook's markers again, with only the fields that its kind is known to have."""
        marker: Marker | None = decode_marker(text)
        if isinstance(marker, SessionMarker):
            marker = _session_marker(marker, redaction)
        if marker and TYPED_TEXT not in self._include:
            marker = self.free_spelling.marker(marker)
            if hasattr(marker, "reason"):
                marker = replace(marker, reason="")  # type: ignore[arg-type]
        return encode_marker(marker) if marker else None

    def _other_marker(self, text: str, events: Collection[str]) -> str | None:
        """Another program's text may have been typed by somebody, unless it is a trigger code or an event's name."""
        return text if TYPED_TEXT in self._include or text in events or _CODE.fullmatch(text) else None

    def _samples(
        self, stream: XdfStream, redaction: Redaction, events: Collection[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The stamps and the values, as `XdfWriter` takes them."""
        if not isinstance(stream.values, list):
            stream.values[:, sorted(redaction.silenced.get(stream.name, ()))] = 0
            return stream.sent_stamps, stream.values
        if stream.name == MARKER_STREAM:
            rows = [[self._own_marker(text, redaction) for text in sample] for sample in stream.values]
        else:
            rows = [[self._other_marker(text, events) for text in sample] for sample in stream.values]
        kept = [at for at, row in enumerate(rows) if any(row)]
        texts = [[(text or "").encode() for text in rows[at]] for at in kept]
        return stream.sent_stamps[kept], np.array(texts, dtype=object)

    def copy(self, source: Path, target: Path, events: Collection[str]) -> Redaction:
        """Write the copy. `events` are the names of the recording's events."""
        file = read_xdf(source)
        markers = read_markers(file)
        facts = session_facts(markers)
        self.free_spelling.add_run(markers)
        heard = {} if MICROPHONE in self._include else microphone_channels(source, file.streams, facts, self._protocol)
        redaction = Redaction(_shared_names(file.streams, self._protocol), heard, facts)
        with XdfWriter(target) as writer:
            for stream in file.streams:
                is_only_audio = len(heard.get(stream.name, ())) == len(stream.channels)
                if is_only_audio and stream.name != (facts.streams[0] if facts.streams else facts.eeg_stream):
                    continue  # The main stream stays, as onsets count from its first sample.
                number = writer.add_stream(_header(stream, redaction.names[stream.name]))
                stamps, values = self._samples(stream, redaction, events)
                for start in range(0, len(stamps), SAMPLES_A_CHUNK):
                    part = slice(start, start + SAMPLES_A_CHUNK)
                    writer.write_samples(number, stamps[part], values[part])
                for time, offset in stream.clock_offsets.T:
                    writer.write_clock_offset(number, time + offset, offset)
        return redaction
