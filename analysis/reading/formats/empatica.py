"""A session of an Empatica E4 wristband: a folder or a .zip archive with a CSV file for each sensor.

The layout is that of the info.txt which Empatica puts into each archive. A sensor's file has its start in Unix time,
its rate, and then its samples. IBI.csv has the start, and then each beat's time since the start and the interval that
the beat ends. tags.csv has the Unix time of each press of the button.
"""

import contextlib
import re
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.text import too_large
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Signal, Trials, Unpacked
from .beats import EMPATICAS_ROW, interval_signal
from .columns import MAX_SAMPLES_MB, SampleTable
from .opening import opening_text, text_endings
from .table_clock import stamps_in

_SENSORS = {
    "EDA": (4, [Channel("EDA", "eda", "uS")]),
    "BVP": (64, [Channel("BVP", "ppg")]),
    "IBI": (0, []),
    "TEMP": (4, [Channel("TEMP", "misc", "°C")]),
    "ACC": (32, [Channel(f"ACC {axis}", "motion", "g/64") for axis in "xyz"]),
    "HR": (1, [Channel("HR", "misc", "bpm")]),
}
"""Each sensor's rate and channels. The first sensor that a session has stands for the session."""
_PART = re.compile(rf"(?i)(?<![a-z])({'|'.join(_SENSORS)}|tags)(?![a-z])(?=.*\.csv)")
_GROUPED = r"[1-3](?:[,.' \xa0\u202f]\d{3}){3}"
"""Unix time with a spreadsheet's thousands marks."""
_UNIX = rf"(?P<unix>(?:[1-3]\d{{9}}|{_GROUPED})" + r"(?:[.,]\d{1,9}(?!\d))?|[1-3][.,]\d+[eE]\+?0?9)"
_START = _UNIX + r"|(?P<date>\d{4}-\d\d-\d\d[ T]\d\d:\d\d:[\d.]+)"
_APART = r'[",;\t ]'
_RATES = rf"(?P<rate>1|4|32|64)(?:[.,]0+)?(?:{_APART}+32(?:[.,]0+)?)*"
_SECOND_ROW = rf'(?:{_APART}+(?:(?P=unix)|(?P=date)))*(?:{_APART}*\n)+ *"?{_RATES}'
_TITLES = r'(?:"?[^\d\n"][^\n]*\n|\n){0,9}'
_HEADER = re.compile(rf'{_TITLES} *"?(?:{_START})(?:{_APART}+IBI|{_SECOND_ROW}){_APART}*(?:\n|$)')
"""The start and then "IBI"; or a row of the start and a row of the rate, with a cell for each channel."""


def _part(path: Path) -> tuple[str, str]:
    """What a name such as P01_EDA.csv says that the file holds, and what the names of its session have in common."""
    found = [*_PART.finditer(path.name)][-1:]
    name = re.sub(r"(?<=\.csv)\.(gz|bz2|xz|zip)$", "", path.name.lower())
    return (found[0][0].upper(), f"{name[: found[0].start()]}*{name[found[0].end() :]}") if found else ("", name)


def _session(path: Path) -> dict[str, Path]:
    """The files that are read with `path`. The file of the first sensor brings all, and any other only the tags."""
    own, shared = _part(path)
    parts = {_part(other)[0]: other for other in sorted(path.parent.iterdir())[::-1] if _part(other)[1] == shared}
    is_first = own == next((kind for kind in _SENSORS if kind in parts and parts[kind].stat().st_size), own)
    wanted = [*_SENSORS, "TAGS"] if is_first else ["TAGS"]
    return {own: path} | {kind: parts[kind] for kind in wanted if kind in parts and kind != own}


def _sensor(path: Path, named: str, rate_hz: int) -> str:
    """Which sensor a file is of: by its rate, and by its name where two sensors have that rate."""
    fitting = [kind for kind, (own_hz, _) in _SENSORS.items() if own_hz == rate_hz]
    if len(fitting) > 1 and named not in fitting:
        raise InputError(
            f"{path} is from an Empatica E4, and has {rate_hz} Hz, as both the skin's conductance and its temperature "
            f"do. Put EDA or TEMP into its name, like {path.stem}_EDA{path.suffix}."
        )
    return named if named in fitting else fitting[0]


def _beats(table: SampleTable, start_s: float) -> list[Signal]:
    """The signal of IBI.csv. It begins with the session, and has a gap until the first beat that was found."""
    if len(table) < 2:
        return []
    intervals_ms, ends_s = 1000 * table.numbers(1).clip(0, 1e9), start_s + stamps_in(table, 0, "s")
    signal = interval_signal("IBI", intervals_ms, ends_s, str(table.path), is_exact=True)
    if signal.times_s is not None and start_s < signal.times_s[0]:
        signal.times_s, signal.values = np.insert(signal.times_s, 0, start_s), np.insert(signal.values, 0, np.nan, 1)
    return [signal]


