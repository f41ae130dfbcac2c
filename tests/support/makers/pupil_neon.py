"""The folder of one Neon recording, as Pupil Cloud exports it."""

from pathlib import Path

import numpy as np
import pandas as pd

from .eyes import LENGTH_S, ONSETS_S, sizes_mm


def _ns(times_s):
    return 1_700_000_000 * 10**9 + np.round(1e9 * np.asarray(times_s)).astype(np.int64)


def sample(folder: Path) -> Path:
    times_s = np.arange(100 * LENGTH_S) / 100 + 0.002
    pupils = {f"pupil diameter {eye} [mm]": sizes_mm(times_s, eye).round(4) for eye in ("left", "right")}
    tables = {
        "3d_eye_states": {"timestamp [ns]": _ns(times_s), **pupils},
        "gaze": {"timestamp [ns]": _ns(times_s), "gaze x [px]": 800.5},
        "blinks": {"start timestamp [ns]": _ns(ONSETS_S + 0.9), "end timestamp [ns]": _ns(ONSETS_S + 1.05)},
        "events": {
            "timestamp [ns]": _ns([0, *ONSETS_S, LENGTH_S]),
            "name": ["recording.begin", "tone", "tone", "recording.end"],
            "type": "recording",
        },
    }
    for name, columns in tables.items():
        pd.DataFrame({"recording id": "9a-f1", **columns}).to_csv(folder / f"{name}.csv", index=False)
    return folder / "3d_eye_states.csv"
