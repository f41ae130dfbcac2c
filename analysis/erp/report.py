"""The report's section on ERPs: its tables and its sentences."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.wording import counted
from ..display.numbers import NOTHING, number, p_value
from ..display.section import Fact, Kept, ReportSection, by_participant
from ..display.tested import Tested
from ..display.text_table import Columns, Table, plain, rounded, statistic_columns, table_of
from ..findings.exclusions import scope_in_words
from ..findings.results import Results
from .component_figures import component_plots
from .figures import erp_plots
from .group import ErpResult
from .methods import erp_methods, erp_statistics, names_in
from .settings import ErpSettings

MOST_CHANNELS_NAMED = 3


def _root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def _summary(results: Results) -> pd.DataFrame:
    """A row for each component and condition, over those who are not excluded. A group's SME is a root mean square."""
    table = results.of(ErpResult, included=True).components
    means = ["mean_uv", "peak_uv", "peak_latency_ms", "area_latency_ms", "onset_latency_ms", "trials"]
    summary = table.groupby(["component", "condition"]).agg(
        n=("participant", "size"),
        sd_uv=("mean_uv", "std"),
        sme_uv=("sme_uv", _root_mean_square),
        **{column: (column, "mean") for column in means},
    )
    order = [
        (name, condition) for name in results.recipe.section(ErpSettings).components for condition in results.conditions
    ]
    return summary.loc[[key for key in order if key in summary.index]].reset_index()


def _components(results: Results) -> Iterator[Table]:
    if not len(results.of(ErpResult, included=True).components):
        return
    columns: Columns = {
        **plain("component", "condition", "n"),
        "Mean (µV)": lambda row: number(row.mean_uv) + ("" if pd.isna(row.sd_uv) else f" ({number(row.sd_uv)})"),
        "SME (µV)": rounded("sme_uv"),
        "Peak (µV)": rounded("peak_uv"),
        "Peak (ms)": rounded("peak_latency_ms", 0),
        "50% area (ms)": rounded("area_latency_ms", 0),
        "Onset (ms)": rounded("onset_latency_ms", 0),
        "Trials": rounded("trials", 0),
    }
    caption = "Means over participants (SD). The standardised measurement error is their root mean square."
    yield table_of("Components", caption, _summary(results), 2, columns)


def _jackknife(tests: pd.DataFrame) -> Table:
    columns: Columns = {
        "Measure": "measure",
        "a − b": lambda row: f"{row.a} − {row.b}",
        **plain("of", "n"),
        "Difference": rounded("mean_difference", 1),
        "95% CI": lambda row: NOTHING if pd.isna(row.t) else f"{number(row.ci_low, 1)} to {number(row.ci_high, 1)}",
        **statistic_columns("t"),
    }
    caption = "Latencies of grand averages. A dash stands where one has no such latency, or where none varies."
    return table_of("Jackknife tests of latencies (exploratory)", caption, tests, 3, columns)


def _component_quality(components: pd.DataFrame, trials: pd.DataFrame) -> Table:
    keys = ["participant", "condition", "component"]
    lost = trials.groupby(keys, sort=False)[["rejected", "incomplete"]].sum()
    columns: Columns = {
        "Participant": lambda row: row.participant + (" (excluded)" if row.excluded else ""),
        **plain("condition", "component"),
        "Kept": "trials",
        "Fewest of an event": "fewest_trials",
        **plain("rejected", "incomplete"),
        "Mean (µV)": rounded("mean_uv"),
        "SME (µV)": rounded("sme_uv"),
        "Local peak": lambda row: "none" if row.on_edge else "found",
    }
    caption = "The SME is the standard error of the mean amplitude. Without a local peak, the extreme stands in."
    return table_of("Components by participant", caption, components.join(lost, on=keys), 3, columns)


def _cleaning(cleaning: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("participant", "file"),
        "Left out": lambda row: row.left_out or NOTHING,
        "Interpolated": lambda row: row.interpolated or NOTHING,
        "Eye channels": lambda row: row.eye_channels or NOTHING,
        "Components removed": rounded("eye_components", 0),
        "Largest voltage (µV)": rounded("above_uv", 0),
        "Largest range (µV)": rounded("peak_to_peak_uv", 0),
    }
    return table_of("Cleaning for the ERPs", "", cleaning, 5, columns)


