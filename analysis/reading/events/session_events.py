"""The stimuli of one of our own sessions: the onsets that its sensors measured, and any lost lags and lost keys."""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....records.events.coverage import Gap, stream_gaps
from ....records.events.event_table import INTERRUPTED, KEYS_LOST, read_flash_table
from ....records.events.marker_kinds import EventMarker, FlashMarker, KeyMarker, SensorChannel, SessionMarker
from ....records.events.markers import Timed, session_facts
from ....records.events.shown import Shown, shown_events
from ...onsets.light import beyond_blur, measure_light
from ...onsets.matching import timing_columns
from ...onsets.sound import measure_sound
from ...onsets.verdict import LIGHT, MEASURED, MICROPHONE, MODELLED, MODELLED_MICROPHONE, SOUND, STORED, WORDS, is_sound
from ..recording import Recording
from ..sidecars import sidecar
from ..streams import Stream, find_sensor
from .bad_spans import Spans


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


def _without_lag(events: pd.DataFrame) -> dict[str, pd.Series]:
    """The rows of each modality in which no stimulus has a lag, because there was no sensor or it found nothing."""
    if "timing" not in events:
        return {}
    sounds, lags = is_sound(events), events.reindex(columns=["lag"])["lag"]
    rows = {LIGHT: ~sounds & events["timing"].notna(), SOUND: sounds & events["timing"].notna()}
    return {modality: own for modality, own in rows.items() if own.any() and lags[own].isna().all()}


def _give_lag(recording: Recording, modality: str, rows: pd.Series, lag_s: float, whose: str) -> None:
    """Enter a lag that was not measured in this recording. A sensor that found nothing stays a fault."""
    events, words = recording.events, WORDS[modality]
    has_failed = events["timing"][rows].isin(MEASURED).any()
    cause = f"the {words.in_full} {words.saw} no {words.one}" if has_failed else f"it had no {words.in_full}"
    text = f"{cause}, so its onsets are the markers' times plus {1000 * lag_s:z.1f} ms, {whose}."
    recording.notes.append(Note("timing", "error" if has_failed else "warning", "", text).about(recording.name))
    events.loc[rows, "timing"], events.loc[rows, "lag"] = STORED, lag_s


def enter_stored_lags(recording: Recording, markers: list[Timed]) -> None:
    """Where a sensor found nothing, the onsets include the rig's stored lag. Reaction times must know of that lag."""
    facts = session_facts(markers)
    for modality, rows in _without_lag(recording.events).items():
        if lag_s := facts.sound_lag_s if modality == SOUND else facts.lag_s:
            _give_lag(recording, modality, rows, lag_s, "the lag that the rig file stored")


def borrow_lags(recording: Recording, runs: Sequence[Path]) -> None:
    """Give a recording without any lag the median lag of the same participant's other `runs`, in place.

    Otherwise that lag would pass for a difference in latency or reaction time between the runs' conditions.
    """
    lacking = _without_lag(recording.events) if recording.is_listed and len(runs) > 1 else {}
    tables = []
    for path in filter(None, (sidecar(run, "events") for run in runs if lacking)):
        with contextlib.suppress(InputError, OSError):  # That run is refused with its cause when it is read.
            tables.append(read_flash_table(path).reindex(columns=["lag", "timing", "modality"]))
    for modality, rows in lacking.items() if tables else ():
        others = pd.concat(tables, ignore_index=True)
        lags = others["lag"][is_sound(others) == (modality == SOUND)].dropna()
        if len(lags):
            _give_lag(recording, modality, rows, float(lags.median()), "the median lag of the participant's other runs")
            recording.events.loc[rows, "onset"] += float(lags.median())


def _spans_without_keyboard(markers: list[Timed]) -> Spans:
    """When no key press could be recorded, because the keyboard did not reach the window."""
    lost = [time for time, marker in markers if marker.event == "focus lost"]
    if not lost or session_facts(markers).simulated:
        return []
    back = [time for time, marker in markers if marker.event == "focus back"]
    spans = [(start, min((end for end in back if end > start), default=math.inf)) for start in lost]
    presses = [time for time, marker in markers if isinstance(marker, KeyMarker)]
    has_button_box = any(start + 1 < time < end - 1 for start, end in spans for time in presses)  # It needs no focus.
    return [] if has_button_box else spans


def _flashes_without_keyboard(shown: list[Shown], spans: Spans) -> list[tuple[int, int]]:
    """The trial, and the place in it, of each unanswered flash whose time for a response touches one of `spans`."""
    found, places = [], Counter[int]()
    for each in shown:
        marker = each.marker
        if isinstance(marker, FlashMarker) and marker.response_window and each.response_time is None:
            opens, closes = (each.onset + edge_s for edge_s in marker.response_window)
            if any(start < closes and end > opens for start, end in spans):
                found.append((marker.trial, places[marker.trial]))
        places[marker.trial] += 1
    return found


def _trials_without_keyboard(markers: list[Timed], shown: list[Shown], spans: Spans) -> list[int]:
    """The trials of a task in which a response was awaited, and none came, during one of `spans`."""
    last_attempt = {each.marker.trial: each.marker.attempt for each in shown}
    trials = set()
    for each in shown:
        marker = each.marker
        if isinstance(marker, EventMarker) and each.answer and each.answer.time_s is None:
            ends = (time for time, other in markers if other.event == "trial end" and time > each.onset)
            until = each.onset + marker.within_s if marker.within_s else next(ends, math.inf)
            if marker.attempt == last_attempt[marker.trial] and any(a < until and b > each.onset for a, b in spans):
                trials.add(marker.trial)
    return sorted(trials)


def leave_out_lost_keys(recording: Recording, markers: list[Timed]) -> None:
    """A key press that could not have been recorded is no miss.

    A task's trial counts as interrupted. A flash loses only its key press, as its trial goes on for long.
    """
    events, spans = recording.events, _spans_without_keyboard(markers)
    if not spans or not {"status", "trial"} <= set(events):
        return
    shown = shown_events(markers)
    if trials := _trials_without_keyboard(markers, shown, spans):
        events.loc[events["trial"].isin(trials), "status"] = INTERRUPTED
    if flashes := _flashes_without_keyboard(shown, spans):
        places = pd.MultiIndex.from_arrays([events["trial"], events.groupby("trial").cumcount()])
        events[KEYS_LOST] = pd.array(places.isin(flashes), "Int64")
    if listed := ", ".join(map(str, trials or sorted({trial for trial, _ in flashes}))):
        text = f"the window did not have the keyboard in trial {listed}, so it is not known whether a key was pressed."
        recording.notes.append(Note("events", "warning", "", text).about(recording.name))
