"""Whatever MNE reads, with its annotations or triggers, or with a flash table beside it as in BIDS."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...protocols.errors import InputError
from ...records.flash_table import read_flash_table
from ...records.tables import numbers, read_table
from ..channels import channel_type
from ..recording import BOUNDARY, VOLTAGE_TYPES, Recording
from .labels import ReadOptions, label_text, labelled_flashes
from .sidecars import read_answers, sidecar


def _marker_streams(raw: Any) -> list[tuple[np.ndarray, list[str]]]:
    """The annotations, and the rises of each trigger channel."""
    streams = [(raw.annotations.onset - raw.first_time, [str(text) for text in raw.annotations.description])]
    for index, kind in enumerate(raw.get_channel_types()):
        if kind == "stim":
            codes = raw.get_data(picks=[index])[0].astype(np.int64) & 0xFFFF  # BioSemi keeps status bits above.
            changes = np.flatnonzero(np.diff(codes, prepend=0).astype(bool) & (codes > 0))
            streams.append((changes / raw.info["sfreq"], [label_text(code) for code in codes[changes]]))
    return streams


def _table_stream(path: Path) -> tuple[np.ndarray, list[str]]:
    table = read_table(path, ["onset"])
    column = next((name for name in ("trial_type", "value") if name in table), None)
    if column is None:
        raise InputError(f'{path} has no column "trial_type" or "value" for --target to look in.')
    table = table.dropna(subset=["onset", column])
    return numbers(table, "onset", path).to_numpy(), table[column].tolist()


def read_with_mne(path: Path, options: ReadOptions) -> Recording:
    """A flash table beside the file comes before its annotations. `channels.tsv` gives types and bad channels."""
    import mne

    try:
        raw = mne.io.read_raw(path, verbose="error")
        data = raw.get_data(verbose="error")
    except Exception as error:  # Each of MNE's readers fails in its own way.
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise InputError(f"{path} cannot be read as a recording: {cause}") from error
    declared, bad = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)), list(raw.info["bads"])
    data[np.isin(list(declared.values()), VOLTAGE_TYPES)] *= 1e6
    if raw.orig_format == "single":
        data = data.astype(np.float32)  # Exactly the stored values again, after MNE's trip through volts.
    if listed := sidecar(path, "channels"):
        rows = read_table(listed, ["name", "type"]).reindex(columns=["name", "type", "status"]).astype("str").fillna("")
        declared |= {name: kind for name, kind, _ in rows.to_numpy() if name in declared and kind}
        bad += [name for name, _, status in rows.to_numpy() if status.casefold() == "bad" and name in declared]
    table, notes, streams = options.events or sidecar(path, "events"), [], _marker_streams(raw)
    if table and not options.target:
        flashes = read_flash_table(table)
    else:
        flashes, note = labelled_flashes(path.name, [_table_stream(table)] if table else streams, options)
        notes.append(note)
    rate_hz = float(raw.info["sfreq"])
    breaks = [
        at for at, text in zip(*streams[0], strict=True) if re.search(f"{BOUNDARY}|New Segment|BAD_ACQ_SKIP", text)
    ]
    recording = Recording(
        path.name,
        data,
        rate_hz,
        list(declared),
        [channel_type(name, kind) for name, kind in declared.items()],
        flashes,
        gaps=sorted({sample for at in breaks if 0 < (sample := round(at * rate_hz)) < data.shape[1]}),
        bad_channels=list(dict.fromkeys(bad)),
        simulated=raw.info["description"] == "Simulated data",
        notes=notes,
    )
    if answers := sidecar(path, "answers"):
        recording.answers = read_answers(answers)
    return recording
