"""Plain tables of samples: a column for each channel, and usually one of time stamps and one of markers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.headers import column_name
from ....core.notes import Note
from ....core.packed import plain_path
from ....core.tables import is_number
from ....records.xdf.reader import Channel
from ..channels.names import is_electrode, role_in, unique_names
from ..headings import usual_columns
from ..time_units import PER_SECOND, Plausible
from ..unpacked import Markers, Reader, Signal, Unpacked
from .columns import MISSING_WORDS, SampleTable
from .opening import text_endings
from .table_clock import ANY_PERIOD_S, FAST_PERIOD_S, MIXED_PERIOD_S, SLOW_PERIOD_S, find_clock
from .table_header import Header, read_header

LEAST_NAMED_HZ = 64
"""A lower rate in a name is that of a filter or a flicker."""
_FILTER = re.compile(r"(?i)(pass|filt(er)?|notch|(?<![a-z])[lhb]pf?)[ _-]?([\d.]+[ _-]?(to)?[ _-]?)?[\d.]+[ _]?hz")
_IDLE = re.compile(r"(0|-1)([.,]0*)?|(?i:nan?|n/a)")
_CODE = re.compile(r"-?\d+(,0+)?")
"""A code in a file whose decimal commas stand in quotes."""
_WITH_UNIT = re.compile(r"(.+?)[ _]*[(\[]\s*(.+?)\s*[)\]]")


def _channel(heading: str, unit: str) -> Channel:
    """A heading may end in its unit, as in "Cz (uV)". Otherwise a row of units may give the `unit`."""
    match = _WITH_UNIT.fullmatch(heading)
    return Channel(match[1], "", match[2]) if match else Channel(heading, "", unit)


def _code_line(table: SampleTable, at: int, *, is_alone: bool) -> np.ndarray | None:
    """A marker column's whole numbers or voltages, with 0 for an empty cell. None if it holds labels, such as 1.1.

    A voltage has noise, or is the one level of a line beside others, such as 3.3.
    """
    if not table.is_plain(at) and not all(_CODE.fullmatch(text) for text in table.texts(at).dropna().unique()):
        return None
    line = table.numbers(at)
    line[np.isnan(line)] = 0
    codes = line[line != 0]
    is_noisy = 2 * np.count_nonzero((line[1:] != line[:-1]) & (line[1:] != 0) & (line[:-1] != 0)) > len(codes)
    is_line = not (codes % 1).any() or is_noisy or (not is_alone and not np.ptp(codes))
    return line if is_line and (np.abs(codes) < 1e15).all() else None


def _labels(name: str, column: pd.Series) -> Markers:
    """A column of texts among samples. A label that is held over several rows is one marker, and 0 or -1 is none."""
    kinds, written = pd.factorize(column)  # An empty cell has the kind -1, and so gets the last of `is_idle`.
    is_idle = np.array([*(bool(_IDLE.fullmatch(text)) for text in written), True])
    rows = np.flatnonzero(~is_idle[kinds] & (np.diff(kinds, prepend=-1) != 0))
    return Markers(name, np.zeros(len(rows)), [column.iloc[rows].tolist()], samples=rows)


def add_markers(unpacked: Unpacked, table: SampleTable, places: list[int]) -> None:
    """Add columns of markers to the file's signal: whole numbers as a line of codes, and other texts as labels."""
    names = dict(zip(places, unique_names([table.headings[at] for at in places]), strict=True))
    lines = {at: line for at in places if (line := _code_line(table, at, is_alone=len(places) == 1)) is not None}
    unpacked.signals[0].code_lines = {names[at]: line for at, line in lines.items()}
    labelled = [at for at in places if at not in lines]
    written = [text for at in labelled for text in table.texts(at).dropna().unique()]
    if any(is_number(text) and not _IDLE.fullmatch(text) for text in written):
        table = SampleTable(
            table.path, table.first_line, table.headings, labelled
        )  # Only the text tells 1.10 from 1.1.
    unpacked.markers += [_labels(names[at], table.texts(at)) for at in labelled]


def _rate_in(name: str) -> float:
    """The sampling rate in a name such as "rest_250Hz", or 0. A filter's frequency is no rate."""
    name = _FILTER.sub("", name)
    rates = {float(text) for text in re.findall(r"(?i)(?<![\d.])(\d{2,5})[ _]?hz", name)}
    rates = {rate for rate in rates if rate >= LEAST_NAMED_HZ}
    return rates.pop() if len(rates) == 1 else 0.0


