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
NEAR_S = 30.0
"""A marker this near to the samples is on their clock."""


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


def unit_by_overlap(times: np.ndarray, offset_s: float, samples_s: np.ndarray, own_s: float, *, stated: bool) -> float:
    """The seconds in a tick of markers' `times` that puts them among the samples, whose own tick is `own_s`; or 0."""
    span_s = np.ptp(samples_s)
    fits, middle_s = {}, samples_s.min() + span_s / 2
    for unit_s in (1.0,) if stated else (1.0, 1e-3, 1e-6, 1e-9, own_s):
        share = np.mean(np.abs(times * unit_s + offset_s - middle_s) <= span_s / 2 + NEAR_S)
        # As milliseconds, any small numbers fall into a recording's start. True markers also spread over it.
        is_spread = unit_s == 1 or np.ptp(times) * unit_s > 0.05 * span_s
        fits[unit_s] = share * (1 if is_spread else 0.6) if unit_s in (1, own_s) else share * is_spread * (share > 0.9)
    return max(fits, key=fits.__getitem__) if any(fits.values()) else 0.0