def _clusters(clusters: pd.DataFrame) -> Table:
    columns: Columns = {
        "a − b": lambda row: f"{row.a} − {row.b}",
        **plain("wave", "channel", "n"),
        "Time (ms)": lambda row: f"{row.start_ms:.0f} to {row.end_ms:.0f}",
        "Mass": rounded("mass", 1),
        "p": lambda row: p_value(row.p),
    }
    largest = clusters.groupby(list(clusters.columns.intersection(["component", "a", "b", "wave"])), dropna=False).head(
        3
    )
    caption = "The three largest clusters of each test. A cluster shows that waves differ, and not when or where."
    return table_of("Cluster permutation (exploratory)", caption, largest, 3, columns)


def _epochs(epochs: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("participant", "condition"),
        "Type": "trial_type",
        **plain("kept", "rejected", "incomplete"),
    }
    if "decoded" in epochs:
        columns["Kept for the decoder"] = lambda row: "" if pd.isna(row.decoded) else row.decoded
    caption = "For the ERPs. An incomplete epoch touches a gap or the end of its recording."
    return table_of("Epochs", caption, epochs, 3, columns)


def _peaks_on_edge(peaks: pd.DataFrame) -> Table:
    columns: Columns = {
        **plain("participant", "condition", "channel", "polarity"),
        "Latency (ms)": rounded("latency_ms", 0),
    }
    caption = "These may be slopes and no peaks. They are in the tests."
    return table_of("Peaks on the edge of their window", caption, peaks, 4, columns)


def _quality_tables(found: ErpResult, settings: ErpSettings) -> Iterator[Table]:
    if len(found.epochs):
        yield _epochs(found.epochs)
    if len(found.components):
        yield _component_quality(found.components, found.component_trials)
    if len(found.cleaning) and (found.cleaning[["left_out", "interpolated", "eye_channels"]] != "").any(axis=None):
        yield _cleaning(found.cleaning)
    if len(found.peaks):
        on_edge = found.peaks[found.peaks["on_edge"].astype(bool) & (found.peaks["wave"] == settings.peaks.tested)]
        if len(on_edge):
            yield _peaks_on_edge(on_edge)


def _descriptions(results: Results) -> Iterator[tuple[str, str]]:
    if not len(results.of(ErpResult, included=True).components):
        if results.has_eeg and results.recipe.section(ErpSettings).components and not results.measures:
            yield "No participant is left to measure.", "The notes say why."
        return
    for row in _summary(results).itertuples():
        where = f" in {row.condition}" if len(results.conditions) > 1 else ""
        trials = counted(round(row.trials), "trial") + (" on average" if row.n > 1 else "")
        yield (
            f"{row.component}{where}: a mean amplitude of {number(row.mean_uv)} µV (SME {number(row.sme_uv)} µV).",
            f"It peaks at {number(row.peak_latency_ms, 0)} ms with {number(row.peak_uv)} µV, from {trials}.",
        )


def _kept(found: ErpResult) -> Iterator[Kept]:
    for label, own in by_participant(found.component_trials):
        for name, rows in own.groupby("component", sort=False):
            total = rows[["kept", "rejected", "incomplete"]].sum(axis=None)
            yield Kept(label, scope_in_words(name), rows["kept"].sum(), total)


def _facts(found: ErpResult) -> Iterator[Fact]:
    for label, own in by_participant(found.cleaning):
        bad = names_in([*own["left_out"], *own["interpolated"]])
        if bad:
            named = f"bad: {', '.join(bad)}" if len(bad) <= MOST_CHANNELS_NAMED else counted(len(bad), "bad channel")
            yield Fact(label, named, "warning")
    for label, own in by_participant(found.components):
        if own["sme_uv"].notna().any():
            yield Fact(label, f"SME {number(own['sme_uv'].max())} µV")


def erp_section(results: Results, tested: Tested | None) -> ReportSection:
    """All that the report shows and says of ERPs."""
    found = results.of(ErpResult)
    tests = ((_jackknife, found.jackknife), (_clusters, found.clusters))
    return ReportSection(
        descriptions=_descriptions(results),
        plots=itertools.chain(component_plots(results, tested), erp_plots(results)),
        summaries=_components(results),
        tables=(make_table(rows) for make_table, rows in tests if len(rows)),
        quality=_quality_tables(found, results.recipe.section(ErpSettings)),
        kept=_kept(found),
        facts=_facts(found),
        methods=erp_methods(results),
        statistics=erp_statistics(results),
    )