def _has_only_words(table: SampleTable, at: int) -> bool:
    """Whether a column has no number, like one of names. One word among numbers is refused later."""
    if table.is_plain(at):
        return False
    texts = pd.Series(table.texts(at).dropna().unique(), dtype="str")
    return (
        not any(map(is_number, texts.str.replace("[ \xa0\u202f']", "", regex=True)))
        and not texts.str.casefold().isin(MISSING_WORDS).all()
    )


def without_words(unpacked: Unpacked, table: SampleTable, places: list[int]) -> list[int]:
    """The columns at `places` that hold numbers. A note names the others."""
    words = [at for at in places if _has_only_words(table, at)]
    if not words or words == places:
        return places
    listed = ", ".join(table.headings[at] for at in words)
    text = f'columns that hold no numbers are passed over: {listed}. If one has the markers, call it "Marker".'
    unpacked.notes.append(Note("channels", "warning", "", text).about(unpacked.name))
    return [at for at in places if at not in words]


def _period(channels: list[Channel]) -> Plausible:
    """How far apart the samples of such channels can be."""
    roles = {"eeg" if is_electrode(channel.label) else role_in(channel.label) for channel in channels}
    if not roles & {"eeg", "ecg", "emg", "eog"}:
        return ANY_PERIOD_S if None in roles else SLOW_PERIOD_S
    is_fast = "eeg" in roles or not roles & {"eda", "breath"}
    # A0 and A1 may be the inputs of a small board, and no electrodes.
    are_inputs = all(re.fullmatch(r"A\d", channel.label) for channel in channels if is_electrode(channel.label))
    return FAST_PERIOD_S if is_fast and not ("eeg" in roles and are_inputs) else MIXED_PERIOD_S


def _places(header: Header) -> tuple[list[int], list[int]]:
    """The columns of channels, and those of markers. No column of times is a channel, nor is one without a heading."""
    headings = header.headings
    times = [heading for heading in usual_columns("clock", headings) if column_name(heading) != "t"]
    others = [at for at, name in enumerate(headings) if name and name not in times and at not in header.clocks]
    if [column_name(headings[at]) for at in others] == ["value"]:
        return others, []
    markers = [at for at in others if usual_columns("marker", [headings[at]])]
    channels = [at for at in others if at not in markers]
    return channels if {column_name(headings[at]) for at in channels} - {"sample", "duration"} else [], markers


def unpack_csv(path: Path, time_columns: dict[str, str] | None = None, rate_hz: float | None = None) -> Unpacked:
    """Unpack a table of samples. By default marker 2 is a target and 1 a non-target, as in muse-lsl and EEG-ExPy.

    `time_columns` and `rate_hz` are what the user says of the clock, as in `ReadOptions`.
    """
    header = read_header(path, time_columns)
    places, marker_places = _places(header)
    table = SampleTable(path, header.first_line, header.headings, [] if places else marker_places)
    unpacked = Unpacked(path.name, [], usual_codes=("2", "1"))
    if not places:  # A list of events, which `inspect` counts.
        for at in marker_places:
            labels = table.texts(at).dropna().tolist()
            unpacked.markers.append(Markers(header.headings[at], np.full(len(labels), np.nan), [labels]))
        return unpacked

    places = without_words(unpacked, table, places)
    for line in header.untimed:
        unpacked.notes.append(Note("clock", "info", "", f"line {line} has no time, and is no sample.").about(path.name))
    channels = [_channel(header.headings[at], header.units[at]) for at in places]
    clock = find_clock(table, header.clocks, rate_hz or 0.0, _period(channels), unpacked.notes)
    signal = Signal(path.name, "", 0.0, channels, np.empty(0))
    if clock:
        signal.stamps, signal.stamp_unit_s = clock.stamps, 1 / PER_SECOND[clock.units[0]]
        signal.leads_s = clock.leads_s
    elif not rate_hz and (named_hz := _rate_in(plain_path(path).stem)):
        signal.declared_hz = named_hz
        text = f"its sampling rate is taken from its name: {named_hz:g} Hz. To say otherwise, add --rate."
        unpacked.notes.append(Note("clock", "info", "", text).about(path.name))
    unpacked.signals.append(signal)
    add_markers(unpacked, table, marker_places)
    signal.values = table.values(places)
    return unpacked


@dataclass(frozen=True)
class PlainTable(Reader):
    """A reader of a table whose layout a lab has chosen. As `unpack_csv` does, it takes --time and --rate."""

    unpack: Callable[..., Unpacked]


CSV = PlainTable(text_endings(".csv"), unpack_csv)
TEXT = PlainTable(text_endings(".tsv", ".txt"), unpack_csv, in_folders=False)
