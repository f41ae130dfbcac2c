"""The sections that say what happens when: trials, targets, breaks, questions. And all settings together."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WithJsonSchema, model_validator

from ...core.errors import suggestion
from ...core.section import Section, SettingError, Text, typed
from ...core.units import Time, Wait, Window
from ...stimuli.grid.stimulus import GridStimulus, Layout
from .display import Cue, Pattern
from .task.responses import ResponseKey, Scale
from .task.simulation import Simulation
from .task.task import Task

SPELLER_SECTIONS = ("layout", "stimulus", "trial", "pattern", "cue", "targets", "responses")
"""What a task has no use for."""


class Trial(Section):
    """One selection: cue, preview, wait, flashes, rest."""

    preview: Time = typed("0 s")
    """After the cue, how long all symbols are lit."""
    wait: Time = typed("1 s")
    """How long all symbols stand at rest before the first flash."""
    cross: bool = False
    """Whether a fixation cross stands in the centre during that wait."""
    sequences: int = Field(ge=1, le=1000)
    """How many times the pattern is played."""
    rest: Time = typed("2 s")
    """After the last flash."""


def _split_into_symbols(text: str, symbols: list[str]) -> list[str]:
    """A character that is no symbol is kept, so that the error can name it."""
    longest_first = sorted((symbol for symbol in symbols if len(symbol) > 1), key=len, reverse=True)
    any_symbol = "|".join([*map(re.escape, longest_first), "."])
    parts = re.findall(any_symbol, text.strip().replace("\n", " "))
    if "_" in symbols:
        return ["_" if part == " " else part for part in parts]
    return [part for part in parts if part != " "]


class Targets(Section):
    """Which symbol the participant attends to. Each condition of a session has a list of its own."""

    order: Literal["balanced", "random", "text"] = "balanced"
    """balanced: every symbol once, shuffled, before any comes again. random: any symbol. text: as given."""
    text: Annotated[Any, WithJsonSchema({"type": ["string", "number", "array"]})] = None
    """The targets as text, or as a list of symbols. They start again when they run out."""

    @model_validator(mode="before")
    @classmethod
    def _text_implies_order(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("text"):
            return {"order": "text"} | data
        return data

    @model_validator(mode="after")
    def _has_text(self) -> Self:
        if (self.order == "text") != bool(self.text):
            raise SettingError("text", '"order: text" and "text:" go together. Give both or neither.')
        if self.text and (isinstance(self.text, dict) or not all(isinstance(part, str) for part in self.text)):
            raise SettingError("text", "Write text, or a list of symbols like [A, B].")
        return self

    def cells(self, layout: Layout) -> list[int]:
        """The text's cells. The longest symbol that fits is taken; a space is "_" if there is one."""
        cell_of = {label: cell for cell, label in enumerate(layout.labels) if label}
        parts = _split_into_symbols(self.text, list(cell_of)) if isinstance(self.text, str) else self.text
        for part in parts or [""]:
            if part not in cell_of:
                raise ValueError(f'"{part}" is not a symbol of the layout. {suggestion(part, cell_of)}')
        return [cell_of[part] for part in parts]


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


class Responses(Section):
    """Key presses to targets."""

    keys: list[ResponseKey] = []
    """The keys that count as a response."""
    window: Window = typed("100 ms to 1000 ms")
    """A press answers the latest flash that began within this time before it."""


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


class Settings(Section):
    """Everything that a factor's level may set: the full description of one condition.

    A speller has `layout`, `stimulus` and `trial`. Any other experiment has `task` in their place.
    """

    task: Task | None = None
    """A list of trials, each shown as a few screens."""
    layout: Layout
    """The symbols, and where they stand."""
    stimulus: GridStimulus
    """What happens to a cell when it flashes, and for how long."""
    pattern: Pattern = typed({})
    """Which cells flash together, and in what order."""
    cue: Cue = typed({})
    """How the participant learns the target."""
    trial: Trial
    """The number of sequences, and the times around them."""
    targets: Targets = typed({})
    """Which symbol the participant attends to."""
    parts: Parts
    """The numbers of blocks and trials."""
    instructions: Instructions = typed({})
    """Screens of text."""
    breaks: Breaks = typed({})
    """Rests between blocks, and inside them."""
    responses: Responses = typed({})
    """Key presses to targets."""
    questions: list[Question] = []
    """Questions after a trial, a block or the session."""
    simulation: Simulation = typed({})
    """The simulated participant."""
