"""What an analyser declares before any data exist: its settings, its measures, its checks and what it needs recorded.

This is the half of an analyser that `check` and `power` use. `flashbook.analysis.Analyser` adds the work on data.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from ...core import registry
from ...core.document import Key
from ...core.section import Section
from ..settings.analysis import Analysis, Family
from ..settings.events import FLASH_EVENTS, Columns
from .protocol import Protocol
from .task_events import cells_of, stimulus_names, task_events

Cells = dict[str, set[str]]
"""The events that have a measure, each with the conditions in which that event comes.

A measure that is not taken per event may give its conditions under the empty name.
"""
WAVES = ""
"""In place of a measure's id: the events whose averaged waves can be compared, though they have no measure."""
FLASH = "flash"
"""What every event of a speller is called here."""


@dataclass(frozen=True)
class Measure:
    """One number for each participant and condition. Code knows a measure by `id`, and never by its label."""

    id: str
    label: str
    """The name that people read, without the unit."""
    unit: str = ""
    family: str = ""
    """The family of tests that it belongs to. Unless given, the family has the analyser's name."""
    per_event: bool = False
    """Whether each event has a value of its own, so that events can be compared."""
    against_zero: bool = False
    """Whether it is also tested against zero, in each condition."""
    is_share: bool = False
    """Whether it runs from 0 to 1, and is shown as a percentage."""
    decimals: int = 2
    short_name: str = ""
    """A name that `primary` accepts just as it does the label, such as "N170"."""
    aliases: tuple[str, ...] = ()
    """Further names in lower case, which `primary` accepts unless they are another measure's label."""
    table: str = "Measures"
    """The title of the report's table that shows its means. Empty if the analyser shows them in a table of its own."""

    @property
    def heading(self) -> str:
        """The label with the unit, as in measures.csv and tests.csv."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


class Sensed(NamedTuple):
    """A signal other than the EEG that an analyser reads."""

    channel: list[str]
    """The channels that the recipe names for it. If there is none, the first that fits is taken."""
    in_words: str
    """What is recorded, for the ethics page."""
    sensor: str
    """The equipment that it takes."""
    needs_sound_level: bool = False
    """Whether it is evoked by loud sounds, whose level the rig must know."""
    good_hz: float = 0
    """The sampling rate under which part of the signal is lost."""
    voltage: str = ""
    """The unit of its stored values, if the recipe states one and the signal is a voltage."""


class EventUse(NamedTuple):
    """A place in an analyser's settings that names an event."""

    key: Key
    event: str
    needs_response: bool = False
    """Whether the event's trial must take a response."""
    part_of: str = ""
    """A wave that is made of all uses with this name, whose measures have ids that begin with it and a dot.

    Those measures exist only in the conditions that have all of its events.
    """


class Need(NamedTuple):
    """How often each of some events must come in a condition, for the measure at `key` in the settings."""

    key: Key
    events: Sequence[str]
    fewest: int


