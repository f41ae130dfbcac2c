"""One path for every file: unpack it, and then settle its clock, roles, units and events."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.garbage import collector_paused
from ...core.notes import Note
from ...core.tables import says_simulated
from ...records.events.markers import session_facts
from ...records.events.shown import answer_table
from ...records.study.folder import read_facts
from .channels.body import ROLES, find_fitting, find_named, kind_in
from .channels.names import channel_index, is_electrode, role_in
from .channels.roles import MNE_TYPES, TWO_LEVELS, ChannelReading, find_channel, role_notes
from .channels.units import find_units, microvolt_scales
from .clock import clock_notes, require_rate
from .events.bad_spans import merged, read_marks, spans_of
from .events.collecting import EventSearch
from .events.flashes import choose_flashes
from .events.light import correct_onsets
from .events.session_events import enter_stored_lags, leave_out_lost_keys
from .events.tables import is_lone_table, lone_events
from .events.triggers import is_digital
from .exported_gaps import reopen_gaps
from .formats import find_reader, require_time_column, unpack
from .labels import find_events
from .options import ReadOptions
from .recording import EVENT_TABLE, LOG_UNIT, UNTIMED, Recording, Sampled
from .sidecars import STATED_UNITS, apply_channel_table, read_answers, sidecar
from .streams import Stream, find_sensor, main_stream, open_streams
from .unpacked import Unpacked

OWN_SCALES = ("skin", "pupil")
"""The signals of the body that are no voltages, whatever their channels declare."""
_STIMULUS = re.compile(r"(?i)(?<![a-z])(sound|audio|startle|pulse|resp(?!ir))")


def _mark_sensor(unpacked: Unpacked, streams: list[Stream], options: ReadOptions) -> None:
    """A channel that is named as the light sensor is no EEG, whatever else is said of it."""
    own = session_facts(unpacked.own_markers).sensor
    sensors = [find_sensor(streams, options.sensor)] if options.sensor else []
    if own and any(stream.signal.name == own.stream for stream in streams):
        sensors.append(find_sensor(streams, own.channel, own.stream))
    for stream, at in sensors:
        stream.amplifier = stream.amplifier.with_role(stream.names[at], "light")


def _mark_body(streams: list[Stream], main: Stream, options: ReadOptions) -> None:
    """A channel that a recipe names for a body signal is no EEG. An electrode may show the heart or a blink, though."""
    given = {channel_index(main.names, name, main.signal.channels) for name in main.amplifier.roles}
    for key, rules in options.body.items() if options.body else []:
        for wanted in rules.channel:
            with contextlib.suppress(InputError):  # The scoring says what is missing.
                stream, at = find_named([each.offer for each in streams], wanted)
                name = streams[stream].names[at]
                is_told = at in given or is_electrode(name) or role_in(name)
                if streams[stream] is main and (key in OWN_SCALES or not is_told):
                    main.amplifier = main.amplifier.with_role(name, ROLES[kind_in(key)])


def _mark_triggers(unpacked: Unpacked, streams: list[Stream], options: ReadOptions) -> None:
    """Find the triggers that a name hides: those that --markers names, and digital lines that are named as events."""
    given = {options.markers, *re.split("[,+]", options.markers or "")} - {each.name for each in unpacked.markers}
    named = given | {pattern.strip("^$") for pattern in options.patterns}
    for stream in (stream for stream in streams if stream.timebase.rate_hz > 0):
        rate_hz, are_several = stream.timebase.rate_hz, len(named.intersection(stream.names)) > 1
        for at, (one, row) in enumerate(zip(stream.roles, stream.signal.values, strict=True)):
            is_named = one.name in named and (one.role != "light" or (are_several and not one.given))
            is_unjudged = one.guessed and stream.is_main and not stream.excerpts[at].shows_its_size
            if is_named and one.name in given:
                stream.roles[at] = ChannelReading(one.name, "trigger", "it was given", given=True)
            elif (is_named or is_unjudged or _STIMULUS.search(one.name)) and not one.given and is_digital(row, rate_hz):
                stream.roles[at] = ChannelReading(one.name, "trigger", TWO_LEVELS, one.guessed or one.role != "trigger")


def _settle_units(path: Path, streams: list[Stream], main: Stream, options: ReadOptions) -> list[Note]:
    """Give each voltage its unit, once. A recipe's unit for a signal of the body comes before --unit."""
    is_export = read_facts(path.with_suffix(".json")).get(STATED_UNITS) is True  # Its units must not act again.
    offers = [replace(stream.offer, readings=stream.roles) for stream in streams]
    for key, rules in options.body.items() if options.body else []:
        with contextlib.suppress(InputError):
            for which, at in [find_named(offers, wanted) for wanted in rules.channel] or find_fitting(offers, key):
                roles, is_applied = streams[which].roles, streams[which] is main and is_export
                if key in OWN_SCALES or (rules.voltage and not is_applied):
                    why = "it was given" if rules.voltage else "it is scored as stored"
                    roles[at] = replace(roles[at], unit=rules.voltage, unit_why=why)
    notes = []
    given = options.amplifier.unit if options.amplifier and not main.names else None
    for stream in streams:
        unit = main.amplifier.unit if stream is main else given
        stream.roles, found = find_units(
            stream.roles, stream.signal.channels, stream.excerpts, unit, options.electrodes
        )
        notes += found if stream is main else []
    return notes


def _in_microvolts(main: Stream, scales: np.ndarray) -> np.ndarray:
    """Amplifiers with large offsets need all the digits of a 32-bit integer or a double."""
    values = main.signal.values
    data = np.asarray(values, dtype=np.result_type(values.dtype, np.float32))
    with np.errstate(over="ignore"):
        for row, scale in zip(data, scales, strict=True):
            if scale != 1:
                row *= scale  # In place, so that the EEG is held only once.
    return data


