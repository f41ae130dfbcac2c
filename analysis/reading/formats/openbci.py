"""The text files of OpenBCI's GUI (Cyton, Cyton with Daisy, Ganglion), and the BrainFlow files that it saves too.

Checked against the GUI's source (DataWriterODF, PacketLossTracker and the Cyton's channel names), its sample files
of versions 4 and 6, and BrainFlow's cyton_daisy.cpp. The Ganglion's columns in a BrainFlow file follow the GUI's.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....records.xdf.reader import Channel
from ..labels import label_text
from ..time_units import PER_SECOND, clock_units
from ..unpacked import Markers, Reader, Signal, Unpacked
from .columns import SampleTable
from .lost_samples import MOST_FILLED, fill_lost
from .opening import opening_text, text_endings

_ACCEL, _ANALOG = ([f"{kind} Channel {at}" for at in range(3)] for kind in ("Accel", "Analog"))
_PINS = [f"Digital Channel {at} (D{pin})" for at, pin in enumerate((11, 12, 13, 17, 18))]
_BYTES = ["Not Used", *_PINS[:4], "Not Used", _PINS[4]]
"""A Cyton packet's last byte, and its six spare bytes. Only in the digital mode are these the pins' states."""
_AFTER_EXG = {4: [*_ACCEL, *["Other"] * 5], 8: [*_ACCEL, *_BYTES, *_ANALOG], 16: [*_ACCEL, *_BYTES, *_ANALOG]}
"""By a board's number of channels, the columns between its channels and the time stamp."""
_FORMATTED = "Timestamp (Formatted)"
ACCEL_MODE, PIN_MODE = 0xC0, 0xC1
MOST_LEFT_OVER = 10


def _headings(cells: list[str], count: int) -> list[str]:
    """The headings of version 6, for a file that has none or calls the pins and the markers "Other"."""
    if re.match("(?i)[a-z]", cells[0]):
        text = "\t".join(cells).replace("\t".join([*["Other"] * 7, _ANALOG[0]]), "\t".join([*_BYTES, _ANALOG[0]]))
        return text.replace("Timestamp\tOther", "Timestamp\tMarker Channel").split("\t")
    timed = next((at for at, cell in enumerate(cells) if ":" in cell), len(cells))
    count = count or max((one for one in _AFTER_EXG if one < timed), default=timed - 1)
    first = ["Sample Index", *(f"EXG Channel {at}" for at in range(count))]
    later = [*first, *_AFTER_EXG.get(count, []), "Timestamp", "Marker Channel"]
    if count in _AFTER_EXG and timed in (len(later) - 1, len(later)):
        return [*later[:timed], _FORMATTED][: len(cells)]
    spare = [f"Aux Channel {at}" for at in range(timed - len(first))]
    return [*first, *spare, _FORMATTED, "Timestamp"][: len(cells)]


def _steps(index: np.ndarray) -> np.ndarray:
    """How many samples after the row above each row comes, by the Sample Index. All 1 if that does not count."""
    index = np.nan_to_num(index)
    changes = np.diff(index, prepend=np.nan)
    repeats = changes == 0
    if repeats.mean() < 0.3:
        stride = 2 if np.mean(changes == 2) > 0.5 else 1  # With the Daisy, two packets make a sample.
        places, period = index // stride, max(index.max(), 0) // stride + 1
    elif (index == 0).any() and not repeats[
        index == 0
    ].any():  # A Ganglion sends pairs, and an old one a single sample 0.
        places, period = np.where(index == 0, 0, 2 * ((index - 1) % 100) + 1 + repeats), 201
    else:
        places, period = 2 * (index % 100) + repeats, 200
    steps = np.diff(places, prepend=places[0] - 1) % period
    does_count = np.mean(steps == 1) > 0.7 and steps.sum() < MOST_FILLED * len(steps)
    return np.maximum(steps, 1).astype(int) if does_count else np.ones(len(index), int)


