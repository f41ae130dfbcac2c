"""A task's screen, or a speller's symbols, in the pixels of a real screen."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.units import Quantity
from ...stimuli.drawing.scene import Scene, Thing
from ...stimuli.grid.look import Look
from ...stimuli.layout import DEFAULT_SPACING, positions
from ..settings.procedure import Settings
from ..settings.rig import Screen
from ..settings.task.task import Task
from ..tasks.places import Placed
from .planned import PlannedTrial
from .task_trials import PlannedScreen
from .timeline import Step

USUAL_HEIGHT = 1 / 20
LINE_WIDTH = 0.8
FIXATION = {"cross": ("cross", 1 / 36), "dot": ("circle", 1 / 128)}
"""Each mark's shape, and its share of the screen's height."""


@dataclass(frozen=True)
class Scenes:
    """Makes the scenes for one screen."""

    screen: Screen
    width_px: int
    height_px: int

    def _length(self, length: Quantity | None) -> float | None:
        return self.screen.pixels(length, self.width_px) if length else None

    def _place(self, placed: Placed) -> tuple[int, int]:
        """Degrees are those from the line of sight, in whatever direction."""
        distance = math.hypot(placed.x, placed.y)
        if not distance:
            return 0, 0
        scale = self.screen.pixels(Quantity(distance, placed.item.unit), self.width_px, centred=False) / distance
        return round(placed.x * scale), round(placed.y * scale)

    def thing(self, placed: Placed, task: Task) -> Thing:
        """One copy of an item."""
        item = placed.item
        height, width = self._length(item.size), self._length(item.width)
        if item.text:
            width = width or LINE_WIDTH * self.width_px
        if not item.picture:
            height = height or USUAL_HEIGHT * self.height_px
        x, y = self._place(placed)
        return Thing(
            text=item.text,
            picture=item.picture,
            shape=item.shape,
            colour=item.colour or task.colour,
            height=height,
            width=width,
            font=item.font,
            outline=item.outline,
            gap=placed.gap,
            turn=placed.turn,
            x=x,
            y=y,
        )

    def of(self, planned: PlannedScreen, task: Task, *, in_trial: bool = True) -> Scene:
        """Its things, and on top any fixation mark."""
        things = [self.thing(placed, task) for placed in planned.placed]
        screen = planned.shown.screen
        mark = task.fixation if in_trial and not planned.shown.outcome else "none"
        colour = task.colour
        if screen.cross:
            mark, colour = "cross", screen.colour or colour
        if mark != "none":
            shape, share = FIXATION[mark]
            own_size = self._length(screen.size) if screen.cross and not screen.items else None
            things.append(Thing(shape=shape, colour=colour, height=own_size or 2 * round(share * self.height_px / 2)))
        return tuple(things)


def make_look(settings: Settings, screen: Screen, width_px: int) -> Look:
    """A condition's layout and stimulus, in the pixels of a screen."""
    layout, stimulus = settings.layout, settings.stimulus
    size = screen.pixels(layout.size, width_px)
    if layout.radius:
        distance = screen.pixels(layout.radius, width_px, centred=False)
        room = 2 * distance * math.sin(math.pi / layout.grid.size)
    elif layout.shape == "grid":
        distance = room = screen.pixels(layout.spacing, width_px) if layout.spacing else DEFAULT_SPACING * size
    else:
        distance, room = 0.0, float(width_px)
    return Look(
        symbols=tuple(symbol.image.data if symbol.image else symbol.name for symbol in layout.cells),
        centres=np.floor(positions(layout.grid, distance) + 0.5),
        size_px=size,
        room_px=room,
        kind="appear" if layout.shape == "centre" else stimulus.kind,
        colour=stimulus.colour,
        lit_colour=stimulus.lit_colour,
        bar_colour=stimulus.bar_colour,
        font=layout.font,
        picture=stimulus.picture.data if stimulus.picture else None,
    )


def cell_states(step: Step, trial: PlannedTrial) -> np.ndarray:
    """Which cells are lit; or, for a flip, which bars stand upright."""
    if step.settings.stimulus.kind == "flip":
        if step.event in ("decide", "rest"):
            shown = len(trial.lit) if step.shown is None else step.shown
        elif step.flash is None:
            shown = 0
        else:
            shown = step.flash + 1
        return trial.upright ^ (trial.lit[:shown].sum(axis=0) % 2 == 1)
    if step.event == "flash":
        return trial.lit[step.flash]
    return np.full(len(trial.upright), step.event == "preview")
