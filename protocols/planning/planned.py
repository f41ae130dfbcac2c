"""What a plan consists of."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from ...stimuli.sound.stimulus import Sound
from ..screens.places import Placed
from ..screens.shown import OUTCOMES, Shown
from ..settings.phases import Phase
from ..settings.procedure import Settings
from .counterbalance import Levels
from .protocol import Protocol

# Each purpose draws from a stream of its own, so that changing one setting leaves the other draws alone.
ORDER, TARGETS, PATTERN, TIMING, GROUPS, ORIENTATION, ROWS, PLACES, LEAD_IN, LEVELS, ADAPTING = range(11)


@dataclass(frozen=True, eq=False)
class PlannedScreen:
    """One screen of one trial."""

    shown: Shown
    placed: tuple[Placed, ...]
    frames: int | None
    """Its length. For a screen that stands until the response: the frames to the deadline, or None if it has none."""
    within_s: float | None = None
    """If it takes a response: for how long. None is for ever."""
    is_light_event: bool = False


@dataclass(frozen=True, eq=False)
class PlannedTrial:
    """One trial of any activity."""

    number: int
    condition: str
    settings: Settings
    columns: Mapping[str, str]
    """What the event table says of it, beyond its condition: the factors' levels, and its row of a list."""

    adapts: ClassVar[bool] = False
    """Whether a session chooses what it shows from the responses so far. The plan then only foresees that."""

    @property
    def keys(self) -> Collection[str]:
        """The keys that count as a response."""
        return self.settings.target_keys

    @property
    def choices(self) -> Sequence[Sequence[PlannedScreen]]:
        """Each series of screens that it may show. They are loaded before its block."""
        return ()

    @property
    def events(self) -> list[str]:
        """The names of its events, without those of feedback."""
        return []

    @property
    def label(self) -> str:
        """What is written on it in a picture of the order of trials."""
        return ""

    @property
    def work(self) -> float:
        """A rough measure of how long it takes to plan, in screens."""
        raise NotImplementedError

    def draws(self) -> list[object]:
        """Return all that was drawn at random. Logs keep a hash of this list, so its form must never change."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class ScreenTrial(PlannedTrial):
    """A trial that consists of screens. Its feedback comes last, with the screens for every outcome."""

    screens: Sequence[PlannedScreen]
    row: int
    """Its place in its condition's `TrialList`, from 0."""
    is_opening: bool | None = None
    """Whether it belongs to its block's fixed opening, if there is one."""
    kept_steps: list[Any] = field(default_factory=list, init=False, repr=False)
    """Its steps, once they are made. `check` walks through a plan many times."""

    @cached_property
    def keys(self) -> Collection[str]:
        return {key for screen in self.screens if screen.shown.answers for key in screen.shown.answers.keys}

    @property
    def choices(self) -> Sequence[Sequence[PlannedScreen]]:
        return [self.screens]

    @property
    def events(self) -> list[str]:
        return [name for screen in self.screens if not screen.shown.outcome for name in screen.shown.screen.events]

    @property
    def work(self) -> float:
        return sum(1 + len(screen.placed) / 2 for screen in self.screens)

    def feedback_frames(self) -> list[int]:
        """Return how long the feedback lasts after each of `OUTCOMES`."""
        return [sum(each.frames or 0 for each in self.screens if each.shown.outcome == name) for name in OUTCOMES]

    def draws(self) -> list[object]:
        screens = [(screen.frames, [placed[1:] for placed in screen.placed]) for screen in self.screens]
        return [self.number, self.condition, dict(self.columns), 0, screens, [{}, [], []], ""]


Trial = TypeVar("Trial", bound=PlannedTrial)


@dataclass(frozen=True, eq=False)
class PlannedBlock(Generic[Trial]):
    """One block. `levels` are those that hold throughout it."""

    number: int
    part: int
    phase: Phase
    phase_index: int
    levels: Levels
    settings: Any
    trials: list[Trial]
    break_frames: dict[int, int | None]
    """The breaks, by how many of the block's trials come before. None waits for a key."""
    lead_in: Sequence[PlannedScreen] = ()

    @property
    def choices(self) -> Iterable[Sequence[PlannedScreen]]:
        """Each series of screens that its trials may show, once."""
        return {id(screens): screens for trial in self.trials for screens in trial.choices}.values()

    @cached_property
    def may_open_with_event(self) -> bool:
        """Whether the first screen of any of its trials is an event."""
        return any(screens[0].is_light_event for screens in self.choices if screens)

    @property
    def sounds(self) -> list[Sound]:
        """Each different sound that it may play."""
        screens = [screen.shown.screen for choice in self.choices for screen in choice]
        return list(dict.fromkeys(sound for screen in screens for sound in screen.sound))

    @property
    def option(self) -> str | None:
        """The level that the participant must choose for this block to be shown, if its phase asks for one."""
        return self.levels.get(self.phase.choose)


@dataclass(frozen=True, eq=False)
class Plan(Generic[Trial]):
    """One session of one participant. `levels` are those that hold throughout it."""

    protocol: Protocol
    participant: int
    session: int
    refresh_hz: float
    levels: Levels
    blocks: list[PlannedBlock[Trial]]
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
    def trials(self) -> list[Trial]:
        """Every trial, in order. Where the participant chooses a level, these are the trials of the first option."""
        first: dict[int, Trial] = {}
        for block in self.blocks:
            for trial in block.trials:
                first.setdefault(trial.number, trial)
        return list(first.values())


BlockLevels = tuple[int, Levels, list[Levels]]
"""A block's part, its levels, and its trials' levels."""


@dataclass(frozen=True)
class DealtRow:
    """What a trial shows."""

    levels: Levels
    """The levels of the factors that vary between trials."""
    row: int
    """The row's place in the list, from 0."""