def _stamps(table: SampleTable) -> np.ndarray | None:
    """The times at which the computer got the samples. The oldest files have only the time of day."""
    if "Timestamp" in table.headings:
        return table.numbers(table.headings.index("Timestamp"))
    if _FORMATTED not in table.headings:
        return None
    times = table.texts(table.headings.index(_FORMATTED)).str.extract(r"(\d\d?:\d\d:[\d.]+)")[0]
    return np.unwrap(pd.to_timedelta(times, errors="coerce").dt.total_seconds().to_numpy(), period=24 * 3600)


def _settle_stamps(signal: Signal) -> list[Note]:
    """The stamps are seconds or milliseconds. A spreadsheet rounds either to whole seconds, or further."""
    if signal.stamps is None:
        return []
    unit = clock_units(signal.stamps, signal.declared_hz)[0]
    signal.stamps, signal.stamp_unit_s = signal.stamps / PER_SECOND[unit], 1.0
    if np.abs(signal.stamps - signal.stamps.round()).max() > 1e-5:
        return []
    signal.stamps = None
    text = "its time stamps are rounded or incomplete, so its samples are timed by their index and their rate."
    return [Note("clock", "warning", "", text).about(signal.name)]


def _further_channels(table: SampleTable) -> list[tuple[Channel, np.ndarray]]:
    """The accelerometer and the pins. A Cyton sends one kind at a time, and the GUI fills the other columns anyway."""
    columns = {name: table.numbers(at) for at, name in enumerate(table.headings) if re.match("A(cc|nal|ux)|Dig", name)}
    pins = [name for name in columns if name.startswith("Digital")]
    first = table.headings.index(pins[0]) if pins else 0
    mode = table.numbers(first - 1) if table.headings[first - 1] == "Not Used" else np.zeros(len(table))
    has_bytes = any(np.nanmax(columns[name][mode == PIN_MODE], initial=0) > 1 for name in pins)
    has_pins = not has_bytes and not np.isin(mode, ACCEL_MODE).all()
    found = []
    for name, values in columns.items():
        if name in pins and has_pins:  # The Daisy's two packets are averaged, which gives 0.5 at an edge.
            states = pd.Series(np.ceil(values)).mask(mode == ACCEL_MODE).ffill().bfill()
            found.append((Channel(name, "trigger"), states.to_numpy()))
        elif name.startswith("Accel") or (name.startswith("Aux") and (values % 1 > 0).any()):
            found.append((Channel(name, "motion", "g"), values))
        elif name not in pins and values.any() and not (has_pins and (mode == PIN_MODE).any()):
            found.append((Channel(name, "misc", "counts"), values))
    return found


def _unpacked(table: SampleTable, count: int, rate_hz: float) -> Unpacked:
    headings, name = table.headings, table.path.name
    places = [at for at, heading in enumerate(headings) if heading.startswith("EXG") or 0 < at <= count]
    exg, index = table.values(places), np.zeros(len(table)) if 0 in places else table.numbers(0)
    # A file may begin with a row of zeros, or with what was left in the buffer when the stream last stopped.
    restarts = np.flatnonzero(((index <= 2) & (_steps(index) > 1))[:MOST_LEFT_OVER])
    first = int(max([exg[:, :MOST_LEFT_OVER].any(axis=0).argmax(), *restarts]))
    further, stamps = _further_channels(table), _stamps(table)
    channels = [Channel(headings[at], "eeg", "uV", is_calibrated=True) for at in places]
    channels += [channel for channel, _ in further]
    values = np.array([row[first:] for row in (*exg, *(row for _, row in further))])
    signal = Signal(name, "EEG", rate_hz, channels, values, None if stamps is None else stamps[first:])
    # Stamps come in bursts, which hide a short loss. The index shows such a loss, and the stamps show a long one.
    steps = _steps(index[first:])
    unpacked = Unpacked(name, [signal], notes=_settle_stamps(signal) + fill_lost(signal, steps, name))
    for at in (at for at, heading in enumerate(headings) if heading.startswith("Marker")):
        codes = np.nan_to_num(table.numbers(at)[first:])
        rows = np.flatnonzero(codes)
        labels = list(map(label_text, codes[rows]))
        unpacked.markers.append(
            Markers(headings[at], np.zeros(len(rows)), [labels], samples=np.cumsum(steps)[rows] - 1)
        )
    return unpacked


