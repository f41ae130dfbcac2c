"""The base of every analyser. `check` imports it, so it imports pandas and the like only inside its methods."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

from ..core import registry
from ..protocols.planning.analysers import Declaration, Measure
from ..protocols.planning.protocol import Protocol

if TYPE_CHECKING:
    import pandas as pd

    from ..protocols.planning.contrasts import Pair
    from .display.section import ReportSection
    from .display.tested import Tested
    from .findings.exclusions import Exclusion
    from .findings.participant import Findings, Part, Person
    from .findings.prepared import Prepared
    from .findings.results import Results
    from .reading.options import ReadOptions
    from .reading.recording import Recording

Values = Iterator[tuple[Measure, "pd.DataFrame"]]
"""Measures, each with its rows: participant, condition and value, and event if it is taken per event."""


def values_in(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of a table as a measure's rows. If the table has a column `event`, the rows keep it."""
    keys = [key for key in ("participant", "condition", "event") if key in table]
    return table[keys].assign(value=table[column].astype(float))


class Analyser(Declaration):
    """Turns recordings into measures, and adds a section to the report.

    A simple analyser sets `Settings` and `MEASURES`, and writes `trials`. The defaults then average the trials, and
    Flashbook tests the means. The other methods are the further steps, in the order in which they are called.
    """

    NEEDS_EEG: ClassVar[bool] = False
    """Whether recordings without EEG are passed over."""
    MAIN_TABLES: ClassVar[tuple[str, ...]] = ()
    """A participant has results if they have a row in one of these. Unless given, the table of the analyser's name."""
    SCOPES: ClassVar[dict[str, str]] = {}
    """For tables whose rows can be excluded apart: the column that names each row's component, or that name itself."""

    def from_protocol(self, protocol: Protocol) -> Any:
        """What the work on a participant needs to know of the protocol. It arrives in `person.job.facts`."""
        return None

    def named_events(self) -> Iterable[str]:
        """Every event that the settings name. The readers look for these in another lab's markers."""
        return [use.event for use in self.event_uses()]

    def read_options(self, options: ReadOptions) -> ReadOptions:
        """The options with which recordings are read. By default, all events are read if none has been named."""
        return replace(options, named=(".",)) if self.is_named and not options.named else options

    def asks_for_eeg(self, recording: Recording) -> bool:
        """Whether the settings name channels to analyse as EEG, whatever a file calls them."""
        return bool(self.eeg_channels())

    def trials(self, prepared: Prepared) -> pd.DataFrame:
        """Score one recording. Returns a column for each measure's id, indexed by rows of `prepared.events`."""
        raise NotImplementedError(f'The analyser "{self.name}" needs a method "trials".')

    def recording(self, prepared: Prepared) -> Part | None:
        """Keep what is needed of one recording. An `InputError` leaves the recording out, with that reason."""
        from .findings.participant import Part

        events = prepared.events
        names = events["flash"].fillna(events["name"])
        if self.recipe.events:
            names = names.where(names.isna())
            for name in reversed(self.recipe.events):
                names = names.mask(prepared.finder.find(name), name)
        scores = self.trials(prepared).sort_index()
        known = events[["condition", "phase", "onset"]].assign(event=names).loc[scores.index]
        return Part(known.assign(**scores), trials={self.name: scores}) if len(scores) else None

    def participant(self, parts: list[Part], person: Person) -> None:
        """Join one participant's `parts`, and add tables and notes to `person.findings`."""
        from .findings.participant import events_of, in_phases

        if parts:
            trials = events_of(parts)
            person.findings.add(self.name, in_phases(trials, person.choose_phases(trials)))

    @property
    def main_tables(self) -> tuple[str, ...]:
        """`MAIN_TABLES`, or their default."""
        return self.MAIN_TABLES or (self.name,)

    def has_results(self, findings: Findings) -> bool:
        """Whether this analyser found anything in a participant's recordings."""
        return any(name in findings.parts for name in self.main_tables)

    def exclusions(self, results: Results) -> Iterable[Exclusion]:
        """The participants who fall to the recipe's rules, as far as this analyser's tables tell."""
        return ()

    def group(self, results: Results, pairs: list[Pair]) -> None:
        """Add tables that take all participants to `results.tables`. `pairs` are the conditions to compare."""

    def values(self, results: Results) -> Values:
        """The value of each measure for the participants who are not excluded. By default, the mean of their trials."""
        trials = results.included_tables().get(self.name)
        if trials is None:
            return
        for measure in self.measures(results.protocol):
            cells = ["participant", "condition", *(["event"] if measure.per_event else [])]
            yield measure, values_in(trials.groupby(cells, sort=False)[measure.id].mean().reset_index(), measure.id)

    def plug_ins(self, results: Results) -> list[registry.PlugIn]:
        """The plug-ins that this analyser's results depend on, which Methods names with their versions."""
        return registry.plug_ins("analysers", [self.name])

    def describe(self) -> str:
        """The sentences of Methods that say how the trials were scored."""
        return ""

    def section(self, results: Results, tested: Tested | None) -> ReportSection:
        """The analyser's part of the report. `tested` is the test that the report opens with, if there is one."""
        from ..core.wording import Paragraph
        from .display.section import ReportSection, dot_plots

        if self.name not in results.tables:
            return ReportSection()
        title = self.name.capitalize()
        families = [measure.family for measure in self.declared(results.protocol)]
        paragraph = Paragraph(title, [self.describe()], [] if self.describe() else ["how it was scored"])
        return ReportSection(plots=dot_plots(results, {title: families}), methods=[paragraph])
