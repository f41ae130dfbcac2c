"""PhysioNet's WFDB records in the formats 16 and 212, with all signals in one file."""

import re
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ....records.xdf.reader import Channel
from ..unpacked import Reader, Signal, Unpacked

_GAIN = re.compile(r"(?P<gain>[-+\d.e]+)(\((?P<baseline>-?\d+)\))?(/(?P<unit>\S+))?")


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
    if form not in ("16", "212"):
        raise ValueError(f"its format is {form}")
    digital = _digital(path.with_name(name).read_bytes(), form)
    digital = digital[: len(digital) // len(described) * len(described)].reshape(-1, len(described)).T
    channels, values = [], []
    for fields, row in zip(described, digital, strict=True):
        scale = _GAIN.fullmatch(fields[2])
        if not scale:
            raise ValueError(f'"{fields[2]}" is no gain')
        channels.append(Channel(fields[8] if len(fields) > 8 else "", "", scale["unit"] or "mV"))
        values.append((row.astype(float) - int(scale["baseline"] or fields[4])) / (float(scale["gain"]) or 200))
    return Signal(path.name, "", float(record[2].partition("/")[0]), channels, np.array(values))


def unpack_wfdb(path: Path) -> Unpacked:
    """The samples that a header describes. Annotation files are not read."""
    try:
        return Unpacked(path.name, [_signal(path)])
    except (LookupError, ValueError) as error:
        raise InputError(f"{path} is no WFDB header of one file in the format 16 or 212 ({error}).") from error


WFDB = Reader((".hea",), unpack_wfdb, companions=lambda path: [path.with_suffix(".dat")])
