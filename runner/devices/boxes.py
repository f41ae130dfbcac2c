"""Trigger ports and button boxes. One box on a serial port may be both."""

import math
import queue
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

from ...core.errors import InputError
from ...protocols.settings.rig import Triggers
from ...records.events.marker_kinds import EventMarker, FlashMarker, Marker
from ..processes.call_queue import CallQueue
from .display import Presses
from .inlet import Inlet
from .lsl import RESOLVE_S

READ_S = 0.1
POLL_S = 0.005
SOUND_PULSE_S = 0.01
"""How long the code of a sound or a key stands, unless the rig gives a pulse. No flip marks the end of either."""
MOST_AGE_S = 60.0
"""A press from LSL that seems older, or to lie in the future, was stamped by some other clock."""
_CEDRUS_HOLD_LINES = b"mp\0\0\0\0"
"""A pulse duration of 0: the lines stay as they are set. The box remembers what another program has chosen."""
_CEDRUS_PACKETS = b"c10"
"""Puts a Cedrus pad into its XID mode."""
_PRESSED_ON_PORT_0 = 0x10
_INSTALL_INPOUT = r"Run InpOut's InstallDriver.exe as an administrator, and put inpoutx64.dll into C:\Windows\System32."


class SerialPorts:
    """Opens each port once, as one box may both take triggers and send button presses."""

    def __init__(self) -> None:
        self._open: dict[str, Any] = {}

    def open(self, name: str, baud: int) -> Any:
        """Open a port with pyserial. Its reads wait for `READ_S` at most."""
        import serial

        if name not in self._open:
            try:
                # A sound port takes a byte at once. pyserial also counts a pause of this process, so 1 s is allowed.
                self._open[name] = serial.Serial(name, baud, timeout=READ_S, write_timeout=1.0)
            except (OSError, ValueError) as error:
                raise InputError(
                    f'The port "{name}" cannot be opened ({error}). Plug the box in, close any other program that '
                    "uses it, and check its name in the rig file."
                ) from error
        return self._open[name]

    def close(self) -> None:
        """Close all ports that were opened."""
        for port in self._open.values():
            port.close()


def open_parallel(name: str) -> Callable[[int], object]:
    """Open a parallel port, and return a function that sets its eight data lines."""
    if sys.platform == "darwin":  # PsychoPy would give a port that does nothing.
        raise InputError("A Mac has no parallel port. Use a trigger box on USB, with kind: serial.")
    from psychopy import parallel

    if parallel.ParallelPort is None:
        raise InputError(f"The parallel port needs its driver. {_INSTALL_INPOUT}")
    try:
        port = parallel.ParallelPort(int(name, 0) if sys.platform == "win32" else name)
    except Exception as error:  # Each driver fails in its own way.
        raise InputError(f'The parallel port "{name}" cannot be opened ({error}). Check the rig file.') from error
    # InpOut's DLL loads without its driver. It then sends nothing, and reports no error.
    is_driver_open = getattr(port.port, "IsInpOutDriverOpen", None)
    if is_driver_open and not is_driver_open():
        raise InputError(f"InpOut's driver is not running, so no trigger code would be sent. {_INSTALL_INPOUT}")
    return port.setData


class TriggerPort:
    """Sends a flash's or an event's code at its start, and 0 after the pulse's width, or without one at its end."""

    def __init__(self, settings: Triggers, ports: SerialPorts) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._code = 0
        self._pulses = 0
        self._began = -math.inf
        self._ends_by_itself = False
        self.failure: str | None = None
        """Why a code could not be sent."""
        self._write = self._open(ports)
        self._write(0)
        self._pulse_ends, self._keys = CallQueue(), CallQueue()

    def _open(self, ports: SerialPorts) -> Callable[[int], object]:
        if self._settings.kind == "parallel":
            return open_parallel(self._settings.port)
        port = ports.open(self._settings.port, self._settings.baud)
        if self._settings.kind == "cedrus":
            port.write(_CEDRUS_HOLD_LINES)
            return lambda code: port.write(b"mh" + bytes([code, 0]))
        return lambda code: port.write(bytes([code]))

    def _set(self, code: int) -> None:
        self._code = code
        try:
            self._write(code)
        except OSError as error:
            self.failure = f"The trigger port failed: {error}."

    def _end_pulse(self, pulse: int, due: float) -> None:
        time.sleep(max(due - time.perf_counter(), 0))
        with self._lock:
            if pulse == self._pulses:
                self._set(0)

    def _code_of(self, marker: FlashMarker | EventMarker) -> int:
        if isinstance(marker, EventMarker):
            return marker.code
        return self._settings.target if marker.trial_type == "target" else self._settings.nontarget

    def _begin_pulse(self, code: int, width_s: float | None) -> None:
        if self._code:
            self._set(0)  # The last pulse's end is overdue, and two equal codes would merge.
        self._set(code)
        self._pulses += 1
        self._began = time.perf_counter()
        self._ends_by_itself = bool(width_s)
        if width_s:
            self._pulse_ends.put(partial(self._end_pulse, self._pulses, self._began + width_s))

    def send(self, marker: Marker) -> None:
        """Send a marker's code. Call this on the flip that shows the stimulus, or at the start of its sound."""
        is_sound = isinstance(marker, EventMarker) and marker.modality == "sound"
        with self._lock:
            if isinstance(marker, FlashMarker | EventMarker):
                self._begin_pulse(self._code_of(marker), self._settings.pulse or (SOUND_PULSE_S if is_sound else None))
            elif self._code and not self._ends_by_itself:
                self._set(0)

    def _send_when_free(self, code: int) -> None:
        width_s = self._settings.pulse or SOUND_PULSE_S
        while True:
            with self._lock:
                wait_s = self._began + width_s - time.perf_counter()
                if wait_s <= 0:
                    self._begin_pulse(code, width_s)
                    return
            time.sleep(wait_s)

    def send_key(self, code: int) -> None:
        """Send a response's code, once the code before it has stood for a pulse's width. This does not wait."""
        self._keys.put(partial(self._send_when_free, code))

    def close(self) -> None:
        """Leave the lines at 0."""
        self._keys.close()
        self._pulse_ends.close()
        if self._code:
            self._set(0)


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
    """Buttons that act as the participant's `keys`. A thread reads them, so that a press is stamped when it comes."""

    def __init__(self, source: SerialButtons | StreamButtons, keys: dict[str, str], clock: Callable[[], float]) -> None:
        self.source = source
        self._keys = keys
        self._clock = clock
        self._presses: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self.failure: str | None = None
        """Why the box can no longer be read."""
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
