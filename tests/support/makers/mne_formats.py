"""A small recording in each format that MNE reads for us. All hold `RUN`'s EEG, with 2 for a target and 1 otherwise."""

import struct

import mne
import numpy as np
import pybv
from scipy.io import savemat

from support.recordings import NAMES, Run

RUN = Run(100)
ONSETS, CODES = np.round(RUN.onsets * RUN.rate).astype(int), RUN.labels(2, 1)
COUNT = len(RUN.times)


def sample(folder):
    """BrainVision, in 16 bits with a resolution of 0.01 µV."""
    options = {"sfreq": RUN.rate, "ch_names": NAMES, "resolution": 0.01, "fmt": "binary_int16"}
    events = np.column_stack([ONSETS, CODES])
    pybv.write_brainvision(data=RUN.eeg * 1e-6, fname_base="a", folder_out=folder, events=events, **options)
    return folder / "a.vhdr"


def fif_sample(folder, name="a_raw.fif"):
    raw = mne.io.RawArray(RUN.eeg * 1e-6, mne.create_info(NAMES, RUN.rate, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(RUN.onsets, 0, list(map(str, CODES)))).save(folder / name, verbose="error")
    return folder / name


def eeglab_sample(folder, more=(), **changes):
    """A .set file with its .fdt. `more` has the name, the type and the values of further channels."""
    data = np.vstack([RUN.eeg, *(values for _, _, values in more)])
    data.T.astype("<f4").tofile(folder / "a.fdt")
    events = np.array(list(zip(map(str, CODES), ONSETS + 1.0, strict=True)), [("type", object), ("latency", object)])
    described = [(name, "EEG") for name in NAMES] + [each[:2] for each in more]
    fields = {"nbchan": float(len(data)), "pnts": float(COUNT), "trials": 1.0, "srate": float(RUN.rate), "xmin": 0.0}
    fields |= {
        "data": "a.fdt",
        "event": events,
        "chanlocs": np.array(described, [("labels", object), ("type", object)]),
    }
    savemat(folder / "a.set", fields | changes, appendmat=False)
    return folder / "a.set"


def gdf_sample(folder, unit="uV", more=(), event_hz=RUN.rate):
    """GDF 2.20, as MNE's reader lays it out: one record of 32-bit floats, and a table of events.

    `more` has the name and the values of further signals, whose rates follow from their lengths.
    """
    code, per_uv = {"uV": (4275, 1), "mV": (4274, 1e-3)}[unit]
    names, rows = zip(*zip(NAMES, RUN.eeg * per_uv, strict=True), *more, strict=True)
    count, codes = len(names), np.array([code] * len(NAMES) + [0] * len(more), "<u2")
    fixed = bytearray(b"GDF 2.20".ljust(256, b"\0"))
    struct.pack_into("<H", fixed, 184, count + 1)
    struct.pack_into("<qIIH", fixed, 236, 1, COUNT // RUN.rate, 1, count)
    parts = [fixed, *(name.encode().ljust(16) for name in names), bytes(86 * count), codes]
    parts += [np.repeat([-500.0, 500, -500, 500], count), bytes(80 * count)]
    parts += [np.array([*map(len, rows), *[16] * count], "<i4"), bytes(32 * count), np.concatenate(rows).astype("<f4")]
    parts += [struct.pack("<BHxf", 1, len(CODES), event_hz), (ONSETS * event_hz // RUN.rate + 1).astype("<u4")]
    (folder / "a.gdf").write_bytes(b"".join(map(bytes, [*parts, np.array(CODES, "<u2")])))
    return folder / "a.gdf"


def cnt_sample(folder, stated_samples=COUNT):
    """Neuroscan, as MNE's reader lays it out: 32-bit integers of 0.01 µV, and a table of events of type 1."""
    count = len(NAMES)
    start = 900 + 75 * count
    header = bytearray(b"Version 3.0".ljust(start, b"\0"))
    struct.pack_into("<H4xH", header, 370, count, RUN.rate)
    struct.pack_into("<i18xi", header, 864, stated_samples, start + 4 * count * COUNT)
    for at, name in enumerate(NAMES):
        place = (at + 1) * np.cos(at), (at + 1) * np.sin(at)
        struct.pack_into("<10s9xff32xf8xf", header, 900 + 75 * at, name.encode(), *place, 2.048, 1)
    offsets = start + 4 * count * (ONSETS + 1)
    events = b"".join(struct.pack("<HBBi", code, 0, 0, at) for code, at in zip(CODES, offsets, strict=True))
    samples = np.round(100 * RUN.eeg.T).astype("<i4").tobytes()
    (folder / "a.cnt").write_bytes(header + samples + struct.pack("<Bii", 1, len(events), 0) + events)
    return folder / "a.cnt"


SAMPLES = {
    ".vhdr": sample,
    ".fif": fif_sample,
    ".fif.gz": lambda folder: fif_sample(folder, "a_raw.fif.gz"),
    ".set": eeglab_sample,
    ".gdf": gdf_sample,
    ".cnt": cnt_sample,
}
"""A writer for each ending."""
