"""All of a file's events in one table, at their places among the EEG's samples."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError, suggestion
from ....core.notes import Note
from ....records.events.event_table import whole_rows
from ....records.events.markers import MARKER_STREAM
from ..clock import on_signal_clock, running_forward, stamp_unit_s
from ..labels import NONTARGET, TARGET, is_bad, is_break
from ..options import ReadOptions
from ..recording import BEFORE_ONSET, EVENT_TABLE, as_events, no_events
from ..streams import Stream
from ..unpacked import Markers, Unpacked
from .light import light_channel, pulse_events, with_names
from .marker_streams import marker_events, merge_doubles
from .session_events import checked_table
from .tables import has_onsets, listed_events, read_events_table, read_other_table, with_onsets
from .triggers import trigger_events

MOST_CODES_PER_S = 100
# Neuromag systems store each of the port's bits as a channel, beside the one that has their sum.
_ONE_BIT = re.compile(r"STI0(0\d|1[0-6])|STI 00\d")
_SUMMED_BITS = ("STI101", "STI 014")


@dataclass(eq=False)
class Collected:
    """A file's events and faults. Onsets are in seconds that count samples, as in a `Recording`."""

    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    is_listed: bool = False
    """Whether the file or its table lists the stimuli in Flashbook's format, so that no targets need be sought."""
    breaks: list[int] = field(default_factory=list)
    bad_spans: list[tuple[float, float]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def _placed(table: pd.DataFrame, times: np.ndarray, main: Stream) -> pd.DataFrame:
    """Add the onsets of events at these `times`. An event in a gap is marked `lost`, and has `BEFORE_ONSET`."""
    timebase = main.timebase
    positions, lost = timebase.place(times)
    table = table.assign(onset=positions / timebase.rate_hz, lost=lost)
    if lost.any() and running_forward(timebase) is timebase:
        table[BEFORE_ONSET] = np.where(lost, timebase.at(positions) - times, np.nan)
    return table


def _at_samples(table: pd.DataFrame, samples: np.ndarray, stream: Stream, main: Stream) -> pd.DataFrame:
    """Place a table whose events are known by their `samples` in any `stream`."""
    if stream is main:
        return table.assign(onset=samples / main.timebase.rate_hz, lost=False)
    return _placed(table, stream.timebase.times[samples], main)


def _from_first_sample(table: pd.DataFrame, main: Stream) -> pd.DataFrame:
    """Place a table whose onsets are the seconds since the first sample."""
    if main.signal.stamps is None or not len(table):
        return table.assign(lost=False)
    return _placed(table, main.timebase.times[0] + table["onset"].to_numpy(float), main)


def _code_lines(streams: list[Stream]) -> list[tuple[str, Stream, np.ndarray]]:
    """Trigger channels and columns of codes. Outside the EEG's stream, only those that say that they are."""
    lines = []
    for stream in streams:
        lines += [(name, stream, codes) for name, codes in stream.signal.code_lines.items()]
        if stream.timebase.rate_hz > 0:
            has_sum = any(name in _SUMMED_BITS for name in stream.names)
            for reading, row in zip(stream.roles, stream.signal.values, strict=True):
                if has_sum and _ONE_BIT.fullmatch(reading.name):
                    continue
                if reading.role == "trigger" and (stream.is_main or not reading.guessed):
                    lines.append((reading.name if stream.is_main else stream.signal.name, stream, row))
    return lines


def _trigger_source(name: str, stream: Stream, line: np.ndarray, main: Stream, notes: list[Note]) -> pd.DataFrame:
    rate_hz = stream.timebase.rate_hz
    codes, rests = trigger_events(line, rate_hz)
    if len(codes) > max(min(MOST_CODES_PER_S / rate_hz, 1 / 4) * len(line), 20):
        notes.append(Note("events", "warning", "", f'"{name}" changes all the time, so it gives no events.'))
        return no_events()
    if not rests:
        text = f'"{name}" holds each code until the next, so a code that comes twice in a row is seen only once.'
        notes.append(Note("events", "warning", "", text))
    events = pd.DataFrame({"duration": codes["length"] / rate_hz, "name": codes["code"].astype("str"), "source": name})
    events["is_response"] = codes["is_response"]
    if (codes["stored"] != codes["code"]).mean() > 0.9:
        events["stored"] = codes["stored"].astype("str")
    return _at_samples(events, codes["sample"].to_numpy(), stream, main)


def _marker_source(
    markers: Markers, main: Stream, options: ReadOptions, channel: int | None, notes: list[Note]
) -> pd.DataFrame:
    rate_hz = main.timebase.rate_hz
    if markers.samples is not None:
        times: np.ndarray | None = markers.samples / rate_hz
    else:
        times, more = on_signal_clock(markers.name, markers.times, main.signal, main.timebase, options.marker_offset_s)
        notes += more
    if times is None or not len(times):
        return no_events()
    events, more = marker_events(markers, times, wanted_patterns(options), channel)
    notes += more
    times = events.pop("time").to_numpy(float)
    return _placed(events, times, main) if markers.samples is None else events.assign(onset=times, lost=False)


def _sensor_source(stream: Stream, at: int, main: Stream, options: ReadOptions, notes: list[Note]) -> pd.DataFrame:
    """A light sensor's pulses, with the names that were given."""
    events, note = pulse_events(stream, at, options.edge)
    notes.append(note)
    samples = np.minimum(events.pop("sample").to_numpy(), len(stream.timebase.times) - 1)
    events = _at_samples(events, samples, stream, main)
    if options.names:
        events = with_names(events, pd.DataFrame({"name": options.names}), "--names", main.file)
    return events


def _other_table(
    table: Path, streams: list[Stream], main: Stream, options: ReadOptions, notes: list[Note]
) -> pd.DataFrame:
    """The events of a table that has no plain onsets. Without any times, its rows name a light sensor's pulses."""
    events = read_other_table(table, wanted_patterns(options))
    if "onset" in events:
        return _from_first_sample(events, main)
    if "sample" in events:
        if not main.names:
            raise InputError(f"{table} counts samples, and {main.file} has several streams. Give it a column onset.")
        return events.assign(onset=events.pop("sample") / main.timebase.rate_hz, lost=False)
    if "time" in events:
        scale = stamp_unit_s(main.signal) if events.attrs["has_unit"] else 1.0
        stamps = events.pop("time").to_numpy(float) / scale
        times, more = on_signal_clock(table.name, stamps, main.signal, main.timebase, options.marker_offset_s)
        notes += more
        return no_events() if times is None else _placed(events, times, main)
    light = light_channel(streams, options)
    if not light:
        raise InputError(
            f'{table} has no column "onset" or "time", and {main.file} no light sensor to time its rows by. '
            "If it has one, name it with --sensor."
        )
    return with_names(_sensor_source(*light, main, options, notes), events, table.name, main.file)


def wanted_patterns(options: ReadOptions) -> list[str]:
    """All that the analysis will look for."""
    return [*filter(None, (options.target, options.nontarget)), *options.named] or [TARGET, NONTARGET]


def chosen_source(wanted: str | None, names: list[str], where: str) -> tuple[str | None, int | None]:
    """The source of events that --markers names, and any channel of it."""
    if wanted is None or wanted in names:
        return wanted, None
    name, _, channel = wanted.rpartition(":")
    if name in names and channel.isdecimal():
        return name, int(channel)
    raise InputError(f'{where} has no source of events "{wanted}". {suggestion(wanted, names) if names else ""}')


def file_sources(
    unpacked: Unpacked, streams: list[Stream], main: Stream, options: ReadOptions, notes: list[Note]
) -> list[pd.DataFrame]:
    """A table for each trigger channel, and then for each marker stream; or for the one that was asked for.

    A light sensor gives the events if it is asked for, or if nothing else has any.
    """
    light = light_channel(streams, options)
    if options.names or options.edge or (light and options.markers == light[0].names[light[1]]):
        if not light:
            raise InputError(f"{unpacked.name} has no light sensor for --names or --edge. Name it with --sensor.")
        return [_sensor_source(*light, main, options, notes)]
    lines = _code_lines(streams)
    names = [name for name, _, _ in lines] + [markers.name for markers in unpacked.markers]
    only, channel = chosen_source(options.markers, names, unpacked.name)
    sources = [_trigger_source(*line, main, notes) for line in lines if only in (None, line[0])]
    for markers in unpacked.markers:
        if only in (None, markers.name):
            sources.append(_marker_source(markers, main, options, channel, notes))
    if light and not only and not any(map(len, sources)) and not any(note.severity == "error" for note in notes):
        sources = [_sensor_source(*light, main, options, notes)]
    return [events for events in sources if len(events)]


def _take_faults(events: pd.DataFrame, main: Stream, found: Collected) -> pd.DataFrame:
    """Marks of breaks and of bad spans are no events. Returns the others."""
    if not len(events):
        return events
    names = events["name"].unique()
    breaks = events["name"].isin([name for name in names if is_break(name)])
    bad = events["name"].isin([name for name in names if is_bad(name)])
    # The word "bad" may be a stimulus. A mark of a fault has a length, or is written as MNE writes it.
    bad &= (events["duration"] > 0) | events["name"].str.contains("BAD|bad_|Bad Interval")
    samples = np.round(events["onset"][breaks] * main.timebase.rate_hz).astype(int)
    found.breaks += [int(sample) for sample in samples if 0 < sample < main.signal.values.shape[1]]
    starts, lengths = events["onset"][bad], events["duration"][bad].fillna(0)
    timebase = main.timebase
    ends = starts + lengths
    if len(starts) and len(timebase.bounds) > 2 and (timebase.jumps_s > 0).all():
        # A span may reach across a gap, which is closed up. One that began in a gap is kept the longer.
        ends = timebase.place(timebase.at(starts.to_numpy() * timebase.rate_hz) + lengths.to_numpy())[0]
        ends = np.maximum(ends / timebase.rate_hz, starts)
    found.bad_spans += list(zip(starts.tolist(), ends.tolist(), strict=True))
    return events[~(breaks | bad)]


def _faults_in_markers(unpacked: Unpacked, main: Stream, found: Collected) -> None:
    """The file's own marks of faults count, whichever source gives the events."""
    for markers in unpacked.markers:
        if markers.name == MARKER_STREAM or len(markers.labels) > 1:
            continue
        if any(is_bad(text) or is_break(text) for text in set(markers.labels[0])):
            _take_faults(_marker_source(markers, main, ReadOptions(), None, []), main, found)


def _listed_events(
    unpacked: Unpacked, streams: list[Stream], main: Stream, options: ReadOptions, table: Path | None, found: Collected
) -> tuple[pd.DataFrame | None, list[pd.DataFrame]]:
    """A table beside the file comes first, then the file's own flash table, and then its markers and triggers."""
    if table and not has_onsets(table):
        return None, [_take_faults(_other_table(table, streams, main, options, found.notes), main, found)]
    timebase = main.timebase
    # The table of one of our sessions counts from a first sample whose time is only known by the model of its day.
    is_line = timebase.kind != "bursts" and not timebase.wander_ms
    if table and (is_line or options.events or not unpacked.own_markers):
        flashes, others = read_events_table(table, wanted_patterns(options), by_label=bool(options.target))
        others = with_onsets(others, f"events of {table.name}", found.notes)
        listed = _take_faults(_from_first_sample(others, main), main, found)
        has_only_faults = flashes is None and len(others) and not len(listed)
        if not has_only_faults:
            return flashes, [listed]
    if unpacked.own_markers:
        return checked_table(streams, unpacked.own_markers, timebase.times), []
    if unpacked.flashes is not None:
        return unpacked.flashes, []
    sources = file_sources(unpacked, streams, main, options, found.notes)
    sources = [_take_faults(events, main, Collected()) for events in sources]  # Those are known already.
    sources, notes = merge_doubles([events for events in sources if len(events)])
    found.notes += notes
    return None, sources


def collect_events(
    unpacked: Unpacked, streams: list[Stream], main: Stream, options: ReadOptions, table: Path | None
) -> Collected:
    """Find all events of a file, or of the `table` beside it, and place them among the samples of `main`.

    An event that falls into a gap is counted in a note and left out. A listed stimulus keeps its row all the same.
    """
    found = Collected()
    _faults_in_markers(unpacked, main, found)
    listed, sources = _listed_events(unpacked, streams, main, options, table, found)
    if listed is not None:
        found.is_listed = True
        sources.insert(0, listed_events(_from_first_sample(listed, main)))
    sources = [events for events in sources if len(events)]
    events = as_events(pd.concat(sources, ignore_index=True) if sources else no_events().assign(lost=False))
    # The response to one of Flashbook's own events counts even where the signal has a gap.
    lost = events.pop("lost").astype(bool) & (events["source"] != EVENT_TABLE)
    if options.body and BEFORE_ONSET in events and not any(reading.role == "eeg" for reading in main.roles):
        lost &= events[BEFORE_ONSET].isna()  # A blink's gap is mended, and each signal judges its own.
    if count := len(whole_rows(events[lost])):
        text = f"{count:,} events fall into gaps of the EEG, or into times that come twice, and are left out."
        found.notes.append(Note("events", "warning", "", text))
    is_flash = events["flash"].notna()
    if (lost & is_flash).any():
        events["lost"] = lost
    if BEFORE_ONSET in events:
        events[BEFORE_ONSET] = events[BEFORE_ONSET].mask(lost)
        if events[BEFORE_ONSET].isna().all():
            del events[BEFORE_ONSET]
    found.events = events[~lost | is_flash].reset_index(drop=True)
    return found
