"""BciPy's raw data: a CSV file for each device, with the device's name and its rate above the headings.

Checked against the source of BciPy 2.0.1: core/raw_data.py, core/triggers.py, acquisition/protocols/lsl/lsl_recorder.py
and parameters/devices.json. The column `timestamp` counts rows, and `lsl_timestamp` is the clock. Version 1 has no
`lsl_timestamp`, and its samples come at the declared rate.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....core.delimited import NumberedRow
from ....core.errors import InputError
from ....core.headers import column_name
from ....core.notes import Note
from ....core.packed import plain_path
from ....core.tables import is_number
from ....core.text import results_blocks
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Signal, Unpacked
from .columns import SampleTable
from .csv_file import add_markers, without_words
from .opening import opening_rows, text_endings
from .table_clock import require_stamps

TRIGGERS = "triggers.txt"
_ABOVE = ("daq_type", "sample_rate")
_NO_CHANNELS = ("", "timestamp", "lsl_timestamp", "device_ts", "system_ts")
_MARKERS = ("trg", "marker")
_TYPES = dict.fromkeys(["left_pupil", "right_pupil"], "pupil") | dict.fromkeys(["x1", "x2", "x3", "cm"], "misc")
_TYPES |= dict.fromkeys(["left_x", "left_y", "right_x", "right_y"], "gaze")
"""X1 to X3 are the spare inputs of the DSI-24 headset, and CM is its common mode."""


def _opening(path: Path) -> list[NumberedRow]:
    """The row of the rate, the row of headings and the first sample's row. None at all, if the file is not BciPy's."""
    rows = opening_rows(path)
    firsts = list(pairwise(column_name(fields[0]) for _, fields in rows))
    return rows[firsts.index(_ABOVE) + 1 :][:3] if _ABOVE in firsts else []


def clock_headings(path: Path) -> list[str]:
    """The heading of a file's clock, which --time may name. Version 1 has none."""
    return [name for _, fields in _opening(path)[1:2] for name in fields if column_name(name) == "lsl_timestamp"]


def _other_devices(path: Path) -> list[Path]:
    """The files of the session's eye tracker and switch, which go with the EEG in raw_data.csv."""
    if plain_path(path).name != "raw_data.csv":
        return []
    return sorted(other for kind in ("eyetracker", "markers") for other in path.parent.glob(f"{kind}_data_*.csv*"))


def _trigger_files(path: Path) -> list[Path]:
    return sorted(other for other in path.parent.iterdir() if other.name.lower() == TRIGGERS and other.is_file())[-1:]


def _companions(path: Path) -> list[Path]:
    return [*_trigger_files(path), *filter(Path.is_file, _other_devices(path))]


def _triggers(path: Path, device: str, first_s: float, unpacked: Unpacked) -> None:
    """Each line has a label, a type and a time. The device's `starting_offset` turns that into seconds of its file."""
    lines = "".join(results_blocks(path)).split("\n")
    rows = {number: line.split() for number, line in enumerate(lines, 1) if line.strip()}
    if len(rows.get(len(lines), "...")) < 3:
        del rows[len(lines)]  # The last line was cut off.
    for number, row in rows.items():
        if len(row) != 3 or not is_number(row[2]) or "," in row[2] or row[2].count(".") > 1:
            raise InputError(f"{path}:{number}: BciPy writes a label, a type and a time here, like: A target 12.5")
    offsets = [time for label, kind, time in rows.values() if (label, kind) == (f"starting_offset{device}", "offset")]
    if not offsets:
        text = f"{path.name} has no line starting_offset{device}, so its events cannot be placed. Give --events."
        unpacked.notes.append(Note("events", "warning", "", text).about(unpacked.name))
        return
    shown = [row for row in rows.values() if row[1] not in ("offset", "system")]
    times = np.array([float(time) for _, _, time in shown]) + (float(offsets[0]) + first_s)
    labels, kinds = ([row[at] for row in shown] for at in (0, 1))
    unpacked.markers.append(Markers(path.name, times, [kinds], columns={"symbol": labels}))


def _device(path: Path) -> Unpacked:
    rows = _opening(path)
    rate = "".join(rows[0][1][1:2]).replace(",", ".") if len(rows) > 1 else ""
    if not rate.replace(".", "", 1).isdecimal():
        raise InputError(f"{path} needs a number after sample_rate, and a row of headings beneath.")
    line, headings = rows[1]
    table, unpacked = SampleTable(path, line + 1, headings), Unpacked(path.name, [])
    names = list(map(column_name, headings))
    marked = [at for at, name in enumerate(names) if name in _MARKERS]
    places = without_words(
        unpacked, table, [at for at, name in enumerate(names) if name not in _NO_CHANNELS + _MARKERS]
    )
    kinds = {at: _TYPES.get(names[at], "") for at in places}
    channels = [Channel(headings[at], kind, "mm" if kind == "pupil" else "") for at, kind in kinds.items()]
    is_gaze = any(channel.type in ("pupil", "gaze") for channel in channels)
    signal = Signal(path.name, "gaze" if is_gaze else "", float(rate), channels, table.values(places), stamp_unit_s=1.0)
    if "lsl_timestamp" in names:
        signal.stamps = require_stamps(table, table.numbers(names.index("lsl_timestamp")))
    unpacked.signals.append(signal)
    if not places and signal.stamps is not None:  # A switch writes a row for each press.
        presses = [Markers(path.name, signal.stamps, [table.texts(at).fillna("").tolist()]) for at in marked]
        return Unpacked(path.name, [], presses)
    add_markers(unpacked, table, marked)
    return unpacked


def unpack_bcipy(path: Path) -> Unpacked:
    """The samples of a device, with the events of triggers.txt. The EEG brings the session's other devices along."""
    unpacked = _device(path)
    if not unpacked.signals:
        return unpacked
    signal = unpacked.signals[0]
    for triggers in _trigger_files(path):
        first_s = 0.0 if signal.stamps is None else signal.stamps[0]
        _triggers(triggers, "_EYETRACKER" if signal.type == "gaze" else "", first_s, unpacked)
    for other in _other_devices(path):
        if len(_opening(other)) == 3:  # A switch that nobody pressed leaves only its header.
            device = _device(other)
            unpacked.signals += [replace(each, is_beside=True) for each in device.signals]
            unpacked.markers += [markers for markers in device.markers if markers.samples is None]
    return unpacked


BCIPY = Reader(text_endings(".csv"), unpack_bcipy, lambda path: bool(_opening(path)), _companions)
