"""The text files of OpenSignals, which records from BITalino and biosignalsplux.

Checked against PLUX's article "OpenSignals Sensor File Specifications (.TXT Format)". The transfer functions are those
of `raw_to_phy` in PLUX's package biosignalsnotebooks 0.6.14, whose sample files show the rest. The columns of the file
of annotations are those that NeuroKit2's `read_bitalino` uses.
"""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.packed import plain_path
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Signal, Unpacked
from .columns import SampleTable
from .lost_samples import MOST_FILLED, fill_lost
from .opening import opening_text, text_endings

_ANNOTATIONS, _CONVERTED = "_EventsAnnotation.txt", "_converted.txt"
_SENSORS = {"ECG": ("ecg", "mV"), "EMG": ("emg", "mV"), "EEG": ("eeg", "uV"), "EDA": ("eda", "uS")}
"""The type of each sensor that has a transfer function, and the unit of its converted values."""
_TYPES = {"EOG": "eog", "BVP": "ppg", "PPG": "ppg", "RESP": "breath", "RESPIRATION": "breath", "PZT": "breath"}
_TYPES |= {"XYZ": "motion", "ACC": "motion", "CACC": "motion", "LUX": "light"}
_HUB = re.compile(r"bio(signals)?plux.*|channeller|rachimeter|swifter|ddme_openbanplux")
_HUB_RANGES = {"ECG": 3 / 1.019, "EMG": 3.0, "EEG": 3 / 0.04199, "EDA": 3 / 0.12}
_BITALINO_RANGES = {"ECG": 3.3 / 1.1, "EMG": 3.3 / 1.009, "EEG": 3.3 / 0.04, "EDA": 3.3 / 0.132}
"""What the converter's whole range stands for: the supply's volts over the sensor's gain."""
MOST_DROPPED = 5
"""To keep several devices in step, OpenSignals drops a sample or two of the faster one every few seconds."""
SHORT_COUNTER = 256
Facts = dict[str, Any]
"""What the header says of one device."""


def _full_range(device: str, sensor: str, kind: str) -> float | None:
    """The first BITalino has other functions for EDA and EEG, and early headers call its successor "bitalino" too."""
    if device.startswith("bitalino"):
        is_unsure = device == "bitalino" and kind in ("EDA", "EEG") and not sensor.endswith("REV")
        return None if is_unsure else _BITALINO_RANGES.get(kind)
    return _HUB_RANGES.get(sensor) if _HUB.fullmatch(device) else None


def _analogue(facts: Facts, place: int, label: str, row: np.ndarray) -> Channel:
    """Describe the channel at a `place` from the end, and convert its `row` in place where the function is known."""
    sensor, bits, port = ((facts.get(key) or [])[place:][:1] for key in ("sensor", "resolution", "channels"))
    device, name = str(facts.get("device")).casefold(), "".join(sensor).upper()
    kind = re.sub(r"BIT(REV)?$", "", name)
    role, unit = _SENSORS.get(kind, (_TYPES.get(kind, "misc"), ""))
    is_raw = not (row % 1 > 0).any() and not (row < 0).any()
    full_range = _full_range(device, name, kind)
    is_converted = facts.get("convertedValues") and unit
    if (
        is_raw
        and not is_converted
        and full_range
        and bits
        and bits[0] in range(6, 25)
        and not (row >= 2 ** bits[0]).any()
    ):
        row[:] = (row / 2 ** bits[0] - (0 if kind == "EDA" else 0.5)) * full_range
    elif not is_converted:
        role, unit = "misc" if role == "eeg" else role, "counts" if is_raw else ""
    aliases = [f"{'A' if device.startswith('bitalino') else 'CH'}{number}" for number in port]
    return Channel(label, role, unit, (*aliases, str(facts["column"][place])), is_calibrated=True)


def _steps(sequence: np.ndarray, where: Path, *, is_alone: bool) -> np.ndarray:
    """How many samples after the row above each row comes. nSeq starts again at a power of two: 16 on a BITalino."""
    if not np.ptp(sequence):
        return np.ones(len(sequence), int)
    changes, period = np.diff(sequence), 2.0 ** int(sequence.max()).bit_length()
    # Only a short counter can come round unseen. Where a long one repeats or starts again early, nothing was lost.
    steps = np.append(1, np.where((changes == 0) & (period > SHORT_COUNTER), 1, (changes - 1) % period + 1))
    restarts = (changes < 0) & (sequence[:-1] < period - SHORT_COUNTER)
    if restarts.any() or np.mean(steps == 1) < 0.5 or steps.sum() > MOST_FILLED * len(steps):
        raise InputError(f"{where}: nSeq does not count its rows one by one, so the samples' times cannot be told.")
    return np.where(steps > (1 if is_alone else MOST_DROPPED), steps, 1).astype(int)


def _signal(name: str, facts: Facts, values: np.ndarray) -> Signal:
    """One device. Its columns are nSeq, the digital inputs and outputs, and the analogue channels."""
    columns, rate_hz = facts["column"], float(facts["sampling rate"])
    labels = facts.get("label") or [one for one in columns if not re.fullmatch(r"nSeq|D[IO]|[IO]\d", one)]
    digital = columns[1 : len(columns) - len(labels)]
    # An output that never changes is not in use.
    used = [at for at, one in enumerate(digital, 1) if not one.startswith("O") or np.ptp(values[at])]
    rows = values[[*range(-len(labels), 0), *used]]
    channels = [_analogue(facts, at - len(labels), str(label), rows[at]) for at, label in enumerate(labels)]
    channels += [Channel(columns[at], "trigger") for at in used]
    kind = "EEG" if any(channel.type == "eeg" for channel in channels) else "misc" if facts.get("position") else ""
    return Signal(name, kind, rate_hz, channels, rows)


