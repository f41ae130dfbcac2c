"""Pupil Labs' Core: Pupil Player's export, and the streams of its LSL relay in an XDF file or a table.

Checked against Pupil Player's raw_data_exporter.py, which also gives the least confidence, and against channel.py and
the README of App-PupilLabs. Each eye has a camera and times of its own, and so becomes a signal of its own.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.packed import plain_path
from ....records.xdf.reader import Channel
from ..unpacked import Markers, Reader, Signal, Unpacked
from .csv_file import unpack_csv
from .eyes import PUPIL, Columns, event_columns, eye_signal, files_beside, header, listed_events, seconds_in
from .opening import text_endings

LEAST_CONFIDENCE = 0.6
_TIMES, _EYE = ("pupil_timestamp", "world_timestamp", "timestamp"), ("eye_id", "id")
_RELAYED = [(f"diameter{eye}_3d", f"diameter{eye}_2d") for eye in (0, 1)]
_PLAYED = ("diameter_3d", "diameter")
_EXPORTED = (
    *("annotations", "gaze_positions", "blinks", "blink_detection_report", "fixations", "fixation_report"),
    *("export_info", "world_timestamps", "eye0_timestamps", "eye1_timestamps", "pupil_gaze_positions_info"),
    *("head_pose_tracker_poses", "head_pose_tracker_model", "imu_timeline"),
)


def _eye(name: str, labels: tuple[str, str], rows: pd.DataFrame, notes: list[Note]) -> Signal | None:
    """One eye, from `rows` with a time, a confidence, and a size in mm or in px. None if no row has a size.

    The 2D and the 3D detector each give a row for the same picture. The size in px is the 2D detector's.
    """
    rows = rows.dropna(subset=["mm", "px"], how="all").dropna(axis="columns", how="all")
    units = [unit for unit in ("mm", "px") if unit in rows]
    if not units:
        return None
    is_doubtful = rows.reindex(columns=["confidence"])["confidence"] < LEAST_CONFIDENCE
    order = rows[units[0]].notna().argsort(kind="stable")
    pictures = rows[units].mask(is_doubtful, axis="index").iloc[order].groupby(rows["time"]).first()
    if is_doubtful.any():
        text = f"{is_doubtful.mean():.1%} of the samples of {name} have a confidence under {LEAST_CONFIDENCE}"
        notes.append(Note("channels", "info", "", f"{text}, and count as lost."))
    named = dict(zip(("mm", "px"), labels, strict=True))
    values = {Channel(named[unit], PUPIL, unit): pictures[unit].to_numpy() for unit in units}
    return eye_signal(name, values, pictures.index.to_numpy(float))


def _preferred(eyes: list[Signal], scored: list[Signal]) -> None:
    """Leave the type `PUPIL` only to the eyes that are `scored`, and to their mm if any of them has mm."""
    unit = "mm" if any(channel.unit == "mm" for eye in scored for channel in eye.channels) else "px"
    for eye in eyes:
        eye.channels = [
            one if eye in scored and one.unit == unit else replace(one, type="misc") for one in eye.channels
        ]


def _player_header(path: Path) -> tuple[int, list[str]] | None:
    return header(path, _TIMES, _EYE, ["confidence"], _PLAYED, ["eye_id", "norm_pos_x"])


def unpack_player(path: Path) -> Unpacked:
    """pupil_positions.csv as the signals eye0 and eye1, with the annotations.csv beside it as their events."""
    table = Columns(path, _player_header(path))
    columns = {"confidence": "confidence", "mm": "diameter_3d", "px": "diameter", "eye": table.among(_EYE)[0]}
    rows = pd.DataFrame({key: table.numbers(name) for key, name in columns.items() if table.among([name])})
    rows = rows.reindex(columns=list(columns)).assign(time=table.stamps(table.among(_TIMES)[0]))
    notes: list[Note] = []
    found = (_eye(f"eye{eye}", _PLAYED, rows[rows["eye"] == eye], notes) for eye in (0, 1))
    eyes = [eye for eye in found if eye]
    if not eyes:
        raise InputError(f"{path} has no diameter of eye 0 or eye 1. Export it again from Pupil Player.")
    _preferred(eyes, eyes)
    unpacked = Unpacked(path.name, eyes, notes=[note.about(path.name) for note in notes])
    if listed := listed_events(files_beside(path, "pupil_positions", ["annotations"]), "timestamp", "label"):
        file, events = listed
        more = event_columns(events.drop(columns=["index", "timestamp", "label", "duration"], errors="ignore"))
        durations = seconds_in(events.fillna("0"), "duration", file, 1.0) if "duration" in events else None
        times_s = seconds_in(events, "timestamp", file, 1.0)
        unpacked.markers.append(Markers("annotations", times_s, [events["label"].tolist()], durations, more))
    return unpacked


def _relayed_eyes(signal: Signal, notes: list[Note]) -> list[Signal]:
    """The eyes of a stream that has the relay's channels. A row in which an eye has NaN is the other eye's row."""
    rows = dict(zip((channel.label for channel in signal.channels), signal.values, strict=True))
    if "confidence" not in rows or signal.stamps is None:
        return []
    eyes, times_s = [], signal.stamps * (signal.stamp_unit_s or 1.0)
    for eye in (0, 1):
        labels = _PLAYED if _PLAYED[0] in rows else _RELAYED[eye]  # A lab's own table may have Player's headings.
        own = {unit: rows.get(label, np.nan) for unit, label in zip(("mm", "px"), labels, strict=True)}
        table = pd.DataFrame(own | {"time": times_s, "confidence": rows["confidence"]})
        table = table[rows.get("eye_id", np.zeros(len(table))) == eye] if labels is _PLAYED else table
        eyes.append(_eye(f"{signal.name}.eye{eye}", labels, table, notes))  # A recipe may leave off that ending.
    return [eye for eye in eyes if eye]


def with_relayed_eyes(unpacked: Unpacked) -> Unpacked:
    """Move the diameters of the relay's streams into a signal for each eye.

    The gaze stream repeats the diameters with the mean confidence of both eyes, so the pupils' own stream is scored.
    """
    signals, notes, sets = [], list[Note](), []
    for signal in unpacked.signals:
        if eyes := _relayed_eyes(signal, notes):
            sets.append((any(channel.label.startswith("gaze_point") for channel in signal.channels), eyes))
            kept = [at for at, one in enumerate(signal.channels) if not one.label.startswith("diameter")]
            channels = [signal.channels[at] for at in kept]
            signal = replace(signal, type=signal.type or eyes[0].type, channels=channels, values=signal.values[kept])
        signals += [signal, *eyes]
    if sets:
        _preferred([eye for _, eyes in sets for eye in eyes], min(sets, key=lambda each: each[0])[1])
    return replace(unpacked, signals=signals, notes=unpacked.notes + [note.about(unpacked.name) for note in notes])


def unpack_relayed(path: Path) -> Unpacked:
    """A table with a column of times and the relay's channels. Its markers are placed by the times of their rows."""
    unpacked = unpack_csv(path, {"pupil_timestamp": "s", "gaze_timestamp": "s"})
    for signal in unpacked.signals:
        if signal.stamps is None:
            raise InputError(f'{path} has Pupil Labs\' channels, and no column of times. Call that column "time".')
        signal.name = plain_path(path).stem
        for markers in (markers for markers in unpacked.markers if markers.samples is not None):
            markers.times, markers.samples = signal.stamps[markers.samples] * (signal.stamp_unit_s or 1.0), None
    return with_relayed_eyes(unpacked)


def _is_relayed(path: Path) -> bool:
    return bool(header(path, ["confidence"], [*_RELAYED[0], *_RELAYED[1], _PLAYED[0]])) and not _player_header(path)


PLAYER = Reader(
    text_endings(".csv", ".tsv", ".txt"),
    unpack_player,
    lambda path: bool(_player_header(path)),
    lambda path: files_beside(path, "pupil_positions", _EXPORTED),
)
RELAYED = Reader(text_endings(".csv", ".tsv", ".txt"), unpack_relayed, _is_relayed)
