"""Which conditions there are, and which values stand on the two sides of a comparison.

A measure that each event has, such as a reaction time, is compared between events as between the levels of a factor.
A test never sets one phase of a session against another: phases differ in feedback and often in timing, which move
every measure by themselves.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from ...core.errors import InputError, suggestion
from ...protocols.planning.contrasts import Pair, conditions_under, event_contrasts

Cell = tuple[str, str]
"""A condition and an event."""


@dataclass(frozen=True)
class Design:
    """Factors and their levels. A condition is one level of each, joined by "/"."""

    factors: dict[str, list[str]]

    @classmethod
    def from_names(cls, conditions: Sequence[str]) -> "Design":
        """Names such as "flip/d8" are taken as crossed factors if every combination is there."""
        parts = [name.split("/") for name in conditions]
        factor_count = len(parts[0])
        if factor_count > 1 and all(len(part) == factor_count for part in parts):
            levels = [list(dict.fromkeys(each)) for each in zip(*parts, strict=True)]
            if set(map(tuple, parts)) == set(itertools.product(*levels)):
                return cls({f"factor {number}": each for number, each in enumerate(levels, 1)})
        return cls({"condition": list(conditions)})

    @property
    def conditions(self) -> list[str]:
        """Every combination of levels."""
        return ["/".join(levels) for levels in itertools.product(*self.factors.values())]

    def check(self, pairs: Sequence[Pair], events: Sequence[str] = ()) -> None:
        """Refuse a name that is no condition or level, and no event: alone, or as in "level/event"."""
        for a, b in pairs:
            if a == b or not a or not b:
                raise InputError(f'A contrast takes two different names, and not "{a}" and "{b}".')
        known = list(dict.fromkeys(itertools.chain(self.conditions, *self.factors.values())))
        within = {f"{name}/{event}" for name in known for event in events}
        kinds = "condition, level or event" if events else "condition or level"
        for name in itertools.chain(*pairs):
            if name not in known and name not in events and name not in within:
                advice = suggestion(name, [*known, *events])
                raise InputError(f'The contrast names "{name}", which is no {kinds}. {advice}')

    def members(self, name: str, present: Sequence[str]) -> list[str]:
        """The conditions that a condition's or a level's name stands for.

        A question after a block has only some factors' levels in its name, so `present` names are looked at too.
        """
        if name in present or name in self.conditions:
            return [name]
        whole = self.conditions if set(present) & set(self.conditions) else present
        return [condition for condition in whole if name in condition.split("/")]

    def side(self, wide: pd.DataFrame, name: str) -> pd.Series:
        """Each participant's mean under `name` in a table of participants by conditions. NaN if any is lacking."""
        return wide.reindex(columns=self.members(name, list(wide.columns))).mean(axis=1, skipna=False)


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
    """Each participant's mean on both sides of a pair, from participants by cells. None if a side is lacking.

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


def analysed_phases(flashes: pd.DataFrame, compared: Collection[str] = ()) -> dict[str, str]:
    """For each condition of a participant, the phase that stands for it: the one that most conditions share.

    The conditions in `compared` count first. Between equals, calibration is taken, and then the longer phase.
    """
    counts = flashes.groupby(["phase", "condition"], sort=False).size()

    def merit(phase: str) -> tuple[int, bool, int, int]:
        own = counts[phase]
        shared = sum(condition in compared or not compared for condition in own.index)
        return shared, phase.startswith("calibration"), len(own), int(own.sum())

    chosen: dict[str, str] = {}
    for phase in sorted(counts.index.unique("phase"), key=merit, reverse=True):
        for condition in counts[phase].index:
            chosen.setdefault(condition, phase)
    return chosen


def in_shared_phases(table: pd.DataFrame) -> pd.Series:
    """Which rows are of a phase that every one of the table's conditions has."""
    conditions_in_phase = table.groupby(table["phase"].fillna(""))["condition"].transform("nunique")
    return conditions_in_phase == table["condition"].nunique()


def unlike(phases: pd.DataFrame, design: Design, pair: Pair) -> list[str]:
    """The participants whose two sides of a contrast come from different phases.

    `phases` is participants by conditions. A level's side may hold several, if the other side holds the same.
    """
    a, b = (phases.reindex(columns=design.members(name, list(phases.columns))) for name in pair)
    found = []
    for participant, own, others in zip(phases.index, a.to_numpy(), b.to_numpy(), strict=True):
        if pd.isna(own).any() or pd.isna(others).any():
            continue
        # Each is repeated, so that sides of different sizes can be compared by their shares.
        if sorted(list(own) * len(others)) != sorted(list(others) * len(own)):
            found.append(participant)
    return found
