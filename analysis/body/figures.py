"""Figures of the body: each signal's course after events, levels over spans, and the intervals between beats."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.planning.protocol import NO_FACTORS
from ..display.plotting import Plot, colour, colours, legend, mark_zeros, panels, wave_line, wrapped
from ..display.tested import Tested, dot_plot, measure_plot
from ..findings.results import Results
from ..stats.balance import balanced_means
from .analyser import EVENT_MEASURES, SPANS, title_of
from .group import BodyResult
from .rules import BodySignal
from .settings import Body
from .skin.settings import Skin
from .startle.settings import Startle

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
    """Draw each event's course. The band is the standard error over participants, or over one participant's trials."""
    scale = 1000 if isinstance(rules, Startle) else 1
    lines = {}
    for event, rows in courses.groupby("event", sort=False):
        by_time = balanced_means(rows, "time_s", "value").sort_index()
        mean = by_time["mean"]
        error = by_time["sem"] if rows["participant"].nunique() > 1 else rows.groupby("time_s")["se"].mean()
        times = scale * mean.index.to_numpy(float)
        lines[str(event)] = wave_line(panel, times, mean.to_numpy(), error.fillna(0).to_numpy(), shades[str(event)])
    mark_zeros(panel, scale * np.array(scored_window(rules)))
    panel.set(xlabel=f"Time ({'ms' if scale > 1 else 's'})", ylabel=courses["unit"].iloc[0])
    return lines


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
        caption = f"{_COURSES[rules.MEASURE]}, by event. Bands are one standard error over {over}."
        caption += f" Shaded is when {shaded}."
        measure = EVENT_MEASURES[f"{rules.MEASURE}.value"].in_unit(unit)
        own = tested if tested and tested.measure == measure else None
        conditions, shades = values["condition"].unique()[:MOST_CONDITIONS], colours(values["event"])
        title = title_of(rules.MEASURE)
        plot, axes = measure_plot(results, f"body-{key}", title, caption, measure, own, len(conditions))
        lines: dict[str, Any] = {}
        for panel in axes[1:]:
            panel.sharey(axes[0])
        for panel, condition in zip(axes, conditions, strict=True):
            lines |= _course_panel(panel, courses[courses["condition"] == condition], rules, shades)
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
    caption = "Orange dots are doubtful, and are kept out of rates and variability."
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
