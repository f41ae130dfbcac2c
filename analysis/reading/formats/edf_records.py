"""When each data record of an EDF+D or BDF+D file began. MNE joins the records as if there were no pause."""

import math
import re
from pathlib import Path

import numpy as np

from ....core.errors import InputError
from ..unpacked import Markers

# An onset, perhaps a duration, and texts. A record's first such list tells when the record began.
_ANNOTATIONS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00")


def is_discontinuous(path: Path) -> bool:
    """Whether a file's header says that its records need not follow each other."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return False
    with path.open("rb") as file:
        return file.read(197)[192:] in (b"EDF+D", b"BDF+D")


def written_units(path: Path) -> dict[str, str]:
    """Each signal's unit as the header has it, by its label. MNE forgets one that it does not know, such as uS."""
    with path.open("rb") as file:
        count = int(file.read(256)[252:256])
        described = file.read(256 * count).decode("latin-1")
    return {described[16 * at :][:16].strip(): described[96 * count + 8 * at :][:8].strip() for at in range(count)}


def _annotation_bytes(path: Path) -> list[bytes]:
    """What each record holds in its annotation signals."""
    with path.open("rb") as file:
        fixed = file.read(256)
        count = int(fixed[252:256])
        described = file.read(256 * count)
    width = 3 if fixed[0] == 255 else 2
    sizes = [width * int(described[216 * count + 8 * at :][:8]) for at in range(count)]
    is_text = [described[16 * at + 1 : 16 * at + 15] == b"DF Annotations" for at in range(count)]
    data = np.memmap(path, np.uint8, "r", offset=256 * (count + 1))
    records = data[: len(data) // sum(sizes) * sum(sizes)].reshape(-1, sum(sizes))
    return [row.tobytes() for row in records[:, np.repeat(is_text, sizes)]]


def read_record_times(path: Path, samples: int, rate_hz: float) -> tuple[np.ndarray, Markers]:
    """The time of each of the file's `samples`, and its annotations on the same clock."""
    starts, onsets, durations, texts = [], [], [], []
    for number, record in enumerate(_annotation_bytes(path), 1):
        lists = _ANNOTATIONS.findall(record + b"\0")
        if not lists:
            raise InputError(f"{path} is discontinuous, and its record {number} does not say when it began.")
        starts.append(float(lists[0][0]))
        for onset, duration, listed in lists:
            for text in filter(None, listed.split(b"\x14")):
                onsets.append(float(onset))
                durations.append(float(duration or 0))
                texts.append(text.decode(errors="replace").strip())
    within = np.arange(math.ceil(samples / len(starts))) / rate_hz
    stamps = (np.array(starts)[:, None] + within).ravel()[:samples]
    return stamps, Markers("annotations", np.array(onsets), [texts], np.array(durations))
