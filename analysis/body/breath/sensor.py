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

BELT, AIRFLOW, PRESSURE, THERMISTOR = "belt", "airflow", "pressure", "thermistor"
_BY_NAME = {
    BELT: r"belt|chest|thora|abd|effort|imped|volume",
    THERMISTOR: r"therm|°c",
    PRESSURE: r"(nasal|flow).*pres|pres.*(nasal|flow)|cannula|ptaf|cm ?h[2₂]o",
    AIRFLOW: r"flow|nasal|pneumotach|^m?l ?/ ?(s|sec|min)$",
}
CLEARLY_RESTING, RESTING = 0.15, 0.1
"""Airflow rests midway for over this share of a breath. A belt only passes through, which takes 4 to 8% of it."""
LONGEST_RISE = 0.55
"""A chest expands for less than this share of a breath. Airflow rises for longer, as it does so on its way out too."""
CLEAR_DIFFERENCE = 0.05
"""Two parts of a breath differ if they do by this share of its length."""


def rises_too_long(breaths: Breaths) -> bool:
    """Whether a trace that was read as a belt rises for longer than an upright belt does."""
    if len(breaths.peaks_s) < FEWEST_BREATHS:
        return False
    return bool(np.nanmedian(breaths.ends_s - breaths.starts_s) > LONGEST_RISE * np.median(np.diff(breaths.peaks_s)))


def _rests_midway(breaths: Breaths) -> bool:
    """Whether the trace rests between its top and its bottom, as airflow does. A pulse does too, but it is faster."""
    if len(breaths.peaks_s) < FEWEST_BREATHS or np.median(np.diff(breaths.peaks_s)) < SLOWEST_HEART_S:
        return False
    return bool(np.median(breaths.resting) > (RESTING if rises_too_long(breaths) else CLEARLY_RESTING))


def _named(names: list[str]) -> str | None:
    """The sensor that the first telling name gives. A later name, such as the unit, may tell the kind of airflow."""
    found = [kind for name in names for kind, words in _BY_NAME.items() if re.search(words, name, re.I)]
    kinds = [kind for kind in found if kind in (PRESSURE, THERMISTOR)] if found[:1] == [AIRFLOW] else []
    return next(iter(kinds + found), None)


def _pause_s(before: Breaths, after: Breaths) -> float:
    """The usual time from the end of a flow in one direction to the start of the flow in the other."""
    following = np.searchsorted(after.ends_s, before.ends_s).clip(max=len(after.ends_s) - 1)
    return float(np.median(np.nan_to_num(after.starts_s[following] - before.ends_s)))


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
        return find_breaths(upright, recorded_hz, float(rules.least_depth), is_flow=sensor != BELT)

    stated = _named(names) if rules.sensor == "auto" else rules.sensor
    sensor, inverted = stated or BELT, rules.polarity == "inverted"
    breaths = find(sensor, inverted)
    if not stated and _rests_midway(breaths):
        sensor, breaths = AIRFLOW, find(AIRFLOW, inverted)
        text = 'rests midway between breaths, and is taken for airflow. If that is wrong, give body.breath "sensor".'
        cleaning.note(text, severity="info")
    if sensor != BELT and rules.polarity == "auto" and is_inverted(breaths, turned := find(sensor, True)):
        inverted, breaths = True, turned
        text = 'is upside down, and was turned over. If that is wrong, give body.breath "polarity".'
        cleaning.note(text, severity="info")
    cleaning.facts |= {"sensor": sensor, "inverted": float(inverted)}
    return breaths
