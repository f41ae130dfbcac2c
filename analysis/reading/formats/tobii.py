"""Tobii's eye trackers: the data exports of Pro Lab and of Studio, and tables and streams with the Pro SDK's names.

Pro Lab's layout is checked against an export of version 24.21. The SDK's names are checked against the source of Titta
and of LSL's App-TobiiPro, and Studio's headings against the R package eyeQuality. Studio's codes are recalled.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.packed import plain_path
from ....core.tables import column_name
from ....records.clock.timebase import sample_period
from ....records.xdf.reader import Channel
from ..channels.names import is_electrode, role_in
from ..headings import unit_in, usual_columns
from ..time_units import PER_SECOND, fitting_units
from ..unpacked import Markers, Reader, Signal, Unpacked
from .csv_file import PlainTable, unpack_csv
from .eyes import GAZE, PUPIL, ROUNDED, Columns, eye_signal, files_beside, header, listed_events, seconds_in
from .opening import opening_rows, text_endings

EYES = ("left", "right")
PERIOD_S = (1 / 2500, 1 / 5)
"""The least and the most time between two samples."""
_PERSON = ("participant_name", "participantname")
_ONE_EACH = "Export each recording to a file of its own."
_STIMULUS = r"(?:Image|Video|Movie|Text|Instruction|Web|URL|PDF|Scene)(?:Stimulus)?(Start|End)(?:ed)?"
_NO_EVENT = r"(?i)^(Screen)?Rec(ording)?(Start|End|Stop|Pause|Resume)|Eye ?tracker Calibration|^MouseEvent/Up|^TTL.*/0$"


def _logged(kinds: pd.Series, values: pd.Series, times_s: np.ndarray) -> Markers:
    """A stimulus goes by its name and lasts until its end. Keys and clicks are responses. Others are KIND/VALUE."""
    table = pd.DataFrame({"kind": kinds, "value": values, "time": times_s}).dropna(subset="kind")
    names = (table["kind"] + "/" + table["value"]).fillna(table["kind"])
    edges = table["kind"].str.extract(f"^{_STIMULUS}$")[0]
    shown = table[edges.notna()].assign(edge=edges).groupby("value")[["time", "edge"]].shift(-1)
    durations = (shown["time"] - table["time"]).where(shown["edge"].reindex(table.index) == "End")
    kept = (edges != "End") & names.map(lambda name: not re.search(_NO_EVENT, name)).astype(bool)
    names = names.mask((edges == "Start") & table["value"].notna(), table["value"])
    names = names.str.replace("^KeyboardEvent", "keyboard", regex=True).str.replace("^MouseEvent", "button", regex=True)
    columns = {"trial_type": table["kind"][kept].tolist()}
    return Markers(
        "events", table["time"][kept].to_numpy(), [names[kept].tolist()], durations[kept].to_numpy(), columns
    )


def _pro_lab_events(table: Columns, times_s: np.ndarray) -> Markers:
    return _logged(table.texts("event"), table.texts("event_value"), times_s)


def _studio_events(table: Columns, times_s: np.ndarray) -> Markers:
    """Studio has a pair of columns for each source of events."""
    kinds, values = table.texts("studioevent"), table.texts("studioeventdata")
    kinds, values = kinds.fillna(table.texts("externalevent")), values.fillna(table.texts("externaleventvalue"))
    for column, kind in (("keypressevent", "KeyboardEvent"), ("mouseevent", "MouseEvent")):
        pressed = table.texts(column).where(kinds.isna())
        kinds, values = kinds.mask(pressed.notna(), kind), values.fillna(pressed)
    return _logged(kinds, values, times_s)


def _sdk_events(table: Columns, times_s: np.ndarray) -> Markers:
    """The SDK has no events, so a lab adds a column. A label that is held over several rows is one event."""
    texts = table.texts([*usual_columns("marker", table.names), *table.among(["msg", "message"]), ""][0])
    is_new = texts.notna() & (texts != texts.shift()) & ~texts.str.fullmatch(r"0([.,]0*)?|(?i:nan|none)")
    return Markers("events", times_s[is_new], [texts[is_new].tolist()])


@dataclass(frozen=True)
class _Layout:
    """The columns of one program. {} stands for the eye."""

    times: tuple[str, ...]
    pupil: str
    validity: tuple[str, ...]
    valid: str
    """How a valid sample is marked."""
    gaze: tuple[str, str]
    events: Callable[[Columns, np.ndarray], Markers]

    def header(self, path: Path) -> tuple[int, list[str]] | None:
        """The header of a file with this layout. An export may lack the pupils, and is then refused with that cause."""
        signs = [name.format(eye) for name in (self.pupil, *self.validity) for eye in EYES]
        return header(path, self.times, signs + list(self.gaze))


_LAYOUTS = [
    _Layout(
        ("recording_timestamp", "computer_timestamp"),
        "pupil_diameter_{}",
        ("validity_{}",),
        "(?i)valid",
        ("gaze_point_x", "gaze_point_y"),
        _pro_lab_events,
    ),
    # From code 2 on, Studio does not know which eye it has seen.
    _Layout(("recordingtimestamp",), "pupil{}", ("validity{}",), "[01]", ("gazepointx", "gazepointy"), _studio_events),
    _Layout(
        ("system_time_stamp", "device_time_stamp"),
        "{}_pupil_diameter",
        ("{}_pupil_validity", "{}_pupil_valid"),
        "(?i)1|true",
        ("left_gaze_point_on_display_area_x", "left_gaze_point_on_display_area_y"),
        _sdk_events,
    ),
]


def _layout(path: Path) -> _Layout | None:
    """A lab's table with the SDK's names has no layout of Tobii's if it has a clock or other signals of its own."""
    layout = next((layout for layout in _LAYOUTS if layout.header(path)), None)
    if layout is _LAYOUTS[-1] and (found := layout.header(path)) and not _message_files(path):
        added = [name for name in found[1] if column_name(name) not in layout.times]
        has_signals = any(is_electrode(name) or role_in(name) in ("eda", "ecg", "emg", "breath") for name in added)
        return None if has_signals or usual_columns("clock", added) else layout
    return layout


