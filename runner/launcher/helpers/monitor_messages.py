"""What the stream monitor is told, and what it reports."""

from dataclasses import dataclass, field

from ....analysis.body.settings import Body, Skin
from ....core.messages import Message
from ....protocols.settings.analysis import Analysis
from ....records.events.marker_kinds import AmplifierFacts
from ...simulation.person import Person

PackedArray = tuple[tuple[int, ...], str]
"""A shape, and 16-bit floats in base 64."""


class StartMonitor(Message):
    """The first message. If `confined`, LSL keeps to this machine."""

    confined: bool


class Watch(Message):
    """An order holds until the next. Reports repeat its `number`, so that late ones can be told."""

    number: int = field(default=0, kw_only=True, compare=False)


@dataclass(frozen=True)
class Scored:
    """A signal of the body, such as "skin", and its channel as the protocol names it. That may be empty."""

    signal: str
    channel: str
    unit: str | None = None
    gain: float | None = None
    """For the skin, `unit` and `gain` are what the protocol says of the stored values."""


def scored_signals(recipe: Analysis) -> list[Scored]:
    """Each channel of a recipe's section `body`."""
    found = []
    for signal, rules in recipe.section(Body).signals.items():
        stored = (rules.unit, rules.gain) if isinstance(rules, Skin) else ()
        found += [Scored(signal, channel, *stored) for channel in rules.channel or [""]]
    return found


class WatchStream(Watch):
    """Show, for each role, the one stream that fits its query."""

    queries: dict[str, dict[str, str]]
    scored: list[Scored] = field(default_factory=list, kw_only=True)
    amplifier: AmplifierFacts | None = field(default=None, kw_only=True)


class WatchSession(WatchStream):
    """Also average the responses to the flashes or events in the stream with the uid `markers`."""

    markers: str
    lag_s: float
    sound_lag_s: float = 0.0


class WatchSimulated(Watch):
    """Start a simulated amplifier, and show its streams."""

    person: Person
    scored: list[Scored] = field(default_factory=list)


@dataclass(frozen=True)
class BodyRow:
    """A channel that is no EEG, in the stream of this `role`."""

    role: str
    name: str
    fault: str
    reading: str
    points: PackedArray
    """In rows of the plot. The last is now."""


@dataclass(frozen=True)
class Shown:
    """A sampled stream that is watched. `rate_hz` is 0 for an uneven one."""

    role: str
    name: str
    rate_hz: float
    channels: list[str]


class Picture(Message):
    """All that is shown of the EEG's last seconds. The lists have an entry for each channel."""

    names: list[str]
    is_eeg: list[bool]
    faults: list[str]
    step_s: float
    """From one point of a trace to the next."""
    traces: PackedArray
    """`(channels, points)`, in rows of the plot."""
    kinds: list[str]
    """The names of the events that were averaged. Of a speller: target and nontarget."""
    averages: PackedArray
    """`(kinds, channels, times)` in microvolts."""
    counts: list[list[int]]
    """`(kinds, channels)`: the epochs in each average."""


class StreamPicture(Message):
    """The picture of the streams that are `shown`. `streams` are the names of all that are in sight."""

    shown: list[Shown]
    eeg: Picture | None
    body: list[BodyRow]
    missing: list[str]
    """The channels that the protocol scores, and no stream has."""
    trouble: str
    """What is wrong with any other stream that the protocol needs."""
    streams: list[str]
    order: int


class NoPicture(Message):
    """Why there is nothing to show."""

    message: str
    waiting: bool = False
    """Nothing is wrong yet."""
    streams: list[str] = field(default_factory=list)
    order: int | None = None


SEARCHING = "Looking for the streams …"
MonitorReport = StreamPicture | NoPicture
