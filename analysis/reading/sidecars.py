"""Tables that stand beside a recording, named as in BIDS."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...core.notes import Note
from ...core.packed import plain_path
from ...core.sensor_units import MICROSIEMENS, RESISTANCES, known_unit
from ...core.tables import numbers, read_table
from ...records.events.event_table import ANSWER_COLUMNS
from ...records.study.folder import BIDS_FILE, read_facts
from .channels.names import channel_key
from .formats.opening import text_endings
from .formats.physio import is_physio, run_name
from .streams import Stream

BAD_BY_RECIPE = "Named under amplifier.bad in the protocol."
"""In an export, the `status_description` of a channel that is bad only in an analysis whose recipe says so."""
STATED_UNITS = "StatedUnitsApplied"
"""The key by which an export's eeg.json says that its microvolts were worked out with the protocol's units."""


def _inherited(recording: Path, stem: str, kind: str) -> list[Path]:
    """In BIDS, a table also serves each recording below it whose name has all its parts. The nearest comes first."""
    folders = recording.absolute().parents[:4]
    depth = next((at + 1 for at, folder in enumerate(folders) if (folder / BIDS_FILE).exists()), 0)
    return [
        path
        for folder in folders[:depth]
        for path in sorted(folder.glob(f"*{kind}.tsv"), key=lambda path: (-path.name.count("_"), path.name))
        if set(path.stem.split("_")) <= {*stem.split("_"), kind}
    ]


def sidecar(recording: Path, kind: str) -> Path | None:
    """The "events", "answers" or "channels" table of `name_eeg.vhdr`, `name_raw.fif` or `name.edf`, if it exists."""
    stem = re.sub(r"[_-](eeg|raw|events)$", "", plain_path(recording).stem)
    stem = run_name(recording) if is_physio(recording) else stem
    candidates = [recording.with_name(f"{stem}_{kind}{ending}") for ending in text_endings(".tsv", ".csv")]
    if kind == "answers":
        candidates.append(recording.parent.parent / "beh" / f"{stem}_beh.tsv")
    return next((path for path in candidates + _inherited(recording, stem, kind) if path.is_file()), None)


def read_answers(path: Path) -> pd.DataFrame:
    """An answers table. A table of other behaviour has no rows."""
    table = read_table(path, []).reindex(columns=ANSWER_COLUMNS).astype("str").dropna(subset=["question", "kind"])
    return table.assign(
        **{name: numbers(table, name, path, whole=True) for name in ("block", "trial", "target_flashes")}
    )


def apply_channel_table(recording: Path, main: Stream, streams: list[Stream]) -> tuple[list[str], list[Note]]:
    """Give the streams the types and missing units that a channels.tsv states. Returns the channels that it marks bad.

    A `main` stream without labels takes them from a table that has a row for each of its channels.
    """
    path = sidecar(recording, "channels")
    if not path:
        return [], []
    columns = ["name", "type", "units", "status", "status_description"]
    rows = read_table(path, ["name"]).reindex(columns=columns).astype("str").fillna("")
    rows["status"] = rows["status"].mask(rows.pop("status_description") == BAD_BY_RECIPE, "good")
    # An export keeps the name and the type of the stream, by which a recipe may find a channel.
    facts, signal = read_facts(recording.with_suffix(".json")), main.signal
    signal.name, signal.type = str(facts.get("StreamName", signal.name)), str(facts.get("StreamType", signal.type))
    if len(rows) == len(signal.channels) and not any(channel.label for channel in signal.channels):
        signal.channels = [replace(one, label=name) for one, name in zip(signal.channels, rows["name"], strict=True)]
    # The table also lists the channels that the file holds at other rates. The main stream's names come first.
    own = [stream for stream in streams if stream is not main and not stream.signal.is_beside]
    places = [(stream.signal, at, name) for stream in (main, *own) for at, name in enumerate(stream.names)]
    by_name = {place[2]: place for place in reversed(places)}
    by_key = {channel_key(place[2]): place for place in reversed(places)}
    bad = []
    for name, kind, unit, status in rows.to_numpy():
        if place := by_name.get(name) or by_key.get(channel_key(name)):
            signal, at, name = place
            channel = signal.channels[at]
            # Many programs declare a voltage for every channel, so the table knows better of the skin.
            is_kept = channel.unit and known_unit(unit) not in MICROSIEMENS | RESISTANCES
            signal.channels[at] = replace(channel, type=kind or channel.type, unit=channel.unit if is_kept else unit)
        bad += [name] if status.casefold() == "bad" else []
    unknown, names = ", ".join(name for name in bad if name not in by_name), ", ".join(reversed(by_name))
    text = f"{path.name} marks channels as bad that it does not have: {unknown}. It has {names}."
    return bad, [Note("channels", "warning", "", text)] if unknown else []
