"""What a plan consists of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...stimuli.sound.stimulus import Sound
from ..settings.phases import Phase
from ..settings.procedure import Settings
from .counterbalance import Levels
from .protocol import Protocol
from .task_trials import PlannedScreen

# Each purpose draws from a stream of its own, so that changing one setting leaves the other draws alone.
ORDER, TARGETS, PATTERN, TIMING, GROUPS, ORIENTATION, ROWS, PLACES, LEAD_IN, LEVELS = range(10)
_NONE, _NO_CELLS = np.empty(0, dtype=int), np.empty((0, 1), dtype=bool)


@dataclass(frozen=True, eq=False)
class PlannedTrial:
    """One trial. A speller's has flashes, with a row of the arrays for each. A task's has none, but screens."""

    number: int
    condition: str
    settings: Settings
    target: int
    sequence: np.ndarray
    """The sequence of each flash, from 1."""
    groups: np.ndarray
    """`(flashes, cells)`: the pattern's groups, before suppression."""
    lit: np.ndarray
    """`(flashes, cells)`: what is shown."""
    lit_frames: np.ndarray
    dark_frames: np.ndarray
    frames: dict[str, int]
    """The length of the cue, preview, wait and rest."""
    upright: np.ndarray
    """`(cells,)`: which bars of a flip stand upright at the start."""
    screens: Sequence[PlannedScreen] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """In a task: its levels and its row."""
    is_opening: bool | None = None
    """Whether it belongs to its block's fixed opening, if there is one."""
    row: int = 0
    """In a task: its row's place in the list, from 0."""

    @classmethod
    def of_task(cls, number: int, condition: str, settings: Settings, **own: Any) -> "PlannedTrial":
        """One without flashes."""
        return cls(number, condition, settings, 0, _NONE, _NO_CELLS, _NO_CELLS, _NONE, _NONE, {}, _NONE, **own)

    @cached_property
    def keys(self) -> frozenset[str]:
        """Those that count as a response."""
        of_screens = [key for screen in self.screens if screen.shown.answers for key in screen.shown.answers.keys]
        return frozenset([*self.settings.responses.keys, *of_screens])


@dataclass(frozen=True, eq=False)
class PlannedBlock:
    """One block. `levels` are those that hold throughout it."""

    number: int
    part: int
    phase: Phase
    phase_index: int
    levels: Levels
    settings: Settings
    trials: list[PlannedTrial]
    break_frames: dict[int, int | None]
    """The breaks, by how many of the block's trials come before. None waits for a key."""
    lead_in: Sequence[PlannedScreen] = ()

    @cached_property
    def may_open_with_event(self) -> bool:
        """Whether the first screen of any of its trials is an event."""
        return any(trial.screens[0].is_light_event for trial in self.trials if trial.screens)

    @property
    def sounds(self) -> list[Sound]:
        """Each different one that it may play."""
        screens = [screen.shown.screen for trial in self.trials for screen in trial.screens]
        return list(dict.fromkeys(sound for screen in screens for sound in screen.sound))

    @property
    def option(self) -> str | None:
        """The level that the participant must choose for this block to be shown, if its phase asks for one."""
        return self.levels.get(self.phase.choose)


@dataclass(frozen=True, eq=False)
class Plan:
    """One session of one participant. `levels` are those that hold throughout it."""

    protocol: Protocol
    participant: int
    session: int
    refresh_hz: float
    levels: Levels
    blocks: list[PlannedBlock]
    """Where the participant chooses a level, each option has blocks of its own, with the same numbers."""
    shortened_to: int | None
    further_rounds: dict[int, list[list[PlannedBlock]]] = field(default_factory=dict)
    """For each phase of practice with a criterion: the blocks of its second round, its third, and so on.

    They are shown only if need be, and are numbered after all others.
    """

    @property
    def all_blocks(self) -> list[PlannedBlock]:
        """`blocks`, and those of any further rounds of practice."""
        return self.blocks + [block for rounds in self.further_rounds.values() for blocks in rounds for block in blocks]

    @cached_property
    def last_blocks(self) -> dict[int, PlannedBlock]:
        """By its index, the last of `blocks` in each phase."""
        return {block.phase_index: block for block in self.blocks}

    @property
    def trials(self) -> list[PlannedTrial]:
        """Every trial, in order; of options, the first."""
        first: dict[int, PlannedTrial] = {}
        for block in self.blocks:
            for trial in block.trials:
                first.setdefault(trial.number, trial)
        return list(first.values())
