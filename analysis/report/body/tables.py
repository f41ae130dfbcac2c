"""The report's tables of the body, and its results in sentences."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

import pandas as pd

from ....core.wording import counted
from ....protocols.planning.body_measures import EVENT_MEASURES, SPAN_MEASURES
from ....protocols.settings.body import WHOLE
from ...pipeline.results import Results
from ..numbers import NOTHING, number
from ..text_table import Columns, Table, table_of

_DETAILS = {
    "amplitude": ("Amplitude", 3),
    "probability": ("Probability", 2),
    "latency_s": ("Latency (s)", 3),
    "t_score": ("T score", 1),
    "depth_change": ("Depth (%)", 1),
}


def title_of(measure: str) -> str:
    """Such as "Heart rate change" for heart_rate."""
    return EVENT_MEASURES[measure, "value"].name.capitalize()


def decimals_of(measure: str) -> int:
    """Skin responses and pupils change by hundredths."""
    return 3 if measure in ("scr", "pupil") else 2


def with_unit(value: float, measure: str, unit: str) -> str:
    """Such as "0.312 µS"."""
    return f"{number(value, decimals_of(measure))} {'(as stored)' if unit == 'raw' else unit}"


def event_summary(results: Results) -> pd.DataFrame:
    """A row for each measure, condition and event, over those who have a value and are not excluded."""
    table = results.included_tables().get("body", pd.DataFrame(columns=["value"])).dropna(subset="value")
    if not len(table):
        return table
    cells = table.groupby(["measure", "unit", "condition", "event"], sort=False)
    summary = cells[["value", "trials", "sme", *_DETAILS]].mean()
    return summary.assign(sd=cells["value"].std(), n=cells.size()).reset_index()


def _cell(column: str, decimals: int) -> Callable[[Any], str]:
    return lambda row: number(getattr(row, column), decimals)


def _in_conditions(results: Results) -> Columns:
    return {"Condition": lambda row: row.condition} if len(results.conditions) > 1 else {}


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
                name = measure.called(unit).removeprefix("mean ")
                columns[name[0].upper() + name[1:]] = cell(column, measure.unit_column, unit)
    return columns


def body_tables(results: Results) -> Iterator[Table]:
    """The group's means after events, and each participant's spans."""
    summary = event_summary(results)
    if len(summary):
        labels: Columns = {
            "Measure": lambda row: f"{title_of(row.measure)} ({row.unit})",
            **_in_conditions(results),
            "Event": attrgetter("event"),
        }
        columns: Columns = {
            "n": attrgetter("n"),
            "Trials": _cell("trials", 0),
            "Mean": lambda row: number(row.value, decimals_of(row.measure)),
            "SD": lambda row: number(row.sd, decimals_of(row.measure)),
            "SME": lambda row: number(row.sme, decimals_of(row.measure)),
        }
        details = {name: each for name, each in _DETAILS.items() if summary[name].notna().any()}
        columns |= {heading: _cell(name, decimals) for name, (heading, decimals) in details.items()}
        caption = "Means and SDs over participants. The SME is the standard error over one participant's trials."
        if "probability" in details:
            caption += " The mean is the magnitude, in which no response counts as 0. The amplitude leaves those out."
        yield table_of("The body after events", caption, summary, len(labels), labels | columns)
    spans = results.tables.get("body_spans", pd.DataFrame())
    if columns := _span_columns(spans):
        labels = {"Participant": attrgetter("participant"), "Span": attrgetter("span")}
        if len(results.conditions) > 1:
            labels["Condition"] = lambda row: row.condition if pd.notna(row.condition) else "several"
        length: Columns = {"Length (s)": lambda row: number(row.end_s - row.start_s, 0)}
        caption = "Doubtful beats and breaths are left out. A dash stands where too much was missing."
        yield table_of("The body over spans", caption, spans, len(labels), labels | length | columns)


def body_quality_tables(results: Results) -> Iterator[Table]:
    """Each channel, and what became of each participant's trials."""
    if "body_channels" in results.tables:
        labels: Columns = {name.capitalize(): attrgetter(name) for name in ("participant", "file", "signal", "channel")}
        labels["State"] = lambda row: row.fault or ("no unit" if row.unit == "raw" else "usable")
        columns: Columns = {
            "Rate (Hz)": _cell("rate_hz", 0),
            "Beats or breaths": _cell("cycles", 0),
            "Doubtful (%)": lambda row: number(100 * row.doubtful, 1),
        }
        caption = "Doubtful are intervals between beats or breaths, and for the pupil the time that was interpolated."
        yield table_of("Body channels", caption, results.tables["body_channels"], len(labels), labels | columns)
    if "body" in results.tables:
        cells = results.tables["body"].groupby(["participant", "measure"], sort=False)
        counts = cells[["trials", "rejected", "incomplete", "non_responder"]].sum().reset_index()
        labels = {"Participant": attrgetter("participant"), "Measure": lambda row: title_of(row.measure)}
        labels["Remark"] = lambda row: "non-responder" if row.non_responder else ""
        columns = {"Kept": attrgetter("trials"), "Rejected": attrgetter("rejected")}
        columns["Incomplete"] = attrgetter("incomplete")
        caption = "An incomplete trial touches a gap or an end. body_trials.csv has the reason for each rejection."
        yield table_of("Body trials by participant", caption, counts, len(labels), labels | columns)


def _event_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    summary = event_summary(results)
    for (measure, unit), rows in summary.groupby(["measure", "unit"], sort=False) if len(summary) else []:
        where = " in " + rows["condition"] if len(results.conditions) > 1 else ""
        values = rows["value"].map(lambda value: with_unit(value, str(measure), str(unit)))  # noqa: B023
        told = (values + " after " + rows["event"] + where).tolist()
        more = f", and {len(told) - 4} more below" if len(told) > 4 else ""
        low, high = round(rows["trials"].min()), round(rows["trials"].max())
        trials = counted(high, "trial") if low == high else f"{low} to {high} trials"
        yield f"{title_of(str(measure))}: {', '.join(told[:4])}{more}.", f"From {trials} each."


def _span_descriptions(results: Results) -> Iterator[tuple[str, str]]:
    measures = results.tables["measures"]
    levels = measures[measures["family"] == "body spans"].reindex(columns=["condition", "event", "measure", "value"])
    for (condition, span), rows in levels.fillna({"event": WHOLE}).groupby(["condition", "event"], sort=False):
        name = str(span) if len(results.conditions) < 2 else f"{span}, {condition}".removeprefix(f"{WHOLE}, ")
        means = rows.groupby("measure", sort=False)["value"].mean()
        told = [f"{measure} {number(value, 1)}" for measure, value in means.items()]
        yield f"{name[0].upper()}{name[1:]}: {', '.join(told[:3])}.", f"Also {', '.join(told[3:])}." if told[3:] else ""


def body_descriptions(results: Results) -> list[tuple[str, str]]:
    """For the report's opening, where there is no test: sentences, each with its details."""
    if "body_channels" not in results.tables:
        return []
    after_events, over_spans = list(_event_descriptions(results)), list(_span_descriptions(results))
    found = over_spans + after_events if results.recipe.body.spans else after_events + over_spans
    return found or [("No signal of the body could be scored.", "The notes say why.")]
