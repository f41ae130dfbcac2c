"""What an analysis gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from ...core.errors import InputError, suggestion
from ...core.notes import Note
from ...protocols.planning.analysers import Measure, analysers
from ...protocols.planning.contrasts import Pair
from ...protocols.planning.declared import StudyDesign
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.analysis import Analysis
from ...records.study.conduct import Conduct
from ..preprocessing.averages import Average, GroupAverages, to_evoked
from ..reading.options import ReadOptions
from ..stats.balance import weighting
from ..stats.design import Design
from ..stats.grand import GrandAverage, grand_average
from .exclusions import EVERYTHING, Exclusion, excluded_from, is_excluded

if TYPE_CHECKING:
    import mne


@dataclass(frozen=True, eq=False)
class Result:
    """One analyser's results. A subclass has a field for each table, named as its CSV file. A table may be empty."""


R = TypeVar("R", bound=Result)


def grouped(table: pd.DataFrame, keys: str | list[str], *, sort: bool = False) -> Iterable[tuple[Any, pd.DataFrame]]:
    """The groups of a result's table. An empty table has no groups, and may lack the columns `keys`."""
    return table.groupby(keys, sort=sort) if len(table) else ()


def values_with_results(tables: dict[str, pd.DataFrame], recipe: Analysis, column: str, *others: str) -> list[str]:
    """The values that a column has in the tables named `others`, or in any analyser's main tables."""
    names = [*others, *(name for analyser in analysers(recipe) for name in analyser.main_tables)]
    having = [tables[name] for name in names if column in tables.get(name, ())]
    return list(dict.fromkeys(value for table in having for value in table[column].dropna()))


