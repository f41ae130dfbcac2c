"""All of a file's events in one table, at their places among the EEG's samples."""

from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError, suggestion
from ....core.notes import Note
from ....records.events.event_table import whole_rows
from ....records.events.markers import MARKER_STREAM
from ....records.events.shown import event_table
from ..clock import marker_unit_s, running_forward
from ..labels import is_bad, is_break
from ..options import ReadOptions
from ..recording import BEFORE_ONSET, EVENT_TABLE, as_events, no_events
from ..streams import Stream
from ..unpacked import Markers, Unpacked
from .bad_spans import faults, merged, read_marks
from .light import light_channel, pulse_events, with_names
from .lines import Line, find_lines, line_events
from .marker_streams import marker_events, merge_doubles, without_releases, without_repeats
from .session_events import checked_events, session_gaps
from .tables import listed_events, read_events_table
from .triggers import is_digital


def _chosen_sources(wanted: str | None, names: list[str], where: str) -> tuple[list[str], int | None]:
    """The sources of events that --markers names, and any channel of a marker stream."""
    if wanted is None:
        return [], None
    name, _, channel = wanted.rpartition(":")
    for parts in ([wanted], wanted.split(","), wanted.split("+")):
        if set(parts) <= set(names):
            return parts, None
    if name in names and channel.isdecimal():
        return [name], int(channel)
    raise InputError(f'{where} has no source of events "{wanted}". {suggestion(wanted, names) if names else ""}')


