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
from ....core.tables import column_name
from ....records.clock.timebase import sample_period
from ....records.xdf.reader import Channel
from ..channels.names import is_electrode
from ..headings import told_time, usual_columns
from ..unpacked import Markers, Reader, Signal, Unpacked
from .csv_file import PlainTable, unpack_csv
from .eyes import PUPIL, Columns, event_columns, eye_signal, files_beside, header, listed_events, seconds_in
from .opening import text_endings

LEAST_CONFIDENCE = 0.6
_TIMES, _EYE = ("pupil_timestamp", "world_timestamp", "timestamp"), ("eye_id", "id")
_RELAYED = [(f"diameter{eye}_3d", f"diameter{eye}_2d") for eye in (0, 1)]
_PLAYED = ("diameter_3d", "diameter")
_DIAMETERS = (*_RELAYED[0], *_RELAYED[1], *_PLAYED, "diameter_2d")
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
    has_mm = any(channel.unit == "mm" for eye in scored for channel in eye.channels)
    for eye in eyes:
        eye.channels = [
            one if eye in scored and has_mm == (one.unit == "mm") else replace(one, type="misc") for one in eye.channels
        ]


def _player_header(path: Path) -> tuple[int, list[str]] | None:
    """A table with a column of markers, or with only a plain `timestamp` and no annotations, is a lab's own."""
    has_annotations = files_beside(path, "pupil_positions", ["annotations"])
    signs = ["norm_pos_x", *_TIMES[:2], *(_EYE if has_annotations else [])]
    found = header(path, _TIMES, _EYE, ["confidence"], _PLAYED, signs)
    return found if found and (has_annotations or not usual_columns("marker", found[1])) else None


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
    channels = {column_name(channel.label): channel for channel in signal.channels}
    rows = dict(zip((column_name(channel.label) for channel in signal.channels), signal.values, strict=True))
    if "confidence" not in rows or signal.stamps is None:
        return []
    eyes, times_s = [], signal.stamps * (signal.stamp_unit_s or 1.0)
    is_played = not rows.keys() & {*_RELAYED[0], *_RELAYED[1]}  # A lab's own table may have Player's headings.
    eye_ids = rows.get("eye_id", rows.get("id") if "norm_pos_x" in rows else None)
    for eye in (0, 1):
        names = (_PLAYED[0], "diameter_2d" if "diameter_2d" in rows else _PLAYED[1]) if is_played else _RELAYED[eye]
        own = {unit: rows.get(name, np.nan) for unit, name in zip(("mm", "px"), names, strict=True)}
        table = pd.DataFrame(own | {"time": times_s, "confidence": rows["confidence"]})
        table = table[(np.zeros(len(table)) if eye_ids is None else eye_ids) == eye] if is_played else table
        mm, px = (channels[name].label if name in channels else name for name in names)
        eyes.append(_eye(f"{signal.name}.eye{eye}", (mm, px), table, notes))  # A recipe may leave off that ending.
    if eyes[0] and rows.keys() & {*_DIAMETERS, "norm_pos_x"} == {"diameter"}:  # Nothing tells that these are pixels.
        eyes[0].channels = [replace(channels["diameter"], type=PUPIL)]
    return [eye for eye in eyes if eye]


def with_relayed_eyes(unpacked: Unpacked) -> Unpacked:
    """Move the diameters of the relay's streams into a signal for each eye.

    The gaze stream repeats the diameters with the mean confidence of both eyes, so the pupils' own stream is scored.
    """
    signals, notes, sets = [], list[Note](), []
    for signal in unpacked.signals:
        if eyes := _relayed_eyes(signal, notes):
            sets.append((any(channel.label.startswith("gaze_point") for channel in signal.channels), eyes))
            kept = [at for at, one in enumerate(signal.channels) if column_name(one.label) not in _DIAMETERS]
            channels = [signal.channels[at] for at in kept]
            has_eeg = any(is_electrode(channel.label) for channel in channels)
            signal = replace(
                signal,
                type=signal.type or ("" if has_eeg else eyes[0].type),
                channels=channels,
                values=signal.values[kept],
            )
        signals += [signal, *eyes]
    if sets:
        own = [eye for is_gaze, eyes in sets if not is_gaze for eye in eyes]
        _preferred([eye for _, eyes in sets for eye in eyes], own or sets[0][1])
    return replace(unpacked, signals=signals, notes=unpacked.notes + [note.about(unpacked.name) for note in notes])


def _at_rate(signal: Signal, rate_hz: float, path: Path) -> None:
    """Give the rows stamps at the rate of --rate, unless their own stamps bear it out, of the table or of an eye."""
    unit_s = signal.stamp_unit_s or 1.0
    stamps_s = [] if signal.stamps is None else [signal.stamps * unit_s, *(e.stamps for e in _relayed_eyes(signal, []))]
    if any(own is not None and abs(sample_period(own) * rate_hz - 1) < 0.01 for own in stamps_s):
        return
    even = replace(signal, stamps=np.arange(signal.values.shape[1]) / rate_hz, stamp_unit_s=1.0)
    eyes = _relayed_eyes(even, [])
    sizes = [row for eye in eyes for row in eye.values]
    if len(sizes) > 1 and any(np.isfinite(row).sum() < 0.55 * signal.values.shape[1] for row in sizes):
        raise InputError(
            f"{path} has rows of its own for each eye or detector, so --rate cannot time them. "
            "Leave --rate out, and name the column of times with --time."
        )
    signal.stamps, signal.stamp_unit_s = even.stamps, 1.0


def unpack_relayed(path: Path, time_columns: dict[str, str] | None = None, rate_hz: float | None = None) -> Unpacked:
    """A lab's own table with Pupil Labs' channels. Its markers are placed by the times of their rows."""
    _, headings = _table_header(path) or (0, [])
    if not told_time(headings, path.name, time_columns) and not usual_columns("clock", headings):
        time_columns = dict.fromkeys([*_TIMES, "gaze_timestamp"], "s")
    unpacked = unpack_csv(path, time_columns, rate_hz)
    for signal in unpacked.signals:
        signal.name = plain_path(path).stem
        if own_hz := rate_hz or signal.declared_hz:
            _at_rate(signal, own_hz, path)
        for markers in unpacked.markers:
            if signal.stamps is not None:
                markers.times, markers.samples = signal.stamps[markers.samples] * (signal.stamp_unit_s or 1.0), None
    return with_relayed_eyes(unpacked)


def _table_header(path: Path) -> tuple[int, list[str]] | None:
    return None if _player_header(path) else header(path, ["confidence"], _DIAMETERS)


PLAYER = Reader(
    text_endings(".csv", ".tsv", ".txt"),
    unpack_player,
    lambda path: bool(_player_header(path)),
    lambda path: files_beside(path, "pupil_positions", _EXPORTED),
)
RELAYED = PlainTable(text_endings(".csv", ".tsv", ".txt"), unpack_relayed, lambda path: bool(_table_header(path)))
