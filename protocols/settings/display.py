"""The sections that say which of a speller's cells flash together, and how the target is cued."""

import inspect
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ...core.assets import File
from ...core.section import Section, SettingError, Text, typed
from ...core.units import Rate, Time
from ...stimuli.grid.stimulus import Layout
from ...stimuli.patterns import PATTERNS, pattern_options
from ...stimuli.patterns.request import Order, Redraw
from ...stimuli.stimulus import Colour
from ..files.codebook import read_codebook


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
        parameters = inspect.signature(PATTERNS[self.kind]).parameters
        for key in takes:
            if parameters[key].default is inspect.Parameter.empty and getattr(self, key) is None:
                raise SettingError(key, f'The pattern "{self.kind}" needs this. Add "{key}:".')
        return self

    def options(self, layout: Layout) -> dict[str, Any]:
        """The keyword arguments for `stimuli.draw_trial`."""
        given = {key: value for key, value in self if value is not None and key not in ("kind", "suppress")}
        if self.file:
            given["file"] = read_codebook(self.file.rows(), self.file.name, list(filter(None, layout.labels)))
        return given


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
