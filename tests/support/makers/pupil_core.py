"""Pupil Player's export folder, and the rows of Pupil Capture's LSL relay. A millimetre is 10 pixels."""

from pathlib import Path

import numpy as np
import pandas as pd

from .eyes import LENGTH_S, ONSETS_S, blinks, sizes_mm

START_S = -3000.0


def positions(eyes=(0, 1), methods=("2d c++", "pye3d 0.3.0 real-time")):
    """A row for each eye and each detector. Eye 0 is the right one."""
    parts = []
    for eye in eyes:
        times_s = np.arange(60 * LENGTH_S) / 60 + 0.003 * eye
        sizes = sizes_mm(times_s, ("right", "left")[eye]).round(4)
        shared = {"pupil_timestamp": (START_S + times_s).round(6), "world_index": 0, "eye_id": eye}
        shared |= {"confidence": np.where(blinks(times_s), 0.59, 0.6), "norm_pos_x": 0.5, "diameter": 10 * sizes}
        parts += [shared | {"method": one, "diameter_3d": sizes if "3d" in one else np.nan} for one in methods]
    return pd.concat(map(pd.DataFrame, parts)).sort_values("pupil_timestamp", kind="stable").round(6)


def relayed():
    """The same rows as the relay sends them, with NaN for the other eye."""
    rows = positions()
    table = pd.DataFrame({"time": rows["pupil_timestamp"] - START_S, "confidence": rows["confidence"]})
    for detector, column in (("2d", "diameter"), ("3d", "diameter_3d")):
        for eye in (0, 1):
            table[f"diameter{eye}_{detector}"] = rows[column].where(rows["eye_id"] == eye).to_numpy()
    return table.reset_index(drop=True).round(6)


def write(folder: Path, table) -> Path:
    table.to_csv(folder / "pupil_positions.csv", index=False)
    rows = "".join(f"0,{START_S + onset},tone,0.0,{at}\n" for at, onset in enumerate(ONSETS_S))
    (folder / "annotations.csv").write_text("index,timestamp,label,duration,pitch\n" + rows, "utf-8")
    (folder / "gaze_positions.csv").write_text("gaze_timestamp,confidence\n" + "1.5,0.9\n" * 200, "utf-8")
    (folder / "export_info.csv").write_text("key,value\nPlayer Software Version,3.5.1\n", "utf-8")
    return folder / "pupil_positions.csv"


def sample(folder: Path) -> Path:
    return write(folder, positions())