class Declaration:
    """An analyser with its settings from one recipe. Every method has a default, so a subclass needs only a few."""

    Settings: ClassVar[type[Section]] = Section
    """The analyser's section of a recipe."""
    FAMILIES: ClassVar[Sequence[Family]] = ()
    MEASURES: ClassVar[Sequence[Measure]] = ()
    """The measures whose labels depend on no setting."""

    def __init__(self, name: str, recipe: Analysis) -> None:
        self.name = name
        self.recipe = recipe
        self.settings: Any = recipe.sections[name]

    @property
    def is_named(self) -> bool:
        """Whether the recipe has a key of this analyser's name, even an empty one."""
        return self.name in self.recipe.model_fields_set

    def measures(self, protocol: Protocol | None) -> Iterable[Measure]:
        """What a complete study will measure. Another lab's files have no protocol."""
        return self.MEASURES

    def declared(self, protocol: Protocol | None) -> list[Measure]:
        """The `measures`, each with its family filled in."""
        return [replace(measure, family=measure.family or self.name) for measure in self.measures(protocol)]

    def known_measures(self) -> Iterable[Measure]:
        """The measures that this recipe could give, as far as that is known without a protocol or data."""
        return self.measures(None)

    def clashes(self, others: Sequence["Declaration"]) -> Iterable[str]:
        """Each of a plug-in's names that Flashbook or one of the recipe's `others` has taken, in words."""
        return ()

    def possible_measures(self, written: str, protocol: Protocol) -> Iterable[Measure]:
        """Measures that only the data can confirm, and that a name `written` under `primary` may mean."""
        return ()

    def cells(self, protocol: Protocol) -> dict[str, Cells]:
        """For the id of each measure that is taken per event: its events. By default these are all stimuli."""
        ids = [measure.id for measure in self.measures(protocol) if measure.per_event]
        if not ids:
            return {}
        return dict.fromkeys(ids, cells_of(list(self.recipe.events) or stimulus_names(task_events(protocol)), protocol))

    def compared_events(self, protocol: Protocol) -> Iterable[str]:
        """Names that a contrast may use because of this analyser, beyond a task's events and the recipe's."""
        return FLASH_EVENTS if self.is_named and not protocol.event_codes else ()

    def event_uses(self) -> Iterable[EventUse]:
        """Each place in the settings that names an event. `check` makes sure that the task has those events."""
        return ()

    def mistakes(self, protocol: Protocol) -> Iterable[tuple[Key, str]]:
        """What makes the protocol unusable for this analyser: each key, with a sentence on how to mend it."""
        return ()

    def needs(self) -> Iterable[Need]:
        """The least numbers of trials without which a participant is excluded. `check` refuses a task with fewer."""
        return ()

    def warnings(self, protocol: Protocol) -> Iterable[str]:
        """Sentences on settings that are allowed, but are seldom meant."""
        return ()

    def eeg_channels(self) -> list[str]:
        """The EEG channels that the settings name. A session warns if the amplifier lacks one."""
        return []

    def signals(self) -> dict[str, Sensed]:
        """The signals other than the EEG that are read, by their role, such as "skin"."""
        return {}

    def table_columns(self) -> Columns | None:
        """Which columns of another lab's table hold the participant, the condition and the responses."""
        return None

    def reach_s(self, event: str | None) -> Iterable[tuple[float, float]]:
        """The times around an event for which signals must be recorded. None asks for those of any event."""
        return ()


def analysers(recipe: Analysis) -> list[Any]:
    """The analysers that a recipe uses, each with its settings: Flashbook's own, and then any plug-ins."""
    return [registry.load("analysers", name)(name, recipe) for name in recipe.sections]


def signals(recipe: Analysis) -> dict[str, Sensed]:
    """Every signal other than the EEG that a recipe's analysers read, by its role."""
    return {role: signal for analyser in analysers(recipe) for role, signal in analyser.signals().items()}


def table_columns(recipe: Analysis) -> Columns | None:
    """What a recipe says of the columns in a table that has no recording."""
    return next(filter(None, (analyser.table_columns() for analyser in analysers(recipe))), None)


def _reaches_s(protocol: Protocol, event: str | None) -> list[tuple[float, float]]:
    return [reach for analyser in analysers(protocol.study.analysis) for reach in analyser.reach_s(event)]


def needed_before_s(protocol: Protocol) -> float:
    """How long the signals must have run before an event. It is 0 if no analyser needs any time."""
    return round(max([0.0, *(-start for start, _ in _reaches_s(protocol, None))]), 6)


def needed_after_s(protocol: Protocol) -> dict[str, float]:
    """For each event after which a signal is scored: how long the signals must go on."""
    reaches = {event: _reaches_s(protocol, event) for event in protocol.event_codes}
    reaches = reaches or {FLASH: _reaches_s(protocol, None)}
    return {event: round(max(0.0, *(end for _, end in own)), 6) for event, own in reaches.items() if own}
