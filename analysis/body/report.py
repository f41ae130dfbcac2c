"""The report's section on the body: its tables and its sentences."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from ...core.wording import counted
from ..display.numbers import NOTHING, number
from ..display.section import MOST_FINDINGS, Fact, Kept, ReportSection, by_participant
from ..display.tested import Tested
from ..display.text_table import Columns, Table, rounded, table_of
from ..findings.results import Results
from .figures import body_plots
from .group import BodyResult
from .measures import SPAN_MEASURES, SPANS, decimals_of, title_of
from .methods import body_methods
from .settings import WHOLE, Body
from .sheets import trial_sheets

MOST_DOUBTFUL = 0.25
_DETAILS = {
    "amplitude": ("Amplitude", 3),
    "probability": ("Probability", 2),
    "latency_s": ("Latency (s)", 3),
    "t_score": ("T score", 1),
    "depth_change": ("Depth (%)", 1),
}


def _with_unit(value: float, measure: str, unit: str) -> str:
    """Such as "0.312 µS"."""
    return f"{number(value, decimals_of(measure))} {'(as stored)' if unit == 'raw' else unit}"


def _summary(results: Results) -> pd.DataFrame:
    """A row for each measure, condition and event, over those who have a value and are not excluded."""
    table = results.of(BodyResult, included=True).body
    if not len(table):
        return table
    table = table.dropna(subset="value")
    cells = table.groupby(["measure", "unit", "condition", "event"], sort=False)
    summary = cells[["value", "trials", "sme", *_DETAILS]].mean()
    return summary.assign(sd=cells["value"].std(), n=cells.size()).reset_index()


def _in_conditions(results: Results) -> Columns:
    return {"Condition": "condition"} if len(results.conditions) > 1 else {}


def _span_columns(spans: pd.DataFrame) -> Columns:
    """One for each level that was measured, in each unit."""

    def cell(column: str, unit_column: str, unit: str) -> Callable[[Any], str]:
        def text(row: Any) -> str:
            is_own = not unit_column or getattr(row, unit_column) == unit
            return number(getattr(row, column), 2 if unit_column or column.endswith("_s") else 1) if is_own else NOTHING

        return text

    columns: Columns = {}
    for column, measure in SPAN_MEASURES.items():
        if column in spans and spans[column].notna().any():
            for unit in spans[measure.unit_column].dropna().unique() if measure.unit_column else [""]:
                name = measure.in_unit(unit).heading
                columns[name[0].upper() + name[1:]] = cell(column, measure.unit_column, unit)
    return columns


def _tables(results: Results) -> Iterator[Table]:
    """The group's means after events, and each participant's spans."""
    summary = _summary(results)
    if len(summary):
        labels: Columns = {
            "Measure": lambda row: f"{title_of(row.measure)} ({row.unit})",
            **_in_conditions(results),
            "Event": "event",
        }
        columns: Columns = {
            "n": "n",
            "Trials": rounded("trials", 0),
            "Mean": lambda row: number(row.value, decimals_of(row.measure)),
            "SD": lambda row: number(row.sd, decimals_of(row.measure)),
            "SME": lambda row: number(row.sme, decimals_of(row.measure)),
        }
        details = {name: each for name, each in _DETAILS.items() if summary[name].notna().any()}
        columns |= {heading: rounded(name, decimals) for name, (heading, decimals) in details.items()}
        caption = "Means and SDs over participants. The SME is the standard error over one participant's trials."
        if "probability" in details:
            caption += " The mean is the magnitude, in which no response counts as 0. The amplitude leaves those out."
        yield table_of("The body after events", caption, summary, len(labels), labels | columns)
    spans = results.of(BodyResult).body_spans
    if columns := _span_columns(spans):
        labels = {"Participant": "participant", "Span": "span"}
        if len(results.conditions) > 1:
            labels["Condition"] = lambda row: row.condition if pd.notna(row.condition) else "several"
        length: Columns = {"Length (s)": lambda row: number(row.end_s - row.start_s, 0)}
        caption = "Doubtful beats and breaths are left out. A dash stands where too much was missing."
        yield table_of("The body over spans", caption, spans, len(labels), labels | length | columns)


def _quality_tables(found: BodyResult) -> Iterator[Table]:
    """Each channel, and what became of each participant's trials."""
    if len(found.body_channels):
        labels: Columns = {name.capitalize(): name for name in ("participant", "file", "signal", "channel")}
        labels["State"] = lambda row: row.fault or ("no unit" if row.unit == "raw" else "usable")
        columns: Columns = {
            "Rate (Hz)": rounded("rate_hz", 0),
            "Beats or breaths": rounded("cycles", 0),
            "Doubtful (%)": lambda row: number(100 * row.doubtful, 1),
        }
        caption = "Doubtful are intervals between beats or breaths, and for the pupil the time that was interpolated."
        yield table_of("Body channels", caption, found.body_channels, len(labels), labels | columns)
    if len(found.body):
        cells = found.body.groupby(["participant", "measure"], sort=False)
        counts = cells[["trials", "rejected", "incomplete", "non_responder"]].sum().reset_index()
        labels = {"Participant": "participant", "Measure": lambda row: title_of(row.measure)}
        labels["Remark"] = lambda row: "non-responder" if row.non_responder else ""
        columns = {"Kept": "trials", "Rejected": "rejected"}
        columns["Incomplete"] = "incomplete"
        caption = "An incomplete trial touches a gap or an end. body_trials.csv has the reason for each rejection."
        yield table_of("Body trials by participant", caption, counts, len(labels), labels | columns)


