"""The events that a task will give the analysis, and which of them will be scored."""

import itertools
import re
from dataclasses import dataclass

from ...core.headers import column_name
from ..settings.task.responses import NO_RESPONSE
from ..tasks.trials import Shown
from ..tasks.values import rows_with
from .protocol import Protocol

RESPONSE_COLUMNS = ("expected", "response", "response_time", "correct", "rating")
"""Those of the event table that a task has only if it takes a response."""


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
    """All but those of practice. A speller has none."""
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
    """Those that a name of the analysis may stand for, as far as that is known before anyone responds."""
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


def scored_events(protocol: Protocol) -> dict[str, list[TaskEvent]]:
    """Each event whose responses are scored, in the order of behaviour.csv."""
    asking = [event for event in task_events(protocol) if event.asks]
    names = protocol.study.analysis.behaviour.events
    if names:
        return {name: events_named(name, protocol, asking) for name in names}
    scored: dict[str, list[TaskEvent]] = {}
    for event in sorted(asking, key=lambda event: event.name):
        scored.setdefault(event.name, []).append(event)
    return scored


def behaviour_columns(events: list[TaskEvent]) -> list[str]:
    """The columns of behaviour.csv in which one scored event will have a value."""
    columns = ["miss_rate"] if events else []
    if any(event.expected for event in events):
        columns += ["accuracy", "error_rate"]
    if any(event.expected != NO_RESPONSE for event in events):
        columns += ["mean_rt_ms", "median_rt_ms", "sd_rt_ms"]
    return [*columns, "rating"] if any(event.is_rating for event in events) else columns


def has_signal(protocol: Protocol, scored: dict[str, list[TaskEvent]]) -> bool:
    """Whether there will be a d′."""
    withheld = {event.expected == NO_RESPONSE for own in scored.values() for event in own if event.expected}
    is_named = bool(protocol.study.analysis.behaviour.signal) or "target" in scored
    return (is_named and len(scored) > 1) or len(withheld) > 1
