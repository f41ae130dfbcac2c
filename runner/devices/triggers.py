"""Trigger codes on a serial or a parallel port."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

from ...protocols.settings.rig import Triggers
from ...records.events.marker_kinds import EventMarker, FlashMarker, Marker
from ..processes.call_queue import CallQueue
from .ports import SerialPorts, open_parallel

SOUND_PULSE_S = 0.01
"""How long the code of a sound or a key stands, unless the rig gives a pulse. No flip marks the end of either."""
_CEDRUS_HOLD_LINES = b"mp\0\0\0\0"
"""A pulse duration of 0: the lines stay as they are set. The box remembers what another program has chosen."""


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
