"""EDF and BDF files, laid out as BioSemi's page "file_format" and the EDF+ specification describe them."""

from typing import NamedTuple

import numpy as np

from support.recordings import NAMES, Run

RUN = Run(100)


class Lead(NamedTuple):
    """A signal whose values lie between `-top` and `top`. Its rate follows from how many there are."""

    label: str
    unit: str
    values: np.ndarray
    top: float = 500


def _fields(width, *values):
    return b"".join(str(value).encode("latin-1").ljust(width) for value in values)


def write(path, leads, seconds, annotations=(), starts_s=None):
    """Records of one second. `annotations` are pairs of a time and a text. `starts_s` make the file discontinuous."""
    kind, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    most, has_text = 2 ** (8 * width - 1) - 1, bool(annotations) or starts_s is not None
    described = [(one.label, one.unit, one.top, len(one.values) // seconds) for one in leads]
    labels, units, tops, sizes = zip(*described + [(f"{kind} Annotations", "", 1, 40)] * has_text, strict=True)
    count, variant = len(labels), f"{kind}+{'C' if starts_s is None else 'D'}" if has_text else ""
    parts = [b"\xffBIOSEMI" if width == 3 else _fields(8, 0), _fields(80, "X X X X", "Startdate X X X X")]
    parts += [_fields(8, "01.01.25", "09.00.00", 256 * (count + 1)), _fields(44, variant), _fields(8, seconds, 1)]
    parts += [_fields(4, count), _fields(16, *labels), _fields(80, *[""] * count), _fields(8, *units)]
    parts += [_fields(8, *(-top for top in tops), *tops, *[-most] * count, *[most] * count), _fields(80, *[""] * count)]
    parts += [_fields(8, *sizes), _fields(32, *[""] * count)]
    digital = [np.round(one.values / one.top * most).astype("<i4") for one in leads]
    octets = np.hstack([each.view("u1").reshape(-1, 4)[:, :width].reshape(seconds, -1) for each in digital])
    for record, start in zip(octets, range(seconds) if starts_s is None else starts_s, strict=True):
        marks = "".join(f"+{at:.4f}\x14{text}\x14\0" for at, text in annotations if start <= at < start + 1)
        parts += [record.tobytes(), f"+{start:g}\x14\x14\0{marks}".encode().ljust(40 * width, b"\0") * has_text]
    path.write_bytes(b"".join(parts))
    return path


def eeg(run=RUN):
    return [Lead(name, "uV", row) for name, row in zip(NAMES, run.eeg, strict=True)]


def sample(folder):
    """EDF+ with `RUN`'s EEG and annotations, and a skin channel at 2 Hz."""
    leads = [*eeg(), Lead("EDA", "uS", np.linspace(9, 4, 140), 20)]
    return write(folder / "a.edf", leads, 70, list(zip(RUN.onsets, RUN.labels(), strict=True)))


def bdf_sample(folder):
    """BDF as BioSemi writes it, with the codes 2 and 1 under the amplifier's own bits."""
    status = Lead("Status", "Boolean", RUN.line(2, 1) + 2**20, 2**23 - 1)
    return write(folder / "a.bdf", [*eeg(), Lead("EXG1", "uV", RUN.eeg[0][::-1]), status], 70)


SAMPLES = {".edf": sample, ".bdf": bdf_sample}
"""A writer for each ending."""
