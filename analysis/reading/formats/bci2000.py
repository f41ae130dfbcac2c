"""BCI2000's P3Speller runs: the grid, the text and the gains come from the header, the flashes from the states."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....records.xdf.reader import Channel
from ..unpacked import Reader, Signal, Unpacked
from .bci2000_file import DatFile, number, read_dat

MAX_CELLS = 10_000


def _text_cells(file: DatFile) -> list[int]:
    """The cells of TextToSpell, or none if it is not made of the grid's entries."""
    entered = [row[1] for row in file.matrix("TargetDefinitions") if len(row) > 1]
    known = "|".join(map(re.escape, sorted(filter(None, entered), key=len, reverse=True)))
    parts = re.findall(f"{known}|." if known else ".", "".join(file.values("TextToSpell")))
    return [entered.index(part) for part in parts] if set(parts) <= set(entered) else []


def _marked_targets(table: pd.DataFrame, lines: list[np.ndarray]) -> dict[int, int]:
    """For each trial, the one cell that all its target flashes share."""
    targets = {}
    for trial, codes in table[table["marked"]].groupby("trial")["code"]:
        shared = set.intersection(*(set(lines[code - 1].tolist()) for code in set(codes)))
        if len(shared) == 1:
            targets[trial] = shared.pop()
    return targets


def _coded_flashes(file: DatFile, name: str, rate_hz: float, lines: int) -> pd.DataFrame:
    """Each flash's onset, duration, code, trial and sequence, and whether it is marked as a target."""
    code = file.state("StimulusCode")
    changes = np.flatnonzero(np.diff(code, prepend=0, append=0))
    lit = code[changes[:-1]] > 0
    onsets, ends = changes[:-1][lit], changes[1:][lit]
    if not len(onsets) or code.max() > lines:
        raise InputError(f"{name} has no flashes, or codes beyond the {lines} rows and columns of its grid.")
    table = pd.DataFrame({"onset": onsets / rate_hz, "duration": (ends - onsets) / rate_hz, "code": code[onsets]})
    running = file.state("PhaseInSequence") == 2
    table["trial"] = np.cumsum(np.diff(running.astype(int), prepend=0) > 0)[onsets]
    table["sequence"] = table.groupby("trial").cumcount() // lines + 1
    table["marked"] = file.state("StimulusType")[onsets] > 0
    return table


def _flashes(file: DatFile, name: str, rate_hz: float, rows: int, columns: int) -> tuple[pd.DataFrame, list[Note]]:
    table = _coded_flashes(file, name, rate_hz, rows + columns)
    grid = np.arange(rows * columns).reshape(rows, columns)
    lines, swapped = [*grid, *grid.T], [*grid.T, *grid]
    text = dict(enumerate(_text_cells(file), 1))
    targets = _marked_targets(table, lines)
    notes = []
    if text and not targets.items() <= text.items():
        if_swapped = _marked_targets(table, swapped)
        if if_swapped and if_swapped.items() <= text.items():
            lines, targets = swapped, if_swapped
            notes.append("by its text, the codes count columns before rows, and are read so.")
        else:
            notes.append("the flashes marked as targets do not spell TextToSpell. The marks are used.")
    if not targets and file.values("InterpretMode") != ["1"]:
        targets = text
    if not targets:
        raise InputError(f"{name} names no targets: it is free spelling, or TextToSpell is empty.")
    table["target"] = table["trial"].map(targets)
    table["cells"] = [" ".join(map(str, lines[code - 1])) for code in table["code"]]
    lit = pd.Series([target in lines[code - 1] for target, code in zip(table["target"], table["code"], strict=True)])
    table["trial_type"] = lit.map({True: "target", False: "nontarget"}).where(table["target"].notna())
    flashes = table.drop(columns=["code", "marked"])
    return flashes, [Note("events", "warning", "", text).about(name) for text in notes]


def _signal(file: DatFile, name: str) -> Signal:
    stored = file.samples["signal"].T
    gains = np.array([number(value) for value in file.values("SourceChGain")])[: len(stored)]
    offsets = np.array([number(value) for value in file.values("SourceChOffset")])[: len(stored)]
    labels = file.values("ChannelNames") + [""] * len(stored)
    channels = [Channel(label, "", "uV") for label in labels[: len(stored)]]
    values = (stored - offsets[:, None]) * gains[:, None]
    return Signal(name, "", number(file.values("SamplingRate")[0]), channels, values)


def unpack_bci2000(path: Path) -> Unpacked:
    """Unpack one run. In a grid of R rows, the codes 1 to R are the rows, and the other codes are the columns."""
    file = read_dat(path)
    try:
        signal = _signal(file, path.name)
        rows, columns = (int(file.values(name)[0]) for name in ("NumMatrixRows", "NumMatrixColumns"))
        if not (0 < signal.declared_hz < 1e6 and rows > 0 and 0 < rows * columns <= MAX_CELLS):
            raise ValueError("the sampling rate or the grid's size is out of range")
        flashes, notes = _flashes(file, path.name, signal.declared_hz, rows, columns)
    except InputError:
        raise
    except (LookupError, ValueError, StopIteration) as error:
        raise InputError(
            f"{path.name} is no P3Speller run, or its header is damaged ({error}). It needs SamplingRate, gains, "
            "offsets, NumMatrixRows and NumMatrixColumns, and the states StimulusCode, "
            "StimulusType and PhaseInSequence."
        ) from error
    if file.spare_bytes:
        notes.append(Note("damage", "warning", path.name, f"{path.name} is cut short in the middle of a sample."))
    return Unpacked(path.name, [signal], flashes=flashes, grid_columns=columns, notes=notes)


BCI2000 = Reader((".dat",), unpack_bci2000)
