"""The report's tables of results, as text. The CSV files have every column and digit."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...protocols.planning.analysers import Measure
from ..display.numbers import NOTHING, amount, p_value
from ..display.section import ReportSection
from ..display.text_table import Columns, Table, plain, rounded, statistic_columns, table_of
from ..findings.results import Results
from ..stats.compare import PRIMARY


def _tests(title: str, tests: pd.DataFrame, results: Results) -> Table:
    def size(row: Any, value: float) -> str:
        return amount(value, results.measure_of(row), difference=True)

    columns: Columns = {
        "Measure": "measure",
        "a − b": lambda row: f"{row.a} − {row.b}",
        **plain("family", "n"),
        "Difference": lambda row: size(row, row.mean_difference),
        "95% CI": lambda row: NOTHING if pd.isna(row.t) else f"{size(row, row.ci_low)} to {size(row, row.ci_high)}",
        **statistic_columns("t"),
        "dz": rounded("dz"),
        "Wilcoxon": lambda row: p_value(row.p_wilcoxon),
        "Sign-flip": lambda row: p_value(row.p_permutation),
    }
    lacking = sorted({name for names in tests["lacking"] for name in names.split()})
    caption = "Differences in accuracy are in points."
    if (tests["status"] == PRIMARY).all():
        del columns["Holm"]
    else:
        caption += " Holm's correction runs within each family."
    if lacking:
        caption += f" Some tests lack {', '.join(lacking)}: see the column lacking in tests.csv."
    return table_of(title, caption, tests, 3, columns)


def _mean_and_sd(mean: float, sd: float, measure: Measure) -> str:
    if pd.isna(sd):
        return amount(mean, measure)
    return f"{amount(mean, measure)} ({amount(sd, measure, difference=True)})"


def _means(title: str, measures: pd.DataFrame, results: Results) -> Table:
    """Measures by conditions. Whichever there are fewer of make the columns."""
    declared = list(map(results.measure_of, measures.itertuples()))
    if "event" in measures:
        measures = measures.assign(measure=measures["measure"] + (", " + measures["event"].astype("str")).fillna(""))
    measure_by_name = dict(zip(measures["measure"], declared, strict=True))
    summary = measures.groupby(["measure", "condition"], sort=False)["value"].agg(["mean", "std"])
    cells = {}
    for (measure, condition), (mean, sd) in zip(summary.index, summary.to_numpy(), strict=True):
        cells[measure, condition] = _mean_and_sd(mean, sd, measure_by_name[measure])
    present = list(measures["condition"].unique())
    names = [name for name in dict.fromkeys(results.conditions + present) if name in present]
    measured = list(measures["measure"].unique())
    rows = []
    if len(measured) < len(names):
        headings = ["Condition", *measured]
        for name in names:
            rows.append([name] + [cells.get((measure, name), NOTHING) for measure in measured])
    else:
        headings = ["Measure", *names]
        for measure in measured:
            rows.append([measure] + [cells.get((measure, name), NOTHING) for name in names])
    return Table(title, "Means over participants, with their standard deviation.", headings, rows, 1)


def _anova(anova: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("measure", "effect", "status", "n"),
        "df": lambda row: f"{row.df}, {row.df_error}",
        "F": rounded("f"),
        "ε": rounded("epsilon"),
        "p": lambda row: p_value(row.p),
        "Holm": lambda row: p_value(row.p_adjusted),
        "Partial η²": rounded("partial_eta2"),
    }
    return table_of("Repeated-measures ANOVA", "p has the Greenhouse-Geisser correction.", anova, 3, columns)


def _order(order: pd.DataFrame, results: Results) -> Table:
    columns: Columns = {
        **plain("measure", "n"),
        "Slope": lambda row: amount(row.slope, results.measure_of(row), difference=True),
        "df": lambda row: f"{row.df:.0f}",
        **statistic_columns("t"),
    }
    caption = "The change for each later place in a participant's order."
    return table_of("Order effects (exploratory)", caption, order, 1, columns)


def _titles(table: pd.DataFrame, results: Results) -> pd.Series:
    """For each row, the title of the table that shows its measure."""
    return pd.Series([results.measure_of(row).table for row in table.itertuples()], table.index, dtype="str")


def result_tables(results: Results, sections: list[ReportSection]) -> Iterator[Table]:
    """The primary and the planned tests first, then descriptions, then all that is exploratory."""
    tests, measures = results.tables["tests"], results.tables["measures"]
    for status, title in ((PRIMARY, "Primary test"), ("planned", "Planned tests")):
        chosen = tests[tests["status"] == status]
        if (chosen["n"] > 1).any():
            yield _tests(title, chosen, results)
    for section in sections:
        yield from section.summaries
    for title, rows in measures.groupby(_titles(measures, results), sort=False):
        if title:
            yield _means(title, rows, results)
    exploratory = tests[(tests["status"] == "exploratory") & (tests["n"] > 1)]
    for title, rows in exploratory.groupby(_titles(exploratory, results).replace(Measure.table, ""), sort=False):
        yield _tests(f"{title}: exploratory tests" if title else "Exploratory tests", rows, results)
    if "anova" in results.tables:
        yield _anova(results.tables["anova"])
    if "order" in results.tables:
        yield _order(results.tables["order"], results)
    for section in sections:
        yield from section.tables
