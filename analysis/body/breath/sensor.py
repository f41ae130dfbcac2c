"""Whether a channel follows the chest's volume or the flow of air, and which way up it is."""

import re
from dataclasses import replace

import numpy as np

from ..scores import Cleaning
from ..trace import Trace
from .inspirations import Breaths, find_breaths
from .ripple import SLOWEST_HEART_S
from .settings import Breath
from .swings import FEWEST_BREATHS

BELT, AIRFLOW = "belt", "airflow"
_BY_NAME = {
    BELT: r"belt|chest|thora|abd|effort|imped|volume",
    AIRFLOW: r"flow|nasal|cannula|therm|pneumotach|ptaf|^m?l ?/ ?(s|sec|min)$|cm ?h[2₂]o|°c",
}
LEAST_RESTING = 0.15
"""Airflow rests midway for at least this share of a breath. A wave that only passes through takes 6 to 10%."""
CLEAR_DIFFERENCE = 0.05
"""Two parts of a breath differ if they do by this share of its length."""


def _rests_midway(breaths: Breaths) -> bool:
    """Whether the trace rests between its top and its bottom, as airflow does. A pulse does too, but it is faster."""
    if len(breaths.peaks_s) < FEWEST_BREATHS:
        return False
    return bool(np.median(breaths.resting) > LEAST_RESTING and np.median(np.diff(breaths.peaks_s)) > SLOWEST_HEART_S)


def _pause_s(before: Breaths, after: Breaths) -> float:
    """The usual time from the end of a flow in one direction to the start of the flow in the other."""
    following = np.searchsorted(after.ends_s, before.ends_s).clip(max=len(after.ends_s) - 1)
    return float(np.nanmedian(after.starts_s[following] - before.ends_s))


def is_inverted(upward: Breaths, downward: Breaths) -> bool:
    """Whether the downward flows are the inspirations. These are shorter than expirations, and follow the pause.

    If one sign speaks for it and the other against, the channel is taken as it is.
    """
    if min(len(upward.ends_s), len(downward.ends_s)) < FEWEST_BREATHS:
        return False
    up_s, down_s = (np.nanmedian(flows.ends_s - flows.starts_s) for flows in (upward, downward))
    signs_s = np.array([up_s - down_s, _pause_s(upward, downward) - _pause_s(downward, upward)])
    is_clear = np.abs(signs_s) > CLEAR_DIFFERENCE * np.median(np.diff(upward.ends_s))
    return bool(np.sign(signs_s[is_clear]).sum() > 0)


def sensed_breaths(trace: Trace, recorded_hz: float, names: list[str], rules: Breath, cleaning: Cleaning) -> Breaths:
    """Find the breaths as the sensor and the polarity ask, and tell `cleaning` what both were taken to be."""

    def find(sensor: str, inverted: bool) -> Breaths:
        upright = replace(trace, values=-trace.values) if inverted else trace
        return find_breaths(upright, recorded_hz, float(rules.least_depth), is_flow=sensor == AIRFLOW)

    named = (kind for name in names for kind, words in _BY_NAME.items() if re.search(words, name, re.I))
    stated = next(named, None) if rules.sensor == "auto" else rules.sensor
    sensor, inverted = stated or BELT, rules.polarity == "inverted"
    breaths = find(sensor, inverted)
    if not stated and _rests_midway(breaths):
        sensor, breaths = AIRFLOW, find(AIRFLOW, inverted)
        text = 'rests midway between breaths, and is taken for airflow. Else give body.breath "sensor".'
        cleaning.note(text, severity="info")
    if sensor == AIRFLOW and rules.polarity == "auto" and is_inverted(breaths, turned := find(sensor, True)):
        inverted, breaths = True, turned
        cleaning.note('is upside down, and was turned over. Else give body.breath "polarity".', severity="info")
    cleaning.facts |= {"sensor": sensor, "inverted": float(inverted)}
    return breaths
