"""Small files as BIOPAC's AcqKnowledge writes them: a graph of version 3.7 or 4.1, and the text export."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Wave(NamedTuple):
    number: int
    label: str
    unit: str
    values: np.ndarray
    divider: int = 1
    scale: float = 0.0
    """With a scale, the values are stored as 16-bit integers."""


def waves(seconds=10, rate=200):
    """An ECG, a skin level that rises from 4 µS by 0.01 a second at an eighth of the rate, and a pulse at 3 s."""
    t = np.arange(seconds * rate) / rate
    ecg = np.exp(-0.5 * ((t % 0.8 - 0.4) / 0.012) ** 2).round(3)
    return [
        Wave(1, "ECG100C", "mV", ecg, scale=0.001),
        Wave(2, "Palm - EDA100C", "microsiemens", (4 + 0.01 * t[::8]).round(4), divider=8),
        Wave(28, "Digital input", "Volts", 5.0 * ((t >= 3) & (t < 3.5))),
    ]


def _filled(size, order, *fields):
    block = bytearray(size)
    for offset, form, value in fields:
        struct.pack_into(order + form, block, offset, value)
    return bytes(block)


def _channel(wave, order, is_new):
    fields = [(0, "i", 254), (4, "h", wave.number), (6, "40s", wave.label.encode()), (68, "20s", wave.unit.encode())]
    fields += [(88, "i", len(wave.values)), (92, "d", wave.scale), (108, "h", wave.number)]
    return _filled(254, order, *fields, (152 if is_new else 250, "h", wave.divider))


def _markers(marks, order, is_new):
    if not is_new:
        items = [
            struct.pack("<i3h", at, 0, 0, 0) + struct.pack("<h", len(text)) + text.encode() + b"\0"
            for at, text, *_ in marks
        ]
        return struct.pack("<2i", 0, len(marks)) + b"".join(items)
    items = [
        struct.pack(f"{order}I4xh4sh", at, channel, kind.encode(), len(text) + 1) + text.encode() + b"\0"
        for at, text, kind, channel in marks
    ]
    return struct.pack(f"{order}3i13x", 0, len(marks) + 1, len(marks)) + b"".join(items)


def write_acq(path, channels, rate=200, marks=((0, "Segment 1", "apnd", -1),), *, is_new=True):
    """`marks` are a sample, a text, a type and a channel each. Version 3.7 keeps only the first two."""
    order = ">" if is_new else "<"
    fields = [(2, "i", 83 if is_new else 38), (6, "i", 2500), (10, "h", len(channels)), (16, "d", 1000 / rate)]
    parts = [_filled(2500, order, *fields), *(_channel(wave, order, is_new) for wave in channels)]
    parts.append(struct.pack(">i", 4) if is_new else struct.pack("<2h", 4, 0))
    parts += [struct.pack(f"{order}2h", *((2, 2) if wave.scale else (8, 1))) for wave in channels]
    for at in range(max(len(wave.values) * wave.divider for wave in channels)):
        for wave in channels:
            if at % wave.divider == 0 and at // wave.divider < len(wave.values):
                value = wave.values[at // wave.divider]
                parts.append(
                    struct.pack(f"{order}h", round(value / wave.scale))
                    if wave.scale
                    else struct.pack(f"{order}d", value)
                )
    path.write_bytes(b"".join(parts) + _markers(marks, order, is_new))
    return path


def _column(wave, rows, slower):
    cells = [f"{value:.6g}" for value in wave.values]
    if slower != "on top":
        cells = [one for cell in cells for one in [cell, *[cell if slower == "held" else ""] * (wave.divider - 1)]]
    return (cells + [""] * rows)[:rows]


def write_text(path, channels, rate=200, *, time="min", mark="\t", slower="held", above=(), counted=""):
    """`slower` is how a slower channel fills its column: "held", "spaced" or "on top"."""
    rows = max(len(wave.values) * wave.divider for wave in channels)
    columns = [[f"CH{wave.number}", f"{len(wave.values)}{counted}", *_column(wave, rows, slower)] for wave in channels]
    if time:
        unit_s = {"min": 60, "sec": 1, "milliSec": 1e-3}[time]
        columns.insert(0, [time, "", *(f"{at / rate / unit_s:.6g}" for at in range(rows))])
    lines = ["study.acq", *above, f"{1000 / rate:.6g} msec/sample", f"{len(channels)} channels"]
    lines += [text for wave in channels for text in (wave.label, wave.unit)]
    lines += [mark.join(row) + mark for row in zip(*columns, strict=True)]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


def sample(folder: Path) -> Path:
    return write_acq(folder / "graph.acq", waves())
