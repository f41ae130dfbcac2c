"""What each signal of the body tells the rest of the analysis. Every signal's folder has a subclass.

`check` imports these files, so they import a scorer only when it is needed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

from ...core.document import Key
from ...protocols.planning.analysers import Measure, Sensed
from .rules import BodySignal

if TYPE_CHECKING:
    from .scores import Scorer
    from .source import Source

MAIN, DETAILS, SPANS = "body", "body details", "body spans"
Rules = TypeVar("Rules", bound=BodySignal)
Window = tuple[float, float]


class Scored(NamedTuple):
    """A measure, and its column: of body.csv if it is taken after events, and else of body_levels.csv."""

    column: str
    measure: Measure
    unit_column: str = ""
    """The column that holds the measure's unit, if that unit depends on the recording."""

    def in_unit(self, unit: str) -> Measure:
        """The measure in a recording's unit. Values in different units are different measures, and never averaged."""
        return replace(self.measure, unit=unit) if self.unit_column else self.measure


def of_events(id: str, label: str, unit: str | None = "", decimals: int = 2, *aliases: str) -> Scored:
    """`id` joins the `measure` and the column of body.csv with a dot. A `unit` of None depends on the recording."""
    column = id.rpartition(".")[2]
    family = MAIN if column == "value" else DETAILS
    measure = Measure(id, label, unit or "", family, per_event=True, decimals=decimals, aliases=aliases, table="")
    return Scored(column, measure, "unit" if unit is None else "")


def of_spans(column: str, label: str, unit: str = "", *aliases: str, unit_column: str = "") -> Scored:
    """The measure in one column of body_levels.csv."""
    measure = Measure(f"spans.{column}", label, unit, SPANS, decimals=1 if unit == "ms" else 2, aliases=aliases)
    return Scored(column, measure, unit_column)


class Signal(ABC, Generic[Rules]):
    """One signal of a recipe, with its settings."""

    heading: str
    """The heading of its paragraph in Methods."""
    after_events: Sequence[Scored]
    """Its measures after events. The first is the trial's value."""
    over_spans: Sequence[Scored] = ()
    COURSE: ClassVar[str]
    """What the figure of its course shows."""
    TO_ADD: ClassVar[list[str]]
    """What an author must add to Methods."""
    IS_RESPONSE: ClassVar[bool] = False
    """Whether a trial's value is the size of a response that may be absent. Otherwise it is a mean over a window."""
    IN_MS: ClassVar[bool] = False
    """Whether its course is drawn over milliseconds."""
    methods: Callable[..., list[str]]
    """Its sentences for Methods, from its settings, its rows of body_channels.csv, and whether it has trials."""

    def __init__(self, key: str, rules: Rules) -> None:
        self.key, self.rules = key, rules
        self.name = key
        """What sentences call it."""
        self.place: Key = ("body", key)
        """Where its settings stand in a recipe."""
        self.figure = f"body-{key}"
        """The name of its figure's file."""

    @property
    def measure(self) -> str:
        """Its name in the column `measure` of body.csv."""
        return self.main.id.rpartition(".")[0]

    @property
    def main(self) -> Measure:
        """The measure that a trial's value gives."""
        return self.after_events[0].measure

    @property
    def window_s(self) -> Window:
        """When a mean is taken, or when a response must begin."""
        return dict(self.rules)["onset" if self.IS_RESPONSE else "window"]

    @property
    def scored_s(self) -> Window:
        """The first and the last time that is scored, from the event. A bad span in between costs the trial."""
        edges = (*dict(self.rules)["baseline"], *self.window_s)
        return min(edges), max(edges)

    @property
    def margin_s(self) -> float:
        """The time that is needed on either side of `scored_s`."""
        return 0.0

    @property
    def reach_s(self) -> Window:
        """The first and the last time that a score depends on, from the event."""
        return self.scored_s[0] - self.margin_s, self.scored_s[1] + self.margin_s

    @property
    @abstractmethod
    def sensed(self) -> Sensed:
        """What is recorded, in which channel, and the equipment that this takes."""

    @abstractmethod
    def scorer(self, source: Source) -> Scorer:
        """Clean the signal in one recording. Raises `UnusableError` if it cannot be scored."""

    def span(self, scorer: Scorer, start_s: float, end_s: float) -> dict[str, float | str]:
        """A span's values, by their columns in body_spans.csv."""
        return scorer.span(start_s, end_s)
