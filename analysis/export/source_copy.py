"""A recording's copy for sharing. It is written anew from the few things that are known to be safe.

An amplifier's program may put anything into a stream's header: a serial number, a path, the patient's name. So no
header is copied and then cleaned. Whatever this file does not write is not in the export. A participant's own words
stay out too: speech on a microphone, and freely spelled text.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.planning.analysers import signals
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.study import EEG
from ...records.events.event_table import read_revisions, write_revisions
from ...records.events.marker_kinds import (
    FlashMarker,
    Marker,
    RepeatMarker,
    SelectionMarker,
    SensorChannel,
    SessionMarker,
    decode_marker,
    encode_marker,
)
from ...records.events.markers import MARKER_STREAM, Timed, read_markers, session_facts
from ...records.study.folder import LOG_FILE
from ...records.study.log import read_log
from ...records.xdf.chunks import FORMATS
from ...records.xdf.reader import XdfStream, read_xdf
from ...records.xdf.writer import XdfWriter, info_xml
from ..reading.channels.names import channel_index, unique_names
from ..reading.recording import Recording
from .sharing import MICROPHONE, TYPED_TEXT

FREE = "free"
NO_CELL = -1
_AUDIO = re.compile(r"(?i)audio|sound|voice|speech|mi[ck]ro(ph|f)on|(?<![a-z])mic(?![a-z])")
SAMPLES_A_CHUNK = 5000
_OUR_STREAMS = re.compile(r"Flashbook (markers|microphone|simulated .+)")
_CODE = re.compile(r"\d{1,3}")


class FreeSpelling:
    """Removes freely spelled text. Give it a session's runs in order, as a decoder may revise earlier letters.

    The scores spell the text as plainly as the symbols do. Each becomes 0, which still shows that its flash was used.
    """

    def __init__(self) -> None:
        self._trials: set[int] = set()

    def add_run(self, markers: list[Timed]) -> None:
        """Note which trials of a run were free."""
        self._trials |= {one.trial for _, one in markers if isinstance(one, FlashMarker) and one.phase == FREE}

    def marker(self, marker: Marker) -> Marker:
        """The marker without the text."""
        if isinstance(marker, FlashMarker):
            return replace(marker, attended=None)
        if isinstance(marker, SelectionMarker) and marker.revisions:
            marker = replace(marker, revisions=[one for one in marker.revisions if one.trial not in self._trials])
        if isinstance(marker, SelectionMarker) and marker.trial in self._trials:
            marker = replace(marker, chosen=NO_CELL, symbol="", spelled=[])
        if isinstance(marker, SelectionMarker | RepeatMarker) and marker.trial in self._trials:
            return replace(marker, scores=[0.0] * len(marker.scores))
        return marker

    def _revisions(self, text: str) -> str:
        return write_revisions(one for one in read_revisions(text) if one.trial not in self._trials)

    def table(self, flashes: pd.DataFrame) -> pd.DataFrame:
        """An event table without the freely spelled text. Every row stays."""
        if "cells" not in flashes:
            return flashes
        is_free = (flashes["phase"] == FREE).to_numpy(bool)
        self._trials |= set(flashes["trial"][is_free].dropna())
        table = flashes.copy()
        for column in table.columns.intersection(["chosen", "symbol"]):
            table[column] = table[column].mask(is_free)
        if "score" in table:
            table["score"] = table["score"].mask(is_free & table["score"].notna(), 0.0)
        if "revisions" in table:
            table["revisions"] = table["revisions"].map(self._revisions, na_action="ignore")
        return table


def _named_microphones(recording: Path, facts: SessionMarker) -> list[tuple[str, str]]:
    """The stream and channel of each microphone. A session without sounds records the rig's microphone too."""
    named = [(facts.microphone.stream, facts.microphone.channel)] if facts.microphone else []
    for start in (entry for entry in read_log(recording.with_name(LOG_FILE)) if entry["event"] == "start"):
        microphone, streams = start.get("rig", {}).get("microphone") or {}, start.get("streams", {})
        role = microphone.get("stream", EEG)
        stream = streams.get(role) or (next(iter(streams.values()), None) if role == EEG else None)
        if microphone.get("channel") and not microphone.get("input") and stream:
            named.append((stream["name"], str(microphone["channel"])))
    return named


def _namings(stream: XdfStream, facts: SessionMarker, protocol: Protocol) -> list[list[str]]:
    """The channels' labels as the stream gives them, and as the rig file and the protocol do."""
    own = [channel.label for channel in stream.channels]
    described = [facts.amplifier, protocol.study.analysis.amplifier] if stream.name == facts.eeg_stream else []
    given = [list(each.labels)[: len(own)] for each in described if each and each.labels]
    return [unique_names(labels + own[len(labels) :]) for labels in (own, *given)]


