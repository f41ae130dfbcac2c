"""The report's section on the body: its tables and its sentences."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from ...core.wording import counted
from ..display.section import MOST_FINDINGS, Fact, ReportSection, kept_trials
from ..display.tested import Tested
from ..display.text_table import Columns, Table, capitalised, group_means, number, plain, table_of
from ..findings.results import Results, grouped
from ..stats.balance import CELL, balanced_means
from .declared import SPANS
from .figures import body_plots
from .group import BodyResult, span_values
from .methods import body_methods
from .settings import WHOLE, Body
from .sheets import trial_sheets
from .signals import signals_of

MOST_DOUBTFUL = 0.25


_DETAILS = {
    "Amplitude": "amplitude:.3f",
    "Probability": "probability:.2f",
    "Latency (s)": "latency_s:.3f",
    "T score": "t_score:.1f",
    "Depth (%)": "depth_change:.1f",
}


def _named(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Add the `label` of each row's measure, and the `decimals` with which its values are printed."""
    if not len(table):
        return table
    measures = table["measure"].map({each.measure: each.main for each in signals_of(results.recipe.section(Body))})
    return table.assign(label=[each.label for each in measures], decimals=[each.decimals for each in measures])


def _summary(results: Results) -> pd.DataFrame:
    """The means of each measure, condition and event, over the participants who have a value and are not excluded."""
    table, cell = results.of(BodyResult, included=True).body, ["measure", "unit", "condition", "event"]
    return _named(group_means(table.dropna(subset="value"), cell), results) if len(table) else table


def _size(row: Any, column: str) -> str:
    return number(getattr(row, column), row.decimals)


def _tables(results: Results) -> Iterator[Table]:
    """The group's means after events, and each participant's spans."""
    summary = _summary(results)
    words: Columns = {"Measure": lambda row: f"{capitalised(row.label)} ({row.unit})", **plain("condition", "event")}
    numbers: Columns = {"n": "n", "Trials": "trials:.0f"}
    for heading, column in (("Mean", "value"), ("SD", "value_sd"), ("SME", "sme")):
        numbers[heading] = partial(_size, column=column)
    filled = summary.dropna(axis=1, how="all")
    numbers |= {heading: cell for heading, cell in _DETAILS.items() if cell.partition(":")[0] in filled}
    caption = "Means and SDs over participants. The SME is the standard error over one participant's trials."
    if "Probability" in numbers:
        caption += " The mean is the magnitude, in which no response counts as 0. The amplitude leaves those out."
    yield from table_of("The body after events", summary, words, numbers, caption)

    spans, levels = results.of(BodyResult, included=True).body_spans.copy(), Columns()
    # Each level has a column for each of its units.
    for at, (measure, rows) in enumerate(span_values(spans, results.recipe.section(Body))):
        if len(rows):
            spans[f"level_{at}"] = rows["value"]
            levels[capitalised(measure.heading)] = f"level_{at}:.{measure.decimals}f"
    if levels:
        spans, words = spans.fillna({"condition": "several"}), plain("participant", "span", "condition")
        numbers = {"Length (s)": lambda row: number(row.end_s - row.start_s, 0), **levels}
        caption = "What could not be trusted is left out. A dash stands where too little was left."
        yield from table_of("The body over spans", spans, words, numbers, caption)


def _quality_tables(results: Results, found: BodyResult) -> Iterator[Table]:
    """Each channel, and what became of each participant's trials."""
    words = plain("participant", "file", "signal", "channel")
    words["State"] = lambda row: row.fault or ("no unit" if row.unit == "raw" else "usable")
    numbers: Columns = {"Rate (Hz)": "rate_hz:.5g", "Beats or breaths": "cycles:.0f", "Doubtful": "doubtful:.1%"}
    caption = "Doubtful are intervals between beats or breaths, and for the pupil the time that was interpolated."
    yield from table_of("Body channels", found.body_channels, words, numbers, caption)
    if len(found.body):
        counts = found.body.groupby(["participant", "measure"], sort=False).sum(numeric_only=True).reset_index()
        words = {"Participant": "participant", "Measure": lambda row: capitalised(row.label)}
        words["Remark"] = lambda row: "non-responder" if row.non_responder else ""
        numbers = {"Kept": "trials", **plain("rejected", "incomplete")}
        caption = "An incomplete trial touches a gap or an end. body_trials.csv has the reason for each rejection."
        yield from table_of("Body trials by participant", _named(counts, results), words, numbers, caption)


def _event_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    for (label, unit), rows in grouped(_summary(results), ["label", "unit"]):
        where = " in " + rows["condition"] if len(results.conditions) > 1 else ""
        values = [
            f"{_size(row, 'value')} {'(as stored)' if unit == 'raw' else unit} after " for row in rows.itertuples()
        ]
        told = (values + rows["event"] + where).tolist()
        more = f", and {len(told) - 4} more below" if len(told) > 4 else ""
        low, high = round(rows["trials"].min()), round(rows["trials"].max())
        trials = counted(high, "trial") if low == high else f"{low} to {high} trials"
        yield f"{capitalised(label)}: {', '.join(told[:4])}{more}.", f"From {trials} each."


def _span_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    measures = results.tables["measures"]
    levels = measures[measures["family"] == SPANS].reindex(columns=["condition", "event", "measure", "value", CELL])
    for (condition, span), rows in levels.fillna({"event": WHOLE}).groupby(["condition", "event"], sort=False):
        name = str(span) if len(results.conditions) < 2 else f"{span}, {condition}".removeprefix(f"{WHOLE}, ")
        means = balanced_means(rows, "measure", "value")["mean"]
        told = [f"{measure} {number(value, 1)}" for measure, value in means.items()]
        yield f"{capitalised(name)}: {', '.join(told[:3])}.", f"Also {', '.join(told[3:])}." if told[3:] else ""


def _descriptions(results: Results) -> Iterator[tuple[str, str]]:
    if len(results.of(BodyResult).body_channels):
        after_events, over_spans = list(_event_descriptions(results)), list(_span_descriptions(results))
        found = over_spans + after_events if results.recipe.section(Body).spans else after_events + over_spans
        yield from found[:MOST_FINDINGS] or [("No signal of the body could be scored.", "The notes say why.")]


def _facts(found: BodyResult) -> Iterator[Fact]:
    non_responders = {label for label, own in grouped(found.body, "participant") if own["non_responder"].any()}
    for label, channels in grouped(found.body_channels, "participant"):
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
    counts = _named(found.body, results).rename(columns={"trials": "kept"})
    return ReportSection(
        descriptions=_descriptions(results),
        plots=body_plots(results, tested),
        summaries=_tables(results),
        single_trials=trial_sheets(results),
        quality=_quality_tables(results, found),
        kept=kept_trials(counts, "label", str),
        facts=_facts(found),
        methods=body_methods(results),
    )
