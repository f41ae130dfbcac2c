"""Where each thing on a screen stands in one trial: as written, on a ring, or scattered as in a search array."""

import itertools
import math
from typing import NamedTuple

from numpy.random import RandomState

from ...core.units import Quantity
from ...stimuli.patterns import Steps, seeded
from ..settings.trials.screens import Item, TaskScreen
from .filling import Budget, TaskError

USUAL_SPACING = 1.5
MOST_THINGS = 2000
"""The most things on one screen."""
_TRIES, _FRESH_STARTS = 100, 200
_CHECKS, _SEEDING_STEPS = 3, 100
_STARTS_WHEN_CHECKED = 10
"""There are so few starts that an array which passes `check` finds room for every participant."""


class Placed(NamedTuple):
    """One copy of an item. `x` and `y` are in the unit of its place."""

    item: Item
    x: float
    y: float
    variant: str | None
    """Which of its stimulus's variants it is, such as the side of a shape's gap."""
    turn: float


def _least_distance(screen: TaskScreen, scattered: list[Item]) -> float:
    units = {item.unit for item in scattered}
    if screen.apart:
        sizes = [screen.apart]
    elif len(scattered) > 1:
        sizes = [size for item in scattered for size in (item.size, item.width) if size]
        if not sizes:
            raise TaskError(("apart",), 'Say how far apart things at random places stand, like "apart: 1 deg".')
    else:
        return 0.0
    if len(units | {size.unit for size in sizes}) > 1:
        raise TaskError(("apart",), "Give the random places, and their sizes or this distance, in one unit.")
    return max(size.value for size in sizes) * (1 if screen.apart else USUAL_SPACING)


class _Taken:
    """The places that are taken, sorted into squares, so that a new place is held against its neighbours alone."""

    def __init__(self, apart: float, places: list[tuple[float, float]]) -> None:
        self._apart = apart
        self._near: dict[tuple[int, int], list[tuple[float, float]]] = {}
        for x, y in set(places):
            self.add(x, y)

    def _square(self, x: float, y: float) -> tuple[int, int]:
        side = max(self._apart * 1.001, 1e-9)
        return math.floor(x / side), math.floor(y / side)

    def add(self, x: float, y: float) -> None:
        column, row = self._square(x, y)
        for square in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2)):
            self._near.setdefault(square, []).append((x, y))

    def free_place(self, item: Item, rng: RandomState, steps: Steps) -> tuple[float, float] | None:
        """Draw a place within an item's ranges that keeps its distance from all others, if one is soon found."""
        across, up = item.at
        for _ in range(_TRIES):
            x = across.low + rng.random_sample() * (across.high - across.low)
            y = up.low + rng.random_sample() * (up.high - up.low)
            near = self._near.get(self._square(x, y), [])
            steps.spend(4 + len(near) // 8)
            if all((x - other_x) ** 2 + (y - other_y) ** 2 >= self._apart**2 for other_x, other_y in near):
                return x, y
        return None


def _scatter(
    screen: TaskScreen, copies: list[Item], rng: RandomState, starts: int, steps: Steps
) -> dict[int, tuple[float, float]]:
    """The place of each scattered copy, by its index. Copies also keep away from items with a fixed place."""
    scattered = {index: item for index, item in enumerate(copies) if item.is_scattered}
    if not scattered:
        return {}
    apart = _least_distance(screen, list(scattered.values()))
    unit = next(iter(scattered.values())).unit
    still = [item for item in copies if not item.is_scattered and not item.ring]
    fixed = [(item.at[0].low, item.at[1].low) for item in still if item.unit == unit or not item.at[0].unit]
    for _ in range(starts):
        places: dict[int, tuple[float, float]] = {}
        taken = _Taken(apart, fixed)
        steps.spend(4 * len(copies))
        for index, item in scattered.items():
            place = taken.free_place(item, rng, steps)
            if place is None:
                break
            places[index] = place
            taken.add(*place)
        else:
            return places
    raise TaskError(
        ("apart",),
        f"There is no room for {len(scattered)} things that stand {apart:g} {unit} apart. "
        'Show fewer, widen their ranges, or lower "apart".',
    )


def _on_rings(copies: list[Item], rng: RandomState) -> dict[int, tuple[float, float]]:
    """No slot lies straight above the centre, so that with an even number each is on the left or on the right."""
    places = {}
    rings: dict[Quantity, list[int]] = {}
    for index, item in enumerate(copies):
        if item.ring:
            rings.setdefault(item.ring, []).append(index)
    for ring, own in rings.items():
        for index, slot in zip(own, rng.permutation(len(own)).tolist(), strict=True):
            angle = 2 * math.pi * (slot + 0.5) / len(own)
            places[index] = (ring.value * math.sin(angle), ring.value * math.cos(angle))
    return places


def _copies(screen: TaskScreen) -> list[Item]:
    return [item for item in screen.items for _ in range(item.count)]


def is_drawn(screen: TaskScreen) -> bool:
    """Return whether placing a screen's items takes any random numbers."""
    return any(item.ring or item.is_scattered or item.stimulus.variants or item.turn for item in screen.items)


def place_items(screen: TaskScreen, rng: RandomState) -> tuple[Placed, ...]:
    """All copies of a screen's items, from back to front. The order of the draws is part of every stored plan."""
    copies = _copies(screen)
    places = _on_rings(copies, rng) | _scatter(screen, copies, rng, _FRESH_STARTS, Steps(0))
    placed = []
    for index, item in enumerate(copies):
        x, y = places.get(index, (item.at[0].low, item.at[1].low))
        variants = item.stimulus.variants
        variant = variants[int(rng.random_sample() * len(variants))] if variants else None
        turn = item.turn[int(rng.random_sample() * len(item.turn))] if item.turn else 0.0
        placed.append(Placed(item, round(x, 4), round(y, 4), variant, turn))
    return tuple(placed)


def _try_places(screen: TaskScreen, steps: Steps) -> None:
    if any(item.is_scattered for item in screen.items):
        for seed in range(_CHECKS):
            steps.spend(_SEEDING_STEPS)
            _scatter(screen, _copies(screen), seeded(seed), _STARTS_WHEN_CHECKED, steps)


def placing_steps(screen: TaskScreen) -> int:
    """Return the work, in steps, of scattering a screen's items once."""
    _try_places(screen, steps := Steps(0))
    return max(-steps.left // _CHECKS - _SEEDING_STEPS, 0)


def check_places(screen: TaskScreen, budget: Budget) -> None:
    """Raise `TaskError` if a screen has too many things, or if they do not readily find room."""
    things = sum(item.count for item in screen.items)
    if things > MOST_THINGS and not budget.first_release:
        raise TaskError(
            ("show",), f"This screen shows {things:,} things, and the limit is {MOST_THINGS:,}. Show fewer."
        )
    steps = Steps(0)
    try:
        _try_places(screen, steps)
    finally:
        budget.spend(-steps.left, "steps of placing things", ("show",))
