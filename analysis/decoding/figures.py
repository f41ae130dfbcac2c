"""The report's figures of decoding: accuracy, rates, t-maps and weights."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...core.wording import counted
from ...protocols.settings.analysis import Analysis
from ..display.plotting import (
    GREY,
    Plot,
    as_percent,
    colour,
    condition_groups,
    label_colours,
    legend,
    mean_line,
    panels,
    scalp_info,
    scalp_map,
    wrapped,
)
from ..display.section import dot_plots
from ..findings.results import Results
from .extra_tables import LONGEST_INTERVAL
from .group import DecodingResult, main_variant
from .measures import RATES
from .settings import MAIN_VARIANT, DecodingSettings

BAND = "Lines are means over participants, and bands one standard error."
MOST_T_MAPS = 12
MOST_CHANNEL_LABELS = 32
MOST_WITH_THIN_LINES = 2
"""With more conditions, a line for each participant would hide the means."""
_DOT_PLOTS = {
    "Accuracy and AUC by participant": ("accuracy", "auc"),
    "Rates at each participant's best number of sequences": ("rates",),
    "Early stopping, replayed": ("stopping",),
    "Online spelling": ("online",),
    "The time that a text takes": ("texts",),
}


def how_tested(recipe: Analysis) -> str:
    """What an offline accuracy stands for."""
    return "as first spelled, with no calibration" if recipe.section(DecodingSettings).learning else "cross-validated"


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


def _variants(results: Results, group: str, table: pd.DataFrame) -> Any:
    names = [f"{group}: {name}" for name in results.recipe.section(DecodingSettings).variants[group]]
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
        panel.set(title=RATES[column], xlabel="Sequences", ylim=(0, None))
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
    if results.recipe.section(DecodingSettings).learning:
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


def _t_maps(table: pd.DataFrame) -> Plot:
    maps = list(table.groupby(["participant", "condition"], sort=False))
    height_in = 0.9 + 0.085 * min(table["channel"].nunique(), MOST_CHANNEL_LABELS)
    figure, axes = panels(min(len(maps), MOST_T_MAPS), 4, height_in)
    limit = float(table["t"].abs().max())
    for panel, (names, rows) in zip(axes, maps, strict=False):
        grid = rows.assign(t=rows["t"].where(rows["p"] <= 0.05, 0)).pivot_table("t", "channel", "time_ms", sort=False)
        extent = (grid.columns[0], grid.columns[-1], len(grid) - 0.5, -0.5)
        image = panel.imshow(
            grid, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent, interpolation="none"
        )
        every = math.ceil(len(grid) / MOST_CHANNEL_LABELS)
        panel.set_yticks(range(0, len(grid), every), grid.index[::every], fontsize=5.5)
        panel.set(title=wrapped(", ".join(names), 22), xlabel="Time (ms)")
    figure.colorbar(image, ax=axes, label="t", shrink=0.5)
    caption = "Targets against non-targets. Values with p above 0.05, uncorrected, are drawn as zero."
    if len(maps) > MOST_T_MAPS:
        caption += f" These are the first {MOST_T_MAPS} of t_maps.csv."
    return Plot("t-maps", "t-maps", caption, figure, is_background=True)


def _mean_percent(weights: pd.DataFrame, by: str) -> pd.Series:
    """Each channel's or time's share of the weights, averaged over participants."""
    return 100 * weights.groupby(by, sort=False)["share"].sum() / weights["participant"].nunique()


def _weights(results: Results, table: pd.DataFrame) -> Plot:
    conditions = [name for name in results.conditions if (table["condition"] == name).any()]
    figure, axes = panels(2 * len(conditions), 2, 2.3, width_ratios=[1, 2])
    for index, condition in enumerate(conditions):
        left, right = axes[2 * index], axes[2 * index + 1]
        rows = table[table["condition"] == condition]
        by_channel = _mean_percent(rows, "channel")
        by_time = _mean_percent(rows, "time_ms")
        info, placed = scalp_info(list(by_channel.index))
        if info:
            image = scalp_map(left, by_channel.to_numpy()[placed], info, (0, by_channel.max()), "Reds")
            figure.colorbar(image, ax=left, label="%", shrink=0.8)
        else:
            left.bar(list(by_channel.index), by_channel, color=colour(0, 1))
            left.set_ylabel("Share (%)")
            left.tick_params(axis="x", labelrotation=90)
        right.plot(by_time.index, by_time, color=colour(0, 1))
        left.set_title(condition)
        right.set(xlabel="Time (ms)", ylabel="Share (%)", ylim=(0, None))
    caption = "Shares of the squared standardised weights. A weight may cancel noise: it does not locate the response."
    return Plot("weights", "Decoder weights by channel and time", caption, figure, is_background=True)


def decoding_plots(results: Results) -> Iterator[Plot]:
    """A figure for each table that has rows."""
    found, everyone = results.of(DecodingResult, included=True), results.of(DecodingResult)
    if len(found.accuracy):
        yield _accuracy_plot(results, main_variant(found.accuracy))
    if len(found.revised_accuracy):
        yield _revised_plot(results, found.revised_accuracy)
    if len(found.learning_curve):
        yield _learning_curve(results, found.learning_curve)
    if len(found.accuracy_by_flashes):
        figure = _curves(results, found.accuracy_by_flashes, "flashes")
        yield Plot("accuracy-by-flashes", "Accuracy by codeword length", BAND, figure)
    yield from dot_plots(results, _DOT_PLOTS)
    for at, group in enumerate(results.recipe.section(DecodingSettings).variants if len(found.accuracy) else (), 1):
        figure = _variants(results, group, found.accuracy)
        yield Plot(f"variants-{at}", f"Accuracy by {group}", "Means over participants.", figure)
    if len(found.intervals):
        figure = _intervals(results, found.intervals)
        yield Plot("intervals", "Single flashes, by time since the previous target", BAND, figure)
    if len(found.rates):
        yield Plot("rates", "Rates by number of sequences", BAND, _rates(results, found.rates))
    if len(found.errors):
        caption = "Summed over participants and numbers of sequences. Distance 1 is any of the eight neighbours."
        yield Plot("errors", "Errors by distance from the target", caption, _errors(results, found.errors))
    if len(everyone.t_maps):
        yield _t_maps(everyone.t_maps)
    if len(everyone.weights):
        yield _weights(results, everyone.weights)
