"""The two states of every cell, rendered once. A frame then only chooses between them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image

from ..layout import BAR_LENGTH, BAR_WIDTH, PICTURE_SIDE
from ..picture import open_picture
from ..text.typesetting import render_text, text_width


@dataclass(frozen=True, eq=False)
class Look:
    """How a condition is drawn, in pixels."""

    symbols: tuple[str | bytes, ...]
    """For each cell: its text, which is empty for an empty cell, or the content of a picture file."""
    centres: np.ndarray
    """`(cells, 2)`, whole pixels right of and above the screen's centre."""
    size_px: float
    room_px: float
    """The distance between the nearest two cells. Long symbols shrink to stay within it."""
    kind: str
    """What a flash does: flash, appear, flip or picture."""
    colour: str
    lit_colour: str
    bar_colour: str
    font: str | None = None
    picture: bytes | None = None


def _even(length: float) -> int:
    return 2 * max(round(length / 2), 1)


@lru_cache(maxsize=4)  # Both states of a cell have its picture, and every cell has the one that covers it.
def _fitted(data: bytes, side_px: float) -> Image.Image:
    picture = open_picture(data)
    scale = side_px / max(picture.size)
    return picture.resize((_even(picture.width * scale), _even(picture.height * scale)), Image.Resampling.LANCZOS)


def _symbol(look: Look, symbol: str | bytes, colour: str, *, dim: bool = False) -> Image.Image:
    """Text in `colour`. A picture keeps its colours, or if `dim` is multiplied by `colour`."""
    if isinstance(symbol, str):
        share_of_room = 0.75 if len(symbol) > 1 else 0.9
        width_px = max(text_width(symbol, look.size_px, look.font), 1)
        shrink = min(1.0, share_of_room * look.room_px / width_px)
        return render_text(symbol, look.size_px * shrink, colour, look.font)
    picture = _fitted(symbol, look.size_px)
    tint = np.asarray(Image.new("RGBA", (1, 1), colour if dim else "white")) / 255
    return Image.fromarray((np.asarray(picture) * tint).round().astype(np.uint8))


def _layers(look: Look, symbol: str | bytes) -> tuple[list[Image.Image], list[Image.Image]]:
    """A cell's layers from back to front, in its first state and in its second."""
    if look.kind == "appear":
        return [], [_symbol(look, symbol, look.lit_colour)]
    at_rest = _symbol(look, symbol, look.colour, dim=look.kind != "flip")
    if look.kind == "flash":
        return [at_rest], [_symbol(look, symbol, look.lit_colour)]
    if look.kind == "picture":
        cover = _fitted(look.picture or b"", min(PICTURE_SIDE * look.size_px, 0.95 * look.room_px))
        return [at_rest], [at_rest, cover]
    length = _even(min(BAR_LENGTH * look.size_px, 0.9 * look.room_px))
    width = _even(BAR_WIDTH * look.size_px)
    lying = Image.new("RGBA", (length, width), look.bar_colour)
    upright = Image.new("RGBA", (width, length), look.bar_colour)
    return [lying, at_rest], [upright, at_rest]


def render_tiles(look: Look) -> np.ndarray:
    """`(cells, 2, side, side, 4)`: each cell in its two states, as RGBA, top row first."""
    cells = [_layers(look, symbol) if symbol else ([], []) for symbol in look.symbols]
    side = max(max(layer.size) for first, second in cells for layer in first + second)
    tiles = np.zeros((len(cells), 2, side, side, 4), dtype=np.uint8)
    for cell, states in enumerate(cells):
        for state, layers in enumerate(states):
            tile = Image.new("RGBA", (side, side))
            for layer in layers:
                tile.alpha_composite(layer, ((side - layer.width) // 2, (side - layer.height) // 2))
            tiles[cell, state] = np.asarray(tile)
    return tiles


def sheet(tiles: np.ndarray) -> tuple[Image.Image, np.ndarray]:
    """All tiles on one square picture whose side is a power of two, and each tile's centre on it, `(cells, 2, 2)`."""
    side = tiles.shape[2]
    flat = tiles.reshape(-1, *tiles.shape[2:])
    per_row = math.ceil(math.sqrt(len(flat)))
    sheet_side = 2 ** math.ceil(math.log2(per_row * side))
    picture = Image.new("RGBA", (sheet_side, sheet_side))
    row, column = np.divmod(np.arange(len(flat)), per_row)
    corners = side * np.column_stack([column, row])
    for tile, (x, y) in zip(flat, corners.tolist(), strict=True):
        picture.paste(Image.fromarray(tile), (x, y))
    return picture, (corners + side / 2).reshape(-1, 2, 2)
