"""The events that a task will give the analysis."""

import itertools
import re
from dataclasses import dataclass

from ...core.headers import column_name
from ..screens.shown import Shown
from ..screens.values import rows_with
from ..settings.events import FLASH_EVENTS
from .protocol import Protocol

RESPONSE_COLUMNS = ("expected", "response", "response_time", "correct", "rating")
"""The columns of the event table that a task has only if it takes a response."""


@dataclass(frozen=True)
class TaskEvent:
    """One event of one row of a list."""

    name: str
    condition: str
    columns: dict[str, str]
    """The row's, and each factor's level."""
    asks: Shown | None
    """Its screen, if it takes a response."""

    @property
    def expected(self) -> str | None:
        """The right answer, if there is one."""
        return self.asks.answers.expected if self.asks and self.asks.answers else None

    @property
    def is_rating(self) -> bool:
        """Whether its response is a number on a scale."""
        return bool(self.asks and self.asks.screen.response and self.asks.screen.response.scale)


def task_events(protocol: Protocol) -> list[TaskEvent]:
    """Every event of a task, except in practice. A speller has none."""
    events = []
    names = {id(screen): screen.events for screen in protocol.screens}
    for phase, lists in zip(protocol.study.phases, protocol.trial_lists, strict=False):
        for own in lists.values() if phase.kind != "practice" else []:
            condition = protocol.condition(own.levels)
            for trial in own.trials:
                columns = own.levels | trial.row.columns
                for shown in trial.screens:
                    for at, name in enumerate(names[id(shown.screen)]):
                        events.append(TaskEvent(name, condition, columns, shown if shown.answers and not at else None))
    return events


def is_plain_value(value: str) -> bool:
    """Whether a value under `where` stands for itself, and is no range, truth value or n/a."""
    return " to " not in value and value.casefold() not in ("n/a", "true", "false", "yes", "no", "0", "1")


def events_named(name: str, protocol: Protocol, events: list[TaskEvent]) -> list[TaskEvent]:
    """The events that a name in the recipe may stand for, as far as that is known before anyone responds."""
    names = {event.name for event in events}
    defined = protocol.study.analysis.events.get(name)
    if not defined:
        return [event for event in events if event.name == name]
    marker = defined.marker or (name if name in names else "")
    meant = {marker} if marker in names else {each for each in names if re.search(marker, each)}
    found = [event for event in events if event.name in meant]
    for column, values in defined.where.items():
        is_known = found and column_name(column) in map(column_name, found[0].columns)
        if is_known and all(map(is_plain_value, values)) and column not in ("block", "trial", *RESPONSE_COLUMNS):
            fitting = set(
                map(id, itertools.compress(events, rows_with([each.columns for each in events], {column: values})))
            )
            found = [event for event in found if id(event) in fitting]
    return found


def stimulus_names(events: list[TaskEvent]) -> list[str]:
    """The names of a task's `events`. A speller has none, and its stimuli are targets and non-targets."""
    return sorted({event.name for event in events}) or list(FLASH_EVENTS)


def cells_of(names: list[str], protocol: Protocol, events: list[TaskEvent]) -> dict[str, set[str]]:
    """For each name of an event, the conditions in which it comes. Where that is not known, it may come in all."""
    had = {name: {event.condition for event in events_named(name, protocol, events)} for name in names}
    return {name: conditions or set(protocol.conditions) for name, conditions in had.items()}
