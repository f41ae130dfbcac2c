"""What one frame shows."""

from dataclasses import dataclass

import numpy as np

from .sprites import Look


@dataclass(frozen=True, eq=False)
class View:
    """Everything on the screen."""

    look: Look
    background: str
    text_colour: str
    states: np.ndarray | None = None
    """`(cells,)`: which cells are in their second state. None hides the symbols."""
    box: tuple[int, str] | None = None
    """A cell to draw a box around, and its colour."""
    text: str = ""
    """In the centre."""
    line: str = ""
    """Above the symbols."""
    patch_lit: bool = False
