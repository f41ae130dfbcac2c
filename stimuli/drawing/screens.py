"""The computer's screens, in the order in which the participant's window counts them."""

import ctypes
import sys
from dataclasses import dataclass

_PER_MONITOR_AWARE = 2


@dataclass(frozen=True)
class ScreenPlace:
    """Where a screen lies on the desktop: in pixels, and on macOS in points."""

    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width} × {self.height} at {self.x}, {self.y}"


def use_real_pixels() -> None:
    """Call it before a window opens. At a scaling over 100%, Windows otherwise stretches a smaller picture."""
    if sys.platform == "win32":
        # It fails only where the process has made its choice already, as Qt does.
        ctypes.WinDLL("shcore").SetProcessDpiAwareness(_PER_MONITOR_AWARE)


def list_screens() -> list[ScreenPlace]:
    """Return the screens in pyglet's order. Qt and the system's settings may count them otherwise."""
    import pyglet

    use_real_pixels()
    screens = pyglet.canvas.get_display().get_screens()
    return [ScreenPlace(screen.x, screen.y, screen.width, screen.height) for screen in screens]
