"""The stimuli of one of our own recordings, with the onsets that its light sensor and its microphone measured."""

import numpy as np
import pandas as pd

from ....records.clock.timebase import Timebase
from ....records.events.coverage import Coverage, stream_gaps
from ....records.events.marker_kinds import EventMarker, FlashMarker, SensorChannel, SessionMarker
from ....records.events.markers import Timed, session_facts
from ....records.events.shown import Shown, event_table, shown_events
from ...onsets.columns import beyond_blur, timing_columns
from ...onsets.matching import measure_light
from ...onsets.sound_matching import measure_sound
from ...onsets.verdict import LIGHT, MICROPHONE, MODELLED, MODELLED_MICROPHONE, SOUND
from ..streams import Stream, find_sensor


def _dropped_frames(flashes: list[Shown], lags: np.ndarray, refresh_hz: float, sensor_hz: float | None) -> np.ndarray:
    """Frames beyond the planned from each flash to the next: by the markers, as the light corrects them."""
    sent = np.array([flash.onset for flash in flashes])
    durations = np.array([flash.duration for flash in flashes], dtype=float)
    lit_frames = np.array([flash.marker.frames for flash in flashes], dtype=float)
    markers = [flash.marker if isinstance(flash.marker, FlashMarker) else None for flash in flashes]
    dark_frames = np.array([marker.dark_frames if marker else 0 for marker in markers], dtype=float)
    corrections = beyond_blur(np.nan_to_num(np.diff(lags, append=np.nan)), sensor_hz, refresh_hz)
    intervals = np.diff(sent, append=np.nan) + corrections
    has_next = np.diff([marker.flash if marker else 0 for marker in markers], append=0) == 1
    late = np.where(has_next, intervals * refresh_hz - lit_frames - dark_frames, durations * refresh_hz - lit_frames)
    return np.maximum(np.round(np.nan_to_num(late)), 0)


def _is_sound(shown: Shown) -> bool:
    return isinstance(shown.marker, EventMarker) and shown.marker.modality == SOUND


def _recorded(streams: list[Stream], sensor: SensorChannel | None) -> tuple[np.ndarray, Timebase] | None:
    """A sensor's samples, if the recording has its stream."""
    if not sensor or not any(stream.signal.name == sensor.stream for stream in streams):
        return None
    stream, at = find_sensor(streams, sensor.channel, sensor.stream)
    return stream.signal.values[at], stream.timebase


def _with_columns(shown: list[Shown], columns: pd.DataFrame) -> list[Shown]:
    """Give each of `shown` the values in its row of `columns`, and return the list."""
    for name, values in columns.items():
        for each, value in zip(shown, values.tolist(), strict=True):
            setattr(each, str(name), value)
    return shown


def _checked_light(
    flashes: list[Shown], streams: list[Stream], facts: SessionMarker, sensor: SensorChannel | None
) -> tuple[list[Shown], int]:
    if not flashes:
        return [], 0
    sent = np.array([flash.onset for flash in flashes])
    light = sensor_hz = None
    if recorded := _recorded(streams, sensor):
        light = measure_light(*recorded, sent)
        sensor_hz = recorded[1].rate_hz
    source = MODELLED if sensor and sensor.kind == "modelled" else LIGHT
    columns = timing_columns(sent, light, source, facts.lag_s)
    if facts.refresh_hz is not None:
        lags = columns["lag"].to_numpy(float)
        columns["dropped_frames"] = _dropped_frames(flashes, lags, facts.refresh_hz, sensor_hz)
    return _with_columns(flashes, columns), light.extra if light else 0


def _checked_sounds(
    sounds: list[Shown], streams: list[Stream], facts: SessionMarker, microphone: SensorChannel | None
) -> list[Shown]:
    if not sounds:
        return []
    sent = np.array([sound.onset for sound in sounds])
    rises_s = np.array([sound.marker.rise_s or 0 for sound in sounds if isinstance(sound.marker, EventMarker)])
    recorded = _recorded(streams, microphone)
    heard = measure_sound(*recorded, sent, rises_s) if recorded else None
    source = MODELLED_MICROPHONE if microphone and microphone.kind == "modelled" else MICROPHONE
    columns = timing_columns(sent, heard, source, facts.sound_lag_s)
    return _with_columns(sounds, columns[["onset", "timing", "lag"]])


def checked_events(
    streams: list[Stream],
    markers: list[Timed],
    sensor: SensorChannel | None = None,
    microphone: SensorChannel | None = None,
) -> tuple[list[Shown], int]:
    """Every flash or event of one of our recordings with its timing; and the edges of light that none explains.

    `sensor` and `microphone` replace those that the recording names.
    """
    shown = shown_events(markers)
    facts = session_facts(markers)
    lit = [each for each in shown if not _is_sound(each)]
    flashes, extra = _checked_light(lit, streams, facts, sensor or facts.sensor)
    sounds = _checked_sounds(list(filter(_is_sound, shown)), streams, facts, microphone or facts.microphone)
    return sorted(flashes + sounds, key=lambda each: each.onset), extra


def stream_coverage(streams: list[Stream], markers: list[Timed]) -> Coverage | None:
    """The gaps of the streams that a session names. None if it names none."""
    facts = session_facts(markers)
    if not facts.streams:
        return None
    clocks = [stream.timebase for stream in streams if stream.signal.name in facts.streams]
    return Coverage(facts, [gap for clock in clocks for gap in stream_gaps(clock.times, clock.rate_hz)])


def checked_table(streams: list[Stream], markers: list[Timed], times: np.ndarray) -> pd.DataFrame:
    """The event table of one of our recordings, with measured onsets. `times` are its main stream's."""
    shown = checked_events(streams, markers)[0]
    return event_table(markers, times[0], times[-1], shown, stream_coverage(streams, markers))
