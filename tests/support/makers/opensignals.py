"""Small files as OpenSignals writes them, for a BITalino or a biosignalsplux hub."""

import json
from pathlib import Path

import numpy as np


def bitalino(sensors, counts, *, kept=slice(None), pressed=(), **changes):
    """A device at 100 Hz whose input I1 rests at 1, and is 0 in the rows `pressed`. Only the rows `kept` arrive."""
    ports, rows = list(range(1, len(sensors) + 1)), np.arange(len(counts[0]))
    labels = [f"A{port}" for port in ports]
    facts = {"device": "bitalino_rev", "position": 0, "sampling rate": 100, "sensor": sensors, "label": labels}
    facts |= {"column": ["nSeq", "I1", "I2", "O1", "O2", *labels], "channels": ports, "digital IO": [0, 0, 1, 1]}
    facts |= {"resolution": [4, 1, 1, 1, 1, *(10 if port < 5 else 6 for port in ports)]}
    return facts | changes, np.array([rows % 16, ~np.isin(rows, pressed), *np.zeros((3, len(rows))), *counts])[:, kept]


def hub(sensors, counts, *, sequence=None, **changes):
    ports, rows = list(range(1, len(sensors) + 1)), np.arange(len(counts[0]))
    labels = changes.get("label", [f"CH{port}" for port in ports])
    facts = {"device": "biosignalsplux", "position": 0, "sampling rate": 100, "sensor": sensors, "label": labels}
    facts |= {"column": ["nSeq", "DI", *labels], "channels": ports, "resolution": [16] * len(ports)}
    return facts | {"digital IO": [0, 1]} | changes, np.array(
        [rows if sequence is None else sequence, 0 * rows, *counts]
    )


def _write(path, header, rows):
    lines = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps(header)}", "# EndOfHeader"]
    path.write_text("\n".join(lines + ["\t".join(row) + "\t" for row in rows]) + "\n")
    return path


def write_text(path, *devices):
    """The header lists the devices backwards, as its order says nothing of the columns' order."""
    header = {f"00:0{at}": facts | {"position": at} for at, (facts, _) in reversed(list(enumerate(devices)))}
    return _write(path, header, ([f"{value:g}" for value in row] for row in np.vstack([one for _, one in devices]).T))


def write_annotations(path, rows):
    return _write(path, {"columns": {"labels": ["MAC", "CHANNEL", "LABEL", "START", "END"]}}, rows)


def write_hdf5(path, device):
    import h5py

    facts, values = device
    with h5py.File(path, "w") as file:
        group = file.create_group("00:00")
        group.attrs.update(
            {key: facts[key] for key in ("device", "sampling rate", "channels", "resolution", "digital IO")}
        )
        digital = [f"digital/digital_{at + 1}" for at in range(len(values) - len(facts["label"]) - 1)]
        analogue = [f"raw/channel_{port}" for port in facts["channels"]]
        for name, row in zip(["raw/nSeq", *digital, *analogue], values, strict=True):
            group[name] = row.clip(max=2**16 - 1).astype(np.uint16)[:, None]
        for name, label, sensor in zip(analogue, facts["label"], facts["sensor"], strict=True):
            group[name].attrs.update(label=label, sensor=sensor)
    return path


def device():
    """Ten seconds of ECG and EDA, with a press at 3 s."""
    t = np.arange(1000) / 100
    ecg = 512 + 300 * np.exp(-0.5 * ((t % 0.8 - 0.4) / 0.012) ** 2)
    return bitalino(["ECGBIT", "EDABITREV"], [ecg.round(), (200 + t).round()], pressed=range(300, 320))


def sample(folder: Path) -> Path:
    return write_text(folder / "opensignals.txt", device())
