"""Made-up exports of a Shimmer, in the layouts of Consensys and of Shimmer Capture."""

from pathlib import Path

import numpy as np
import pandas as pd

from support import body

START_S = 1.7e9
RATE = 51.2
ONSETS = np.array([5.0, 20.0])
SIZES = [0.8, 0.2]
BEATS = np.arange(0.5, 35, 0.8)
TIMES = body.clock(RATE, 35)
SKIN = body.skin(TIMES, ONSETS, SIZES)
PULSE = 1200 + 150 * body.pulse(TIMES, BEATS)


def consensys(path, mark="\t", device="Shimmer_40AC", *, formatted=False, without=(), **more):
    """`more` are further columns, each as its unit and its values."""
    dates = pd.to_datetime(START_S + TIMES, unit="s").round("ms").strftime("%Y/%m/%d %H:%M:%S.%f").str[:-3]
    stamps = {"Timestamp_Unix_CAL": ("ms", [f"{ms / 1e12:.15f}E12" for ms in 1000 * (START_S + TIMES)])}
    columns = {"Timestamp_FormattedUnix_CAL": ("yyyy/mm/dd hh:mm:ss.000", dates)} if formatted else stamps
    columns |= {
        "Event_Marker_CAL": ("no_units", np.select([body.after(TIMES, [at], 0, 1) > 0 for at in ONSETS], [1, 2], -1.0)),
        "GSR_Range_CAL": ("no_units", 1.0 + (TIMES > 10)),
        "GSR_Skin_Conductance_UNCAL": ("no_units", (200 * SKIN).round()),
        "GSR_Skin_Resistance_CAL": ("kOhms", (1000 / SKIN).round(4)),
        "GSR_Skin_Conductance_CAL": ("uS", SKIN.round(5)),
        "PPGtoHR_CAL": ("BPM", np.where(TIMES < 5, -1, 60.0 + np.searchsorted(BEATS, TIMES) % 7)),
        "PPG_A13_CAL": ("mV", PULSE.round(2)),
    }
    columns = {name: column for name, column in (columns | more).items() if name not in without}
    rows = [[f"{device}_{name}" for name in columns], [unit for unit, _ in columns.values()]]
    rows += zip(*(values for _, values in columns.values()), strict=True)
    path.write_text(f'"sep={mark}"\n' + "".join(mark.join(map(str, row)) + f"{mark}\n" for row in rows))
    return path


def capture(path):
    columns = [
        ("Timestamp", "RAW", "no units", (32768 * TIMES + 60000).round() % 2**16),
        ("Timestamp", "CAL", "mSecs", 1831 + 1000 * TIMES),
        ("System Timestamp", "CAL", "mSecs", 1000 * (START_S + TIMES) + 20 * (np.arange(len(TIMES)) % 4)),
        ("Internal ADC A13", "RAW", "no units", (PULSE * 4095 / 3000).round()),
        ("Internal ADC A13", "CAL", "mVolts", PULSE.round(2)),
        ("GSR", "RAW", "no units", (200 * SKIN).round()),
        ("GSR", "CAL", "kOhms", (1000 / SKIN).round(4)),
    ]
    rows = zip(*(("Shimmer", *head, *values) for *head, values in columns), strict=True)
    path.write_text("".join(",".join(map(str, row)) + ",\n" for row in rows))
    return path


def sample(folder: Path) -> Path:
    return consensys(folder / "Trial_Session1_Shimmer_40AC_Calibrated_SD.csv")