def _microphone_channels(
    recording: Path, streams: list[XdfStream], facts: SessionMarker, protocol: Protocol
) -> dict[str, set[int]]:
    """By the stream's name: the channels that the rig calls a microphone, or whose name or type tells of audio."""
    named = _named_microphones(recording, facts)
    found: dict[str, set[int]] = {}
    for stream in (stream for stream in streams if not isinstance(stream.values, list)):
        namings = _namings(stream, facts, protocol)
        is_eeg = stream.name == facts.eeg_stream or stream.type.casefold() == "eeg"
        is_audio = _AUDIO.search(stream.type or stream.name) and not is_eeg
        heard = set()
        for at, channel in enumerate(stream.channels):
            if is_audio or _AUDIO.search(" ".join([channel.type, *(names[at] for names in namings)])):
                heard.add(at)
        if facts.sensor and facts.sensor.stream == stream.name:  # A light sensor may be wired to a sound card.
            heard -= {channel_index(names, facts.sensor.channel) for names in namings}
        places = (channel_index(names, one) for name, one in named if name == stream.name for names in namings)
        found.setdefault(stream.name, set()).update(heard, (at for at in places if at is not None))
    return found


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


class SourceCopier:
    """Copies the runs of one session, in order. `include` has the names of what was asked for."""

    def __init__(self, protocol: Protocol, include: Collection[str]) -> None:
        self._protocol, self._include = protocol, include
        self.free_spelling = FreeSpelling()
        self.facts = SessionMarker()
        """The session marker of the run that was last copied, as it was recorded."""
        self._names: dict[str, str] = {}
        self._silenced: dict[str, set[int]] = {}

    def _session_marker(self, marker: SessionMarker) -> SessionMarker:
        def renamed(name: str) -> str:
            return self._names.get(name, "missing stream")

        def moved(sensor: SensorChannel | None) -> SensorChannel | None:
            return replace(sensor, stream=renamed(sensor.stream)) if sensor else None

        return replace(
            marker,
            eeg_stream=marker.eeg_stream and renamed(marker.eeg_stream),
            streams=marker.streams and list(map(renamed, marker.streams)),
            sensor=moved(marker.sensor),
            microphone=None if any(self._silenced.values()) else moved(marker.microphone),
        )

    def _own_marker(self, text: str) -> str | None:
        """Write one of Flashbook's markers again, with only the fields that its kind is known to have."""
        marker: Marker | None = decode_marker(text)
        if isinstance(marker, SessionMarker):
            marker = self._session_marker(marker)
        if marker and TYPED_TEXT not in self._include:
            marker = self.free_spelling.marker(marker)
            if hasattr(marker, "reason"):
                marker = replace(marker, reason="")  # type: ignore[arg-type]
        return encode_marker(marker) if marker else None

    def _other_marker(self, text: str, events: Collection[str]) -> str | None:
        """Another program's text may have been typed by somebody, unless it is a trigger code or an event's name."""
        return text if TYPED_TEXT in self._include or text in events or _CODE.fullmatch(text) else None

    def _samples(self, stream: XdfStream, events: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
        """The stamps and the values, as `XdfWriter` takes them."""
        if not isinstance(stream.values, list):
            stream.values[:, sorted(self._silenced.get(stream.name, ()))] = 0
            return stream.sent_stamps, stream.values
        if stream.name == MARKER_STREAM:
            rows = [[self._own_marker(text) for text in sample] for sample in stream.values]
        else:
            rows = [[self._other_marker(text, events) for text in sample] for sample in stream.values]
        kept = [at for at, row in enumerate(rows) if any(row)]
        texts = [[(text or "").encode() for text in rows[at]] for at in kept]
        return stream.sent_stamps[kept], np.array(texts, dtype=object)

    def copy(self, source: Path, target: Path, recording: Recording) -> set[int]:
        """Write a run's copy, and rename and silence the signals of its `recording` alike, in place.

        Returns the channels of the recording's `data` whose samples were replaced by 0.
        """
        file = read_xdf(source)
        markers = read_markers(file)
        facts = self.facts = session_facts(markers)
        self.free_spelling.add_run(markers)
        heard = {} if MICROPHONE in self._include else _microphone_channels(source, file.streams, facts, self._protocol)
        self._names, self._silenced = _shared_names(file.streams, self._protocol), heard
        events = set(recording.events["name"][recording.events["used_as"].notna()])
        with XdfWriter(target) as writer:
            for stream in file.streams:
                is_only_audio = len(heard.get(stream.name, ())) == len(stream.channels)
                if is_only_audio and stream.name != (facts.streams[0] if facts.streams else facts.eeg_stream):
                    continue  # The main stream stays, as onsets count from its first sample.
                number = writer.add_stream(_header(stream, self._names[stream.name]))
                stamps, values = self._samples(stream, events)
                for start in range(0, len(stamps), SAMPLES_A_CHUNK):
                    part = slice(start, start + SAMPLES_A_CHUNK)
                    writer.write_samples(number, stamps[part], values[part])
                for time, offset in stream.clock_offsets.T:
                    writer.write_clock_offset(number, time + offset, offset)
        silenced: set[int] = set()
        for at, signal in enumerate(recording.signals):
            rows = heard.get(signal.name, set())
            signal.values[sorted(rows)] = 0
            silenced = rows if signal.is_main else silenced
            recording.signals[at] = replace(signal, name=self._names[signal.name])
        return silenced
