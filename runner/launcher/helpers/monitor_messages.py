"""What the stream monitor is told, and what it reports."""

from dataclasses import dataclass, field

from ....analysis.body.settings import Body
from ....analysis.body.skin.settings import Skin
from ....analysis.reading.channels.body import kind_in
from ....core.messages import Message
from ....protocols.settings.analysis import Analysis
from ....records.events.marker_kinds import AmplifierFacts
from ...simulation.person import Person

PackedArray = tuple[tuple[int, ...], str]
"""A shape, and 16-bit floats in base 64."""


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
        found += [Scored(kind_in(signal), channel, *stored) for channel in rules.channel or [""]]
    return found


class Watch(Message):
    """Show, for each role, the one stream that fits its query. An order holds until the next one comes."""

    confined: bool
    """Whether LSL keeps to this machine. Only the first order can settle that."""
    scored: list[Scored]
    queries: dict[str, dict[str, str]] = field(default_factory=dict)
    amplifier: AmplifierFacts | None = None
    person: Person | None = None
    """In place of `queries`: start a simulated amplifier for this person, and show its streams."""
    markers: str | None = None
    """In a session: the uid of the marker stream, whose flashes or events are averaged."""
    lag_s: float = 0.0
    sound_lag_s: float = 0.0
    number: int = field(default=0, compare=False)
    """Reports repeat this number, so that late reports can be recognised."""


@dataclass(frozen=True)
class BodyRow:
    """A channel that is no EEG, in the stream of this `role`."""

    role: str
    name: str
    fault: str
    reading: str
    points: PackedArray
    """The trace, measured in rows of the plot. Its last point is now."""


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
    """The time from one point of a trace to the next."""
    traces: PackedArray
    """`(channels, points)`, in rows of the plot."""
    kinds: list[str]
    """The names of the events that were averaged. Of a speller: target and nontarget."""
    averages: PackedArray
    """`(kinds, channels, times)` in microvolts."""
    counts: list[list[int]]
    """`(kinds, channels)`: the epochs in each average."""


class MonitorReport(Message):
    """The picture of the streams that are `shown`, and the `trouble` with any other stream that the protocol needs."""

    trouble: str = ""
    waiting: bool = False
    """Whether the trouble is only that there is nothing to show yet."""
    shown: list[Shown] = field(default_factory=list)
    eeg: Picture | None = None
    body: list[BodyRow] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """The channels that the protocol scores, and no stream has."""
    streams: list[str] = field(default_factory=list)
    """The names of all streams in sight."""
    order: int | None = None


SEARCHING = MonitorReport("Looking for the streams …", waiting=True)
