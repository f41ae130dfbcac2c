"""The computer's screens, in the order in which the participant's window counts them."""

import ctypes
import sys

_PER_MONITOR_AWARE = 2


def use_real_pixels() -> None:
    """Call it before a window opens. At a scaling over 100%, Windows otherwise stretches a smaller picture."""
    if sys.platform == "win32":
        # It fails only where the process has made its choice already, as Qt does.
        ctypes.WinDLL("shcore").SetProcessDpiAwareness(_PER_MONITOR_AWARE)


def list_screens() -> list[str]:
    """Return each screen's size and place in words: in pixels, and on macOS in points.

    They come in pyglet's order. Qt and the system's settings may count them otherwise.
    """
    import pyglet

    use_real_pixels()
    screens = pyglet.canvas.get_display().get_screens()
    return [f"{screen.width} × {screen.height} at {screen.x}, {screen.y}" for screen in screens]
