"""Figures of the body: each signal's course after events, levels over spans, and the intervals between beats."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.planning.protocol import NO_FACTORS
from ..display.plotting import Plot, colour, colours, legend, mark_zeros, panels, wave_line, wrapped
from ..display.tested import Tested, dot_plot, measure_plot
from ..display.text_table import capitalised
from ..findings.results import Results
from ..stats.balance import balanced_means
from .declared import SPANS, Signal
from .group import BodyResult
from .settings import Body
from .signals import signals_of

MOST_CONDITIONS = 8
MOST_TACHOGRAMS = 12
MOST_INTERVALS_DRAWN = 2500


def _course_panel(panel: Any, courses: pd.DataFrame, signal: Signal[Any], shades: dict[str, Any]) -> dict[str, Any]:
    """Draw each event's course. The band is the standard error over participants, or over one participant's trials."""
    scale = 1000 if signal.IN_MS else 1
    lines = {}
    for event, rows in courses.groupby("event", sort=False):
        by_time = balanced_means(rows, "time_s", "value").sort_index()
        mean = by_time["mean"]
        error = by_time["sem"] if rows["participant"].nunique() > 1 else rows.groupby("time_s")["se"].mean()
        times = scale * mean.index.to_numpy(float)
        lines[str(event)] = wave_line(panel, times, mean.to_numpy(), error.fillna(0).to_numpy(), shades[str(event)])
    mark_zeros(panel, scale * np.array(signal.window_s))
    panel.set(xlabel=f"Time ({'ms' if scale > 1 else 's'})", ylabel=courses["unit"].iloc[0])
    return lines


def _event_plots(results: Results, found: BodyResult, tested: Tested | None) -> Iterator[Plot]:
    for signal in signals_of(results.recipe.section(Body)):
        values, courses = (table[table["measure"] == signal.measure] for table in (found.body, found.body_courses))
        values = values.dropna(subset="value")
        if not len(values):
            continue
        unit = values["unit"].mode().iloc[0]  # Values in another unit cannot share an axis.
        values = values[values["unit"] == unit]
        courses = courses[courses["participant"].isin(values["participant"])]
        over = "participants" if values["participant"].nunique() > 1 else "trials"
        shaded = "a response must begin" if signal.IS_RESPONSE else "it is measured"
        caption = f"{signal.COURSE}, by event. Bands are one standard error over {over}."
        caption += f" Shaded is when {shaded}."
        measure = signal.after_events[0].in_unit(unit)
        own = tested if tested and tested.measure == measure else None
        conditions, shades = values["condition"].unique()[:MOST_CONDITIONS], colours(values["event"])
        title = capitalised(measure.label)
        plot, axes = measure_plot(results, signal.figure, title, caption, measure, own, len(conditions))
        lines: dict[str, Any] = {}
        for panel in axes[1:]:
            panel.sharey(axes[0])
        for panel, condition in zip(axes, conditions, strict=True):
            lines |= _course_panel(panel, courses[courses["condition"] == condition], signal, shades)
            panel.set_title("" if condition == NO_FACTORS else wrapped(condition))
        axes[0].autoscale(axis="y")
        legend(plot.figure, {event: lines[event] for event in shades if event in lines})
        yield plot


def _tachogram(beats: pd.DataFrame) -> Plot:
    """The intervals between beats. Of many recordings, those with the most doubtful beats are shown."""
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
    caption = "Orange dots are doubtful, and are kept out of variability and of changes after events."
    if len(shown) < len(shares):
        caption += f" These are the {len(shown)} of {len(shares)} recordings that have the most."
    return Plot("body-beats", "Intervals between heartbeats", caption, figure)


def body_plots(results: Results, tested: Tested | None) -> Iterator[Plot]:
    """The body's figures, without the excluded. The figure of the signal that is `tested` shows that test."""
    found = results.of(BodyResult, included=True)
    if len(found.body_courses):
        yield from _event_plots(results, found, tested)
    if len(found.body_levels) > 1:
        yield from dot_plot(results, "body-levels", "Levels and variability", results.measures_in(SPANS))
    if len(found.beats):
        yield _tachogram(found.beats)
