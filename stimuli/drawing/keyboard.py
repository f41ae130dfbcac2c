"""The window's keyboard: each press with the time at which it happened, and whether the window has the focus.

A window reads its keys once a frame. Each system knows how long ago a press was, and that age is taken off the clock.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

from pyglet.window import key

from .key_names import PAUSE_CHORD, STOP_CHORD, name_on_mac, name_on_x11

_NS_KEY_DOWN = 10
MOST_AGE_S = 5.0
"""An older press has a stamp of some other clock, as on a remote display."""


class _X11Keys:
    """An X event has the server's time: whole milliseconds of the monotonic clock, in 32 bits."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._event: Any = None
        for name in ("dispatch_platform_event", "dispatch_platform_event_view"):
            setattr(handle, name, self._noting_event(getattr(handle, name)))

    def _noting_event(self, dispatch: Callable[[Any], None]) -> Callable[[Any], None]:
        def note_and_dispatch(event: Any) -> None:
            self._event = type(event.xkey).from_buffer_copy(event.xkey)
            dispatch(event)

        return note_and_dispatch

    def age_s(self) -> float | None:
        age_ms = (1000 * time.monotonic() - self._event.time) % 2**32
        return max(age_ms - 0.5, 0) / 1000  # The stamp was rounded down.

    def _character_at(self, keycode: int) -> str:
        """What another key would have given in place of the one that was pressed."""
        from pyglet.libs.x11 import xlib

        event, symbol = type(self._event).from_buffer_copy(self._event), xlib.KeySym()
        event.keycode = keycode
        xlib.XLookupString(event, None, 0, ctypes.byref(symbol), None)
        return chr(symbol.value) if symbol.value < 128 else ""

    def name(self, given: str) -> str:
        return name_on_x11(given, self._event.keycode, self._character_at)

    def has_focus(self) -> bool:
        return self._handle._active

    def close(self) -> None:
        pass


class _CocoaKeys:
    """An NSEvent has the system's uptime."""

    def __init__(self, handle: Any) -> None:
        import AppKit

        self._handle = handle
        self._application = AppKit.NSApplication.sharedApplication()
        self._process = AppKit.NSProcessInfo.processInfo()

    def age_s(self) -> float | None:
        event = self._application.currentEvent()
        return None if event is None else self._process.systemUptime() - event.timestamp()

    def name(self, given: str) -> str:
        event = self._application.currentEvent()
        if event is None or event.type() != _NS_KEY_DOWN:  # Asking a modifier's event for characters is an error.
            return given
        return name_on_mac(given, str(event.charactersIgnoringModifiers() or ""))

    def has_focus(self) -> bool:
        return bool(self._handle._nswindow.isKeyWindow())

    def close(self) -> None:
        pass


def _system_keys(handle: Any) -> Any:
    if sys.platform == "win32":
        from .windows_keys import WindowsKeys

        return WindowsKeys(handle)
    return _CocoaKeys(handle) if sys.platform == "darwin" else _X11Keys(handle)


def _key_name(symbol: int, modifiers: int, system: Any) -> str:
    """Such as "a", "1", "space" or "ctrl+p". The number pad's keys count as the others."""
    name: str = system.name(key.symbol_string(symbol).lower().removeprefix("_").removeprefix("num_"))
    if name == "enter":
        return "return"
    if modifiers & key.MOD_CTRL and f"ctrl+{name}" in (PAUSE_CHORD, STOP_CHORD):
        return f"ctrl+{name}"
    return name


class Keyboard:
    """Takes over the key events of `handle`, a pyglet window."""

    def __init__(self, handle: Any, clock: Callable[[], float]) -> None:
        self._handle = handle
        self._clock = clock
        self._system = _system_keys(handle)
        self._presses: list[tuple[str, float]] = []
        self.unstamped = 0
        """How many presses had no time of their own, and so have that of their reading."""
        handle.on_key_press = self._on_key_press
        handle.on_close = self._on_close

    def _on_key_press(self, symbol: int | None, modifiers: int) -> None:
        if symbol is None:
            return
        age_s = self._system.age_s()
        now = self._clock()
        if age_s is None or not 0 <= age_s < MOST_AGE_S:
            self.unstamped += 1
            age_s = 0.0
        self._presses.append((_key_name(symbol, modifiers, self._system), now - age_s))

    def _on_close(self) -> None:
        self._presses.append((STOP_CHORD, self._clock()))

    def presses(self) -> list[tuple[str, float]]:
        """The keys since the last call, each with its time. Closing the window counts as `STOP_CHORD`."""
        self._handle.dispatch_events()
        presses = self._presses
        self._presses = []
        return presses

    def has_focus(self) -> bool:
        """Whether keys reach this window."""
        return self._system.has_focus()

    def take_focus(self) -> None:
        """Ask for the focus. The system may refuse."""
        self._handle.activate()

    def close(self) -> None:
        """Stop listening."""
        self._system.close()
