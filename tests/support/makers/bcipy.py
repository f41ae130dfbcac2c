"""A small session as BciPy 2 writes it."""

from pathlib import Path

import numpy as np
import pandas as pd

START_S = 3_635_340.45
ONSETS_S = 1 + 0.25 * np.arange(10)
KINDS = ["nontarget"] * 3 + ["target"] + ["nontarget"] * 6
EEG = np.random.default_rng(0).normal(0, 10, (2, 1200)).round(3)


def write_device(path, name, rate, columns, stamps=None):
    """Version 1 has no `stamps`."""
    table = pd.DataFrame(columns)
    table.insert(0, "timestamp", table.index + 1)
    table = table if stamps is None else table.assign(lsl_timestamp=stamps)
    path.write_text(f"daq_type,{name}\nsample_rate,{rate}\n{table.to_csv(index=False, na_rep='nan')}", newline="")
    return path


def write_eyes(folder):
    """The tracker begins half a second before the EEG."""
    rows = np.arange(270)
    columns = {"device_ts": 1_490_335_360 + 16_667 * rows, "system_ts": 1_119_271_911_424 + 16_667 * rows}
    columns |= {"left_x": 0.5, "left_pupil": 4 + rows / 1000, "right_pupil": np.where(rows == 9, np.nan, 4.1)}
    return write_device(folder / "eyetracker_data_tobii-p0.csv", "Tobii-P0", 60.0, columns, START_S - 0.5 + rows / 60)


def sample(folder) -> Path:
    """Four seconds of EEG at 300 Hz, and one inquiry in triggers.txt."""
    lines = [f"starting_offset offset {-START_S}", f"starting_offset_EYETRACKER offset {0.5 - START_S}"]
    lines += [f"D prompt {START_S + 0.1}", f"+ fixation {START_S + 0.5}"]
    lines += [f"{s} {kind} {START_S + at}" for s, kind, at in zip("ABCDEFGH<_", KINDS, ONSETS_S, strict=True)]
    (folder / "triggers.txt").write_text("\n".join([*lines, "daq_sample_offset system 0.05", ""]))
    columns = {"Pz": EEG[0], "Oz": EEG[1], "TRG": 0.0}
    return write_device(folder / "raw_data.csv", "DSI-VR300", 300.0, columns, START_S + np.arange(1200) / 300)
