"""The body's streams as BIDS physiological recordings: a `_physio.tsv.gz` and its JSON file for each."""

import contextlib
import gzip
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.patience import write_json, write_whole
from ...core.tables import MISSING
from ...records.xdf.reader import Channel
from ..reading.channels.body import ROLES, best_fitting, find_named
from ..reading.channels.names import role_in
from ..reading.channels.roles import ChannelReading
from ..reading.formats.physio import TRUE_TIME
from ..reading.recording import Recording, Sampled

MOST_ROWS = 200_000_000
MOST_ROWS_A_SAMPLE = 8
BIDS_TYPES = {"eog": "EOG", "ecg": "ECG", "emg": "EMG", "eda": "GSR", "breath": "RESP", "trigger": "TRIG"}
"""BIDS's type for a channel, by its role. A channel's name need not tell the role."""


def even_rows(signal: Sampled, recording: Recording) -> tuple[pd.DataFrame, float, float]:
    """Even rows, as BIDS has no others, with NaN in gaps; the first row's time; and their rate.

    Each row takes the nearest sample, as a line between two would blend a pupil's lost samples into its good ones.
    Rows come often enough to hold every sample. If that moves any, a last column has the true times.
    """
    times_s = signal.times_s
    if recording.clock and (recording.gaps or recording.clock.wander_ms):  # The exported EEG's gaps are closed up.
        positions, lost = recording.clock.place(times_s)
        times_s = np.where(lost, np.nan, positions / recording.rate_hz)
    used = np.flatnonzero(times_s > np.fmax.accumulate(np.insert(times_s[:-1], 0, -np.inf)))
    if len(used) < 2:
        return pd.DataFrame(), 0.0, 0.0
    times_s, steps_s = times_s[used], np.diff(times_s[used])
    usual_s = float(np.median(steps_s))
    step_s = max(float(steps_s.min()), usual_s / MOST_ROWS_A_SAMPLE)
    if step_s > 0.9999 * usual_s:
        step_s = float(steps_s[steps_s < 1.0001 * usual_s].mean())
    count = round((times_s[-1] - times_s[0]) / step_s) + 1
    if count > MOST_ROWS:
        raise InputError(f'{recording.name}: the time stamps of "{signal.name}" jump too far to be written as rows.')
    rows_s = times_s[0] + step_s * np.arange(count)
    nearest = np.searchsorted(times_s[:-1] + steps_s / 2, rows_s)
    rows = pd.DataFrame(signal.values[:, used[nearest]].T.astype(float), columns=signal.channels)
    moved_s = np.abs(times_s[nearest] - rows_s)
    is_gap = moved_s > (0.75 if step_s > 0.9999 * usual_s else 1.75) * usual_s
    if moved_s[~is_gap].max() > 1e-6:
        rows[TRUE_TIME] = times_s[nearest]
    rows[is_gap] = np.nan
    return rows, round(float(times_s[0]), 9) + 0.0, round(1 / step_s, 9)


def _labels(names: list[str]) -> list[str]:
    """A BIDS label for each name: letters and digits only, and no two alike in any letter case."""
    labels: list[str] = []
    for number, name in enumerate(names, 1):
        label = re.sub(r"[^A-Za-z0-9]", "", name)[:40] or "stream"
        while label.casefold() in map(str.casefold, labels):
            label += str(number)
        labels.append(label)
    return labels


def _of_the_body(recording: Recording, scored: list[str]) -> list[Sampled]:
    """The streams beside the EEG that have a channel which is scored, or which seems to be of the body."""
    offers, found = recording.signals, set()
    for wanted in scored:
        with contextlib.suppress(InputError):
            found.add(find_named(offers, wanted)[0])
    found |= {at for at, offer in enumerate(offers) if any(best_fitting([offer], key) for key in ROLES)}
    chosen = [signal for at, signal in enumerate(recording.signals) if at in found]
    return [signal for signal in chosen if not signal.is_main and signal.timebase.rate_hz > 0]


def _described(channel: Channel, reading: ChannelReading) -> dict[str, str]:
    """A channel's entry in the JSON file. A declared type is kept, as a recipe may choose the channel by its type."""
    is_told = not (reading.given or reading.guessed) and (role_in(channel.type) or role_in(channel.label))
    kind = channel.type if is_told else BIDS_TYPES.get(reading.role, "")
    return {"Units": channel.unit or MISSING, "Type": kind, "Description": f"Taken for: {reading.role}."}


def write_physio(recording: Recording, scored: list[str], folder: Path, stem: str) -> None:
    """Write a physio file for each stream of the body. Its `StartTime` is on the same clock as the events' onsets.

    `scored` are the channels that any version of the protocol names for the body.
    """
    signals = _of_the_body(recording, scored)
    labels = _labels([signal.name for signal in signals])
    for number, (signal, label) in enumerate(zip(signals, labels, strict=True), 1):
        rows, start_s, rate_hz = even_rows(signal, recording)
        if not len(rows):
            continue
        # Samples are written with all the digits that their double has, so that they read back the same.
        text = rows.to_csv(sep="\t", header=False, index=False, na_rep=MISSING, lineterminator="\n")
        facts: dict[str, Any] = dict(
            zip(signal.channels, map(_described, signal.declared, signal.readings), strict=True)
        )
        if TRUE_TIME in rows:
            facts[TRUE_TIME] = {"Units": "s", "Description": "When the row's sample was taken. It may fill several."}
        facts |= {"SamplingFrequency": rate_hz, "StartTime": start_s, "Columns": list(rows.columns)}
        facts |= {"StreamName": signal.name, "StreamType": signal.type, "StreamNumber": number}
        facts["Simulated"] = recording.simulated
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{stem}_recording-{label}_physio"
        write_whole(path.with_suffix(".tsv.gz"), gzip.compress(text.encode(), 3, mtime=0))
        write_json(path.with_suffix(".json"), facts)