def _cells(line: str) -> list[str]:
    mark = next((mark for mark in "\t;|" if mark in line), ",")
    return [cell.strip(' "') for cell in line.rstrip(f'{mark} "').split(mark)]


def unpack_gui(path: Path) -> Unpacked:
    """Lines that begin with % come first. From version 5 on, a row of headings follows."""
    lines = opening_text(path).split("\n")
    last = max(at for at, line in enumerate(lines[:100]) if re.match(r'[\s"]*%|.*%\W*OpenBCI', line))
    at = next((at for at in range(last + 1, len(lines)) if any(_cells(lines[at]))), 0)
    if not at:
        raise InputError(f"{path} has no rows under its header.")
    header, cells = "\n".join(lines[:at]), _cells(lines[at])
    rate = re.search(r"(?i)Sample\sRate\s*=\s*(\d+(\.\d+)?)", header)
    count = int("".join(re.findall(r"(?i)Number\sof\schannels\s*=\s*(\d{1,3})", header)[:1]) or 0)
    headings = _headings(cells, count)
    if not re.match("(?i)sample.?index|EXG", headings[0]):
        raise InputError(f'{path}:{at + 1}: the first heading is "{headings[0]}", where the GUI writes "Sample Index".')
    table = SampleTable(path, at + (1 if headings[0] != cells[0] else 2), headings)
    # Electrodes' names may have been put in place of the headings, and columns may have been deleted.
    others = (at for at, heading in enumerate(headings) if re.match("Acc|Ana|Aux|Dig|Not |Other|Time|Marker", heading))
    return _unpacked(table, next(others, len(headings)) - 1, float(rate[1]) if rate else 0.0)


def _has_header(path: Path) -> bool:
    return bool(re.search(r"%\W*OpenBCI\W+Raw", opening_text(path)[:2000]))


def _first_numbers(path: Path) -> tuple[int, list[str]]:
    """The line and the cells of the first row below any titles. It has no cells if the file has a row of headings."""
    rows = [_cells(line) for line in opening_text(path).split("\n", 20)[:20]]
    at = next((at for at, cells in enumerate(rows) if len(cells) > 4), 0)
    return at + 1, rows[at] if rows[at][0][:1].isdecimal() else []


def unpack_brainflow(path: Path) -> Unpacked:
    """Rows without headings, whose width tells the board. The rate comes from the time stamps."""
    if own := sorted(path.parent.glob("*OpenBCI-RAW*.txt*")):
        raise InputError(
            f"{path} is the GUI's second copy of the session in {own[0].name}. Give that file instead. To read the "
            "copy all the same, put it into another folder."
        )
    line, cells = _first_numbers(path)
    count = next((count for count, after in _AFTER_EXG.items() if len(cells) == count + len(after) + 3), 0)
    if not count:
        raise InputError(
            f"{path} has {len(cells)} columns, and so is from no Ganglion (15), Cyton (24) or Cyton with Daisy (32). "
            "Add a first row that names each column."
        )
    return _unpacked(SampleTable(path, line, _headings(cells, count)), count, 0.0)


def _is_brainflow(path: Path) -> bool:
    return "brainflow-raw" in path.name.casefold() and bool(_first_numbers(path)[1])


def _person(path: Path) -> str:
    """The GUI calls a session's folder OpenBCISession_ and then what the operator typed, such as P01."""
    return "".join(re.findall(r"(?i)^OpenBCISession_(p(?![1-9]00(?!\d))\d+)", path.absolute().parent.name))


GUI = Reader(text_endings(".txt", ".csv", ".tsv"), unpack_gui, _has_header, person=_person)
BRAINFLOW = Reader(text_endings(".csv"), unpack_brainflow, _is_brainflow, in_folders=False)
