"""A button box on a serial port or an LSL stream. Its buttons act as keys of the participant's keyboard."""

import queue
import threading
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any

from ...core.errors import InputError
from .inlet import Inlet
from .lsl import RESOLVE_S

POLL_S = 0.005
MOST_AGE_S = 60.0
"""A press from LSL that seems older, or to lie in the future, was stamped by some other clock."""
_CEDRUS_PACKETS = b"c10"
"""Puts a Cedrus pad into its XID mode."""
_PRESSED_ON_PORT_0 = 0x10

Presses = list[tuple[str, float]]
"""Buttons, each with its time on the LSL clock."""


class SerialButtons:
    """A byte for each press. It is named by its character, or by its number if it is not printable."""

    def __init__(self, port: Any, clock: Callable[[], float]) -> None:
        self._port = port
        self._clock = clock
        port.reset_input_buffer()

    def read(self) -> Presses:
        """Wait a moment for a press."""
        byte = self._port.read(1)
        now = self._clock()
        if not byte:
            return []
        return [(byte.decode() if b"!" <= byte <= b"~" else str(byte[0]), now)]


class CedrusButtons(SerialButtons):
    """XID packets: "k", one byte, and four bytes of a timer.

    That byte has the button in bits 5 to 7, "pressed" in bit 4, and the port in bits 0 to 3. Only port 0 has the
    buttons. The others are the pad's light sensor, voice key and input lines.
    """

    def __init__(self, port: Any, clock: Callable[[], float]) -> None:
        port.write(_CEDRUS_PACKETS)
        super().__init__(port, clock)

    def read(self) -> Presses:
        """Wait a moment for a press."""
        if self._port.read(1) != b"k":
            return []
        now = self._clock()
        rest = self._port.read(5)
        if len(rest) < 5 or rest[0] & 0x1F != _PRESSED_ON_PORT_0:
            return []
        return [(str(rest[0] >> 5), now)]


class StreamButtons:
    """A stream's first channel. Each marker is a press; in a stream with a sampling rate, each change is."""

    def __init__(self, pylsl: ModuleType, uid: str) -> None:
        found = pylsl.resolve_byprop("uid", uid, timeout=RESOLVE_S)
        if not found:
            raise InputError("The buttons' stream has gone. Start its program again.")
        self.inlet = Inlet(pylsl, found[0])
        self._clock = pylsl.local_clock
        self._held: str | None = None

    def read(self) -> Presses:
        """Wait a moment, and give the presses with the stamps of their source."""
        time.sleep(POLL_S)
        values, stamps = self.inlet.pull()
        if len(stamps):
            self.inlet.measure_offset()
        presses = []
        for (value, *_), stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            button = value.decode(errors="replace").strip() if isinstance(value, bytes) else f"{value:.10g}"
            if not self.inlet.rate_hz or self._held not in (None, button):
                presses.append((button, stamp + self.inlet.offset))
            self._held = button
        return presses


class ButtonBox:
    """Reads a source in a thread, so that a press is stamped when it comes. `keys` has each button's key."""

    def __init__(self, source: SerialButtons | StreamButtons, keys: dict[str, str], clock: Callable[[], float]) -> None:
        self.source = source
        self._keys = keys
        self._clock = clock
        self._presses: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self.failure: str | None = None
        """Why it can be read no more."""
        self.unstamped = 0
        """How many presses had no usable time of their own, and so have that of their reading."""
        self.unknown: set[str] = set()
        """The buttons that came and have no key."""
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _take(self, button: str, stamp: float) -> None:
        if button not in self._keys:
            self.unknown.add(button)
            return
        now = self._clock()
        if not -1 < now - stamp < MOST_AGE_S:
            self.unstamped += 1
            stamp = now
        self._presses.put((self._keys[button], stamp))

    def _listen(self) -> None:
        try:
            while not self._closing.is_set():
                for button, stamp in self.source.read():
                    self._take(button, stamp)
        except OSError as error:
            self.failure = f"The button box failed: {error}. Plug it in again, and resume."

    def presses(self) -> Presses:
        """The keys since the last call, each with its time."""
        return [self._presses.get() for _ in range(self._presses.qsize())]

    def close(self) -> None:
        """Stop reading."""
        self._closing.set()
        self._thread.join()
