"""What a session's next step depends on, beside its plan."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .planned import PlannedBlock, PlannedTrial
from .steps import Step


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
