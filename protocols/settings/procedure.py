"""The sections that every activity has: its blocks, instructions, breaks and questions."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Duration, Wait
from .trials.responses import Scale
from .trials.simulation import Simulation


class Parts(Section):
    """A session has parts, a part has blocks, and a block has trials."""

    count: int | None = Field(None, ge=1, le=1000)
    """Parts in a session. Unless given, one for each combination of the factors that vary between parts."""
    blocks: int = Field(1, ge=1, le=1000)
    """Blocks in a part."""
    trials: int = Field(ge=1, le=10_000)
    """Trials in a block. In a task, unless given: so many that a part shows its list once in each condition."""


class Instructions(Section):
    """Screens of text. All but the last wait for the space bar. In a task, {name} is a factor's level, and
    {keys.name} an answer's key."""

    start: Text = ""
    """At the start of a session."""
    part: Text = ""
    """Before each part."""
    block: Text = ""
    """Before each block."""
    end: Text = "Thank you. This session is over."
    """For two seconds at the end."""
    proceed: Text = "Press the space bar to go on."
    """Under every text that waits for the space bar."""


class Breaks(Section):
    """Rests between blocks, and inside them."""

    between_blocks: Wait = typed("until key")
    """Write "until key", "none" or a time."""
    every: int | None = Field(None, ge=1)
    """A break inside a block, after every so many trials."""
    within_blocks: Wait = typed("until key")
    """How long that one lasts."""
    text: Text = "Take a break."
    """What a break shows."""


class Question(Section):
    """A question, answered by typing a number."""

    name: Text
    """What the results call it."""
    after: Literal["trial", "block", "session"]
    """When it is asked: after each trial, block or session."""
    kind: Literal["count", "rating", "choice"]
    """count: how often the target flashed. rating: a number on a scale. choice: one of the options."""
    text: Text
    """The question."""
    scale: Scale = typed("1 to 7")
    """A rating's lowest and highest answer."""
    options: list[Text] = []
    """What a choice offers."""

    @model_validator(mode="after")
    def _has_options(self) -> Self:
        has_repeats = len(set(self.options)) < len(self.options)
        if self.kind == "choice" and (len(self.options) < 2 or has_repeats):
            raise SettingError("options", "A choice needs two or more different options, like [flash, flip].")
        if self.kind != "choice" and self.options:
            raise SettingError("options", f'A {self.kind} has no options. Write "kind: choice", or remove them.')
        return self

    @property
    def limits(self) -> tuple[int, int]:
        """The lowest and highest number that may be typed."""
        return {"count": (0, 99_999), "rating": self.scale, "choice": (1, len(self.options))}[self.kind]


class Backdrop(NamedTuple):
    """What stands behind and around an activity's stimuli."""

    background: str = "#808080"
    colour: str = "white"
    """The colour of instructions, of the fixation mark, and of all that has no colour of its own."""
    fixation: str = "none"


class Settings(Section):
    """The full description of one condition. Each activity has a subclass, which adds its own sections."""

    parts: Parts
    """The numbers of blocks and trials."""
    instructions: Instructions = typed({})
    """Screens of text."""
    breaks: Breaks = typed({})
    """Rests between blocks, and inside them."""
    questions: list[Question] = []
    """Questions after a trial, a block or the session."""
    simulation: Simulation = typed({})
    """The simulated participant."""

    @property
    def backdrop(self) -> Backdrop:
        """The colours of the screen, and any fixation mark."""
        return Backdrop()

    @property
    def target_keys(self) -> list[str]:
        """The keys that count as a response throughout a trial, whatever is on the screen."""
        return []

    def durations(self) -> dict[str, Duration]:
        """Return the durations that these settings give to the screen, by their dotted keys."""
        used = ("between_blocks", "within_blocks") if self.breaks.every else ("between_blocks",)
        return {f"breaks.{key}": length for key, length in self.breaks if key in used and length}