@dataclass(frozen=True, eq=False)
class Results:
    """A study's results. `write_results` saves them."""

    title: str
    tables: dict[str, pd.DataFrame]
    """By the name of their CSV file. measures, tests and notes are always there, if only empty."""
    simulated: bool
    notes: list[Note]
    """What a reader should know of the data, and all that was skipped."""
    failures: list[Note]
    """For each recording that was left out, the reason."""
    recipe: Analysis
    protocol: Protocol | None
    declared: StudyDesign
    """The tasks, conditions and tests: from the protocol, or else from the recipe and the files' own names."""
    reused: list[str]
    """The participants whose findings came from the cache."""
    conduct: Conduct = field(default_factory=Conduct)
    """How the sessions went, where there are logs to tell."""
    averages: GroupAverages = field(default_factory=dict)
    """Each participant's average of every event and component, in each condition. `evoked` gives them to MNE."""
    files: list[Path] = field(default_factory=list)
    """Every recording that was given, by its absolute path. These paths are never saved."""
    measures: dict[tuple[str, str], Measure] = field(default_factory=dict)
    """Every measure that was taken, by its family and its heading in measures.csv."""
    owners: dict[str, str] = field(default_factory=dict)
    """By an average's name: the component whose exclusions hold for that average."""
    cells: dict[str, str] = field(default_factory=dict)
    """Each participant's counterbalancing cell, as in the tables' column `counterbalancing`."""
    options: ReadOptions = field(default_factory=ReadOptions)
    """What the user said of the files, beyond the recipe."""
    planned: "Results | None" = None
    """The same data analysed as was planned, if an amendment changed that plan after data had been collected."""

    @cached_property
    def analysers(self) -> list[Any]:
        """The recipe's analysers, each with its settings."""
        return analysers(self.recipe)

    @cached_property
    def design(self) -> Design:
        """The factors of the study's one task. With several tasks or undeclared conditions, one list of all."""
        declared, had = self.declared.conditions, self._having_results()
        undeclared = sorted(had.difference(declared))
        if len(self.declared.tasks) > 1 or self.declared.tasks[0].name or undeclared:
            return Design({"condition": declared + undeclared})
        return Design(self.declared.tasks[0].factors)

    @cached_property
    def pairs(self) -> list[Pair]:
        """The pairs of conditions or levels that are compared."""
        return self.declared.pairs

    @property
    def task_names(self) -> list[str]:
        """The names with which the conditions begin. There are none in a study with one task."""
        return [task.name for task in self.declared.tasks if task.name]

    def _having_results(self) -> set[str]:
        having = {name for own in self.averages.values() for name in own}
        return having | set(values_with_results(self.tables, self.recipe, "condition"))

    def of(self, kind: type[R], *, included: bool = False) -> R:
        """One analyser's results, as its class `kind`. With `included`, the rows of the excluded are left out."""
        tables = self.included_tables(*(each.name for each in fields(kind))) if included else self.tables
        return kind(**{each.name: tables.get(each.name, pd.DataFrame()) for each in fields(kind)})

    def table(self, name: str) -> pd.DataFrame:
        """The table of this name, or an empty table if the analysis gave none."""
        return self.tables.get(name, pd.DataFrame())

    def measure_of(self, row: Any) -> Measure:
        """The measure of a row of measures.csv, tests.csv, anova.csv or order.csv."""
        return self.measures[row.family, row.measure]

    @property
    def as_planned(self) -> bool:
        """Whether the recipe is the protocol's own, and so was not chosen after the data were seen."""
        return self.protocol is not None and self.recipe == self.protocol.study.analysis

    @property
    def has_eeg(self) -> bool:
        """Whether any EEG was analysed."""
        return bool(self.tables["recordings"]["channels"].any())

    @property
    def has_flashes(self) -> bool:
        """Whether the stimuli were targets and non-targets to decode, and not the events of another task."""
        return bool(self.tables["recordings"]["flashes"].any())

    @property
    def participants(self) -> list[str]:
        """The participants who have results, the excluded too."""
        having = {*self.averages, *values_with_results(self.tables, self.recipe, "participant")}
        return [label for label in self.tables["recordings"]["participant"].unique() if label in having]

    @property
    def conditions(self) -> list[str]:
        """The conditions that have results, in the design's order."""
        having = self._having_results()
        return [name for name in self.design.conditions if name in having]

    @property
    def exclusions(self) -> pd.DataFrame:
        """exclusions.csv, even if it has no rows."""
        return self.tables.get("exclusions", pd.DataFrame(columns=list(Exclusion._fields)))

    def included_tables(self, *names: str) -> dict[str, pd.DataFrame]:
        """The tables without the rows that the recipe's rules exclude: those that are named, or else all."""
        exclusions = self.exclusions
        tables = {name: table for name, table in self.tables.items() if name in names or not names}
        scopes = {name: scope for analyser in self.analysers for name, scope in analyser.SCOPES.items()}
        for name, table in tables.items():
            if len(exclusions) and "participant" in table:
                scope = scopes.get(name, EVERYTHING)
                tables[name] = table[~is_excluded(table["participant"], table.get(scope, scope), exclusions)]
        return tables

    def in_design_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """Sort a table's rows by their condition. Rows of no known condition come last."""
        places = {name: place for place, name in enumerate(self.conditions)}
        return table.sort_values("condition", key=lambda names: names.map(places), kind="stable")

    def measures_in(self, *families: str) -> list[Measure]:
        """The measures of these families that have values."""
        return [measure for measure in self.measures.values() if measure.family in families]

    def values_of(self, measure: Measure) -> pd.DataFrame:
        """One measure's rows of measures.csv."""
        table = self.tables["measures"]
        return table[(table["family"] == measure.family) & (table["measure"] == measure.heading)]

    def means_of(self, wide: pd.DataFrame) -> pd.Series:
        """The mean of each column of a table whose index has participants. Counterbalanced levels weigh equally."""

        def mean(values: pd.Series) -> float:
            weighted = weighting(values.index.map(self.cells)) if len(values) else None
            return weighted.mean(values.to_numpy(float)) if weighted else float("nan")

        return pd.Series([mean(values.dropna()) for _, values in wide.items()], wide.columns, dtype=float)

    def _included(self, name: str, condition: str) -> dict[str, Average]:
        out = excluded_from(self.exclusions, self.owners.get(name, EVERYTHING))
        by_name = {label: own.get(condition, {}) for label, own in self.averages.items() if label not in out}
        return {label: own[name] for label, own in by_name.items() if name in own}

    def included_averages(self, name: str, condition: str) -> list[Average]:
        """An event's or a component's average, from each participant who has it and is not excluded."""
        return list(self._included(name, condition).values())

    def grand_average(self, name: str, condition: str, channels: Sequence[str] | None = None) -> GrandAverage:
        """The mean of the `included_averages`, of which there must be one. Counterbalanced levels weigh equally."""
        found = self._included(name, condition)
        return grand_average(list(found.values()), [self.cells.get(label, "") for label in found], channels)

    @property
    def wave_names(self) -> list[str]:
        """The events and components that have an average."""
        return list(dict.fromkeys(name for own in self.averages.values() for each in own.values() for name in each))

    def evoked(self, name: str, condition: str | None = None, participant: str | None = None) -> "mne.EvokedArray":
        """The wave of an event, of a component or of "difference", on every channel and in volts.

        It is one participant's, or else the grand average of those who are not excluded.
        `condition` is needed where there are several.
        """
        if condition is None and len(self.conditions) > 1:
            raise InputError(f"Say which condition: {', '.join(self.conditions)}.")
        condition = condition or self.conditions[0]
        asked = [("wave", name, self.wave_names), ("condition", condition, self.conditions)]
        if participant is not None:
            asked.append(("participant", participant, self.participants))
        for what, given, known in asked:
            if given not in known:
                raise InputError(f'There is no {what} "{given}". {suggestion(given, known)}')
        comment = f"{name} (simulated)" if self.simulated else name
        if participant is not None:
            own = self.averages.get(participant, {}).get(condition, {})
            if name not in own:
                raise InputError(f'{participant} has no average of "{name}" in {condition}. The notes say why.')
            found = [own[name]]
        elif not (found := self.included_averages(name, condition)):
            raise InputError(f'Nobody who is included has an average of "{name}" in {condition}. The notes say why.')
        average = self.grand_average(name, condition) if participant is None else grand_average(found, [""])
        count = len(found) if len(found) > 1 else found[0].count
        return to_evoked(comment, average.channels, average.times_ms, average.mean, count)
