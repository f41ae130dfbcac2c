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
SOUND_UV = 1000.0
_SENSOR, _MICROPHONE = 6, 16


class Sensors:
    """The light sensor, and the microphone of a protocol with sounds. Times count from the first sample."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self._light_noise, self._sound_noise = person.generator(_SENSOR), person.generator(_MICROPHONE)
        self._changes: deque[tuple[float, float]] = deque()
        self._level = self._shown = 0.0
        self._sounds: list[tuple[float, float]] = []
        """The fractional samples at which each sound begins and ends."""

    def switch(self, time_s: float, level: float) -> None:
        """Give the patch a `level` between 0 and 1, from `time_s` on. Call this in the order of time."""
        if level != self._shown:
            self._changes.append((time_s + self._person.lag_s, level))
            self._shown = level

    def see(self, marker: Marker, time_s: float) -> None:
        """Model the patch, which is white from the marker of a flash or an event to the marker of the next screen."""
        if isinstance(marker, FlashMarker) or (isinstance(marker, EventMarker) and marker.modality == "light"):
            self.switch(time_s, 0.0 if marker.missing else 1.0)
        elif marker.event == TEST_FLASH:
            self.switch(time_s, 1.0)
        elif isinstance(marker, ScreenMarker) or marker.event in (TEST_DARK, "pause", "stop"):
            self.switch(time_s, 0.0)

    def hear(self, marker: Marker, time_s: float) -> None:
        """Model the sounds. A sound starts at its marker, and a pause cuts it off."""
        rate = self._person.rate_hz
        if isinstance(marker, EventMarker) and marker.length_s is not None:
            edge = (time_s + (marker.rise_s or 0)) * rate
            self._sounds.append((edge, max((time_s + marker.length_s) * rate, edge + 2)))
        elif marker.event in ("pause", "stop"):
            self._sounds = [(first, min(last, time_s * rate)) for first, last in self._sounds]

    def _light(self, samples: np.ndarray) -> np.ndarray:
        """Each sample is the mean light over its period."""
        rate = self._person.rate_hz
        light = np.full(len(samples), self._level)
        while self._changes and self._changes[0][0] * rate < samples[-1] + 0.5:
            time_s, level = self._changes.popleft()
            light += (level - self._level) * np.clip(samples + 0.5 - time_s * rate, 0, 1)
            self._level = level
        signal = HUM_UV * np.sin(2 * np.pi * HUM_HZ * samples / rate) if self._person.unplugged else WHITE_UV * light
        return signal + NOISE_UV * self._light_noise.standard_normal(len(samples))

    def _loudness(self, samples: np.ndarray) -> np.ndarray:
        """The microphone gives an envelope that is high while a sound plays."""
        sounding = np.zeros(len(samples))
        for first, last in self._sounds:
            sounding += np.clip(np.minimum(samples + 0.5, last) - np.maximum(samples - 0.5, first), 0, 1)
        self._sounds = [(first, last) for first, last in self._sounds if last > samples[-1] + 0.5]
        return SOUND_UV * sounding + NOISE_UV * self._sound_noise.standard_normal(len(samples))

    def take(self, times: np.ndarray) -> np.ndarray:
        """Return the next samples, `(times, sensors)`."""
        samples = np.round(times * self._person.rate_hz)
        columns = [self._light(samples), self._loudness(samples)] if self._person.hears else [self._light(samples)]
        return np.column_stack(columns).astype(np.float32)


class PatchPlace(Message):
    """A pixel of the patch, in a window of an X display."""

    display: str
    window: int
    x: int
    y: int


class PixelReader:
    """Asks the X server for one pixel of a window each millisecond, and tells a sensor of every change."""

    def __init__(self, place: PatchPlace, sensor: Sensors, clock: Callable[[], float]) -> None:
        from Xlib import X, display

        window = display.Display(place.display).create_resource_object("window", place.window)
        self._read = lambda: window.get_image(place.x, place.y, 1, 1, X.ZPixmap, 0xFFFFFFFF).data[1]
        self._read()
        self.done = threading.Event()
        threading.Thread(target=self._poll, args=(sensor, clock), daemon=True).start()

    def _poll(self, sensor: Sensors, clock: Callable[[], float]) -> None:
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
