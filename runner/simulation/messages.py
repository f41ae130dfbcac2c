"""What the simulated amplifier is told, and what it answers."""

from ...core.messages import Message
from .person import Person
from .sensor import PatchPlace


class StartAmplifier(Message):
    """The first order. `markers` is the source_id of the markers to respond to. The answer is `Done`."""

    person: Person
    markers: str | None
    source_id: str

    @property
    def queries(self) -> dict[str, dict[str, str]]:
        """What finds each of its streams, by the stream's role."""
        return {each.role: {"source_id": f"{self.source_id}-{at}"} for at, each in enumerate(self.person.streams)}


class WatchPatch(Message):
    """Point the sensor at a window's pixel, or with None back at its model. The answer is `SensorSet`."""

    patch: PatchPlace | None


class SensorSet(Message):
    """Whether the sensor now reads pixels."""

    reading: bool
