"""A made-up session of an Empatica E4."""

import shutil
from pathlib import Path

import numpy as np

from support import body

START_S = 1551453301
ONSETS = np.array([12.0, 27.0])
SIZES = [0.8, 0.2]
SECONDS = 42
BEATS = np.cumsum(np.tile([0.75, 0.78125, 0.8125, 0.78125], 13))
LISTED = np.r_[2:20, 25:52]
"""The beats that IBI.csv has."""


def session(folder, prefix="", level=8.0):
    folder.mkdir(parents=True, exist_ok=True)
    sensors = {
        "EDA": (4, body.skin(body.clock(4, SECONDS), ONSETS, SIZES, level=level)[:, None]),
        "BVP": (64, 80 * body.pulse(body.clock(64, SECONDS), BEATS)[:, None] - 20),
        "TEMP": (4, 31 + body.clock(4, SECONDS)[:, None] / 50),
        "ACC": (32, np.tile([[-1, 65, 5], [0, 64, 4]], (50, 1))),
        "HR": (1, 70 + np.arange(SECONDS - 10)[:, None] / 7),
    }
    for name, (rate, values) in sensors.items():
        head = [", ".join([f"{one:.6f}"] * values.shape[1]) for one in (START_S + 10 * (name == "HR"), rate)]
        np.savetxt(folder / f"{prefix}{name}.csv", values, "%.6g", ",", header="\n".join(head), comments="")
    rows = "".join(f"{BEATS[at]:.6f},{BEATS[at] - BEATS[at - 1]:.6f}\n" for at in LISTED)
    (folder / f"{prefix}IBI.csv").write_text(f"{START_S:.6f}, IBI\n{rows}")
    (folder / f"{prefix}tags.csv").write_text("".join(f"{START_S + onset:.2f}\n" for onset in ONSETS))
    (folder / "info.txt").write_text("These files hold one session.\n\nEDA.csv\nThe skin, in microsiemens.\n")
    return folder / f"{prefix}EDA.csv"


def archive(path, level=8.0):
    folder = session(path.with_suffix(""), level=level).parent
    shutil.make_archive(str(folder), "zip", folder)
    shutil.rmtree(folder)
    return path


def sample(folder: Path) -> Path:
    return session(folder)
