"""Pupil Labs' Neon: 3d_eye_states.csv, with the events and the blinks beside it.

Checked against "Recording Format" in the maker's documentation (pupil-docs). Neon Player's annotations are recalled.
"""

from pathlib import Path

import numpy as np

from ....core.notes import Note
from ....core.tables import read_table
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Unpacked
from .eyes import PUPIL, Columns, eye_signal, files_beside, header, listed_events, seconds_in
from .opening import text_endings

NANOSECOND_S = 1e-9
_OWN = "3d_eye_states"
_PUPILS = ("pupil_diameter_left", "pupil_diameter_right", "pupil_diameter")
_BLINK = ["start_timestamp_[ns]", "end_timestamp_[ns]"]
_EXPORTED = (
    *("events", "annotations", "blinks", "gaze", "gaze_positions", "fixations", "saccades", "imu", "labels"),
    *("world_timestamps", "template", "sections", "enrichment_info", "export_info", "blink_detection_report"),
)


def _header(path: Path) -> tuple[int, list[str]] | None:
    found = header(path, ["timestamp"], _PUPILS)
    return found if found and "timestamp [ns]" in map(str.casefold, found[1]) else None


def _in_blinks(file: Path, times_s: np.ndarray) -> np.ndarray:
    """Which samples lie in a blink. Neon gives a size for every picture, also of a closed eye."""
    table = read_table(file, _BLINK)
    starts_s, ends_s = (np.sort(seconds_in(table, name, file, NANOSECOND_S)) for name in _BLINK)
    return np.searchsorted(starts_s, times_s, side="right") > np.searchsorted(ends_s, times_s)


def unpack_neon(path: Path) -> Unpacked:
    """Both pupils in mm, without values during blinks; and the events but for the recording's own begin and end."""
    table = Columns(path, _header(path))
    table.require_one("recording_id", "Give the 3d_eye_states.csv of each recording's own folder.")
    times_s = table.stamps("timestamp") * NANOSECOND_S
    rows = {Channel(table.label(name), PUPIL, "mm"): table.numbers(name) for name in table.among(_PUPILS)}
    unpacked = Unpacked(path.name, [eye_signal(path.name, rows, times_s)])
    if blinks := files_beside(path, _OWN, ["blinks"]):
        unpacked.signals[0].values[:, _in_blinks(blinks[0], times_s)] = np.nan
    else:
        text = "no blinks.csv of the same export lies beside it, so the sizes that Neon gives during blinks are kept."
        unpacked.notes.append(Note("channels", "warning", "", text).about(path.name))
    for kind, label in (("events", "name"), ("annotations", "label")):
        if listed := listed_events(files_beside(path, _OWN, [kind]), "timestamp_[ns]", label):
            file, events = listed
            events = events[~events[label].isin(["recording.begin", "recording.end"])]
            onsets_s = seconds_in(events, "timestamp_[ns]", file, NANOSECOND_S)
            unpacked.markers.append(Markers(kind, onsets_s, [events[label].tolist()]))
    return unpacked


NEON = Reader(
    text_endings(".csv"),
    unpack_neon,
    lambda path: bool(_header(path)),
    lambda path: files_beside(path, _OWN, _EXPORTED),
)
