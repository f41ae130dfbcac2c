"""The stimuli of one of our own recordings, with the onsets that its light sensor and its microphone measured."""

import numpy as np

from ....records.events.coverage import Gap, stream_gaps
from ....records.events.marker_kinds import EventMarker, FlashMarker, SensorChannel, SessionMarker
from ....records.events.markers import Timed, session_facts
from ....records.events.shown import Shown, shown_events
from ...onsets.light import beyond_blur, measure_light
from ...onsets.matching import timing_columns
from ...onsets.sound import measure_sound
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


def _check(
    shown: list[Shown], modality: str, streams: list[Stream], facts: SessionMarker, sensor: SensorChannel | None
) -> int:
    """Fill in the timing of the stimuli of one modality. Returns the number of edges that belong to no stimulus."""
    sent = np.array([each.onset for each in shown])
    sensed = sensor_hz = None
    if sensor and any(stream.signal.name == sensor.stream for stream in streams):
        stream, at = find_sensor(streams, sensor.channel, sensor.stream)
        values, sensor_hz = stream.signal.values[at], stream.timebase.rate_hz
        if modality == LIGHT:
            sensed = measure_light(values, stream.timebase, sent)
        else:
            rises_s = np.array([each.marker.rise_s or 0 for each in shown if isinstance(each.marker, EventMarker)])
            sensed = measure_sound(values, stream.timebase, sent, rises_s)
    real, modelled = (LIGHT, MODELLED) if modality == LIGHT else (MICROPHONE, MODELLED_MICROPHONE)
    source = modelled if sensor and sensor.kind == "modelled" else real
    stored_lag_s = facts.lag_s if modality == LIGHT else facts.sound_lag_s
    columns = timing_columns(sent, sensed, source, stored_lag_s)
    if modality == SOUND:
        columns = columns[["onset", "timing", "lag"]]
    elif facts.refresh_hz is not None:
        columns["dropped_frames"] = _dropped_frames(shown, columns["lag"].to_numpy(float), facts.refresh_hz, sensor_hz)
    for name, column in columns.items():
        for each, value in zip(shown, column.tolist(), strict=True):
            setattr(each, str(name), value)
    return sensed.extra if sensed else 0


def checked_events(
    streams: list[Stream],
    markers: list[Timed],
    sensor: SensorChannel | None = None,
    microphone: SensorChannel | None = None,
) -> tuple[list[Shown], int]:
    """Every flash or event of one of our recordings with its timing; and the edges of light that none explains.

    `sensor` and `microphone` replace those that the recording names.
    """
    shown, facts = shown_events(markers), session_facts(markers)
    checked, extra_edges = [], 0
    for modality, channel in ((LIGHT, sensor or facts.sensor), (SOUND, microphone or facts.microphone)):
        if own := [each for each in shown if each.marker.modality == modality]:
            extra_edges += _check(own, modality, streams, facts, channel)
            checked += own
    return sorted(checked, key=lambda each: each.onset), extra_edges


def session_gaps(streams: list[Stream], markers: list[Timed]) -> list[Gap]:
    """The gaps of the streams that a session names."""
    named = session_facts(markers).streams or []
    clocks = [stream.timebase for stream in streams if stream.signal.name in named]
    return [gap for clock in clocks for gap in stream_gaps(clock.times, clock.rate_hz)]
