"""The base of every analyser. `check` imports it, so it imports pandas and the like only inside its methods."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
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
TAKEN_TABLES = frozenset(
    """accuracy accuracy_by_flashes anova answers auc beats behaviour behaviour_trials body body_channels body_courses
    body_levels body_spans body_traces body_trials channels choices cleaning clusters component_trials component_waves
    components correctness detection epochs erps errors event_counts exclusions inputs intervals jackknife
    learning_curve letters light measures notes online order peaks plug_ins presented rates recordings responses
    revised_accuracy selections stopping streams t_maps tests texts timing trial_scopes trials turns weights bad_spans
    amendments planned_tests component_events breaths
    """.split()  # noqa: SIM905
)
"""The names of Flashbook's own tables."""
TAKEN_COLUMNS = frozenset(
    """participant session task file place condition phase block trial event onset onset_s marker named expected
    response outcome correct rating rt_ms response_to decoder_score scr_responded startle_responded repeated left_out
    simulated
    excluded counterbalancing
    """.split()  # noqa: SIM905
)
"""The columns of trials.csv and of a plug-in's own table that no measure's id names."""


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
    SKIPS_BAD_SPANS: ClassVar[bool] = True
    """Whether a row of `trials` is left out if its event, or the time that `reach_s` gives, touches a bad span."""
    MAIN_TABLES: ClassVar[tuple[str, ...]] = ()
    """A participant has results if they have a row in one of these. Unless given, the table of the analyser's name."""
    SCOPES: ClassVar[dict[str, str]] = {}
    """For tables whose rows can be excluded apart: the column that names each row's component, or that name itself."""

    def clashes(self, others: Sequence[Declaration]) -> Iterator[str]:
        theirs = [measure for other in others for measure in other.known_measures()]
        # An id such as "scr.latency_s" gives trials.csv the columns scr and scr_latency_s.
        ids = [name for each in theirs for name in (each.id, each.id.partition(".")[0], each.id.replace(".", "_"))]
        columns = {*TAKEN_COLUMNS, *map(str.casefold, ids)}
        labels = {name.casefold() for each in theirs for name in (each.label, each.short_name) if name}
        tables = {*TAKEN_TABLES, *(name for other in others for name in getattr(other, "main_tables", ()))}
        yield from (f'the table "{name}"' for name in self.main_tables if name.casefold() in tables)
        for measure in self.known_measures():
            if measure.id.casefold() in columns:
                yield f'the id "{measure.id}"'
            if measure.label.casefold() in labels:
                yield f'the label "{measure.label}"'
            columns.add(measure.id.casefold())
            labels.add(measure.label.casefold())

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
        """Score one recording. Returns a column for each measure's id, indexed by rows of `prepared.events`.

        A row with a reason in a column `left_out` does not count. Other columns go only into the analyser's own table.
        """
        raise NotImplementedError(f'The analyser "{self.name}" needs a method "trials".')

    def recording(self, prepared: Prepared) -> Part | None:
        """Keep what is needed of one recording. After an error, a plug-in goes on without that recording."""
        from .findings.scored import scored_part

        return scored_part(self, self.trials, prepared)

    def participant(self, parts: list[Part], person: Person) -> None:
        """Join one participant's `parts`, and add tables and notes to `person.findings`."""
        from .findings.participant import events_of, in_phases
        from .findings.scored import once

        if parts:
            trials = events_of(parts).drop(columns="place")
            person.findings.add(self.name, in_phases(trials, person.choose_phases(once(trials))))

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
        from .findings.scored import once

        trials = results.included_tables().get(self.name)
        if trials is None:
            return
        for measure in self.measures(results.protocol):
            cells = ["participant", "condition", *(["event"] if measure.per_event else [])]
            own = trials if measure.per_event else once(trials)
            yield measure, values_in(own.groupby(cells, sort=False)[measure.id].mean().reset_index(), measure.id)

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
