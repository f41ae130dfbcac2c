"""Shimmer's text exports: those of Consensys, and those of the older Shimmer Capture.

Consensys writes a line "sep=", headings like DEVICE_GSR_Range_CAL, and a row of units. Capture writes four rows: the
device, the signal, CAL or RAW, and the unit (Logging.cs in Shimmer's C# API). The signals' names and the event marker's
rules are those of Shimmer's Java API. The clock's 32,768 Hz and 24 bits are as in the package pyshimmer.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.tables import is_number
from ....records.xdf.reader import Channel
from ..headings import unit_in
from ..time_units import PER_SECOND
from ..unpacked import Markers, Reader, Signal, Unpacked
from .columns import SampleTable
from .opening import opening_rows, text_endings
from .table_clock import stamps_in

TICKS_HZ = 32768
SAME_START_S = 60
"""Two exports that begin within this time are of one session."""
_TIME_HEADING = re.compile(r"(?i)(?P<device>(?:.*?_)??)(?:System_)?Timestamp\w*_(?:UN)?CAL")
_UNITS = {"uSiemens": "uS", "mVolts": "mV", "no_units": "", "no units": ""}
_USUAL_UNITS = {"conductance": "uS", "resistance": "kOhms"}
"""For an export whose row of units was deleted."""
_DERIVED = re.compile(r"to_?hr|heart_rate|ibi(_|$)")
"""A heart rate or an interval that Shimmer's program worked out. It is -1 where the program has none."""
_TYPES = {
    "eda": ["conductance", r"skin_resistance|^gsr$", r"^gsr(?!_range)"],
    "ecg": [r"^ecg_ll.ra", r"^ecg(?!_(resp|emg))"],
    "ppg": [r"^ppg", r"^int(ernal_adc|_exp)_a13$"],
    "breath": [r"^ecg_resp|^respiration"],
}
"""For each type, the names of the one channel that gets it, with the best first.

LL-RA is an ECG's lead II, and the GSR+ board's pulse sensor is on the input A13.
"""
_CLOCKS = [r"timestampsync", r"^timestamp.*unix", r"^timestamp", r"^system_timestamp"]


class _Column(NamedTuple):
    label: str
    signal: str
    """Its name in lower case, without the device and without CAL."""
    is_calibrated: bool
    unit: str


def _header(path: Path) -> tuple[list[_Column], int] | None:
    """The columns and the first line of samples, or None if the file is not Shimmer's."""
    rows = opening_rows(path, 12)
    for at, (line, fields) in enumerate(rows[:-1]):
        units_line, units = rows[at + 1]
        if time := next(filter(None, map(_TIME_HEADING.fullmatch, fields)), None):
            labels = fields
            names = [re.sub("(?i)_(UN)?CAL$", "", field.removeprefix(time["device"])) for field in fields]
            are_raw = [field.upper().endswith("_UNCAL") for field in fields]
        elif at and sum(field in ("CAL", "RAW", "UNCAL") for field in fields) > max(len(fields) / 2, 1):
            names, are_raw = rows[at - 1][1], [field in ("RAW", "UNCAL") for field in fields]
            labels = [f"{name} RAW" if is_raw else name for name, is_raw in zip(names, are_raw, strict=False)]
        else:
            continue
        if any(re.match(r"-?\d", unit) for unit in units):
            units_line = line
            units = [_USUAL_UNITS.get(name.lower().rpartition("_")[2], "") for name in names]
        signals = [re.sub(r"\s", "_", name.lower()).replace("time_stamp", "timestamp") for name in names]
        columns = zip(labels, signals, are_raw, units + [""] * len(names), strict=False)
        return [_Column(label, signal, not is_raw, unit) for label, signal, is_raw, unit in columns], units_line + 1
    return None


def _best(columns: list[_Column], patterns: list[str]) -> list[int]:
    """The columns that the first of the `patterns` finds. A raw column counts only if no calibrated one is found."""
    for is_calibrated in (True, False):
        usable = [at for at, one in enumerate(columns) if one.is_calibrated == is_calibrated]
        usable = [at for at in usable if not _DERIVED.search(columns[at].signal)]
        for pattern in patterns:
            if found := [at for at in usable if re.search(pattern, columns[at].signal)]:
                return found
    return []