def _mark_responses(events: pd.DataFrame, options: ReadOptions) -> None:
    for pattern in options.responses:
        events["is_response"] |= find_events(events, pattern)


def open_recording(path: Path, unpacked: Unpacked, options: ReadOptions) -> tuple[Recording, list[Stream]]:
    """Settle the clock, the roles, the units and the events of an unpacked file. Its flashes are not chosen yet."""
    table = options.events or sidecar(path, "events")
    require_time_column([path, *options.beside, *filter(None, [table])], options.time_columns)
    streams = open_streams(unpacked, options)
    main = main_stream(unpacked, streams, options)
    bad_channels, notes = apply_channel_table(path, main, streams) if main.names else ([], [])
    bad_channels += [main.names[find_channel(main.names, one, "to mark bad", path.name)] for one in main.amplifier.bad]
    _mark_sensor(unpacked, streams, options)
    _mark_body(streams, main, options)

    require_rate(main.signal, main.timebase, path.name)
    for stream in (stream for stream in streams if stream.signal.is_beside and not stream.timebase.rate_hz):
        raise InputError(f"{stream.signal.name} needs a column of times, to be placed beside {path.name}.")
    _mark_triggers(unpacked, streams, options)
    notes += clock_notes(main.signal, main.timebase) + role_notes(main.roles)
    unit_notes = _settle_units(path, streams, main, options)
    found = EventSearch(unpacked, streams, main, options)
    events = found.run(table, sidecar(path, "bad"))
    _mark_responses(events, options)

    scales = microvolt_scales(main.roles)
    answers = sidecar(path, "answers")
    facts = session_facts(unpacked.own_markers)
    recording = Recording(
        path.name,
        _in_microvolts(main, scales),
        main.timebase.rate_hz,
        main.names,
        [MNE_TYPES.get(one.role, "misc") for one in main.roles],
        events,
        gaps=sorted({*main.timebase.bounds[1:-1], *found.breaks}),
        bad_channels=[name for name in dict.fromkeys(unpacked.bad_channels + bad_channels) if name in main.names],
        answers=read_answers(answers) if answers and not unpacked.own_markers else answer_table(unpacked.own_markers),
        session="" if facts.session is None else str(facts.session),
        grid_columns=unpacked.grid_columns,
        scales=scales,
        simulated=unpacked.simulated or says_simulated(events),
        notes=unpacked.notes + [note.about(path.name) for note in notes + unit_notes + found.notes],
        bad_spans=found.bad_spans,
        has_exact_names=bool((events["source"] == EVENT_TABLE).any()),
        is_listed=found.is_listed,
        reader=unpacked.reader,
        clock=main.timebase,
        simulated_without_sync=facts.simulated_without_sync,
    )
    breaks_s = recording.seconds(np.array(found.breaks) / recording.rate_hz).tolist()
    for stream in streams:
        signal = Sampled.of(stream, main.timebase)
        if stream is main:
            pairs = zip(signal.declared, main.roles, strict=True)
            declared = [replace(channel, unit="µV") if reading.unit else channel for channel, reading in pairs]
            signal = replace(signal, values=recording.data, declared=declared, breaks_s=breaks_s)
        elif stream.signal.stamps is None:  # Such samples were cut where the EEG was.
            signal = replace(signal, breaks_s=breaks_s)
        recording.signals.append(signal)
    enter_stored_lags(recording, unpacked.own_markers)
    leave_out_lost_keys(recording, unpacked.own_markers)
    return recording, streams


def _lone_table(path: Path, options: ReadOptions) -> Recording:
    """A table of events or trials, as a recording without channels or samples."""
    events, spans, notes = lone_events(path, options)
    if marks := sidecar(path, "bad"):
        if UNTIMED in events:
            raise InputError(f"{marks.name} marks spans of time, and the rows of {path.name} have no onsets.")
        spans += spans_of(read_marks(marks, np.inf))
    if spans and not events["onset"].is_monotonic_increasing:
        raise InputError(f"{path.name} has bad spans, and its onsets start again. Give each block a table of its own.")
    _mark_responses(events, options)
    notes = [note.about(path.name) for note in notes]
    recording = Recording(path.name, np.empty((0, 0)), 1.0, [], [], events, notes=notes, has_exact_names=True)
    if path.name.endswith("_events.tsv") and (answers := sidecar(path, "answers")):
        recording.answers = read_answers(answers)
    recording.reader = find_reader(path) if LOG_UNIT in events else ""
    recording.simulated, recording.bad_spans = says_simulated(events), merged(spans)
    correct_onsets(recording, [], replace(options, sensor=None))
    return recording


@collector_paused()
def read_file(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Read the recording or the table of events at `path`, and return it as a `Recording`.

    The reader is chosen by the file's name and header; a file that no reader knows is left to MNE.
    `options` say what the file does not say itself, such as which markers are targets.
    """
    path, options = Path(path), options or ReadOptions()
    if is_lone_table(path, options.columns):
        recording = _lone_table(path, options)
    else:
        unpacked = unpack(path, options.beside, options.time_columns, options.rate_hz)
        recording, streams = open_recording(path, unpacked, options)
        choose_flashes(recording, options, unpacked.usual_codes)
        correct_onsets(recording, streams, options)
        reopen_gaps(recording, path, options)
    # Digits beyond these depend on the format that a recording is stored in, and results must not.
    recording.rate_hz = round(recording.rate_hz, 8)
    recording.events["onset"] = recording.events["onset"].astype(float).round(8)
    return recording