def _sample_rows(table: Columns, validity: list[str]) -> np.ndarray:
    """Events, the mouse and other sensors have rows of their own. The empty pupils of such rows are no blinks."""
    signs = validity or table.among(["eyetracker_timestamp", "eyetrackertimestamp"])
    is_sample = np.any([table.texts(name).notna() for name in signs], axis=0) if signs else True
    if table.among(["sensor"]):
        return is_sample & (table.texts("sensor").str.casefold() == "eye tracker").to_numpy()
    is_logged = table.texts("studioevent").notna() | (table.texts("event").notna() & table.texts("event_value").notna())
    return np.asarray(is_sample if signs else ~is_logged)


def _is_valid(marks: pd.Series, sizes: np.ndarray, layout: _Layout) -> np.ndarray:
    """Somebody may have recoded Pro Lab's words. Then 1 is valid, unless only the rows with 0 have sizes."""
    is_valid = marks.str.fullmatch(rf"{layout.valid}|1([.,]0+)?|(?i:true)").to_numpy(bool)
    is_recoded = layout is _LAYOUTS[0] and not (sizes[is_valid] > 0).any()
    return marks.str.fullmatch(r"0([.,]0+)?").to_numpy(bool) if is_recoded else is_valid


def _unit_s(table: Columns, time: str, stamps: np.ndarray) -> float:
    """The unit of the samples' `stamps`. Older exports name none, and only one unit gives a rate that a Tobii has."""
    written = unit_in(f"time ({table.unit(time)})")
    units = [unit for unit in fitting_units(sample_period(stamps), PERIOD_S) if written in ("", unit)]
    if not units:
        raise InputError(f'{table.path}: the time stamps in "{table.label(time)}" give no rate of a Tobii. {ROUNDED}')
    return 1 / PER_SECOND[units[0]]


def _message_files(path: Path) -> list[Path]:
    """Titta keeps its messages in a table of their own."""
    stem = plain_path(path).stem
    return files_beside(path, stem, [stem.removesuffix("_gaze") + ending for ending in ("_msg", "_messages")])


