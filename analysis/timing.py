"""The timing check of a file: ours, or any lab's."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.notes import Note
from ..records.events.marker_kinds import SensorChannel
from ..records.events.markers import session_facts
from .onsets.light import beyond_blur, measure_light
from .onsets.matching import Sensed, timing_columns
from .onsets.sound import measure_sound
from .onsets.verdict import LIGHT, MICROPHONE, Timing, judge_timing
from .reading.clock import clock_notes, require_rate
from .reading.events.collecting import EventSearch
from .reading.events.session_events import checked_events
from .reading.formats import unpack
from .reading.formats.xdf import unpack_xdf
from .reading.labels import find_events, listing
from .reading.options import ReadOptions
from .reading.streams import Stream, find_sensor, open_streams
from .reading.unpacked import Unpacked


@dataclass(frozen=True, eq=False)
class FileTiming:
    """A file's verdict, and the flashes behind it."""

    check: Timing
    flashes: pd.DataFrame
    simulated: bool


def _onsets(
    unpacked: Unpacked, streams: list[Stream], sensor: Stream, options: ReadOptions
) -> tuple[np.ndarray, list[Note]]:
    """The times of the markers that `options.target` finds, on the sensor's clock."""
    search = EventSearch(unpacked, streams, sensor, options)
    sources, notes, pattern = search.file_sources(), search.notes, options.target or ""
    hits = [events[find_events(events, pattern, "--onset") & ~events["is_response"]] for events in sources]
    hits = [events for events in hits if len(events)]
    if not hits:
        causes = [f"{unpacked.name}: {note}" for note in notes if note.severity == "error"]
        labels = listing(name for events in sources for name in events["name"])
        raise InputError(causes[0] if causes else f'No marker matches --onset "{pattern}". They are: {labels}.')
    if len(hits) > 1:
        names = ", ".join(events["source"].iloc[0] for events in hits)
        raise InputError(f'Several streams match --onset "{pattern}". Name one with --markers: {names}.')
    events = hits[0][~hits[0]["lost"]]
    if hits[0]["lost"].any():
        text = f"{hits[0]['lost'].sum():,} markers fall into gaps of the sensor's stream, and are left out."
        notes.append(Note("events", "warning", "", text))
    return np.sort(sensor.timebase.at(events["onset"].to_numpy() * sensor.timebase.rate_hz)), notes


def _any_lab(sensor: Stream, light: Sensed, onsets: np.ndarray, refresh_hz: float) -> pd.DataFrame:
    table = timing_columns(onsets, light, LIGHT, None)
    # With no plan to go by, a flash dropped a frame if it outlasts most others by one.
    usual_s = table["light_duration"].median() if light.matched else 0
    longer_s = beyond_blur(table["light_duration"].to_numpy() - usual_s, sensor.timebase.rate_hz, refresh_hz)
    return table.assign(dropped_frames=np.maximum(np.round(longer_s * refresh_hz), 0))


def _given(streams: list[Stream], channel: str | None, stream: str | None) -> SensorChannel | None:
    if not channel:
        return None
    source, at = find_sensor(streams, channel, stream)
    return SensorChannel(source.signal.name, source.names[at], "given")


def check_timing(
    path: str | Path,
    *,
    sensor: str | None = None,
    microphone: str | None = None,
    onset: str | None = None,
    stream: str | None = None,
    markers: str | None = None,
    repeats: Literal["once", "each"] | None = None,
    refresh_hz: float = 60.0,
    since: int = 0,
    block: int | None = None,
    rise_s: float = 0.0,
) -> FileTiming:
    """Check every flash against the light sensor, and every sound against the microphone.

    A recording that Flashbook made needs only its `path`. Returns the verdict, and a row for each stimulus.
    `sensor` or `microphone` is a channel's name or number from 0, and `onset` a regular expression for the markers;
    `stream` and `markers` name their streams where several fit. `since` is as in `read_xdf`, and `block` keeps
    to one block of a file of ours. `rise_s` is how long the sounds that `onset` finds take to reach half their size.
    `repeats` is as in `ReadOptions`.
    """
    unpacked = unpack_xdf(Path(path), since) if since else unpack(Path(path))
    options = ReadOptions(target=onset, markers=markers, repeats=repeats)
    streams = open_streams(unpacked, options)
    notes = [] if since else list(unpacked.notes)  # A growing file has no end yet, which is no damage.
    doubt = ""
    if unpacked.own_markers and not onset:
        given = [_given(streams, channel, stream) for channel in (sensor, microphone)]
        shown, extra = checked_events(streams, unpacked.own_markers, *given)
        flashes = pd.DataFrame([flash.row() for flash in shown if block in (None, flash.marker.block)])
        if flashes.empty:
            raise InputError(f"{path} holds no flash.")
    elif sensor and microphone:
        raise InputError("--onset finds either flashes or sounds. Give --sensor and --microphone in separate runs.")
    elif onset and (channel := sensor or microphone):
        source, at = find_sensor(streams, channel, stream)
        require_rate(source.signal, source.timebase, unpacked.name)
        onsets, more = _onsets(unpacked, streams, source, options)
        if sensor:
            sensed = measure_light(source.signal.values[at], source.timebase, onsets)
            flashes = _any_lab(source, sensed, onsets, refresh_hz)
        else:
            sensed = measure_sound(source.signal.values[at], source.timebase, onsets, rise_s)
            flashes = timing_columns(onsets, sensed, MICROPHONE, None)
        extra, doubt = sensed.extra, sensed.doubt
        notes += more
        if source.timebase.kind == "bursts" or source.timebase.wander_ms:
            notes += [note.about(unpacked.name) for note in clock_notes(source.signal, source.timebase)]
    else:
        labels = [text for each in unpacked.markers for text in each.labels[0]]
        raise InputError(
            f"{path} needs both --sensor CHANNEL and --onset REGEX; for sounds, --microphone in place of --sensor. "
            f"Its markers are: {listing(labels)}."
        )
    facts = session_facts(unpacked.own_markers)
    check = judge_timing(flashes, facts.tolerances, extra, simulated_without_sync=facts.simulated_without_sync)
    if doubt:  # The usual advice, to plug the sensor in, would mislead.
        check = Timing([replace(check.parts[0], warnings=[Note("timing", "error", "", doubt)])])
    return FileTiming(replace(check, notes=notes), flashes, unpacked.simulated)