def _stamps_ms(table: SampleTable, columns: list[_Column], at: int) -> np.ndarray:
    """The device's own clock is the steadiest. If it counts from its start, the computer's clock gives it a date."""
    unit = unit_in(columns[at].unit) or "ms"
    stamps = stamps_in(table, at, unit) * (1000 / PER_SECOND[unit])
    if not columns[at].is_calibrated:
        stamps = np.unwrap(stamps, period=2**16 if stamps.max() < 2**16 else 2**24) * 1000 / TICKS_HZ
    arrivals = [other for other in _best(columns, _CLOCKS[-1:]) if table.is_plain(other)]
    if arrivals and stamps[0] < 1e12:
        stamps += np.min(stamps_in(table, arrivals[0], "ms") - stamps)
    return stamps


def _markers(sums: np.ndarray, times_s: np.ndarray) -> Markers:
    """The column holds the sum of the codes 1, 2, 4 and so on of the events that are on, and -1 while none is."""
    sums = np.where((sums > 0) & (sums < 2**53), sums, 0).astype(np.int64)
    changes = np.flatnonzero(np.diff(sums, prepend=0))
    states = np.append(sums[changes], 0)
    begun = states & ~np.roll(states, 1)
    firsts = np.flatnonzero(begun)
    ends = [first + np.argmin(states[first:] & begun[first] > 0) for first in firsts]
    edges_s = np.append(times_s[changes], times_s[-1])
    labels = [str(code) for code in begun[firsts]]
    return Markers("Event_Marker", edges_s[firsts], [labels], edges_s[ends] - edges_s[firsts], samples=changes[firsts])


def unpack_shimmer(path: Path) -> Unpacked:
    """Every column is a channel, but for the time stamps and the event marker."""
    columns, first_line = _header(path) or ([], 0)
    clocks = _best(columns, _CLOCKS)
    places = [at for at, one in enumerate(columns) if one.label and not re.search("timestamp|event_marker", one.signal)]
    if not clocks or not places:
        raise InputError(f"{path} is an export of a Shimmer, and lacks its column of time stamps or of samples.")
    table = SampleTable(path, first_line, [one.label for one in columns])
    # A column of words is somebody's remarks.
    places = [at for at in places if table.is_plain(at) or any(map(is_number, table.texts(at).dropna().head(9)))]
    stamps_ms, values = _stamps_ms(table, columns, clocks[0]), table.values(places)
    types = {at: kind for kind, patterns in _TYPES.items() for at in _best(columns, patterns)[:1]}
    channels = []
    for at, row in zip(places, values, strict=True):
        label, signal, is_calibrated, unit = columns[at]
        if _DERIVED.search(signal):
            row[row == -1] = np.nan
        unit = unit.rstrip("*")  # A star marks the default calibration.
        channels.append(Channel(label, types.get(at, "misc"), _UNITS.get(unit, unit) if is_calibrated else "counts"))
    markers = [_markers(table.numbers(at), stamps_ms / 1000) for at in _best(columns, ["event_marker"])]
    # A spreadsheet rounds Unix milliseconds to 1.70E+12. Only --rate can then give the times.
    is_rounded = np.count_nonzero(np.diff(stamps_ms)) < len(stamps_ms) / 1000
    sampled = Signal(path.name, "", 0.0, channels, values, None if is_rounded else stamps_ms, 1e-3)
    return Unpacked(path.name, [sampled], markers)


def _export_facts(path: Path) -> tuple[float, tuple[bool, ...]]:
    """The Unix time at which an export begins, and what speaks for it: events, calibration, and the SD card."""
    columns, first_line = _header(path) or ([], 0)
    cell = next(fields for line, fields in opening_rows(path) if line >= first_line)[_best(columns, _CLOCKS)[0]]
    start_s = pd.Timestamp(cell).timestamp() if ":" in cell else float(cell.replace(",", ".")) / 1000
    return start_s, (bool(_best(columns, ["event_marker"])), "_Calibrated_" in path.name, "_SD." in path.name)


def _lesser_exports(path: Path) -> list[Path]:
    """Consensys exports a session once from the SD card and once as it was streamed, calibrated or not. One counts."""
    endings = [f"_{kind}_{source}." for kind in ("Calibrated", "Uncalibrated") for source in ("SD", "PC")]
    names = {path.name.replace(own, ending) for own in endings for ending in endings} - {path.name}
    others = {other: _export_facts(other) for name in sorted(names) if (other := path.with_name(name)).is_file()}
    start_s, merits = _export_facts(path)
    return [other for other, (own_s, own) in others.items() if abs(own_s - start_s) < SAME_START_S and own < merits]


SHIMMER = Reader(
    text_endings(".csv", ".tsv", ".txt", ".dat"), unpack_shimmer, lambda path: bool(_header(path)), _lesser_exports
)
