"""A shape as a stimulus. Each shape is given by the corners of a polygon within -1 to 1."""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from PIL import Image, ImageDraw
from pydantic import BeforeValidator

from ..core.wording import either
from .stimulus import Thing, Visual, several

Side = Literal["top", "bottom", "left", "right"]
EDGE = 0.12
"""An outline's thickness, as a share of its shape's shorter side."""
_FINE = 4
_GAPS = {"top": (1, 0, 2, 1), "bottom": (1, 2, 2, 3), "left": (0, 1, 1, 2), "right": (2, 1, 3, 2)}
"""The ninth of a shape that each gap clears, as left, top, right and bottom."""


def _regular(corners: int, inner: float = 1.0) -> np.ndarray:
    """The first corner is on top. Every second one lies at the radius `inner`."""
    angles = 2 * np.pi * np.arange(corners) / corners
    radii = np.where(np.arange(corners) % 2, inner, 1.0)
    return np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])


def _cross(arm: float) -> np.ndarray:
    quarter = np.array([[-arm, 1], [arm, 1], [arm, arm]])
    clockwise = np.array([[0, -1], [1, 0]])
    return np.vstack([quarter @ np.linalg.matrix_power(clockwise, turns) for turns in range(4)])


_SQUARE = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]], dtype=float)

SHAPES: dict[str, np.ndarray] = {
    "circle": _regular(96),
    "square": _SQUARE,
    "triangle": np.array([[0, 1], [1, -1], [-1, -1]], dtype=float),
    "diamond": _regular(4),
    "star": _regular(10, 0.4),
    "cross": _cross(0.1),
    "bar": _SQUARE * [0.15, 1],
    "arrow": np.array([[0, 1], [0.6, 0.2], [0.2, 0.2], [0.2, -1], [-0.2, -1], [-0.2, 0.2], [-0.6, 0.2]]),
}
"""`(corners, 2)`: right of and above the centre."""


class Shape(Visual):
    """A filled shape, or its outline."""

    shape: Literal[*SHAPES] | None = None  # type: ignore[valid-type]
    """A shape's name."""
    outline: bool = False
    """Draw only a shape's edge."""
    gap: Annotated[tuple[Side, ...], BeforeValidator(several, json_schema_input_type=list[Side] | Side)] = ()
    """The side on which an outline is open. Of several, each copy takes one at random."""

    plural = "shapes"
    is_scalable = True
    sole_keys = ("gap", "outline")

    @property
    def variants(self) -> tuple[str, ...]:
        """The sides on which the gap may be."""
        return self.gap

    def variant(self, name: str) -> "Shape":
        """Return the shape with its gap on one side."""
        return named_shape(self.label, outline=self.outline, gap=(name,))

    def draw(self, thing: Thing) -> Image.Image:
        """Draw it several times finer and shrink it, which smooths its edges."""
        width, height = thing.size
        half = _FINE * np.array([width, height]) / 2
        corners = [tuple(corner) for corner in (half + SHAPES[self.label] * [1, -1] * half - 0.5).tolist()]
        ink = Image.new("L", (_FINE * width, _FINE * height))
        pen = ImageDraw.Draw(ink)
        if self.outline or self.gap:
            pen.polygon(corners, outline=255, width=max(round(EDGE * min(ink.size)), _FINE))
        else:
            pen.polygon(corners, fill=255)
        if self.gap:
            pen.rectangle((np.array(_GAPS[self.gap[0]]) * np.tile(ink.size, 2) / 3).tolist(), fill=0)
        picture = Image.new("RGBA", (width, height), thing.colour)
        picture.putalpha(ink.reduce(_FINE))
        return picture

    @property
    def label(self) -> str:
        """The shape's name."""
        return str(self.shape)

    def describe(self) -> str:
        """Such as "an arrow" or "a gapped square"."""
        name = f"gapped {self.shape}" if self.gap else self.label
        return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"

    @classmethod
    def describe_any(cls, versions: Sequence[Self]) -> str:
        """There are few shapes, so all are named."""
        return either(version.describe() for version in sorted(versions, key=lambda version: version.label))


@cache
def named_shape(name: str, *, outline: bool = False, gap: tuple[str, ...] = ()) -> Shape:
    """Return a shape with these settings. Equal shapes are one object, so that scenes compare quickly."""
    return Shape.model_validate({"shape": name, "outline": outline, "gap": gap})
