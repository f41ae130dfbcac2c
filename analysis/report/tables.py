"""The report's tables of results and of the data's quality. The CSV files have every column and digit."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...protocols.planning.analysers import Measure
from ..display.section import ReportSection
from ..display.text_table import (
    NOTHING,
    P_VALUES,
    SIDES,
    Columns,
    Table,
    amount,
    group_means,
    mean_and_sd,
    plain,
    reasons_in_words,
    table_of,
)
from ..findings.exclusions import scope_in_words
from ..findings.results import Results
from ..onsets.verdict import LIGHT, UNCHECKED
from ..stats.compare import PRIMARY

_FILE = plain("participant", "file")


def _freedom(df: float) -> str:
    """Degrees of freedom, which are not whole if counterbalanced groups differ in size."""
    return NOTHING if pd.isna(df) else f"{round(df, 1):g}"


def _tests(title: str, tests: pd.DataFrame, results: Results) -> Iterator[Table]:
    def size(row: Any, value: float) -> str:
        return amount(value, results.measure_of(row), difference=True)

    columns: Columns = {
        "n": "n",
        "Difference": lambda row: size(row, row.mean_difference),
        "95% CI": lambda row: NOTHING if pd.isna(row.t) else f"{size(row, row.ci_low)} to {size(row, row.ci_high)}",
        "t": "t:.2f",
        "df": lambda row: _freedom(row.df),
        **P_VALUES,
        "dz": "dz:.2f",
        "Wilcoxon": "p_wilcoxon:p",
        "Sign-flip": "p_permutation:p",
    }
    lacking = sorted({name for names in tests["lacking"] for name in names.split()})
    caption = "Differences in accuracy are in points."
    if (tests["status"] == PRIMARY).all():
        del columns["Holm"]
    else:
        caption += " Holm's correction runs within each family."
    if lacking:
        caption += f" Some tests lack {', '.join(lacking)}: see the column lacking in tests.csv."
    return table_of(
        title, tests, plain("measure") | SIDES | plain("family"), columns, caption + reasons_in_words(tests)
    )


def _means(title: str, measures: pd.DataFrame, results: Results) -> Table:
    """The means of measures by conditions. Whichever of the two are fewer make the columns."""
    names = measures["measure"] + (", " + measures.reindex(columns=["event"])["event"].astype("str")).fillna("")
    means = group_means(measures.assign(name=names), ["family", "measure", "name", "condition"])
    means["text"] = [mean_and_sd(row, "value", results.measure_of(row)) for row in means.itertuples()]
    wide = means.pivot_table("text", "name", "condition", "first", sort=False).fillna(NOTHING)
    wide = wide[results.in_design_order(means)["condition"].unique()]
    heading, wide = ("Condition", wide.T) if len(wide) < wide.shape[1] else ("Measure", wide)
    caption = "Means over participants, with their standard deviation."
    return Table(title, caption, [heading, *wide], wide.reset_index().to_numpy().tolist(), 1)


def _models(results: Results) -> Iterator[Table]:
    """The ANOVAs and the order effects."""
    numbers: Columns = {"n": "n", "df": lambda row: f"{row.df}, {_freedom(row.df_error)}", "F": "f:.2f"}
    numbers |= {"ε": "epsilon:.2f", **P_VALUES, "Partial η²": "partial_eta2:.2f"}
    words, caption = plain("measure", "effect", "status"), "p has the Greenhouse-Geisser correction."
    caption += reasons_in_words(results.table("anova"))
    yield from table_of("Repeated-measures ANOVA", results.table("anova"), words, numbers, caption)
    numbers = {"n": "n", "Slope": lambda row: amount(row.slope, results.measure_of(row), difference=True)}
    numbers |= {"df": lambda row: _freedom(row.df), "t": "t:.2f", **P_VALUES}
    caption = "The change for each later place in a participant's order."
    yield from table_of("Order effects (exploratory)", results.table("order"), plain("measure"), numbers, caption)


def _titles(table: pd.DataFrame, results: Results) -> pd.Series:
    """For each row, the title of the table that shows its measure."""
    return pd.Series([results.measure_of(row).table for row in table.itertuples()], table.index, dtype="str")


def result_tables(results: Results, sections: list[ReportSection]) -> Iterator[Table]:
    """The primary and the planned tests first, then descriptions, then all that is exploratory."""
    tests, measures = results.tables["tests"], results.tables["measures"]
    for status, title in ((PRIMARY, "Primary test"), ("planned", "Planned tests")):
        chosen = tests[tests["status"] == status]
        if (chosen["n"] > 1).any():
            yield from _tests(title, chosen, results)
    for section in sections:
        yield from section.summaries
    for title, rows in measures.groupby(_titles(measures, results), sort=False):
        if title:
            yield _means(title, rows, results)
    exploratory = tests[(tests["status"] == "exploratory") & (tests["n"] > 1)]
    for title, rows in exploratory.groupby(_titles(exploratory, results).replace(Measure.table, ""), sort=False):
        yield from _tests(f"{title}: exploratory tests" if title else "Exploratory tests", rows, results)
    yield from _models(results)
    for section in sections:
        yield from section.tables


def _timing(timing: pd.DataFrame) -> Iterator[Table]:
    words = _FILE | plain("verdict")
    words["Onsets from"] = lambda row: row.source if row.modality == LIGHT else f"{row.source} (sounds)"
    times: Columns = {"Lag": "lag_ms:.1f", "Jitter": "jitter_ms:.2f", "Drift": "drift_ms:.1f", "Lit": "duration_ms:.1f"}
    caption = "Times are in ms. Dropped counts the stimuli that had a dropped frame; the notes name them."
    return table_of("Timing", timing, words, {"Seen": "{matched} of {markers}", **times, "Dropped": "dropped"}, caption)


def _streams(streams: pd.DataFrame) -> Iterator[Table]:
    words = _FILE | plain("stream")
    words["Stamps"] = lambda row: f"{row.stamps}, wandering" if row.wander_ms else row.stamps
    rates: Columns = {"Declared Hz": "declared_hz:.2f", "True Hz": "rate_hz:.2f"}
    return table_of("Streams", streams, words, {**rates, "Gaps": "gaps", "Missing (s)": "gap_s:.2f"})


def _channels(channels: pd.DataFrame) -> Iterator[Table]:
    """Channels of which the same is said share a row, and so do a participant's files that agree."""
    said = ["stream", "role", "why", "unit", "unit_why", "bad"]
    alike = channels.groupby(["participant", "file", *said], sort=False)["channel"].agg(", ".join).reset_index()
    alike = alike.groupby(["participant", "channel", *said[1:]], sort=False)["file"].agg(list).reset_index()
    columns: Columns = {
        "Participant": "participant",
        "File": lambda row: row.file[0] if len(row.file) == 1 else f"{len(row.file)} files",
        "Channels": "channel",
        "Role": lambda row: f"{row.role}, marked bad" if row.bad else row.role,
        "Why": "why",
        "Unit": lambda row: f"{row.unit}: {row.unit_why}" if row.unit else "",
    }
    return table_of("Channels", alike, columns, {}, "Only EEG is averaged, or joins an average reference.")


