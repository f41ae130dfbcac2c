"""The steps of a session (show, wait, ask and decide), and the history that its later steps depend on."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

from ..screens.shown import Result
from ..settings.procedure import Question
from .planned import PlannedBlock, PlannedScreen, PlannedTrial


@dataclass(frozen=True, eq=False)
class Step:
    """One thing that a session does. Code tells steps apart by their type."""

    event: str
    """Its name in the markers."""
    frames: int | None
    """How long it lasts, if that is known beforehand."""
    settings: Any
    block: PlannedBlock
    trial: Any = None

    decides: ClassVar[bool] = False
    """Whether the later steps depend on what it adds to the history. Nobody may look ahead past such a step."""

    @property
    def waits_for_key(self) -> bool:
        """Whether the participant or the experimenter ends it."""
        return False

    @property
    def is_in_trial(self) -> bool:
        """Whether it is part of the trial proper. The rest and the questions after a trial are not."""
        return False

    @property
    def is_timed(self) -> bool:
        """Whether it is among a trial's stimuli, where each frame counts."""
        return False

    @property
    def keys(self) -> Collection[str]:
        """The keys that count as a response during it."""
        return () if self.waits_for_key else (self.trial or self.block.trials[-1]).keys


@dataclass(frozen=True, eq=False, kw_only=True)
class Show(Step):
    """A screen of stimuli. Its `event` is "screen", or "hold" for the rest of a screen with the sensor's patch dark."""

    screen: PlannedScreen

    @property
    def is_onset(self) -> bool:
        """Whether its screen begins with it."""
        return self.event == "screen"

    @property
    def lights_patch(self) -> bool:
        """Whether the light sensor's patch is lit."""
        return self.is_onset and self.screen.is_light_event

    @property
    def is_in_trial(self) -> bool:
        return self.trial is not None

    is_timed = is_in_trial

    def unlit(self) -> "Show":
        """Return the same screen, without its events and with the patch dark."""
        return replace(self, event="hold")


@dataclass(frozen=True, eq=False, kw_only=True)
class Wait(Step):
    """A text or an empty screen. Without `frames` it stands until the space bar is pressed."""

    text: str = ""

    @property
    def waits_for_key(self) -> bool:
        return self.frames is None


@dataclass(frozen=True, eq=False, kw_only=True)
class TellResults(Wait):
    """A text on how a block went. `text` has all that it may say, so that the fonts can be checked beforehand."""

    text_for: Callable[[Sequence[Result]], str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Ask(Step):
    """A question, which is answered by typing a number."""

    question: Question
    condition: str
    """The levels that held throughout what it asks about."""
    target_flashes: int | None = None
    """The right answer, if the question is a count."""

    waits_for_key = True


class Choose(Ask):
    """The question by which the participant chooses the level of a phase."""

    decides = True


class EndTrial(Step):
    """The moment at which a trial's last screen has ended. It shows nothing."""

    is_in_trial = True


class Decide(Step):
    """A step that shows nothing, and adds to the history what the next steps depend on."""

    decides = True


class JudgeTrial(Decide):
    """Settles whether a trial's response was correct, wrong or missed, and so which feedback follows."""

    is_in_trial = True


class JudgePractice(Decide):
    """Settles whether another round of practice follows."""


class NextTrial(Decide):
    """Settles what an adaptive trial shows."""


class Past(NamedTuple):
    """An earlier trial of an adaptive activity, with the participant's last response in it."""

    trial: Mapping[str, Any]
    """The trial, as the activity's `bounds` gave it."""
    response: str | None
    """The key that was pressed. It is "none" if none came in time, and None if the trial takes no response."""
    correct: bool | None
    """None if there is no right answer."""
    time_s: float | None
    """The reaction time, if a key was pressed."""


class Added(NamedTuple):
    """Blocks that a decision has added to a session: a round of practice, or more calibration."""

    blocks: Sequence[PlannedBlock]
    text: str = ""
    """What the participant reads before them."""


@dataclass
class History:
    """What has been decided in a session. An empty history stands for someone who is always right.

    That person also takes the first option, passes practice at once, and never asks for more calibration.
    """

    options: dict[int, str] = field(default_factory=dict)
    """The level that was chosen, for each phase that has asked."""
    outcomes: dict[int, str] = field(default_factory=dict)
    """Which of `OUTCOMES` the response was, for each trial with feedback."""
    assumed: Sequence[str] = ("correct",)
    """The outcomes that all other trials take in turn."""
    added: dict[tuple[str, int], list[Added]] = field(default_factory=dict)
    trials: dict[int, PlannedTrial] = field(default_factory=dict)
    """Each adaptive trial as it was chosen, by its number."""
    past: dict[Hashable, dict[int, Past]] = field(default_factory=dict)
    """The adaptive trials that were shown, for each condition and by their number."""
    left_out: set[int] = field(default_factory=set)
    """The trials that are not whole, and are not shown again since they gave all their events or an aversive one."""

    def outcome(self, trial: int) -> str:
        """Return the outcome of the trial with this number."""
        return self.outcomes.get(trial) or self.assumed[trial % len(self.assumed)]

    def added_by(self, step: Step) -> list[Added]:
        """Return the list of what a deciding step has added so far. Whoever carries the step out appends to it."""
        return self.added.setdefault((step.event, step.block.number), [])
