"""The sections that say what is on the screen: layout, stimulus, pattern and cue."""

import inspect
import re
from collections import Counter
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

from PIL import ImageColor
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core.assets import File
from ...core.errors import closest
from ...core.section import Section, SettingError, Text, typed
from ...core.units import FlashTime, Length, Rate, Time
from ...stimuli.layout import MAX_SIDE, Grid
from ...stimuli.patterns import PATTERNS, pattern_options
from ...stimuli.patterns.request import Order, Redraw
from ...stimuli.picture import PictureFile
from ..files.codebook import read_codebook


def _colour(name: str) -> str:
    signed = re.fullmatch(r"\$?\[?(-?[01]?\.?\d+), *(-?[01]?\.?\d+), *(-?[01]?\.?\d+)\]?", name.strip())
    if signed and all(abs(float(part)) <= 1 for part in signed.groups()):  # As PsychoPy's conditions files have it.
        return "#" + "".join(f"{round(127.5 * (float(part) + 1)):02x}" for part in signed.groups())
    try:
        ImageColor.getrgb(name)
    except ValueError:
        near = closest(name, ImageColor.colormap) or "white"
        raise ValueError(f'"{name}" is no colour. Write a name like "{near}", or "#rrggbb" in quotes.') from None
    return name


Colour = Annotated[str, AfterValidator(_colour)]
SHAPE_KEYS = {
    "grid": ("rows", "spacing"),
    "cross": ("symbols", "radius"),
    "ring": ("symbols", "radius"),
    "centre": ("symbols",),
}
"""The keys of a layout that each shape takes."""


class Symbol(Section):
    """A symbol: any text, or a picture."""

    name: Text = ""
    """The text to draw. For a picture, what targets and prompts call it: its file's name unless given."""
    image: PictureFile | None = None
    """A picture file, in the protocol's folder or below it."""

    @property
    def label(self) -> str:
        """What the symbol is called."""
        if self.image and not self.name:
            return PurePosixPath(self.image.name).stem
        return self.name


def _symbol(written: Any) -> Any:
    if isinstance(written, list):
        raise ValueError('A list of rows goes under "rows", and each row is a flat list of symbols.')
    if isinstance(written, dict):
        return written
    if written in (None, "~"):
        return {"name": ""}
    return {"name": written}


def _row(written: Any) -> Any:
    return written.split() if isinstance(written, str) else written


Cell = Annotated[Symbol, BeforeValidator(_symbol, json_schema_input_type=Symbol | Text | None)]
Row = Annotated[list[Cell], BeforeValidator(_row, json_schema_input_type=list[Cell] | Text)]


class Layout(Section):
    """The symbols, and where they stand."""

    shape: Literal["grid", "cross", "ring", "centre"] = "grid"
    """A grid of rows; a ring, clockwise from the left; a cross, which is a ring of four; or one at a time in
    the centre."""
    rows: list[Row] | None = None
    """A grid's rows, each a list or symbols between spaces. ~ is an empty cell."""
    symbols: Row | None = None
    """The symbols of a cross, a ring or the centre."""
    size: Length
    """The height of a symbol, like "2 deg" or "80 px"."""
    spacing: Length | None = None
    """In a grid, from one cell's centre to the next. One and a half times the size unless given."""
    radius: Length | None = None
    """In a cross or ring, from the screen's centre to a symbol's."""
    font: str | None = None
    """An installed font's name. Without it, DejaVu Sans, and another font for characters that it lacks."""

    @model_validator(mode="after")
    def _fits_shape(self) -> Self:
        self._check_keys()
        self._check_symbols()
        return self

    def _check_keys(self) -> None:
        takes = SHAPE_KEYS[self.shape]
        needs = [key for key in takes if key != "spacing"]
        for key in ("symbols", "rows", "radius", "spacing"):
            if getattr(self, key) is not None and key not in takes:
                raise SettingError(key, f"The shape {self.shape} has no {key}. It takes {' and '.join(takes)}.")
        for key in needs:
            if not getattr(self, key):
                raise SettingError(key, f'The shape {self.shape} needs this. Add "{key}:".')

    def _check_symbols(self) -> None:
        key = "rows" if self.shape == "grid" else "symbols"
        if self.shape == "cross" and len(self.cells) != 4:
            raise SettingError("symbols", f'A cross has 4 symbols, not {len(self.cells)}. Use the shape "ring".')
        for label, count in Counter(self.labels).items():
            if label and count > 1:
                raise SettingError(key, f'"{label}" stands twice. Each symbol needs a name of its own.')
        try:
            _ = self.grid
        except ValueError as error:
            raise SettingError(key, str(error)) from error

    @property
    def _rows(self) -> list[list[Symbol]]:
        """Symbols in the centre have no places, so a whole alphabet may fill several rows."""
        symbols = self.symbols or []
        if self.shape == "centre":
            return [symbols[first : first + MAX_SIDE] for first in range(0, len(symbols), MAX_SIDE)]
        return self.rows or [symbols]

    @property
    def cells(self) -> list[Symbol]:
        """The symbol of each cell, row by row. Short rows end in empty cells."""
        rows = self._rows
        width = max(len(row) for row in rows)
        cells = []
        for row in rows:
            cells += row
            cells += [Symbol() for _ in range(width - len(row))]
        return cells

    @property
    def labels(self) -> list[str]:
        """The name of each cell's symbol; empty for an empty cell."""
        return [symbol.label for symbol in self.cells]

    @property
    def grid(self) -> Grid:
        """The cells, as patterns see them."""
        labels = self.labels
        rows = len(self._rows)
        empty = frozenset(cell for cell, label in enumerate(labels) if not label)
        return Grid(rows, len(labels) // rows, empty, ring=self.shape in ("cross", "ring"))


class Stimulus(Section):
    """What happens to a cell when it flashes, and for how long."""

    kind: Literal["flash", "flip", "picture"] = "flash"
    """flash: the symbol changes colour. flip: a bar behind it turns 90 degrees. picture: a picture covers it."""
    lit: FlashTime
    """How long a flash lasts, like "133 ms" or "8 frames"."""
    dark: FlashTime
    """From the end of a flash to the next, like "33 ms". A range such as "800 ms to 1200 ms" jitters it."""
    colour: Colour = "#555555"
    """The symbols at rest."""
    lit_colour: Colour = "white"
    """The symbols in a flash."""
    bar_colour: Colour = "#aaaaaa"
    """The bars of a flip."""
    background: Colour = "black"
    """The screen."""
    text_colour: Colour = "white"
    """Prompts, instructions and questions."""
    picture: PictureFile | None = None
    """The picture that covers lit cells."""

    @model_validator(mode="after")
    def _can_be_seen(self) -> Self:
        if self.kind == "picture" and self.picture is None:
            raise SettingError("picture", 'This stimulus needs a picture file. Add "picture:".')
        alike = {"flash": [("lit_colour", "colour")], "flip": [("bar_colour", "background"), ("colour", "bar_colour")]}
        for one, other in [*alike.get(self.kind, []), ("text_colour", "background")]:
            if ImageColor.getrgb(getattr(self, one)) == ImageColor.getrgb(getattr(self, other)):
                raise SettingError(one, f"{one} and {other} are the same, so it cannot be seen. Change one.")
        return self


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
