"""Figures of the body: each signal's course after events, levels over spans, and the intervals between beats."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...protocols.planning.protocol import NO_FACTORS
from ..display.plotting import GREY, Plot, colour, legend, panels, wave_line, wrapped, zero_lines
from ..display.section import DOTS, cell_dots
from ..display.tested import INTERVAL, Tested, difference_panel
from ..findings.results import Results
from .group import BodyResult
from .measures import EVENT_MEASURES, SPANS, title_of
from .settings import Body, BodySignal, Skin, Startle

MOST_CONDITIONS = 8
MOST_TACHOGRAMS = 12
MOST_INTERVALS_DRAWN = 2500
_COURSES = {
    "scr": "Skin conductance less its level at the event",
    "heart_rate": "Heart rate less its baseline",
    "breath_rate": "Breath rate less its baseline",
    "startle": "The rectified and smoothed EMG less its baseline",
    "pupil": "Pupil size against its baseline",
}


def scored_window(rules: BodySignal) -> tuple[float, float]:
    """When a response must begin, or when a mean is taken."""
    return rules.onset if isinstance(rules, Skin | Startle) else dict(rules)["window"]


def _course_panel(panel: Any, courses: pd.DataFrame, rules: BodySignal, shades: dict[str, Any]) -> dict[str, Any]:
    """One participant's band is the standard error over trials, and a group's that over participants."""
    scale = 1000 if isinstance(rules, Startle) else 1
    lines = {}
    for event, rows in courses.groupby("event", sort=False):
        by_time = rows.groupby("time_s")
        mean = by_time["value"].mean()
        error = by_time["value"].sem() if rows["participant"].nunique() > 1 else by_time["se"].mean()
        times = scale * mean.index.to_numpy(float)
        lines[str(event)] = wave_line(panel, times, mean.to_numpy(), error.fillna(0).to_numpy(), shades[str(event)])
    panel.axvspan(*(scale * edge for edge in scored_window(rules)), color=GREY, alpha=0.13, linewidth=0)
    zero_lines(panel)
    panel.set(xlabel=f"Time ({'ms' if scale > 1 else 's'})", ylabel=courses["unit"].iloc[0])
    return lines


def _event_figure(courses: pd.DataFrame, values: pd.DataFrame, rules: BodySignal, tested: Tested | None) -> Figure:
    conditions = list(values["condition"].unique())[:MOST_CONDITIONS]
    events = list(values["event"].unique())
    shades = {event: colour(at, len(events)) for at, event in enumerate(events)}
    count = len(conditions) + 1 + bool(tested)
    figure, axes = panels(count, 2 if count in (2, 4) else 3, 2.8)
    if tested:
        difference_panel(axes.pop(), tested)
    for panel in axes[1:-1]:
        panel.sharey(axes[0])
    lines: dict[str, Any] = {}
    for panel, condition in zip(axes, conditions, strict=False):
        lines |= _course_panel(panel, courses[courses["condition"] == condition], rules, shades)
        panel.set_title("" if condition == NO_FACTORS else wrapped(condition))
    axes[0].autoscale(axis="y")
    cell_dots(axes[-1], values)
    axes[-1].axhline(0, color=GREY, linewidth=0.6)
    axes[-1].set(title=title_of(rules.MEASURE), ylabel=values["unit"].iloc[0])
    legend(figure, {event: lines[event] for event in events if event in lines})
    return figure


def _event_plots(results: Results, found: BodyResult, tested: Tested | None) -> Iterator[Plot]:
    for key, rules in results.recipe.section(Body).signals.items():
        values, courses = (table[table["measure"] == rules.MEASURE] for table in (found.body, found.body_courses))
        values = values.dropna(subset="value")
        if not len(values):
            continue
        unit = values["unit"].mode().iloc[0]  # Values in another unit cannot share an axis.
        values = values[values["unit"] == unit]
        courses = courses[courses["participant"].isin(values["participant"])]
        over = "participants" if values["participant"].nunique() > 1 else "trials"
        shaded = "a response must begin" if isinstance(rules, Skin | Startle) else "it is measured"
        caption = (
            f"{_COURSES[rules.MEASURE]}, by event. Bands are one standard error over {over}. Shaded is when {shaded}. "
            f"{DOTS}"
        )
        measure = EVENT_MEASURES[f"{rules.MEASURE}.value"].in_unit(unit)
        own = tested if tested and tested.measure == measure else None
        caption += f" {INTERVAL}" if own else ""
        figure = _event_figure(courses, values, rules, own)
        yield Plot(f"body-{key}", title_of(rules.MEASURE), caption, figure, [measure.id], bool(own))


def _level_plots(measures: pd.DataFrame) -> Iterator[Plot]:
    levels = measures[measures["family"] == SPANS]
    if len(levels.drop_duplicates(list(levels.columns.intersection(["participant", "condition", "event"])))) < 2:
        return
    figure, axes = panels(levels["measure"].nunique(), 4, 2.2)
    for panel, (measure, rows) in zip(axes, levels.groupby("measure", sort=False), strict=True):
        cell_dots(panel, rows)
        panel.set_title(wrapped(str(measure), 22), fontsize=9)
    yield Plot("body-levels", "Levels and variability", DOTS, figure)


def _tachogram(beats: pd.DataFrame) -> Plot:
    """The recordings with the most doubtful beats, where there are many."""
    shares = beats.groupby(["participant", "file"], sort=False)["doubtful"].mean()
    shown = shares.index[shares.rank(ascending=False, method="first") <= MOST_TACHOGRAMS]
    figure, axes = panels(len(shown), 1 if len(shown) < 3 else 3, 1.9)
    for panel, (participant, file) in zip(axes, shown, strict=True):
        own = beats[(beats["participant"] == participant) & (beats["file"] == file)]
        good, doubtful = own["interval_ms"].mask(own["doubtful"]), own[own["doubtful"]].head(MOST_INTERVALS_DRAWN // 5)
        every = int(np.ceil(len(own) / MOST_INTERVALS_DRAWN))
        panel.plot(own["time_s"][::every] / 60, good[::every], color=colour(0, 2), linewidth=0.6)
        panel.plot(doubtful["time_s"] / 60, doubtful["interval_ms"], ".", color=colour(1, 2), markersize=3)
        panel.set(xlabel="Time (min)", ylabel="ms")
        panel.set_title(wrapped(file if file.startswith(participant) else f"{participant}, {file}", 40), fontsize=8)
    caption = "Orange dots are doubtful, and are kept out of rates and variability."
    if len(shown) < len(shares):
        caption += f" These are the {len(shown)} of {len(shares)} recordings that have the most."
    return Plot("body-beats", "Intervals between heartbeats", caption, figure)


def body_plots(results: Results, tested: Tested | None) -> Iterator[Plot]:
    """The body's figures, without the excluded. The figure of the signal that is `tested` shows that test."""
    found = results.of(BodyResult, included=True)
    if len(found.body_courses):
        yield from _event_plots(results, found, tested)
    yield from _level_plots(results.tables["measures"])
    if len(found.beats):
        yield _tachogram(found.beats)
