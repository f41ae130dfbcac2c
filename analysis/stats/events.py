"""Measures that each event has, such as a reaction time. Events are then compared like the levels of a factor."""

from collections.abc import Sequence

import pandas as pd

from ...protocols.planning.contrasts import Pair, conditions_under, event_contrasts
from .design import Design

Cell = tuple[str, str]
"""A condition and an event."""


def is_by_event(rows: pd.DataFrame) -> bool:
    """Whether one measure's rows of measures.csv each belong to an event."""
    return "event" in rows and bool(rows["event"].notna().any())


def pairs_of(rows: pd.DataFrame, of_conditions: Sequence[Pair], of_events: Sequence[Pair]) -> list[Pair]:
    """What one measure is compared between."""
    if not is_by_event(rows):
        return list(of_conditions)
    conditions = {str(event): set(own) for event, own in rows.groupby("event", sort=False)["condition"]}
    return event_contrasts(conditions, of_conditions, of_events)


def _cells_under(name: str, cells: list[Cell]) -> list[Cell]:
    """The cells that a condition's, a level's or an event's name stands for, or a name like "level/event"."""
    of_condition = [cell for cell in cells if conditions_under(name, cell[:1])]
    return of_condition or [
        (condition, event)
        for condition, event in cells
        if name == event or (name.endswith(f"/{event}") and conditions_under(name[: -len(event) - 1], [condition]))
    ]


def event_sides(wide: pd.DataFrame, pair: Pair) -> tuple[pd.Series, pd.Series] | None:
    """From participants by cells: each one's mean on both sides of a pair. None if the measure lacks a side.

    Two events are compared in the conditions that have both, and two conditions on the events that both have.
    """
    a, b = (_cells_under(name, list(wide.columns)) for name in pair)
    for at in (0, 1):
        shared = {cell[at] for cell in a} & {cell[at] for cell in b}
        if shared:
            a, b = ([cell for cell in side if cell[at] in shared] for side in (a, b))
    if not a or not b:
        return None
    return wide[a].mean(axis=1, skipna=False), wide[b].mean(axis=1, skipna=False)


def crossed(wide: pd.DataFrame, design: Design) -> tuple[pd.DataFrame, Design]:
    """Participants by cells, as participants by the conditions of a design whose last factor is the event."""
    events = list(wide.columns.unique("event"))
    names = [f"{condition}/{event}" for condition, event in wide.columns]
    return wide.set_axis(names, axis=1), Design(design.factors | {"event": events})
