"""What the recorder is told, and what it reports."""

from dataclasses import field

from ...core.messages import Message
from ..devices.inlet import StreamFacts


class FindStreams(Message):
    """The first order: a query for each role. The answer is `StreamsFound`."""

    confined: bool
    streams: dict[str, dict[str, str]]


class OpenFile(Message):
    """Record into a new file. The answer is `FileOpened`."""

    path: str
    steady: list[str] = field(default_factory=list)
    """The names of streams whose silence is a stall, even if they declare no rate."""


class CloseFile(Message):
    """Finish the file. The answer is `FileClosed`."""


class StreamsFound(Message):
    """Each role's stream sends samples."""

    streams: dict[str, StreamFacts]


class FileOpened(Message):
    """The headers are written."""


class FileClosed(Message):
    """All that had come is written."""


class Trouble(Message):
    """A stream has stalled, vanished or jumped in time. Its samples were sound until `since`."""

    stream: str
    kind: str
    since: float


class Recovered(Message):
    """A stream is sound again, perhaps under a new `uid`."""

    stream: str
    uid: str