class EventSearch:
    """Finds a file's events and faults, and places them among the samples of the stream `main`.

    Onsets are in seconds that count samples, as in a `Recording`.
    """

    def __init__(self, unpacked: Unpacked, streams: list[Stream], main: Stream, options: ReadOptions) -> None:
        self._file, self._streams, self._main, self._options = unpacked, streams, main, options
        self._rate_hz = main.timebase.rate_hz
        self.notes: list[Note] = []
        self.breaks: list[int] = []
        self.bad_spans: list[tuple[float, float]] = []
        self.is_listed = False

    def _placed(self, table: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
        """Add the onsets of events at these `times`. An event in a gap is marked `lost`, and has `BEFORE_ONSET`."""
        timebase = self._main.timebase
        positions, lost = timebase.place(times)
        table = table.assign(onset=positions / self._rate_hz, lost=lost)
        if lost.any() and running_forward(timebase) is timebase:
            table[BEFORE_ONSET] = np.where(lost, timebase.at(positions) - times, np.nan)
        return table

    def _at_samples(self, table: pd.DataFrame, stream: Stream) -> pd.DataFrame:
        """Place a table whose events are known by their `sample` in any `stream`."""
        samples = table.pop("sample").to_numpy()
        if stream is self._main:
            return table.assign(onset=samples / self._rate_hz, lost=False)
        return self._placed(table, stream.timebase.times[samples])

    def _from_first_sample(self, table: pd.DataFrame) -> pd.DataFrame:
        """Place a table whose onsets are the seconds since the first sample."""
        if self._main.signal.stamps is None or not len(table):
            return table.assign(lost=False)
        return self._placed(table, self._main.timebase.times[0] + table["onset"].to_numpy(float))

    def _on_main_clock(self, name: str, times: np.ndarray, lead_s: float = 0, *, stated: bool = False) -> tuple:
        main, offset_s = self._main, self._options.marker_offset_s + lead_s
        unit_s = marker_unit_s(name, times, main.signal, main.timebase, offset_s, self.notes, stated)
        return times * unit_s + offset_s if unit_s else None, unit_s

    def _from_lines(self, lines: list[Line]) -> list[pd.DataFrame]:
        sources = []
        for line, events in line_events(lines, self._options, self.notes).items():
            events["time"] = events["sample"] / line.stream.timebase.rate_hz
            events = without_repeats(events, self._options.repeats, self._file.name, self.notes).drop(columns="time")
            sources.append(self._at_samples(events, line.stream))
        return sources

    def _from_markers(self, markers: Markers, channel: int | None = None) -> pd.DataFrame:
        samples = markers.samples
        times = self._on_main_clock(markers.name, markers.times)[0] if samples is None else samples / self._rate_hz
        if times is None or not len(times):
            return no_events()
        events = marker_events(markers, times, self._options.patterns, channel)
        events = without_releases(without_repeats(events, self._options.repeats, self._file.name, self.notes))
        times = events.pop("time").to_numpy(float)
        return self._placed(events, times) if samples is None else events.assign(onset=times, lost=False)

    def _from_sensor(self, stream: Stream, at: int) -> pd.DataFrame:
        """A light sensor's pulses, with the names that were given."""
        events = self._at_samples(pulse_events(stream, at, self._options.edge, self.notes), stream)
        names = self._options.names
        return with_names(events, pd.DataFrame({"name": names}), "--names", self._file.name) if names else events

    def _from_table(self, events: pd.DataFrame, table: Path) -> pd.DataFrame:
        """Place the `events` of a table. Without any times, its rows name a light sensor's pulses."""
        file = self._file.name
        if "onset" in events:
            return self._from_first_sample(events)
        if "sample" in events:
            if not self._main.names:
                raise InputError(f"{table} counts samples, and {file} has several streams. Give it a column onset.")
            return self._at_samples(events, self._main)
        if "time" in events:
            if self._main.signal.stamp_unit_s == 0:
                advice = 'Leave --rate out, or give the seconds since the first sample in a column "onset".'
                raise InputError(f"{table} is timed by the stamps of {file}, which --rate replaces. {advice}")
            lead_s, unitless = self._main.signal.leads_s.get(events.attrs["heading"], 0), events.attrs["unitless"]
            times, unit_s = self._on_main_clock(table.name, events.pop("time").to_numpy(), lead_s, stated=not unitless)
            events["duration"] *= unit_s if "duration" in unitless else 1
            return no_events() if times is None else self._placed(events, times)
        if not (light := light_channel(self._streams, self._options)):
            advice = "to time its rows by. Name the time column with --time, or the sensor with --sensor."
            raise InputError(f'{table} has no column "onset" or "time", and {file} no light sensor {advice}')
        return with_names(self._from_sensor(*light), events, table.name, file)

    def file_sources(self) -> list[pd.DataFrame]:
        """A table for each trigger channel, and then for each marker stream; or for the source that was asked for.

        A light sensor or the spare lines give the events if they are asked for, or if nothing else has any.
        """
        file, options = self._file, self._options
        light = light_channel(self._streams, options)
        is_asked = light and (options.markers == light[0].names[light[1]] if options.markers else options.edge)
        if light and (options.names or is_asked):
            return [self._from_sensor(*light)]
        if options.names:
            raise InputError(f"{file.name} has no light sensor for --names. Name it with --sensor.")
        found = find_lines(self._streams)
        names = [name for line in found for name in (line.name, line.stream.signal.name)]
        only, channel = _chosen_sources(options.markers, names + [each.name for each in file.markers], file.name)
        marked = [self._from_markers(each, channel) for each in file.markers if each.name in (only or [each.name])]
        lines = [line for line in found if not line.is_spare and line.stream.signal.name in (only or names)]
        lines += [line for name in only for line in found if line.name == name and line not in lines]
        sources = [events for events in self._from_lines(lines) + marked if len(events)]
        is_empty = not sources and not any(note.severity == "error" for note in self.notes)
        if only or not (is_empty or any(line.is_spare and line.is_named_in(options) for line in found)):
            return sources
        spare = [line for line in found if line.is_spare and is_digital(line.samples, line.stream.timebase.rate_hz)]
        if light and is_empty and len(spare) < 2:
            return [events for events in [self._from_sensor(*light)] if len(events)]
        return self._from_lines(spare) + sources

    def _take_faults(self, events: pd.DataFrame) -> pd.DataFrame:
        """Keep the breaks and the bad spans that some events mark, and return the other events."""
        if not len(events):
            return events
        breaks, bad = faults(events)
        samples = np.round(events["onset"][breaks] * self._rate_hz).astype(int)
        self.breaks += [int(sample) for sample in samples if 0 < sample < self._main.signal.values.shape[1]]
        starts, lengths = events["onset"][bad], events["duration"][bad].fillna(0).clip(lower=0)
        timebase, ends = self._main.timebase, starts + lengths
        if len(starts) and len(timebase.bounds) > 2 and (timebase.jumps_s > 0).all():
            # A span may reach across a gap, which is closed up. A span that began in a gap is kept the longer.
            ends = timebase.place(timebase.at(starts.to_numpy() * self._rate_hz) + lengths.to_numpy())[0]
            ends = np.maximum(ends / self._rate_hz, starts)
        self.bad_spans = merged([*self.bad_spans, *zip(starts.tolist(), ends.tolist(), strict=True)])
        return events[~(breaks | bad)]

    def _listed(self, table: pd.DataFrame) -> pd.DataFrame:
        self.is_listed = True
        return listed_events(self._from_first_sample(table))

    def _sources(self, table: Path | None) -> list[pd.DataFrame]:
        """A table beside the file comes first, then the file's own flash table, and then its markers and triggers."""
        file, options, timebase = self._file, self._options, self._main.timebase
        if table:
            listed, rows = read_events_table(table, options, self.notes)
            others = self._take_faults(self._from_table(rows, table))
            # The table of our own session counts from a first sample whose time is only known by the model of its day.
            is_line = timebase.kind != "bursts" and not timebase.wander_ms
            if is_line or options.events or not file.own_markers:
                if listed is not None:
                    return [self._listed(listed), others]
                # A table that has only faults leaves the events to the file.
                if not len(rows) or not np.logical_or(*faults(rows)).all():
                    if "condition" not in rows and any({"condition", "block"} == set(m.columns) for m in file.markers):
                        raise InputError(f'{table} needs a column "condition", as it replaces that of {file.name}.')
                    return [others]
        if own := file.own_markers:
            shown, gaps = checked_events(self._streams, own)[0], session_gaps(self._streams, own)
            return [self._listed(event_table(own, timebase.times[0], timebase.times[-1], shown, gaps))]
        if file.flashes is not None:
            return [self._listed(file.flashes)]
        # The faults among the file's own markers have been taken already.
        sources = [events[~np.logical_or(*faults(events))] for events in self.file_sources() if len(events)]
        return merge_doubles([events for events in sources if len(events)], self.notes)

    def _take_marked_faults(self, markers: Markers) -> None:
        """Keep the faults in a marker stream. Annotations are on the samples' clock, whatever --marker-offset says."""
        is_moved = self._main.signal.stamps is not None and markers.name != "annotations"
        for channel, labels in enumerate(markers.labels, 1):
            if any(is_bad(text) or is_break(text) for text in set(labels)):
                # The offset may be meant for another stream. It then moves this one out of the recording.
                for offset_s in (self._options.marker_offset_s if is_moved else 0, 0):
                    plain = ReadOptions(marker_offset_s=offset_s, repeats="each")
                    if len(events := EventSearch(self._file, [], self._main, plain)._from_markers(markers, channel)):
                        self._take_faults(events)
                        break

    def run(self, table: Path | None, marks: Path | None = None) -> pd.DataFrame:
        """Return all events of the file, or of the `table` beside it. `marks` is a table of further bad spans.

        An event that falls into a gap is counted in a note and left out. A listed stimulus keeps its row all the same.
        """
        # The file's own marks of faults count, whichever source gives the events.
        for markers in self._file.markers:
            if markers.name != MARKER_STREAM:
                self._take_marked_faults(markers)
        if marks:
            self._take_faults(self._from_first_sample(read_marks(marks, float(np.ptp(self._main.timebase.times)))))
        sources = [events for events in self._sources(table) if len(events)]
        events = as_events(pd.concat(sources, ignore_index=True) if sources else no_events().assign(lost=False))
        # The response to one of Flashbook's own events counts even where the signal has a gap.
        lost = events.pop("lost").astype(bool) & (events["source"] != EVENT_TABLE)
        if self._options.body and BEFORE_ONSET in events and not any(one.role == "eeg" for one in self._main.roles):
            lost &= events[BEFORE_ONSET].isna()  # A blink's gap is mended, and each signal judges its own.
        if count := len(whole_rows(events[lost])):
            text = f"{count:,} events fall into gaps of the samples, or into times that come twice, and are left out."
            self.notes.append(Note("events", "warning", "", text))
        is_flash = events["flash"].notna()
        if (lost & is_flash).any():
            events["lost"] = lost
        if BEFORE_ONSET in events:
            events[BEFORE_ONSET] = events[BEFORE_ONSET].mask(lost)
            if events[BEFORE_ONSET].isna().all():
                del events[BEFORE_ONSET]
        return events[~lost | is_flash].reset_index(drop=True)