def _event_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    summary = _summary(results)
    for (measure, unit), rows in summary.groupby(["measure", "unit"], sort=False) if len(summary) else []:
        where = " in " + rows["condition"] if len(results.conditions) > 1 else ""
        values = rows["value"].map(lambda value: _with_unit(value, str(measure), str(unit)))  # noqa: B023
        told = (values + " after " + rows["event"] + where).tolist()
        more = f", and {len(told) - 4} more below" if len(told) > 4 else ""
        low, high = round(rows["trials"].min()), round(rows["trials"].max())
        trials = counted(high, "trial") if low == high else f"{low} to {high} trials"
        yield f"{title_of(str(measure))}: {', '.join(told[:4])}{more}.", f"From {trials} each."


def _span_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    measures = results.tables["measures"]
    levels = measures[measures["family"] == SPANS].reindex(columns=["condition", "event", "measure", "value"])
    for (condition, span), rows in levels.fillna({"event": WHOLE}).groupby(["condition", "event"], sort=False):
        name = str(span) if len(results.conditions) < 2 else f"{span}, {condition}".removeprefix(f"{WHOLE}, ")
        means = rows.groupby("measure", sort=False)["value"].mean()
        told = [f"{measure} {number(value, 1)}" for measure, value in means.items()]
        yield f"{name[0].upper()}{name[1:]}: {', '.join(told[:3])}.", f"Also {', '.join(told[3:])}." if told[3:] else ""


def _descriptions(results: Results) -> Iterator[tuple[str, str]]:
    if len(results.of(BodyResult).body_channels):
        after_events, over_spans = list(_event_descriptions(results)), list(_span_descriptions(results))
        found = over_spans + after_events if results.recipe.section(Body).spans else after_events + over_spans
        yield from found[:MOST_FINDINGS] or [("No signal of the body could be scored.", "The notes say why.")]


def _kept(found: BodyResult) -> Iterator[Kept]:
    for label, own in by_participant(found.body):
        for measure, rows in own.groupby("measure", sort=False):
            total = rows[["trials", "rejected", "incomplete"]].sum(axis=None)
            yield Kept(label, title_of(measure).lower(), rows["trials"].sum(), total)


def _facts(found: BodyResult) -> Iterator[Fact]:
    non_responders = {label for label, own in by_participant(found.body) if own["non_responder"].any()}
    for label, channels in by_participant(found.body_channels):
        facts = []
        for row in channels.itertuples():
            if row.fault:
                facts.append(Fact(label, f"{row.signal}: {row.fault}", "warning"))
            elif row.doubtful > MOST_DOUBTFUL:
                worry = f"{row.doubtful:.0%} of the {row.signal} signal is doubtful."
                facts.append(Fact(label, f"{row.signal}: {row.doubtful:.0%} doubtful", "warning", worry))
        if label in non_responders:
            facts.append(Fact(label, "non-responder", "warning"))
        yield from facts or [Fact(label, f"{counted(channels['signal'].nunique(), 'signal')} usable")]


def body_section(results: Results, tested: Tested | None) -> ReportSection:
    """All that the report shows and says of the body."""
    found = results.of(BodyResult)
    return ReportSection(
        descriptions=_descriptions(results),
        plots=body_plots(results, tested),
        summaries=_tables(results),
        single_trials=trial_sheets(results),
        quality=_quality_tables(found),
        kept=_kept(found),
        facts=_facts(found),
        methods=body_methods(results),
    )