def _signals(path: Path, named: str) -> list[Signal]:
    """The signal in a sensor's file. A file without samples has none, as when the wristband found no beat."""
    text = opening_text(path)
    header = _HEADER.match(text)
    if not text[header.end() if header else 0 :].strip():
        return []
    if not header or re.fullmatch(r"\d[.,]\d{1,6}[eE].*", header["unix"] or ""):  # A spreadsheet has rounded the start.
        raise InputError(
            f"{path} belongs to a session of an Empatica E4, and does not begin with its exact start and its rate. "
            "Copy it again from the session's archive, or move it out of the folder."
        )
    unix = re.sub(_GROUPED, lambda found: re.sub(r"\D", "", found[0]), header["unix"] or "")
    start_s = float(unix.replace(",", ".")) if unix else pd.Timestamp(header["date"]).timestamp()
    rate_hz, first_line = int(header["rate"] or 0), header[0].count("\n") + 1
    kind = _sensor(path, named, rate_hz)
    if kind == "IBI":
        return _beats(SampleTable(path, first_line, ["time", "interval"]), start_s)
    channels = _SENSORS[kind][1]
    values = SampleTable(path, first_line, [one.label for one in channels]).values(range(len(channels)))
    return [Signal(kind, channels[0].type, rate_hz, list(channels), values, start_s=start_s)]


def _tag_times_s(path: Path) -> np.ndarray:
    return stamps_in(SampleTable(path, 1, ["time"]), 0, "s")


def _unpack_files(path: Path) -> Unpacked:
    files = _session(path)
    tags = files.pop("TAGS", None) if len(files) > 1 else None
    unpacked = Unpacked(path.name, [signal for named, file in files.items() for signal in _signals(file, named)])
    if not unpacked.signals:
        raise InputError(f"{path} has no samples under its header.")
    if tags and opening_text(tags).strip():
        times_s = _tag_times_s(tags)
        numbers = list(range(1, len(times_s) + 1))
        unpacked.markers.append(Markers("tags", times_s, [["tag"] * len(times_s)], columns={"tag": numbers}))
    return unpacked


def _members(path: Path) -> list[zipfile.ZipInfo]:
    """The files of E4 sessions in an archive. Any other file has none."""
    with contextlib.suppress(zipfile.BadZipFile, NotImplementedError):
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                names = {f"{kind}.csv" for kind in (*_SENSORS, "tags")}
                found = [one for one in archive.infolist() if PurePosixPath(one.filename).name in names]
                return found if len(found) > 1 else []
    return []


def unpack_empatica(path: Path) -> Unpacked:
    """Each sensor is a signal of its own, on Unix time. Each tag is an event "tag", numbered in the column `tag`."""
    members = {PurePosixPath(one.filename).name: one for one in _members(path)}
    if not members:
        return _unpack_files(path)
    if len(members) < len(_members(path)):
        raise InputError(f"{path} holds several sessions of an Empatica E4. Unpack it, and give their folders.")
    if sum(one.file_size for one in members.values()) > MAX_SAMPLES_MB * 2**20:
        raise too_large(path, MAX_SAMPLES_MB)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(path) as archive:
        try:
            for name, member in members.items():
                Path(folder, name).write_bytes(archive.read(member))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
            raise InputError(f"{path} is damaged, or locked with a password. Download it again.") from error
        first = next(name for kind in _SENSORS if (name := f"{kind}.csv") in members)
        try:
            unpacked = _unpack_files(Path(folder, first))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from error
    unpacked.name = path.name
    return unpacked


def _companions(path: Path) -> list[Path]:
    return [] if _members(path) else [*_session(path).values(), path.with_name("info.txt")][1:]


def _recognises(path: Path) -> bool:
    return bool(_members(path) or _HEADER.match(opening_text(path)) or EMPATICAS_ROW.match(opening_text(path)))


def _is_tags(path: Path) -> bool:
    lines = [line.strip(' ",;') for line in opening_text(path).strip().split("\n")]
    return _part(path)[0] == "TAGS" and all(re.fullmatch(_START, line) for line in lines[:2])


def unpack_tags(path: Path) -> Unpacked:
    """tags.csv as a table of events, as when it is given with --events."""
    table = pd.DataFrame({"time (s)": _tag_times_s(path)}).rename(index=lambda row: row + 1)
    trials = Trials(table.assign(tag=table.index), names=pd.Series("tag", table.index))
    return Unpacked(path.name, [], trials=trials)


TAGS = Reader(text_endings(".csv"), unpack_tags, _is_tags, in_folders=False, lists_trials=True)
EMPATICA = Reader((*text_endings(".csv"), ".zip"), unpack_empatica, _recognises, _companions)