def quality_tables(results: Results, sections: list[ReportSection]) -> Iterator[Table]:
    """The tables on what was recorded, and on how much of it was used."""
    timing, recordings = results.table("timing"), results.table("recordings")
    if (timing["source"] != UNCHECKED).any():
        yield from _timing(timing)
    if recordings["minutes"].any():
        counts = plain("channels", "flashes", "gaps") if recordings["flashes"].any() else plain("channels", "gaps")
        # Without EEG, the rate is only that of the clock on which events are placed.
        recordings = recordings.assign(rate_hz=recordings["rate_hz"].where(recordings["channels"] > 0))
        yield from table_of("Recordings", recordings, _FILE, {"Minutes": "minutes:.1f", "Hz": "rate_hz:.2f", **counts})
    yield from _streams(results.table("streams"))
    if len(results.table("channels")):
        yield from _channels(results.table("channels"))
    words: Columns = {**_FILE, "Source": "source", "Event": "name", "Use": "use"}
    yield from table_of("Events", results.table("event_counts"), words, plain("count"))
    words = {"Participant": "participant", "Excluded from": lambda row: scope_in_words(row.component)}
    caption = "Their own values stay in the CSV files."
    yield from table_of("Exclusions", results.exclusions, {**words, "Rule": "rule", "Why": "text"}, {}, caption)
    for section in sections:
        yield from section.quality
