"""The timing columns of the event table: what a light sensor or a microphone found of each stimulus."""

import numpy as np
import pandas as pd

from .matching import Sensed
from .verdict import STORED, UNCHECKED


def timing_columns(onsets: np.ndarray, sensed: Sensed | None, source: str, stored_lag: float | None) -> pd.DataFrame:
    """`onset`, `timing`, `lag` and `light_duration`. An unseen flash gets the median lag, or else the stored one."""
    if sensed is None:
        timing = UNCHECKED if stored_lag is None else STORED
        return pd.DataFrame({"onset": onsets + (stored_lag or 0), "timing": timing, "lag": stored_lag or np.nan})
    usual = np.nanmedian(sensed.lags) if sensed.matched else stored_lag or 0
    lags = np.where(np.isfinite(sensed.lags), sensed.lags, usual)
    return pd.DataFrame(
        {"onset": onsets + lags, "timing": source, "lag": sensed.lags, "light_duration": sensed.durations}
    )


def beyond_blur(differences_s: np.ndarray, sensor_hz: float | None, refresh_hz: float) -> np.ndarray:
    """The part of each difference between a measured and an expected time that the light sensor is sure of.

    Each edge of the light is known to half a sample, and so the time between two edges to one sample. A sensor with
    under two samples a frame would therefore show frames that were never dropped.
    """
    blur_s = 1 / sensor_hz if sensor_hz and sensor_hz < 2 * refresh_hz else 0.0
    return differences_s - np.clip(differences_s, -blur_s, blur_s)
