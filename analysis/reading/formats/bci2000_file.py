"""The BCI2000 .dat format. MNE's reader applies no gain and drops the channel names, so the header is read here."""

import re
import string
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ....core.errors import InputError

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MICROVOLTS = {"": 1.0, "muV": 1.0, "uV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3, "Hz": 1.0, "kHz": 1e3}


def _dimension(tokens: list[str]) -> tuple[int, list[str]]:
    """A list's or a matrix side's length, given as a number or as labels in braces; and the tokens after it."""
    if tokens[0] in "{[":
        end = next(index for index, token in enumerate(tokens) if token in "}]")
        return end - 1, tokens[end + 1 :]
    return int(tokens[0]), tokens[1:]


def _text(token: str) -> str:
    return "" if token in ("%", "%0", "%00") else unquote(token.replace("%%", "%25"), encoding="latin-1")


def number(text: str) -> float:
    """A parameter's value, in microvolts or hertz if it has a unit."""
    value = text.rstrip(string.ascii_letters)
    unit = text[len(value) :]
    return float(value) * _MICROVOLTS[unit]


@dataclass(frozen=True, eq=False)
class DatFile:
    """A .dat file's parts. Its methods raise `LookupError` or `ValueError` on a damaged header."""

    parameters: dict[str, tuple[str, list[str]]]
    """Each parameter's type, and the tokens after its name."""
    states: dict[str, tuple[int, int]]
    """Each state's first bit and length."""
    samples: np.ndarray
    """Records of `signal`, in the converter's units, and `states`."""
    spare_bytes: int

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


def read_dat(path: Path) -> DatFile:
    """Split a file into its header's entries and its samples."""
    data = path.read_bytes()
    first = dict(re.findall(r"(\w+)=\s*(\w[\w.]*)", data[:300].decode("latin-1").split("\n")[0].lower()))
    if not all(first.get(key, "").isdecimal() for key in ("headerlen", "sourcech", "statevectorlen")):
        raise InputError(f"{path} is not a BCI2000 file: its first line lacks HeaderLen, SourceCh or StatevectorLen.")
    start, channels, state_bytes = (int(first[key]) for key in ("headerlen", "sourcech", "statevectorlen"))
    form = _FORMATS.get(first.get("dataformat", "int16"))
    if not form or not channels or start + 4 * channels + state_bytes > len(data):
        raise InputError(f"{path} ends before its first sample, or its first line is damaged.")
    parameters, states = {}, {}
    for line in data[:start].decode("latin-1").split("\n")[1:]:
        tokens = line.partition(" //")[0].split()
        if len(tokens) > 3 and tokens[2].endswith("="):
            parameters[tokens[2][:-1]] = (tokens[1], tokens[3:])
        elif len(tokens) == 5 and all(token.isdecimal() for token in tokens[1:]) and int(tokens[1]) <= 32:
            states[tokens[0]] = (8 * int(tokens[3]) + int(tokens[4]), int(tokens[1]))
    record = np.dtype([("signal", form, (channels,)), ("states", "u1", (state_bytes,))])
    count, spare = divmod(len(data) - start, record.itemsize)
    return DatFile(parameters, states, np.frombuffer(data, record, count, start), spare)