def _header(path: Path) -> tuple[dict[str, Any], int]:
    """The header's JSON if it is intact, and the first line below the header. A spreadsheet doubles each quote."""
    lines = opening_text(path).split("\n")
    end = max((at for at, line in enumerate(lines[:50]) if re.match(r"\W*#(?![A-Z/0]+[!?]|N/A)", line)), default=0)
    written = "".join(re.findall(r"\{.*\}", "".join(lines[: end + 1])))
    for text in (written, written.replace('""', '"')):
        with contextlib.suppress(ValueError):
            return json.loads(text), end + 2
    return {}, end + 2


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(plain_path(path).stem.removesuffix("_converted") + ending)


def _annotations(path: Path, last_s: float) -> Markers:
    """An event that was marked on several channels counts once."""
    header, first_line = _header(path)
    headings = [str(heading).upper() for heading in header.get("columns", {}).get("labels", [])]
    naming = [at for at, heading in enumerate(headings) if re.search("LABEL|NAME|EVENT|TAG|ANNOT", heading)][:1]
    if not any(line.strip() for line in opening_text(path).split("\n")[first_line - 1 :]):
        return Markers("annotations", np.empty(0), [[]])
    table = SampleTable(path, first_line, headings, as_text=naming) if "START" in headings else None
    if table is None or not (table.numbers(headings.index("START")) <= last_s).all():
        raise InputError(
            f"{path} has no column START with seconds within the recording. Move the file to another folder, and give "
            "its events with --events, in a table that has the columns onset and trial_type."
        )
    times = {key: table.numbers(headings.index(key)) for key in ("START", "END") if key in headings}
    events = pd.DataFrame(times | {"name": table.texts(naming[0]).fillna("event") if naming else "event"})
    events = events.drop_duplicates().sort_values("START")
    durations = (events["END"] - events["START"]).clip(lower=0).to_numpy() if "END" in events else None
    return Markers("annotations", events["START"].to_numpy(), [events["name"].tolist()], durations)


def unpack_devices(path: Path, devices: list[tuple[str, Facts, np.ndarray]]) -> Unpacked:
    """Each device comes with its address, its facts, and a row of values for each of its columns."""
    unpacked, converted, is_alone = Unpacked(path.name, []), [], len(devices) == 1
    for name, facts, values in devices:
        if np.isnan(values[0, :1]).any() and np.isfinite(values[:, 0]).any():
            raise InputError(f"{path}: its first row has no nSeq, so its start is unknown. Use the original file.")
        own = values if (is_counted := np.isfinite(values[0])).all() else values[:, is_counted]
        signal = _signal(path.name if is_alone else name, facts, own)
        unpacked.signals.append(signal)
        unpacked.notes += fill_lost(signal, _steps(own[0], path, is_alone=is_alone), path.name)
        if not facts.get("convertedValues"):
            converted += [f"{one.label} ({one.unit})" for one in signal.channels if one.unit not in ("", "counts")]
    if converted:
        text = f"counts were converted by the transfer function of each sensor: {', '.join(converted)}."
        unpacked.notes.append(Note("counts", "info", "", text).about(path.name))
    if (marks := _beside(path, _ANNOTATIONS)).exists():
        last_s = max(signal.values.shape[1] / signal.declared_hz for signal in unpacked.signals)
        unpacked.markers.append(_annotations(marks, last_s))
    return unpacked


def _name_columns(facts: Facts, width: int) -> None:
    """Programs such as biopeaks write the format without "column". The analogue channels are the last of each row."""
    ports = facts.get("channels", [])
    if labels := facts.get("label") or [f"A{port}" for port in ports]:
        facts["column"] = ["nSeq", *["I1", "I2", "O1", "O2"][: max(width - len(labels) - 1, 0)], *labels]


def unpack_text(path: Path) -> Unpacked:
    """A signal for each device. The devices' columns stand side by side, in the order of their positions."""
    if path.name.endswith(_ANNOTATIONS):
        raise InputError(f"{path} has only events. Give the recording of that name, which is read with these events.")
    header, first_line = _header(path)
    devices = sorted(header.items(), key=lambda device: device[1].get("position", 0))
    if len(devices) == 1 and "column" not in devices[0][1]:
        _name_columns(devices[0][1], len(opening_text(path).split("\n")[first_line - 1].split()))
    if not devices or not all(one.get("column", [])[:1] == ["nSeq"] and one.get("sampling rate") for _, one in devices):
        raise InputError(f'{path}: its header must give each device\'s "sampling rate", and its "column" from nSeq on.')
    table = SampleTable(path, first_line, [column for _, facts in devices for column in facts["column"]])
    ends = np.cumsum([len(facts["column"]) for _, facts in devices])
    parts = np.split(table.values(range(ends[-1])), ends[:-1])
    return unpack_devices(path, [(name, facts, part) for (name, facts), part in zip(devices, parts, strict=True)])


def other_files(path: Path) -> list[Path]:
    """The annotations, and the same recording in OpenSignals' other forms, which must not count again."""
    if path.name.endswith(_ANNOTATIONS):
        return []
    endings = [".txt", ".h5", _CONVERTED, ".edf", _ANNOTATIONS]
    own = 1 if path.suffix.lower() == ".h5" else 2 if "_converted." in path.name else 0
    return [other for ending in endings[own + 1 :] if (other := _beside(path, ending)).exists()]


def _has_header(path: Path) -> bool:
    return bool(
        re.search(
            r'#\W*(OpenSignals|\{.*"sampling rate".*"nSeq"|\{.*"nSeq".*"sampling rate")', opening_text(path)[:4000]
        )
    )


OPENSIGNALS = Reader(text_endings(".txt", ".csv", ".tsv"), unpack_text, _has_header, other_files)
