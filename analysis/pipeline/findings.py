"""One participant's analysis: what a worker is given, and what it hands back."""

from collections import defaultdict
from dataclasses import dataclass, field

import pandas as pd

from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ..erp.waves import WAVES, Average, Waves
from ..reading.datasets.sources import Participant
from ..reading.options import ReadOptions

RESULT_TABLES = ("auc", "peaks", "components", "behaviour", "body", "body_levels")
"""A participant or a condition has results if it has a row in one of these. None of them need be there."""


@dataclass(frozen=True)
class Job:
    """One participant's analysis, as it is sent to a worker."""

    participant: Participant
    recipe: Analysis
    options: ReadOptions
    grid_columns: dict[str, int]
    """By condition, where a protocol tells."""
    tolerances: dict[str, float]
    phase_numbers: dict[str, dict[int, int]]
    """By session and block, where several phases of one kind must be told apart."""
    phase_names: list[str] = field(default_factory=list)
    """For each of a protocol's phases: a name that phases share only if they are alike."""
    factors: list[str] = field(default_factory=list)
    """Those of a protocol, also the ones that make no condition."""


@dataclass(eq=False)
class Findings:
    """What came of a job."""

    label: str
    parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    """Pieces of tables, by the table's name."""
    averages: dict[str, dict[str, Average]] = field(default_factory=dict)
    """By condition, then the name of an event or a component."""
    notes: list[Note] = field(default_factory=list)
    failures: list[Note] = field(default_factory=list)
    """Why a recording was left out."""
    reused: bool = False
    """Whether these are an earlier run's."""

    @property
    def waves(self) -> dict[str, Waves]:
        """Those of targets and non-targets, by condition."""
        return {
            condition: Waves.of(own["nontarget"], own["target"])
            for condition, own in self.averages.items()
            if set(WAVES) <= set(own)
        }

    @property
    def is_task(self) -> bool:
        """Whether the recordings are of a task of ours."""
        return any("event" in part for part in self.parts.get("presented", []))

    def has_results(self, recipe: Analysis) -> bool:
        """Whether anything that the recipe asks for came of it. One half of a difference wave is not enough."""
        only_averages = bool(self.averages and not recipe.components and (recipe.events or self.is_task))
        return only_averages or any(name in self.parts for name in RESULT_TABLES)

    @property
    def conditions(self) -> list[str]:
        """Those that have an average or any other result."""
        parts = [part for name in RESULT_TABLES for part in self.parts.get(name, [])]
        return list(dict.fromkeys([*self.averages, *(name for part in parts for name in part["condition"])]))

    def add(self, name: str, table: pd.DataFrame, **first_columns: str) -> None:
        """Keep rows for a table, with the participant and `first_columns` in front."""
        if len(table):
            front = {"participant": self.label} | first_columns
            order = list(dict.fromkeys([*front, *table.columns]))
            self.parts[name].append(table.assign(**front)[order])

    def fail(self, subject: str, cause: str) -> None:
        """Keep why a recording, or the whole participant, is left out."""
        self.failures.append(Note("left out", "error", subject, cause))
