"""The extremes of the ERPs of targets and non-targets, on every channel."""

import pandas as pd

from ..preprocessing.averages import Average
from ..reading.channels.names import channel_key
from .settings import Peaks
from .shapes import measure_shape

PEAK_FIELDS = {
    "latency_ms": "peak_latency_ms",
    "amplitude_uv": "peak_uv",
    "on_edge": "on_edge",
    "mean_uv": "mean_uv",
    "area_latency_ms": "area_latency_ms",
}
"""For each column of peaks.csv, its field of `Shape`."""


def peak_channels(channels: list[str], settings: Peaks) -> list[str]:
    """The `channels` whose peaks are measured, in the recipe's order."""
    by_key = {channel_key(name): name for name in channels}
    wanted = dict.fromkeys(channel_key(name) for name in settings.channels or channels)
    return [by_key[key] for key in wanted if key in by_key]


def peak_table(averages: dict[str, Average], settings: Peaks) -> pd.DataFrame:
    """peaks.csv of one participant in one condition: a row for each wave, polarity and channel."""
    parts = []
    for wave, average in averages.items():
        own = average.on(peak_channels(average.channels, settings))
        for polarity, sign in (("positive", 1), ("negative", -1)) if own.channels else ():
            shape = measure_shape(own.mean, own.times_ms, getattr(settings, polarity), sign, local=False)
            values = {column: getattr(shape, name) for column, name in PEAK_FIELDS.items()}
            parts.append(pd.DataFrame({"wave": wave, "polarity": polarity, "channel": own.channels} | values))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
