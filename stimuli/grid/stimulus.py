"""A speller's grid as a stimulus: its symbols and their places, and what happens to a cell when it flashes."""

import math
from collections import Counter
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

import numpy as np
from PIL import ImageColor
from pydantic import BeforeValidator, model_validator

from ...core.assets import Asset
from ...core.section import Section, SettingError, Text
from ...core.units import FlashTime, Length, Quantity
from ..layout import DEFAULT_SPACING, MAX_SIDE, Grid, positions
from ..picture import PictureFile
from ..stimulus import Colour, Stimulus, colour_in_words
from .look import Look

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
        takes = SHAPE_KEYS[self.shape]
        for key in ("symbols", "rows", "radius", "spacing"):
            if getattr(self, key) is not None and key not in takes:
                raise SettingError(key, f"The shape {self.shape} has no {key}. It takes {' and '.join(takes)}.")
        for key in takes:
            if key != "spacing" and not getattr(self, key):
                raise SettingError(key, f'The shape {self.shape} needs this. Add "{key}:".')
        key = takes[0]
        if self.shape == "cross" and len(self.cells) != 4:
            raise SettingError("symbols", f'A cross has 4 symbols, not {len(self.cells)}. Use the shape "ring".')
        for label, count in Counter(self.labels).items():
            if label and count > 1:
                raise SettingError(key, f'"{label}" stands twice. Each symbol needs a name of its own.')
        try:
            _ = self.grid
        except ValueError as error:
            raise SettingError(key, str(error)) from error
        return self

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
        return [row[column] if column < len(row) else Symbol() for row in rows for column in range(width)]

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

    @property
    def lengths(self) -> list[Quantity]:
        """The size of a symbol, and any spacing or radius."""
        return list(filter(None, (self.size, self.spacing, self.radius)))

    def distance(self, measure: Callable[..., float]) -> float:
        """Return a grid's spacing or a ring's radius. `measure` converts a length, as `Screen.pixels` does."""
        if self.radius:
            return measure(self.radius, centred=False)
        if self.spacing:
            return measure(self.spacing)
        return DEFAULT_SPACING * measure(self.size) if self.shape == "grid" else 0.0


class GridStimulus(Stimulus):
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

    def prepare(self, layout: Layout, pixels: Callable[..., float], width_px: int) -> Look:
        """Return how a layout is drawn on a screen that is `width_px` wide. `pixels` converts a length."""
        distance = room = layout.distance(pixels)
        if layout.radius:
            room = 2 * distance * math.sin(math.pi / layout.grid.size)
        elif layout.shape == "centre":
            room = float(width_px)
        return Look(
            symbols=tuple(symbol.image.data if symbol.image else symbol.name for symbol in layout.cells),
            centres=np.floor(positions(layout.grid, distance) + 0.5),
            size_px=pixels(layout.size),
            room_px=room,
            kind="appear" if layout.shape == "centre" else self.kind,
            colour=self.colour,
            lit_colour=self.lit_colour,
            bar_colour=self.bar_colour,
            font=layout.font,
            picture=self.picture.data if self.picture else None,
        )

    def changing_colours(self, layout: Layout) -> tuple[str, str]:
        """Return the colours that a flash changes from, and to."""
        if self.kind == "flip":
            return self.background, self.bar_colour
        return self.background if layout.shape == "centre" else self.colour, self.lit_colour

    def pictures(self, layout: Layout) -> set[Asset]:
        """Return the pictures of a layout's symbols, and the picture that covers lit cells."""
        cover = self.picture if self.kind == "picture" else None
        return set(filter(None, [cover, *(symbol.image for symbol in layout.cells)]))

    def describe(self) -> str:
        dark = colour_in_words(self.colour)
        return {
            "flash": f"a change of the symbols from {dark} to {colour_in_words(self.lit_colour)}",
            "flip": f"a turn by 90° of a {colour_in_words(self.bar_colour)} bar behind the {dark} symbols",
            "picture": f"a picture over the {dark} symbols",
        }[self.kind]
