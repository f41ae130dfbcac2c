"""The kinds of step that a session consists of: it shows, waits, asks and decides. An activity may add its own."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..screens.shown import Result
from ..settings.procedure import Question
from .planned import PlannedBlock
from .screens import PlannedScreen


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

    @property
    def is_timed(self) -> bool:
        return self.trial is not None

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

    @property
    def waits_for_key(self) -> bool:
        return True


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
