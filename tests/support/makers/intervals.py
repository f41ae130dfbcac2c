"""Made-up lists of the intervals between heartbeats."""

from pathlib import Path

import numpy as np
import pandas as pd

START_S = 1.7e9
MS = (820 + 40 * np.sin(1.3 * np.arange(300)) + np.random.default_rng(0).normal(0, 12, 300)).round()


def listed(path, values, heading=None):
    path.write_text("".join(f"{one}\n" for one in [*filter(None, [heading]), *values]))
    return path


def polar(path, kept=slice(None)):
    """As Polar Sensor Logger writes it. The strap sends its beats once a second, and the phone stamps each packet."""
    dates = pd.to_datetime(START_S + np.ceil(np.cumsum(MS) / 1000), unit="s").strftime("%Y-%m-%dT%H:%M:%S.000")
    rows = np.array([f"{date};{ms:.0f}" for date, ms in zip(dates, MS, strict=True)])
    return listed(path, rows[kept], "Phone timestamp;RR-interval [ms]")


def sample(folder: Path) -> Path:
    return listed(folder / "rest.txt", MS.astype(int))
