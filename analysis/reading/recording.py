"""EEG, every other stream, and the events: the one form that every reader gives, and all analysis takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note, Severity
from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.settings.events import Vocabulary
from ...records.clock.timebase import Timebase
from ...records.events.event_table import EVENT_MARKER_COLUMNS, whole_rows, with_columns, with_flash_columns
from ...records.events.shown import answer_table
from .channels.body import Offer
from .channels.names import is_electrode, standard_positions
from .channels.roles import VOLTAGE_TYPES, ChannelReading
from .channels.units import UNEXPLAINED
from .clock import clock_notes, running_forward
from .labels import BOUNDARY
from .streams import Stream

if TYPE_CHECKING:
    import mne

PRACTICE, NO_TRIAL = "practice", "no trial"
"""The phases whose rows are left out. The second is that of the instructions and fixations in a program's log."""
EVENT_COLUMNS = ["onset", "duration", "name", "source", "is_response", "condition", "phase", "used_as", "flash"]
FLASH_TABLE, EVENT_TABLE = "flash table", "event table"
"""The `source` of rows that a table lists as flashes, and of rows that come from Flashbook's event markers."""
BEFORE_ONSET = "before_onset_s"
"""A column for events that fell into a gap, and have its end as their onset: how much sooner they really came."""
UNTIMED, LOG_UNIT = "is_untimed", "log_unit"
"""The columns that mark a table whose onsets only count its rows, and that give the unit of a log's response times."""
AROUND_A_BREAK_S = 0.3
_ADDED_COLUMNS = ["name", "source", "is_response", "used_as", "flash", "lost"]
"""The columns that reading adds to those of an events.tsv."""


def no_events() -> pd.DataFrame:
    """An events table without a row."""
    kinds = {"onset": float, "duration": float, "is_response": bool}
    return pd.DataFrame(columns=EVENT_COLUMNS).astype(dict.fromkeys(EVENT_COLUMNS, "str") | kinds)


def as_events(table: pd.DataFrame, phase: str = "calibration") -> pd.DataFrame:
    """A table with all of `EVENT_COLUMNS`, in order of time. `phase` is for the rows that name none."""
    table = with_columns(table, EVENT_COLUMNS).astype(dict.fromkeys(["condition", "phase", "used_as", "flash"], "str"))
    table = table.fillna({"condition": NO_FACTORS, "phase": phase})
    return table.sort_values("onset", kind="stable", ignore_index=True)


