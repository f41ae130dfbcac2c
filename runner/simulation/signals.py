"""All of a simulated participant's streams, on one clock. The live amplifier and `simulate` both take them here."""

from collections.abc import Iterator

import numpy as np

from ...records.events.marker_kinds import Marker
from .body import Body
from .brain import Brain
from .person import Person
from .sensor import Sensors
from .streams import SimulatedStream

UNEVENNESS = 0.25
"""An uneven stream's intervals are up to this share longer or shorter than its mean."""
_STAMPS = 26


class Signals:
    """All simulated signals. Pass each marker to `perceive`, and `take` the samples. Times count from the start."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self.brain = Brain(person) if person.channels else None
        self.sensors = Sensors(person)
        self._body = Body(person)
        self._rng = person.generator(_STAMPS)
        self._taken = dict.fromkeys((stream.role for stream in person.streams), 0)
        self._next_s = dict.fromkeys(self._taken, 0.0)
        self.until_s = 0.0
        """The time up to which samples have been taken."""

    def perceive(self, marker: Marker, time_s: float, *, models_light: bool = True) -> None:
        """Show a marker to the participant and the sensors. Without `models_light`, the sensor reads real pixels."""
        if self.brain:
            self.brain.perceive(marker, time_s)
        self._body.perceive(marker, time_s)
        self.sensors.hear(marker, time_s)
        if models_light:
            self.sensors.see(marker, time_s)

    def _times(self, stream: SimulatedStream) -> np.ndarray:
        if stream.is_even:
            times = np.arange(self._taken[stream.role], int(self.until_s * stream.rate_hz)) / stream.rate_hz
            self._taken[stream.role] += len(times)
            return times
        found = []
        while self._next_s[stream.role] < self.until_s:
            found.append(self._next_s[stream.role])
            self._next_s[stream.role] += self._rng.uniform(1 - UNEVENNESS, 1 + UNEVENNESS) / stream.rate_hz
        return np.array(found)

    def _samples(self, stream: SimulatedStream, times: np.ndarray) -> np.ndarray:
        columns = [self.brain.take(len(times))] if self.brain and stream.electrodes else []
        for channel in stream.body:
            if channel.muscle:
                values = self._body.muscle(times, channel.muscle, rectified=channel.is_rectified)
            else:
                values = getattr(self._body, channel.kind)(times)
            columns.append((channel.scale * values**channel.power).astype(np.float32)[:, None])
        if stream.sensors:
            columns.append(self.sensors.take(times))
        return np.hstack(columns)

    def take(self, until_s: float) -> Iterator[tuple[SimulatedStream, np.ndarray, np.ndarray]]:
        """Each stream that has new samples, with their times and their values, `(samples, channels)`."""
        self.until_s = until_s
        for stream in self._person.streams:
            times = self._times(stream)
            if len(times):
                yield stream, times, self._samples(stream, times)
