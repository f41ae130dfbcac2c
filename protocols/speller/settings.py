"""A speller's sections of the protocol: its symbols, its flashes, its cue and its targets."""

import inspect
import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from ...core.assets import File
from ...core.errors import suggestion
from ...core.section import Section, SettingError, Text, typed
from ...core.units import Duration, Rate, Time, Window
from ...stimuli.grid.look import Look
from ...stimuli.grid.stimulus import SHAPE_KEYS, GridStimulus, Layout
from ...stimuli.patterns import PATTERNS, draw_trial, pattern_options, seeded
from ...stimuli.patterns.codes import read_codebook
from ...stimuli.patterns.request import Order, Redraw
from ...stimuli.stimulus import Colour
from ..planning.scenes import Scenes
from ..settings.procedure import Backdrop, Settings
from ..settings.trials.responses import ResponseKey


class Pattern(Section):
    """Which cells flash together, and in what order."""

    kind: Literal[*PATTERNS] = "single"  # type: ignore[valid-type]
    """The pattern's name."""
    order: Order | None = None
    """For single (shuffled unless given) and codebook (fixed unless given): the order in a sequence."""
    no_repeats: bool | None = None
    """For single: no cell flashes twice running, even from one sequence to the next."""
    redraw: Redraw | None = None
    """For rc-scattered and rip (never unless given) and no-neighbours (each sequence): when groups change."""
    rate: Rate | None = None
    """For rand, rip, riprand (1/6 unless given) and oddball (1/5): the share of flashes that are targets."""
    flashes: int | None = Field(None, ge=2, le=10_000)
    """The flashes in a sequence: for oddball 50 unless given, and for single one for each cell."""
    min_gap: int | None = Field(None, ge=0)
    """For oddball: the fewest standards before each target, 1 unless given."""
    file: File | None = None
    """For codebook: a CSV file with a row of 0s and 1s for each symbol."""
    suppress: bool = False
    """Keep the target's eight neighbours dark whenever the target flashes."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        takes = pattern_options(self.kind)
        for key, value in self:
            if value is not None and key not in ("kind", "suppress", *takes):
                offer = f"It takes {' and '.join(takes)}." if takes else "Remove this."
                raise SettingError(key, f'The pattern "{self.kind}" has no {key}. {offer}')
        for key, default in takes.items():
            if default is inspect.Parameter.empty and getattr(self, key) is None:
                raise SettingError(key, f'The pattern "{self.kind}" needs this. Add "{key}:".')
        return self

    def options(self, layout: Layout) -> dict[str, Any]:
        """The keyword arguments for `stimuli.draw_trial`."""
        given = {key: value for key, value in self if value is not None and key not in ("kind", "suppress")}
        if self.file:
            given["file"] = read_codebook(self.file.rows(), self.file.name, list(filter(None, layout.labels)))
        return given

    def draw(self, layout: Layout, sequences: int, key: tuple[int, ...] = (0,), **more: Any) -> list[np.ndarray]:
        """Return a trial's sequences, seeded by `key`. `more` are further arguments for `stimuli.draw_trial`."""
        return draw_trial(self.kind, layout.grid, sequences, seeded(*key), **more, **self.options(layout))


class Cue(Section):
    """How the participant learns the target."""

    kind: Literal["prompt", "box", "copy line", "none"] = "prompt"
    """A prompt on an empty screen, a box around the target, or the block's text above the symbols."""
    duration: Time = typed("2 s")
    """How long the cue stands before the trial goes on. A copy line stays."""
    text: Text = "Please attend to: {target}"
    """The prompt. {target} becomes the target's symbol."""
    colour: Colour = "red"
    """The box."""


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


class Responses(Section):
    """Key presses to targets."""

    keys: list[ResponseKey] = []
    """The keys that count as a response."""
    window: Window = typed("100 ms to 1000 ms")
    """A press answers the latest flash that began within this time before it."""


class Speller(Section):
    """The sections of a speller, which stand at the top level of a protocol."""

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
    responses: Responses = typed({})
    """Key presses to targets."""


class SpellerSettings(Settings, Speller):
    """One condition of a speller."""

    @property
    def backdrop(self) -> Backdrop:
        return Backdrop(self.stimulus.background, self.stimulus.text_colour)

    @property
    def target_keys(self) -> list[str]:
        return self.responses.keys

    def look(self, scenes: Scenes) -> Look:
        """Return how this condition's symbols are drawn on a screen."""
        return self.stimulus.prepare(self.layout, scenes.pixels, scenes.width_px)

    def durations(self) -> dict[str, Duration]:
        names = ("stimulus", "trial") if self.cue.kind == "none" else ("stimulus", "cue", "trial")
        own = {f"{name}.{key}": value for name in names for key, value in getattr(self, name)}
        return {key: value for key, value in own.items() if isinstance(value, Duration)} | super().durations()


def dropped_keys(section: str, change: dict[str, Any]) -> set[str]:
    """The inherited keys that lose their meaning when a level picks another pattern, shape or target order."""
    kind = str(change.get("kind")).casefold()
    if section == "pattern" and kind in PATTERNS:
        all_options = {option for name in PATTERNS for option in pattern_options(name)}
        return all_options - set(pattern_options(kind))
    if section == "layout" and "shape" in change:
        kept = SHAPE_KEYS.get(str(change["shape"]).casefold(), SHAPE_KEYS["ring"])
        return {"rows", "spacing", "symbols", "radius"} - set(kept)
    if section == "targets" and change and change.get("order") != "text":
        return {"order", "text"}
    return set()