def _labelled_as_flashes(rows: pd.DataFrame) -> pd.DataFrame:
    """Another lab's targets and non-targets, with Flashbook's meaning in the columns that a decoder reads."""
    table = rows.drop(columns=["stored", "target", "cells"], errors="ignore").assign(trial_type=rows["flash"])
    for name in table.columns.intersection(["block", "trial", "sequence"]):
        if not pd.api.types.is_numeric_dtype(table[name]) or (table[name].dropna() % 1 != 0).any():
            table[name] = pd.factorize(table[name], use_na_sentinel=False)[0] + 1  # They may have names.
    if "response_time" in table:
        table["response_time"] = pd.to_numeric(table["response_time"], errors="coerce")
    return table


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampled(Offer):
    """One stream at its own rate, with its gaps left open. Its times are seconds from the recording's first sample."""

    declared_hz: float
    """The rate that the file names, or 0 if it names none."""
    stamps: str
    """How its time stamps behave: none, exact, jittered or bursts."""
    values: np.ndarray
    """`(channels, samples)`. The EEG's are those of the recording, and no copy. Other streams' are as stored."""
    timebase: Timebase
    clock: Timebase
    """The timebase of the EEG, or of the stream that stands in for the EEG."""
    is_main: bool
    notes: list[Note]
    """Notes on this stream's time stamps. The notes on the EEG's stamps are in `Recording.notes`."""
    breaks_s: Sequence[float] = ()
    """Where the file marks that its samples do not join up."""

    @classmethod
    def of(cls, stream: Stream, clock: Timebase) -> "Sampled":
        """A stream with its values as stored, in a recording whose events are placed on `clock`."""
        signal, timebase = stream.signal, stream.timebase
        notes = clock_notes(signal, timebase) if timebase.rate_hz > 0 and not stream.is_main else []
        severity: Severity = "warning" if len(timebase.bounds) > 2 else "info"
        units = zip(signal.channels, stream.roles, strict=True)
        return cls(
            signal.name,
            signal.type,
            stream.names,
            [replace(channel, unit=reading.unit or channel.unit) for channel, reading in units],
            stream.roles,
            declared_hz=signal.declared_hz,
            stamps="none" if signal.stamps is None else timebase.kind,
            values=signal.values,
            timebase=timebase,
            clock=clock,
            is_main=stream.is_main,
            notes=[Note(note.kind, severity, "", f"is in a stream of its own, and {note}") for note in notes],
        )

    @property
    def roles(self) -> list[str]:
        """The channels' roles, such as eeg or ecg."""
        return [reading.role for reading in self.readings]

    @property
    def units(self) -> list[str]:
        """The unit of each channel's `values`."""
        return [channel.unit for channel in self.declared]

    @property
    def times_s(self) -> np.ndarray:
        """Each sample's time. NaN where the clock was set back, and does not tell which of two times is meant."""
        forward = running_forward(self.clock)
        if self.is_main or forward is self.clock:
            return (forward if self.is_main else self.timebase).times - forward.times[0]
        positions, lost = self.clock.place(self.timebase.times)
        return np.where(lost, np.nan, forward.at(positions) - forward.times[0])

    def samples(self, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """A channel's times and its values, without the samples whose time is not after all before them."""
        times_s, values = self.times_s, self.values[channel].astype(float)
        for break_s in self.breaks_s:
            values[np.abs(times_s - break_s) < AROUND_A_BREAK_S] = np.nan
        used = times_s > np.fmax.accumulate(np.insert(times_s, 0, -np.inf)[:-1])
        return (times_s, values) if used.all() else (times_s[used], values[used])


@dataclass(eq=False)
class Recording:
    """One file. Gaps are closed up: sample `i` has the time `i / rate_hz`, and onsets count the same way.

    `data` is the EEG's stream, or a file's only one. Where a file has several and none is EEG, it has no channels.
    """

    name: str
    data: np.ndarray
    """`(channels, samples)`. Voltages are in microvolts."""
    rate_hz: float
    channels: list[str]
    types: list[str]
    """MNE's type of each channel. Only "eeg" is decoded unless a recipe names others."""
    events: pd.DataFrame = field(default_factory=no_events)
    """A row for every stimulus and response, in order of time: `EVENT_COLUMNS`, and what else the file says of each.

    A row keeps its index for good. `flash` is target, nontarget or unknown for a flash, and empty for other events.
    If any flash fell into a gap, the column `lost` marks it, and its onset is the end of that gap.
    """
    gaps: list[int] = field(default_factory=list)
    """The first sample after each gap. No filter or epoch reaches across one."""
    bad_channels: list[str] = field(default_factory=list)
    answers: pd.DataFrame = field(default_factory=lambda: answer_table([]))
    session: str = ""
    grid_columns: int | None = None
    scales: np.ndarray | None = None
    """The factor that each channel's samples were multiplied by."""
    simulated: bool = False
    notes: list[Note] = field(default_factory=list)
    bad_spans: list[tuple[float, float]] = field(default_factory=list)
    """The spans that are marked bad, in seconds as the onsets are. Every analyser leaves out what touches one."""
    has_exact_names: bool = False
    """Whether each event's name is meant literally, as in Flashbook's event markers and in a table of trials.

    An event that is called "target" is then no flash, and no event is listed by two sources.
    """
    is_listed: bool = False
    """Whether the file or its table lists the stimuli in Flashbook's format, so that no targets need be sought."""
    reader: str = ""
    """The name in the registry of the reader that unpacked the file. A table without samples has none."""
    signals: list[Sampled] = field(default_factory=list)
    """Every sampled stream at its own rate, the EEG too. `seconds` puts onsets on their clock."""
    clock: Timebase | None = None
    """The true time of each sample of `data`."""
    condition: str = NO_FACTORS
    """The condition of the whole file, for measures that belong to no event."""
    conditions_as_run: pd.Series | None = None
    """What the session called the condition of each of `events`, if an amendment has given it another name."""
    simulated_without_sync: bool = False
    """Whether it is of a simulated session on a screen without vertical sync, whose timing cannot be judged."""
    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    """The names of the whole study, by which a recipe's events are found in this recording."""

    def seconds(self, onsets: np.ndarray) -> np.ndarray:
        """Onsets as true seconds from the first sample, with the gaps opened again."""
        if self.clock is None:
            return onsets
        forward = running_forward(self.clock)
        # Onsets are rounded. One at the first sample after a gap must not fall back before it.
        return np.round(forward.at(np.round(onsets * self.rate_hz, 4)) - forward.times[0], 7)

    def require_unit(self) -> None:
        """Refuse EEG whose size does not fit its unit, as its amplitudes would be no microvolts."""
        if any(one.role == "eeg" and one.unit_why == UNEXPLAINED for one in self.readings):
            raise InputError(next(note.text for note in self.notes if (note.kind, note.severity) == ("units", "error")))

    @property
    def is_timed_by_sensor(self) -> bool:
        """Whether its events are a light sensor's pulses, and no markers that a sensor could correct."""
        channels = [name for signal in self.signals for name in signal.channels]
        return "pulse" in self.events and bool(self.events["source"].isin(channels).all())

    @property
    def has_electrodes(self) -> bool:
        """Whether a channel is EEG by its name, and not only for want of anything against it."""
        return any(kind == "eeg" and is_electrode(name) for name, kind in zip(self.channels, self.types, strict=True))

    @property
    def readings(self) -> Sequence[ChannelReading]:
        """What each of `channels` is taken for, and why. A recording that was not read from a file has none."""
        return next((signal.readings for signal in self.signals if signal.is_main), [])

    @property
    def flashes(self) -> pd.DataFrame:
        """A copy of the rows of `events` that are flashes, with the same index and the columns of an events.tsv."""
        is_flash = self.events["flash"].notna()
        rows = self.events if is_flash.all() else self.events[is_flash]
        is_listed = self.events["source"] == FLASH_TABLE
        if not is_listed.all():
            # The other events bring columns of their own, which are empty here.
            rows = rows.loc[:, rows.notna().any() | rows.columns.isin(["onset", "lag"])].infer_objects()
        if not is_listed.any() and len(rows):
            rows = _labelled_as_flashes(rows)
        return with_flash_columns(rows.drop(columns=_ADDED_COLUMNS, errors="ignore"))

    def with_flashes(self, rows: pd.Index) -> "Recording":
        """The same recording, in which only the flashes with the index `rows` count as flashes."""
        events = self.events
        return replace(self, events=events.assign(flash=events["flash"].where(events.index.isin(rows))))

    @property
    def event_table(self) -> pd.DataFrame:
        """The rows and columns of the recording's events.tsv: Flashbook's own events, or else the flashes."""
        marked = self.events[self.events["source"] == EVENT_TABLE].drop(columns=_ADDED_COLUMNS, errors="ignore")
        return with_columns(marked, EVENT_MARKER_COLUMNS) if len(marked) else self.flashes

    def _stimuli(self) -> pd.DataFrame:
        """The rows that MNE gets: no interrupted attempts, and no named events of practice."""
        table = whole_rows(self.event_table)
        if self.has_exact_names and len(table):
            table = table[table["phase"] != PRACTICE]
        return table.reset_index(drop=True)

    def to_mne(self) -> "mne.io.RawArray":
        """The EEG in volts, with an annotation such as "random/target" for each flash, or each event of a task."""
        import mne

        info = mne.create_info(self.channels, self.rate_hz, self.types)
        info["bads"] = list(self.bad_channels)
        info["description"] = "Simulated data" if self.simulated else None
        spare = np.isin(self.channels, [reading.name for reading in self.readings if reading.unit])
        scale = np.where(np.isin(self.types, VOLTAGE_TYPES) | spare, 1e-6, 1.0)[:, None]
        raw = mne.io.RawArray(self.data * scale, info, verbose="error")
        raw.set_montage(standard_positions(self.channels), match_case=False, on_missing="ignore", verbose="error")
        flashes = self._stimuli()
        gaps = np.array(self.gaps) / self.rate_hz
        labels = flashes["condition"] + "/" + flashes["trial_type"].fillna("unknown")
        annotations = mne.Annotations(
            [*flashes["onset"], *gaps],
            [*flashes["duration"].fillna(0), *0 * gaps],
            [*labels, *[f"BAD {BOUNDARY}"] * len(gaps)],
        )
        for start, end in self.bad_spans:
            annotations.append(start, end - start, "BAD")
        return raw.set_annotations(annotations, verbose="error")

    def to_epochs(self, tmin: float = -0.2, tmax: float = 0.8) -> "mne.Epochs":
        """Unfiltered epochs from `tmin` to `tmax` seconds, without a baseline. The event table is their metadata."""
        import mne

        stimuli = self._stimuli()
        names = stimuli["trial_type"].fillna("unknown")
        samples = np.round(stimuli["onset"].to_numpy() * self.rate_hz).astype(int)
        epochs = mne_epochs(self.to_mne(), samples, names, tmin=tmin, tmax=tmax, baseline=None)
        with mne.use_log_level("error"):
            epochs.metadata = stimuli
        return epochs


def mne_epochs(raw: "mne.io.RawArray", samples: np.ndarray, names: pd.Series, **options: Any) -> "mne.Epochs":
    """Epochs of the events with these `names`, which begin at `samples`. They are not read yet. `options` go to MNE."""
    import mne

    codes, kinds = pd.factorize(names, sort=True)
    events, ids = np.column_stack([samples, 0 * samples, codes + 1]), {kind: at for at, kind in enumerate(kinds, 1)}
    epochs = mne.Epochs(raw, events, ids, event_repeated="drop", verbose="error", **options)
    # MNE has dropped all but one of simultaneous events, and here they are put back.
    epochs.events, epochs.event_id = events, ids
    epochs.selection, epochs.drop_log = np.arange(len(events)), ((),) * len(events)
    return epochs