def _person(path: Path) -> str:
    """An export's files are named after their recordings, so only their rows tell whose they are."""
    for (_, headings), (_, cells) in pairwise(opening_rows(path)):
        row = dict(zip(map(column_name, headings), cells, strict=False))
        if person := row.get(_PERSON[0]) or row.get(_PERSON[1]):
            return person
    return ""


def unpack_tobii(path: Path) -> Unpacked:
    """Both pupils in mm, the gaze, and the events."""
    layout = _layout(path)
    assert layout
    table = Columns(path, layout.header(path), ["event", "event_value", "studioeventdata", "externaleventvalue"])
    for name in (*_PERSON, "recording_name", "recordingname"):
        table.require_one(name, _ONE_EACH)
    validity = {eye: table.among(name.format(eye) for name in layout.validity)[:1] for eye in EYES}
    is_sample = _sample_rows(table, [name for names in validity.values() for name in names])
    rows = {}
    for eye in (eye for eye in EYES if table.among([layout.pupil.format(eye)])):
        name = layout.pupil.format(eye)
        sizes = table.numbers(name)
        for column in validity[eye]:
            sizes[~_is_valid(table.texts(column), sizes, layout)] = np.nan
        rows[Channel(table.label(name), PUPIL, "mm")] = sizes[is_sample]
    if not rows or is_sample.sum() < 8:
        raise InputError(f"{path} has no samples of a pupil. Export it again, with the pupil's diameter and validity.")
    for name in table.among(layout.gaze):
        rows[Channel(table.label(name), GAZE, table.unit(name))] = table.numbers(name)[is_sample]
    time = table.among(layout.times)[0]
    stamps = table.stamps(time)
    unit_s = _unit_s(table, time, stamps[is_sample])
    times_s = stamps * unit_s
    if (np.diff(times_s[is_sample]) < -PERIOD_S[1]).any():
        raise InputError(f"{path} seems to hold several recordings, as its time stamps begin again. {_ONE_EACH}")
    has_own = table.among(["event", "studioevent", "externalevent", "keypressevent", "mouseevent"])
    markers = [(layout.events if has_own else _sdk_events)(table, times_s)]
    if found := listed_events(_message_files(path), time, "msg"):
        markers.append(Markers("messages", seconds_in(found[1], time, found[0], unit_s), [found[1]["msg"].tolist()]))
    signal = eye_signal(path.name, rows, times_s[is_sample])
    return Unpacked(path.name, [signal], [each for each in markers if len(each.times)])


def with_tobii_pupils(signal: Signal) -> Signal:
    """Give the pupils in a Tobii's LSL stream their type and unit, and empty their invalid samples."""
    labels, channels = [column_name(channel.label) for channel in signal.channels], list(signal.channels)
    for at, channel in enumerate(channels):
        eye, _, rest = labels[at].partition("_")
        if eye in EYES and (rest == "pupil_diameter" or (rest, channel.type) == ("pupil", "pupilsize")):
            channels[at] = Channel(channel.label, PUPIL, "mm")
            if f"{eye}_pupil_validity" in labels and signal.values.dtype.kind == "f":
                signal.values[at, signal.values[labels.index(f"{eye}_pupil_validity")] == 0] = np.nan
    return replace(signal, channels=channels)


def unpack_table(path: Path, time_columns: dict[str, str] | None = None, rate_hz: float | None = None) -> Unpacked:
    """A lab's own table of samples, in which the pupils have the SDK's names."""
    unpacked = unpack_csv(path, time_columns, rate_hz)
    return replace(unpacked, signals=list(map(with_tobii_pupils, unpacked.signals)))


def _is_table(path: Path) -> bool:
    pupils, validity = ([f"{eye}_pupil_{what}" for eye in EYES] for what in ("diameter", "validity"))
    return bool(header(path, pupils, validity)) and not _layout(path)


TOBII_TABLE = PlainTable(text_endings(".tsv", ".csv", ".txt"), unpack_table, _is_table)
TOBII = Reader(
    text_endings(".tsv", ".csv", ".txt"), unpack_tobii, lambda path: bool(_layout(path)), _message_files, person=_person
)
