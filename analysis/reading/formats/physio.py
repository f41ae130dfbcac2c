"""BIDS physiological recordings: `_physio.tsv.gz` has the samples, and a JSON file their names, rate and start."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....records.xdf.reader import Channel
from ..unpacked import Reader, Signal, Unpacked
from .columns import SampleTable
from .opening import opening_rows

_ENDING = re.compile(r"(_recording-(?P<label>[^_]+))?_physio\.tsv(\.gz)?$")
LEVELS_ABOVE = 4
TRUE_TIME = "true_sample_time"
"""A last column that we write where samples did not come on even rows."""


def is_physio(path: Path) -> bool:
    """Whether a file is named as a BIDS physio file."""
    return bool(_ENDING.search(path.name))


def run_name(path: Path) -> str:
    """What the files of one run have in common, such as sub-01_task-rest."""
    return _ENDING.sub("", path.name) if is_physio(path) else re.sub(r"_(eeg|events)\.[^_]*$", "", path.name)


def physio_files(path: Path) -> list[Path]:
    """The physio files of the run that `path` belongs to. A run has one for each rate or device."""
    if not re.search(r"_(eeg\.|physio\.tsv)", path.name) or not path.parent.is_dir():
        return []
    beside = (other for other in path.parent.iterdir() if is_physio(other) and not other.name.startswith("."))
    return sorted(other for other in beside if run_name(other) == run_name(path))


def descriptions(path: Path) -> list[Path]:
    """The JSON files that speak of a physio file. In BIDS one higher up serves all below it. The nearest is last."""
    parts = set(path.name.partition(".tsv")[0].split("_"))
    found = []
    for folder in path.absolute().parents[:LEVELS_ABOVE]:
        fitting = [other for other in folder.glob("*physio.json") if set(other.stem.split("_")) <= parts]
        found += sorted(fitting, key=lambda other: -len(other.name))
        if (folder / "dataset_description.json").exists():
            return found[::-1]
    return [other for other in found[::-1] if other.parent == path.absolute().parent]


def _facts(path: Path) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for other in descriptions(path):
        try:
            facts |= json.loads(other.read_text("utf-8-sig"))
        except (ValueError, TypeError) as error:
            where = f"{other}:{error.lineno}" if isinstance(error, json.JSONDecodeError) else other
            raise InputError(f'{where}: this is no JSON text in UTF-8 of the form {{"name": value, ...}}.') from error
    rate, start, columns = facts.get("SamplingFrequency"), facts.setdefault("StartTime", 0), facts.get("Columns")
    if not (
        isinstance(rate, int | float) and rate > 0 and isinstance(start, int | float) and isinstance(columns, list)
    ):
        raise InputError(
            f"{path} needs {path.name.partition('.tsv')[0]}.json beside it, with a number each for SamplingFrequency "
            "and StartTime, and a list of Columns."
        )
    return facts


def _samples(path: Path, names: list[str]) -> np.ndarray:
    """`(channels, samples)`. BIDS has no header here, but some programs write one."""
    line, first = next(iter(opening_rows(path, 1)), (0, names))
    if len(first) != len(names):
        raise InputError(f"{path} has {len(first)} columns, and its JSON file names {len(names)}.")
    first_line = line + 1 if first == names else 1
    table = SampleTable(path, first_line, names)
    values, rows = table.values(range(len(names))), table.lines() - first_line
    if rows[-1] < len(table):
        return values
    # A row's place gives its time, so an empty line is a missing sample.
    spread = np.full((len(names), rows[-1] + 1), np.nan)
    spread[:, rows] = values
    return spread


def physio_signal(path: Path) -> Signal:
    """The samples of one physio file. Their times count from the start of the run, as the onsets of its events do."""
    facts = _facts(path)
    names = [str(name) for name in facts["Columns"]]
    about: list[dict[str, Any]] = [facts[name] if isinstance(facts.get(name), dict) else {} for name in names]
    units = [str(one.get("Units", "")).replace("n/a", "") for one in about]
    values, rate_hz = _samples(path, names), float(facts["SamplingFrequency"])
    times_s = None
    if names[-1] == TRUE_TIME:
        known = np.flatnonzero(np.isfinite(values[-1]))
        times_s, firsts = np.unique(values[-1, known], return_index=True)
        values, names, units, rate_hz = values[:-1, known[firsts]], names[:-1], units[:-1], 0.0
    label = re.search(r"_recording-([^_]+)_", path.name)
    return Signal(
        str(facts.get("StreamName") or (label[1] if label else "physio")),
        str(facts.get("StreamType", "")),
        rate_hz,
        [Channel(name, str(one.get("Type", "")), unit) for name, one, unit in zip(names, about, units, strict=False)],
        values,
        start_s=float(facts["StartTime"]),
        times_s=times_s,
        is_beside=True,
    )


def physio_signals(path: Path) -> list[Signal]:
    """The samples of every physio file of a run. Those of an export come in the order in which they were recorded."""
    files = sorted(physio_files(path), key=lambda each: str(_facts(each).get("StreamNumber", "")).zfill(3))
    return list(map(physio_signal, files))


def unpack_physio(path: Path) -> Unpacked:
    """A run that has no EEG."""
    files = physio_files(path)
    simulated = any(_facts(each).get("Simulated") is True for each in files)
    return Unpacked(path.name, physio_signals(path), simulated=simulated)


PHYSIO = Reader(("_physio.tsv.gz", "_physio.tsv"), unpack_physio, in_folders=False)
