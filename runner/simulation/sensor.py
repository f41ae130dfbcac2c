"""The simulated light sensor and microphone. Both follow the markers, but the sensor can also read real pixels."""

import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from ...core.messages import Message
from ...records.events.marker_kinds import TEST_DARK, TEST_FLASH, EventMarker, FlashMarker, Marker, ScreenMarker
from .person import Person

WHITE_UV, NOISE_UV, HUM_UV, HUM_HZ = 1000.0, 2.0, 30.0, 50.0
POLL_S = 0.001
_SENSOR = 6
SOUND_UV = 1000.0
_MICROPHONE = 16


class Sensor:
    """Each sample is the mean light over its period. Times count from the first sample."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self._rng = person.generator(_SENSOR)
        self._changes: deque[tuple[float, float]] = deque()
        self._level = self._shown = 0.0
        self._samples = 0

    def switch(self, time_s: float, level: float) -> None:
        """From `time_s` the patch has `level`, between 0 and 1. Call it in the order of time."""
        if level != self._shown:
            self._changes.append((time_s + self._person.lag_s, level))
            self._shown = level

    def perceive(self, marker: Marker, time_s: float) -> None:
        """The model: the patch is white from a flash's or an event's marker to that of the next screen."""
        if isinstance(marker, FlashMarker) or (isinstance(marker, EventMarker) and marker.modality == "light"):
            self.switch(time_s, 0.0 if marker.missing else 1.0)
        elif marker.event == TEST_FLASH:
            self.switch(time_s, 1.0)
        elif isinstance(marker, ScreenMarker) or marker.event in (TEST_DARK, "pause", "stop"):
            self.switch(time_s, 0.0)

    def take(self, count: int) -> np.ndarray:
        """The next samples, `(count, 1)`."""
        rate = self._person.rate_hz
        samples = self._samples + np.arange(count)
        self._samples += count
        light = np.full(count, self._level)
        while self._changes and self._changes[0][0] * rate < self._samples - 0.5:
            time_s, level = self._changes.popleft()
            light += (level - self._level) * np.clip(samples + 0.5 - time_s * rate, 0, 1)
            self._level = level
        signal = HUM_UV * np.sin(2 * np.pi * HUM_HZ * samples / rate) if self._person.unplugged else WHITE_UV * light
        return (signal + NOISE_UV * self._rng.standard_normal(count)).astype(np.float32)[:, None]


class PatchPlace(Message):
    """A pixel of the patch, in a window of an X display."""

    display: str
    window: int
    x: int
    y: int


class PixelReader:
    """Asks the X server for one pixel of a window each millisecond, and tells a sensor of every change."""

    def __init__(self, place: PatchPlace, sensor: Sensor, clock: Callable[[], float]) -> None:
        from Xlib import X, display

        window = display.Display(place.display).create_resource_object("window", place.window)
        self._read = lambda: window.get_image(place.x, place.y, 1, 1, X.ZPixmap, 0xFFFFFFFF).data[1]
        self._read()
        self.done = threading.Event()
        threading.Thread(target=self._poll, args=(sensor, clock), daemon=True).start()

    def _poll(self, sensor: Sensor, clock: Callable[[], float]) -> None:
        from Xlib import error

        before = clock()
        while not self.done.is_set():
            try:
                green = self._read()
            except (error.XError, error.ConnectionClosedError):
                return  # The window has closed.
            now = clock()
            level = ord(green) if isinstance(green, str) else green  # Xlib gives text if the bytes are valid text.
            sensor.switch((before + now) / 2, level / 255)
            before = now
            time.sleep(POLL_S)


class ModelledMicrophone:
    """An envelope that is high while a sound plays. Times count from the first sample."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self._rng = person.generator(_MICROPHONE)
        self._sounds: list[tuple[float, float]] = []
        """From which fractional sample to which."""
        self._samples = 0

    def perceive(self, marker: Marker, time_s: float) -> None:
        """A sound starts at its marker, and a pause cuts it off."""
        rate = self._person.rate_hz
        if isinstance(marker, EventMarker) and marker.length_s is not None:
            edge = (time_s + (marker.rise_s or 0)) * rate
            self._sounds.append((edge, max((time_s + marker.length_s) * rate, edge + 2)))
        elif marker.event in ("pause", "stop"):
            self._sounds = [(first, min(last, time_s * rate)) for first, last in self._sounds]

    def take(self, count: int) -> np.ndarray:
        """The next samples, `(count, 1)`; or `(count, 0)` for a protocol without sounds."""
        if not self._person.hears:
            return np.empty((count, 0), np.float32)
        samples = self._samples + np.arange(count)
        self._samples += count
        sounding = np.zeros(count)
        for first, last in self._sounds:
            sounding += np.clip(np.minimum(samples + 0.5, last) - np.maximum(samples - 0.5, first), 0, 1)
        self._sounds = [(first, last) for first, last in self._sounds if last > self._samples - 0.5]
        return (SOUND_UV * sounding + NOISE_UV * self._rng.standard_normal(count)).astype(np.float32)[:, None]
