"""A trial's screens in a plan: their lengths in frames, their deadlines, and the places of their things."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState

from ...core.units import Duration
from ..screens.places import Placed, is_drawn, place_items
from ..screens.shown import Shown


@dataclass(frozen=True, eq=False)
class PlannedScreen:
    """One screen of one trial."""

    shown: Shown
    placed: tuple[Placed, ...]
    frames: int | None
    """If it stands until the response: those to the deadline, or None without one."""
    within_s: float | None = None
    """If it takes a response: for how long. None is for ever."""
    is_light_event: bool = False


def draw_frames(length: Duration, refresh_hz: float, rng: RandomState, count: int = 1) -> np.ndarray:
    """`count` lengths in frames, evenly between its two ends."""
    low, high = length.frames(refresh_hz)
    return low + (rng.random_sample(count) * (high - low + 1)).astype(int)


def _with_deadline(screens: list[PlannedScreen], at: int, refresh_hz: float) -> None:
    """Settle how long the response to screen `at` may take, and so how long any screen waits for it."""
    response = screens[at].shown.screen.response
    assert response is not None
    within_s, elapsed = response.within, 0
    for index in range(at, len(screens)):
        shown = screens[index].shown
        if index > at and (shown.answers or shown.outcome):
            within_s = min(within_s or np.inf, elapsed / refresh_hz)
            break
        if shown.screen.until_response:
            if within_s is None:
                return
            screens[index] = replace(
                screens[index], frames=max(int(np.ceil(within_s * refresh_hz - 1e-6)) - elapsed, 1)
            )
        elapsed += screens[index].frames or 0
    own, within_s = screens[at], round(within_s or elapsed / refresh_hz, 6)
    screens[at] = PlannedScreen(own.shown, own.placed, own.frames, within_s, own.is_light_event)


class _Constant(NamedTuple):
    """What is the same whenever a screen is shown."""

    frames: tuple[int, int] | None
    placed: tuple[Placed, ...] | None
    """None if its things take places, gaps or turns at random."""
    is_light_event: bool


class ScreenPlanner:
    """Plans screens at one refresh rate. What does not vary is worked out once for each screen."""

    def __init__(self, refresh_hz: float) -> None:
        self._refresh_hz = refresh_hz
        self._constants: dict[int, _Constant] = {}

    def _screen(self, shown: Shown, timing: RandomState, places: RandomState) -> PlannedScreen:
        screen = shown.screen
        if id(screen) not in self._constants:
            length = screen.duration
            self._constants[id(screen)] = _Constant(
                length.frames(self._refresh_hz) if length else None,
                None if is_drawn(screen) else place_items(screen, places),
                bool(screen.light_event),
            )
        ends, placed, is_light_event = self._constants[id(screen)]
        frames = max(ends[0] + int(timing.random_sample() * (ends[1] - ends[0] + 1)), 1) if ends else None
        return PlannedScreen(
            shown, place_items(screen, places) if placed is None else placed, frames, None, is_light_event
        )

    def screens(self, shown: list[Shown], timing: RandomState, places: RandomState) -> list[PlannedScreen]:
        """Draw each screen's length, and the places of its things."""
        screens = [self._screen(each, timing, places) for each in shown]
        for at, each in enumerate(shown):
            if each.answers:
                _with_deadline(screens, at, self._refresh_hz)
        return screens
