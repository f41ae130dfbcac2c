"""What a recording may hold of a participant's own words: speech on a microphone, and freely spelled text."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...protocols.planning.protocol import Protocol
from ...protocols.settings.study import EEG
from ...records.events.event_table import read_revisions, write_revisions
from ...records.events.marker_kinds import FlashMarker, Marker, RepeatMarker, SelectionMarker, SessionMarker
from ...records.events.markers import Timed
from ...records.study.folder import LOG_FILE
from ...records.study.log import read_log
from ...records.xdf.reader import XdfStream
from ..reading.channels.names import channel_index, unique_names

FREE = "free"
NO_CELL = -1
_AUDIO = re.compile(r"(?i)audio|sound|voice|speech|mi[ck]ro(ph|f)on|(?<![a-z])mic(?![a-z])")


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
    """The stream and channel of each. A session without sounds does not use the rig's, but records it all the same."""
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


def microphone_channels(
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
