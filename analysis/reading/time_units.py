"""The one place that tells seconds from milliseconds, where neither the user nor a heading names the unit."""

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...records.clock.timebase import sample_period

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
WORDS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
Plausible = tuple[float, float]
"""The least and the most seconds that a typical value of some kind can be."""
RESPONSE_TIME_S, EVENT_STEP_S, BEAT_INTERVAL_S, UNIX_S = (0.08, 20.0), (0.1, 99.9), (0.2, 3.0), (1e9, 4e9)


def fitting_units(size: float, plausible: Plausible) -> list[str]:
    """The units in which a typical value of this `size` is plausible, the longest unit first."""
    return [unit for unit in WORDS if plausible[0] <= size / PER_SECOND[unit] <= plausible[1]]


def unit_by_size(size: float, plausible: Plausible, what: str, advice: str, notes: list[Note]) -> str:
    """Tell "s" from "ms" by a typical value's `size`. A size too long for the one and too short for the other stops.

    `what` names the values in messages, and `advice` is the sentence that says how to state their unit.
    """
    if not size > plausible[1]:
        return "s"
    if size / PER_SECOND["ms"] < plausible[0]:
        raise InputError(f"{what} is about {size:g}, which could be {size:g} s or {size:g} ms. {advice}")
    notes.append(Note("units", "info", "", f"{what} is taken to be in ms, by its size. {advice}"))
    return "ms"


def in_seconds(values: pd.Series, unit: str) -> pd.Series:
    """Values of a `unit` in seconds. Without a unit, they are seconds already."""
    return values / PER_SECOND[unit or "s"]


def clock_units(stamps: np.ndarray, declared_hz: float, period: Plausible | None = None) -> list[str]:
    """The units that time stamps can have: by the declared rate, by their date, or by a plausible `period`."""
    ticks = sample_period(stamps)
    by_rate = fitting_units(ticks, (0.2 / declared_hz, 5 / declared_hz)) if declared_hz else []
    by_date = [unit for unit in fitting_units(stamps[0], UNIX_S) if ticks / PER_SECOND[unit] < 60] if ticks else []
    return by_rate or by_date or (fitting_units(ticks, period) if period else []) or ["s"]
