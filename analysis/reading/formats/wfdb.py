"""PhysioNet's WFDB records in the formats 16 and 212, with all signals in one file."""

import re
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....core.sensor_units import COUNTS
from ....records.xdf.reader import Channel
from ..unpacked import Reader, Signal, Unpacked

_GAIN = re.compile(r"(?P<gain>[-+\d.e]+)(\((?P<baseline>-?\d+)\))?(/(?P<unit>\S+))?")
_NO_VALUE = {"16": -32768, "212": -2048}
"""For each format, the number that stands for a missing sample."""


def _digital(data: bytes, form: str) -> np.ndarray:
    """Format 212 packs two samples of 12 bits into three bytes."""
    if form == "16":
        return np.frombuffer(data, "<i2", len(data) // 2)
    low, shared, other_low = np.frombuffer(data, np.uint8, len(data) // 3 * 3).reshape(-1, 3).astype(np.int16).T
    values = np.column_stack([low | (shared & 0x0F) << 8, other_low | (shared >> 4) << 8]).ravel()
    return np.where(values >= 2048, values - 4096, values)


def _signal(path: Path) -> Signal:
    lines = [line.split(maxsplit=8) for line in path.read_text("latin-1").splitlines() if line.strip()[:1] not in "#"]
    record, described = lines[0], lines[1 : 1 + int(lines[0][1])]
    ((name, form),) = {(fields[0], fields[1]) for fields in described}
    if form not in _NO_VALUE:
        raise InputError(f"{path} has the WFDB format {form}, and Flashbook reads only the formats 16 and 212.")
    if not (path.parent / name).is_file():
        raise InputError(f"{path} needs {name} beside it, which holds the samples.")
    digital = _digital((path.parent / name).read_bytes(), form)
    digital = digital[: len(digital) // len(described) * len(described)].reshape(-1, len(described)).T
    channels, values = [], []
    for fields, row in zip(described, digital, strict=True):
        scale = _GAIN.fullmatch(fields[2])
        if not scale:
            raise ValueError(f'"{fields[2]}" is no gain')
        gain = float(scale["gain"])  # A gain of 0 says that the signal is not calibrated.
        channels.append(Channel(fields[8] if len(fields) > 8 else "", "", (scale["unit"] or "mV") if gain else COUNTS))
        known = np.where(row == _NO_VALUE[form], np.nan, row)
        values.append((known - int(scale["baseline"] or fields[4])) / (gain or 1))
    return Signal(path.name, "", float(record[2].partition("/")[0]), channels, np.array(values))


def unpack_wfdb(path: Path) -> Unpacked:
    """The samples that a header describes. Annotation files are not read."""
    try:
        return Unpacked(path.name, [_signal(path)])
    except InputError:
        raise
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is no WFDB header whose signals share one file and one rate."
        ) from error


WFDB = Reader((".hea",), unpack_wfdb, companions=lambda path: [path.with_suffix(".dat")])
