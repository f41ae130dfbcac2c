"""The report's section on behaviour: its figure, its tables and its sentences."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from matplotlib.ticker import PercentFormatter

from ...core.wording import counted
from ..display.numbers import NOTHING, number, p_value
from ..display.plotting import Plot, panels, participant_dots
from ..display.section import DOTS, MOST_FINDINGS, Fact, Kept, ReportSection, by_participant, dot_plots
from ..display.text_table import Columns, Table, plain, rounded, table_of
from ..findings.results import Results
from .group import BehaviourResult
from .measures import event_measures
from .methods import behaviour_methods
from .settings import Behaviour

MOST_CELLS = 24
FEWEST_RIGHT = 0.75
MOST_MISSED = 0.25
_HEADINGS = {
    "accuracy": "Accuracy (%)",
    "error_rate": "Errors (%)",
    "miss_rate": "Misses (%)",
    "mean_rt_ms": "Mean RT (ms)",
    "median_rt_ms": "Median RT (ms)",
    "sd_rt_ms": "SD of RT (ms)",
    "rating": "Rating",
}
_COUNTS: Columns = {
    "Trials": "trials",
    "Right": "correct",
    **plain("errors", "misses"),
    "Too soon": "too_soon",
    "Too late": "too_late",
    "Outliers": "outliers",
}


def _summary(results: Results) -> pd.DataFrame:
    """A row for each condition and event, over those who are not excluded: each column's mean, and its `_sd`."""
    table = results.of(BehaviourResult, included=True).behaviour
    cells = table.groupby(["condition", "event"], sort=False)[["trials", *_HEADINGS]]
    summary = cells.mean().join(cells.std().add_suffix("_sd")).assign(n=cells.size()).reset_index()
    return results.in_design_order(summary)


def _mean_and_sd(column: str) -> Callable[[Any], str]:
    scale = 100 if "%" in _HEADINGS[column] else 1
    decimals = 2 if column == "rating" else 1

    def cell(row: Any) -> str:
        mean, sd = (scale * getattr(row, name) for name in (column, f"{column}_sd"))
        if pd.isna(mean):
            return NOTHING
        return number(mean, decimals) + ("" if pd.isna(sd) else f" ({number(sd, decimals)})")

    return cell


def _labels(results: Results) -> Columns:
    condition: Columns = {"Condition": "condition"} if len(results.conditions) > 1 else {}
    return condition | {"Event": "event"}


def _tables(results: Results) -> Iterator[Table]:
    """The group's means, if there is behaviour."""
    if not len(results.of(BehaviourResult, included=True).behaviour):
        return
    summary, labels = _summary(results), _labels(results)
    columns: Columns = {"n": "n", "Trials": rounded("trials", 0)}
    columns |= {heading: _mean_and_sd(name) for name, heading in _HEADINGS.items() if summary[name].notna().any()}
    caption = "Means over participants (SD)."
    if summary["accuracy"].notna().any():
        caption += (
            " Errors are a share of the trials that were not missed. Reaction times are those of right responses."
        )
    yield table_of("Behaviour", caption, summary, len(labels), labels | columns)


def _quality_tables(results: Results) -> Iterator[Table]:
    """What became of each participant's trials."""
    if len(table := results.of(BehaviourResult).behaviour):
        labels: Columns = {"Participant": "participant", **_labels(results)}
        caption = "Too soon and too late are outside the window. Outliers count as right, but give no reaction time."
        yield table_of("Trials by participant", caption, table, len(labels), labels | _COUNTS)


def _plots(results: Results, settings: Behaviour) -> Iterator[Plot]:
    """Each participant's values by event. With more cells than can be told apart, only the table has them."""
    table = results.of(BehaviourResult, included=True).behaviour
    if not len(table):
        return
    table = results.in_design_order(table)
    cells = table["condition"] + ": " + table["event"] if len(results.conditions) > 1 else table["event"]
    shown = [f"{settings.measure}_rt_ms", "accuracy", "rating"]
    shown = [column for column in shown if table[column].notna().any()]
    if not shown or cells.nunique() > MOST_CELLS:
        return
    figure, axes = panels(len(shown), 1 if cells.nunique() > 8 else max(len(shown), 2))
    for panel, column in zip(axes, shown, strict=True):
        wide = table.assign(cell=cells).pivot(index="participant", columns="cell", values=column)
        participant_dots(panel, wide[list(cells.unique())].dropna(axis=1, how="all"))
        panel.set_ylabel(event_measures(settings)[column].heading.capitalize())
        if column == "accuracy":
            low, high = panel.get_ylim()
            panel.set_ylim(min(low, 0.9), min(max(high, 1), 1.005))
            panel.yaxis.set_major_formatter(PercentFormatter(1))
    yield Plot("behaviour", "Behaviour", DOTS, figure, list(event_measures(settings)))


def _choices(choices: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("question", "condition", "option"),
        "Chosen": lambda row: f"{row.chosen} of {row.of}",
        "p": lambda row: p_value(row.p),
    }
    return table_of("Choices", "p is an exact binomial test against indifference.", choices, 3, columns)


def _descriptions(results: Results, settings: Behaviour) -> Iterator[tuple[str, str]]:
    if not len(results.of(BehaviourResult, included=True).behaviour):
        return
    for row in _summary(results).head(MOST_FINDINGS).itertuples():
        where = f" in {row.condition}" if len(results.conditions) > 1 else ""
        time_ms = getattr(row, f"{settings.measure}_rt_ms")
        facts = [
            (row.accuracy, f"{row.accuracy:.1%} right"),
            (time_ms, f"a {settings.measure} reaction time of {number(time_ms, 1)} ms"),
            (row.rating, f"a mean rating of {number(row.rating)}"),
        ]
        told = ", ".join(text for value, text in facts if pd.notna(value)) or "no response"
        trials = counted(round(row.trials), "trial") + (" on average" if row.n > 1 else "")
        yield f"{row.event}{where}: {told}.", f"Of {trials}, {row.miss_rate:.1%} were missed."


def _kept(table: pd.DataFrame) -> Iterator[Kept]:
    for label, own in by_participant(table):
        total, lost = own["trials"].sum(), own[["too_soon", "too_late", "misses"]].sum(axis=None)
        yield Kept(label, "behaviour", total - lost, total, is_fallback=True)


def _facts(table: pd.DataFrame) -> Iterator[Fact]:
    for label, own in by_participant(table):
        scored = own.dropna(subset="accuracy")
        if scored["trials"].sum():
            right = (scored["accuracy"] * scored["trials"]).sum() / scored["trials"].sum()
            worry = f"only {right:.0%} of the responses were right." if right < FEWEST_RIGHT else ""
            yield Fact(label, f"{right:.0%} right", "warning" if worry else "good", worry)
        missed = own["misses"].sum() / max(own["trials"].sum(), 1)
        if missed > MOST_MISSED:
            yield Fact(label, f"{missed:.0%} missed", "warning", f"{missed:.0%} of the trials had no response.")


def behaviour_section(results: Results) -> ReportSection:
    """All that the report shows and says of key presses, ratings and answers."""
    found, settings = results.of(BehaviourResult), results.recipe.section(Behaviour)
    answers = dot_plots(results, {"Answers and key presses": ("answers", "responses")})
    return ReportSection(
        descriptions=_descriptions(results, settings),
        plots=itertools.chain(answers, _plots(results, settings)),
        summaries=_tables(results),
        tables=[_choices(found.choices)] if len(found.choices) else [],
        quality=_quality_tables(results),
        kept=_kept(found.behaviour),
        facts=_facts(found.behaviour),
        methods=behaviour_methods(results, settings),
    )
