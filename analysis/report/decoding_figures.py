"""Figures of accuracy, rates and other single numbers."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...core.wording import counted
from ...protocols.planning.measures import RATE_MEASURES
from ...protocols.settings.analysis import MAIN_VARIANT, Analysis
from ..decoding.extra_tables import LONGEST_INTERVAL
from ..pipeline.measures import main_variant
from ..pipeline.results import Results
from .numbers import is_share
from .plotting import (
    GREY,
    Plot,
    as_percent,
    colour,
    condition_groups,
    label_colours,
    legend,
    mean_line,
    panels,
    participant_dots,
    wrapped,
)

BAND = "Lines are means over participants, and bands one standard error."
MOST_WITH_THIN_LINES = 2
"""With more conditions, a line for each participant would hide the means."""
_DOT_PLOTS = {
    "Accuracy and AUC by participant": ("accuracy", "auc"),
    "Rates at each participant's best number of sequences": ("rates",),
    "Early stopping, replayed": ("stopping",),
    "Online spelling": ("online",),
    "The time that a text takes": ("texts",),
    "Answers and key presses": ("answers", "responses"),
}


def how_tested(recipe: Analysis) -> str:
    """What an offline accuracy stands for."""
    return "as first spelled, with no calibration" if recipe.learning else "cross-validated"


def _curves(results: Results, table: pd.DataFrame, x: str, dashed: str = "") -> Any:
    """Accuracy against `x`, a line for each condition."""
    groups = condition_groups(results)
    shades = label_colours(groups)
    figure, axes = panels(len(groups), sharey=True)
    lines = {}
    for panel, (title, conditions) in zip(axes, groups.items(), strict=True):
        for label, condition in conditions.items():
            rows = table[table["condition"] == condition]
            if len(results.conditions) <= MOST_WITH_THIN_LINES:
                for _, own in rows.groupby("participant"):
                    panel.plot(own[x], own["accuracy"], color=shades[label], alpha=0.25, linewidth=0.7)
            lines[label] = mean_line(panel, rows, x, "accuracy", shades[label])
            if dashed in rows:
                lines[f"{label}, training"] = mean_line(
                    panel, rows, x, dashed, shades[label], band=False, linestyle="--", marker=None
                )
        if "chance" in table:
            lines["chance"] = panel.axhline(table["chance"].mean(), color=GREY, linestyle=":")
        panel.set(title=title, xlabel=x.capitalize(), ylabel="Selections right")
        as_percent(panel)
    legend(figure, lines)
    return figure


def _dots(results: Results, table: pd.DataFrame) -> Any:
    """A panel for each measure, and a line for each participant."""
    measures = list(table.groupby("measure", sort=False))
    figure, axes = panels(len(measures), 4 if len(results.conditions) <= 3 else 2, 2.8)
    for panel, (measure, rows) in zip(axes, measures, strict=True):
        wide = rows.pivot(index="participant", columns="condition", values="value")
        wide = wide[[name for name in dict.fromkeys([*results.conditions, *wide]) if name in wide]]
        participant_dots(panel, wide)
        panel.set_title(wrapped(str(measure), 26))
        if is_share(str(measure)):
            as_percent(panel)
    return figure


def _variants(results: Results, group: str, table: pd.DataFrame) -> Any:
    names = [f"{group}: {name}" for name in results.recipe.variants[group]]
    figure, axes = panels(len(results.conditions), sharey=True)
    lines = {}
    for panel, condition in zip(axes, results.conditions, strict=True):
        for index, name in enumerate([*names, MAIN_VARIANT]):
            rows = table[(table["condition"] == condition) & (table["variant"] == name)]
            label = name.removeprefix(f"{group}: ")
            if name == MAIN_VARIANT:
                lines[label] = mean_line(panel, rows, "sequences", "accuracy", GREY, band=False, linestyle="--")
            else:
                lines[label] = mean_line(panel, rows, "sequences", "accuracy", colour(index, len(names)), band=False)
        panel.set(title=condition, xlabel="Sequences", ylabel="Selections right")
        as_percent(panel)
    legend(figure, lines)
    return figure


def _pooled_over_conditions(intervals: pd.DataFrame) -> pd.DataFrame:
    counts = intervals.assign(right=intervals["accuracy"] * intervals["epochs"])
    pooled = counts.groupby(["trial_type", "participant", "flashes_since"])[["right", "epochs"]].sum().reset_index()
    return pooled.assign(accuracy=pooled["right"] / pooled["epochs"])


def _intervals(results: Results, table: pd.DataFrame) -> Any:
    groups = condition_groups(results)
    if len(groups) == 1:
        groups = {name: {name: name} for name in results.conditions}
    figure, axes = panels(len(groups), sharey=True)
    lines = {}
    for panel, (title, conditions) in zip(axes, groups.items(), strict=True):
        rows = table[table["condition"].isin(conditions.values())]
        last = rows["flashes_since"].max()
        for index, (kind, part) in enumerate(_pooled_over_conditions(rows).groupby("trial_type")):
            lines[str(kind)] = mean_line(panel, part, "flashes_since", "accuracy", colour(index, 2))
            # As in Hill et al.'s Figure 4, the last column is the average over all epochs.
            totals = part.groupby("participant")[["right", "epochs"]].sum()
            overall = totals["right"] / totals["epochs"]
            panel.errorbar(last + 1, overall.mean(), overall.sem(), fmt="D", color=colour(index, 2), markersize=4)
        times = rows.groupby("flashes_since")["ms_since"].mean()
        labels = [f"{ms:.0f}" if at < LONGEST_INTERVAL else "more" for at, ms in times.items()]
        panel.set_xticks([*times.index, last + 1], [*labels, "all"])
        panel.axhline(0.5, color=GREY, linestyle=":")
        panel.set(title=title, xlabel="Time since the previous target (ms)", ylabel="Flashes classified right")
        as_percent(panel)
    legend(figure, lines)
    return figure


def _rates(results: Results, table: pd.DataFrame) -> Any:
    shown = ["bits_per_min", "bits_per_min_no_pause", "written_symbols_per_min"]
    figure, axes = panels(len(shown), 3)
    lines = {}
    for panel, column in zip(axes, shown, strict=True):
        for index, condition in enumerate(results.conditions):
            rows = table[table["condition"] == condition]
            lines[condition] = mean_line(panel, rows, "sequences", column, colour(index, len(results.conditions)))
        panel.set(title=RATE_MEASURES[column], xlabel="Sequences", ylim=(0, None))
    legend(figure, lines)
    return figure


def _errors(results: Results, table: pd.DataFrame) -> Any:
    figure, (panel,) = panels(1)
    count = len(results.conditions)
    bars = {}
    for index, condition in enumerate(results.conditions):
        errors = table[table["condition"] == condition].groupby("distance")["errors"].sum()
        places = errors.index + (index - (count - 1) / 2) * 0.8 / count
        bars[condition] = panel.bar(places, errors, 0.8 / count, color=colour(index, count))
    panel.set(
        xlabel="Distance from the target (cells)",
        ylabel="Wrong selections",
        xticks=range(1, table["distance"].max() + 1),
    )
    legend(figure, bars)
    return figure


def _learning_curve(results: Results, table: pd.DataFrame) -> Plot:
    """A panel for each condition, and a line for each number of sequences."""
    conditions = [name for name in results.conditions if name in set(table["condition"])]
    counts = sorted(table["sequences"].unique())
    figure, axes = panels(len(conditions), sharey=True)
    lines = {}
    for panel, condition in zip(axes, conditions, strict=True):
        rows = table[table["condition"] == condition]
        rows = rows.assign(minutes=rows.groupby("calibration_trials")["minutes"].transform("mean"))
        for index, count in enumerate(counts):
            own, shade = rows[rows["sequences"] == count], colour(index, len(counts))
            calibrated, learned = own[own["calibration_trials"] > 0], own[own["calibration_trials"] == 0]
            if len(calibrated):
                lines[counted(count, "sequence")] = mean_line(panel, calibrated, "minutes", "accuracy", shade)
            if len(learned):
                accuracy = learned["accuracy"]
                panel.errorbar(0, accuracy.mean(), accuracy.sem(), fmt="D", color=shade, markersize=5)
        panel.set(title=condition, xlabel="Minutes of calibration", ylabel="Selections right")
        as_percent(panel)
    legend(figure, lines)
    caption = f"The first trials, with all their sequences, train a decoder, and the later half tests it. {BAND}"
    if results.recipe.learning:
        caption += " Diamonds have no calibration: the same later half alone, as first spelled."
    return Plot("learning-curve", "Accuracy by minutes of calibration", caption, figure)


def _revised_plot(results: Results, revised: pd.DataFrame) -> Plot:
    figure = _curves(results, revised.assign(accuracy=revised["revised_accuracy"]), "sequences")
    for panel in figure.axes:
        panel.set_ylabel("Right as revised")
    caption = f"Each letter as it stood after the last trial, by when the decoder had learned from all. {BAND}"
    return Plot("accuracy-revised", "Accuracy of the revised letters", caption, figure)


def _accuracy_plot(results: Results, accuracy: pd.DataFrame) -> Plot:
    caption = f"{how_tested(results.recipe).capitalize()}. {BAND}"
    if len(results.conditions) <= MOST_WITH_THIN_LINES:
        caption += " Thin lines are participants."
    figure = _curves(results, accuracy, "sequences", "training_accuracy")
    return Plot("accuracy", "Accuracy by number of sequences", caption, figure)


def _dot_plots(results: Results) -> Iterator[Plot]:
    measures = results.tables["measures"]
    caption = "Grey dots are participants, and blue bars their mean."
    for title, families in _DOT_PLOTS.items():
        rows = measures[measures["family"].isin(families)]
        if len(rows):
            yield Plot(f"participants-{families[0]}", title, caption, _dots(results, rows))


def _variant_plots(results: Results) -> Iterator[Plot]:
    for number, group in enumerate(results.recipe.variants, 1):
        figure = _variants(results, group, results.included_tables()["accuracy"])
        yield Plot(f"variants-{number}", f"Accuracy by {group}", "Means over participants.", figure)


def decoding_plots(results: Results) -> Iterator[Plot]:
    """Those for which there are tables."""
    tables = results.included_tables()
    accuracy = main_variant(tables["accuracy"])
    if len(accuracy):
        yield _accuracy_plot(results, accuracy)
    if len(tables.get("revised_accuracy", [])):
        yield _revised_plot(results, tables["revised_accuracy"])
    if len(tables.get("learning_curve", [])):
        yield _learning_curve(results, tables["learning_curve"])
    if "accuracy_by_flashes" in tables:
        figure = _curves(results, tables["accuracy_by_flashes"], "flashes")
        yield Plot("accuracy-by-flashes", "Accuracy by codeword length", BAND, figure)
    yield from _dot_plots(results)
    if len(accuracy):
        yield from _variant_plots(results)
    if "intervals" in tables:
        figure = _intervals(results, tables["intervals"])
        yield Plot("intervals", "Single flashes, by time since the previous target", BAND, figure)
    if "rates" in tables:
        yield Plot("rates", "Rates by number of sequences", BAND, _rates(results, tables["rates"]))
    if "errors" in tables:
        caption = "Summed over participants and numbers of sequences. Distance 1 is any of the eight neighbours."
        yield Plot("errors", "Errors by distance from the target", caption, _errors(results, tables["errors"]))
