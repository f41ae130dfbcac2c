"""BCI2000's P3Speller runs: the grid, the text and the gains come from the header, the flashes from the states.

MNE's reader applies no gain and drops the channel names, so the .dat format is read here.
"""

import re
import string
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ....core.sensor_units import known_unit
from ....records.xdf.reader import Channel
from ..unpacked import Reader, Signal, Unpacked

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_HERTZ = {"": 1.0, "Hz": 1.0, "kHz": 1e3}
MAX_CELLS = 10_000


def _dimension(tokens: list[str]) -> tuple[int, list[str]]:
    """A list's or a matrix side's length, given as a number or as labels in braces; and the tokens after it."""
    if tokens[0] in "{[":
        end = next(index for index, token in enumerate(tokens) if token in "}]")
        return end - 1, tokens[end + 1 :]
    return int(tokens[0]), tokens[1:]


def _text(token: str) -> str:
    return "" if token in ("%", "%0", "%00") else unquote(token.replace("%%", "%25"), encoding="latin-1")


def _quantity(text: str) -> tuple[float, str]:
    """A parameter's number, and the unit that follows it."""
    value = text.rstrip(string.ascii_letters)
    return float(value), text[len(value) :]


class DatFile:
    """A .dat file's parts. Its methods raise `LookupError` or `ValueError` on a damaged header."""

    def __init__(self, path: Path) -> None:
        data = path.read_bytes()
        first = dict(re.findall(r"(\w+)=\s*(\w[\w.]*)", data[:300].decode("latin-1").split("\n")[0].lower()))
        if not all(first.get(key, "").isdecimal() for key in ("headerlen", "sourcech", "statevectorlen")):
            lacking = "its first line lacks HeaderLen, SourceCh or StatevectorLen"
            raise InputError(f"{path} is not a BCI2000 file: {lacking}.")
        start, channels, state_bytes = (int(first[key]) for key in ("headerlen", "sourcech", "statevectorlen"))
        form = _FORMATS.get(first.get("dataformat", "int16"))
        if not form or not channels or start + 4 * channels + state_bytes > len(data):
            raise InputError(f"{path} ends before its first sample, or its first line is damaged.")
        self.parameters: dict[str, tuple[str, list[str]]] = {}
        """Each parameter's type, and the tokens after its name."""
        self.states: dict[str, tuple[int, int]] = {}
        """Each state's first bit and length."""
        for line in data[:start].decode("latin-1").split("\n")[1:]:
            tokens = line.partition(" //")[0].split()
            if len(tokens) > 3 and tokens[2].endswith("="):
                self.parameters[tokens[2][:-1]] = (tokens[1], tokens[3:])
            elif len(tokens) == 5 and all(token.isdecimal() for token in tokens[1:]) and int(tokens[1]) <= 32:
                self.states[tokens[0]] = (8 * int(tokens[3]) + int(tokens[4]), int(tokens[1]))
        record = np.dtype([("signal", form, (channels,)), ("states", "u1", (state_bytes,))])
        count, self.spare_bytes = divmod(len(data) - start, record.itemsize)
        self.samples = np.frombuffer(data, record, count, start)
        """Records of `signal`, in the converter's units, and `states`."""

    def values(self, name: str) -> list[str]:
        """A list's entries, or a single value as a list of one. A missing parameter has none."""
        kind, tokens = self.parameters.get(name, ("", []))
        count, tokens = _dimension(tokens) if kind.endswith("list") else (1, tokens)
        return [_text(token) for token in tokens[:count]]

    def matrix(self, name: str) -> list[list[str]]:
        """A matrix's rows. One that is missing, or that holds matrices, has none."""
        _, tokens = self.parameters.get(name, ("", ["0", "0"]))
        rows, tokens = _dimension(tokens)
        columns, tokens = _dimension(tokens)
        if "matrix" in tokens or rows * max(columns, 1) > len(tokens):
            return []
        return [[_text(token) for token in tokens[row * columns : (row + 1) * columns]] for row in range(rows)]

    def state(self, name: str) -> np.ndarray:
        """A state's value at each sample."""
        first, length = self.states[name]
        value = np.zeros(len(self.samples), dtype=np.int64)
        for place, byte in enumerate(range(first // 8, (first + length + 7) // 8)):
            value |= self.samples["states"][:, byte].astype(np.int64) << (8 * place)
        return (value >> (first % 8)) & ((1 << length) - 1)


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
    # The values keep the unit of their gain, which is microvolts unless the gain names another.
    gains, units = zip(*map(_quantity, file.values("SourceChGain")[: len(stored)]), strict=True)
    offsets = np.array([_quantity(value)[0] for value in file.values("SourceChOffset")])[: len(stored)]
    labels = (file.values("ChannelNames") + [""] * len(stored))[: len(stored)]
    channels = [Channel(label, "", known_unit(unit) or unit or "uV") for label, unit in zip(labels, units, strict=True)]
    rate, rate_unit = _quantity(file.values("SamplingRate")[0])
    return Signal(name, "", rate * _HERTZ[rate_unit], channels, (stored - offsets[:, None]) * np.array(gains)[:, None])


def unpack_bci2000(path: Path) -> Unpacked:
    """Unpack one run. In a grid of R rows, the codes 1 to R are the rows, and the other codes are the columns."""
    file = DatFile(path)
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
            f"{path.name} is no P3Speller run, or its header is damaged. It needs SamplingRate, gains, "
            "offsets, NumMatrixRows and NumMatrixColumns, and the states StimulusCode, "
            "StimulusType and PhaseInSequence."
        ) from error
    if file.spare_bytes:
        notes.append(Note("damage", "warning", path.name, f"{path.name} is cut short in the middle of a sample."))
    return Unpacked(path.name, [signal], flashes=flashes, grid_columns=columns, notes=notes)


BCI2000 = Reader((".dat",), unpack_bci2000)
