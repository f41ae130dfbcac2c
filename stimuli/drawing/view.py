"""What one frame shows."""

from dataclasses import dataclass

import numpy as np

from ..grid.look import Look
from .scene import Scene


@dataclass(frozen=True, eq=False)
class View:
    """Everything on the screen."""

    look: Look | None
    """A speller's symbols."""
    background: str
    text_colour: str
    states: np.ndarray | None = None
    """`(cells,)`: which cells are in their second state. None hides the symbols."""
    box: tuple[int, str] | None = None
    """A cell to draw a box around, and its colour."""
    text: str = ""
    """In the centre."""
    lines: tuple[tuple[str, ...], ...] = ()
    """Rows of symbols above the layout. Those in the same place stand under each other."""
    patch_lit: bool = False
    scene: Scene = ()
    """A task's screen."""
    underlined: frozenset[int] = frozenset()
    """Places in the last of `lines`."""

    @property
    def font(self) -> str | None:
        """That of its text and lines."""
        return self.look.font if self.look else None
