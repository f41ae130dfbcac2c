"""A figure for each component: its waves, their difference, scalp maps, and each participant's value."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.settings.events import STIMULUS
from ..display.plotting import (
    GREY,
    Plot,
    colour,
    panels,
    participant_dots,
    scalp_info,
    scalp_map,
    shade_window,
    wave_line,
    wrapped,
    zero_lines,
)
from ..display.tested import INTERVAL, Tested, difference_panel
from ..findings.results import Results
from ..preprocessing.grand_average import grand_average, within_subject_half_width
from .components import wave_name
from .group import ErpResult
from .measures import COLUMNS, LATENCIES, component_measure
from .settings import Component, ErpSettings

MOST_IN_A_LEGEND_COLUMN = 5


class _Map(NamedTuple):
    """One condition's mean amplitudes, on the channels that have a position."""

    condition: str
    info: Any
    uv: np.ndarray


def _lines(rows: pd.DataFrame, by: str) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """For each value of the column `by`: its name, the times, the grand average, and half the width of its band."""
    names = list(rows[by].unique())
    wide = rows.pivot(index=[by, "participant"], columns="time_ms", values="uv")
    times_ms = wide.columns.to_numpy(float)
    complete = [label for label in rows["participant"].unique() if all((name, label) in wide.index for name in names)]
    if len(complete) > 1:
        half_widths = within_subject_half_width(np.stack([wide.loc[name].loc[complete] for name in names], axis=1))
    elif rows["participant"].nunique() == 1:
        half_widths = np.array([stats.norm.ppf(0.975) * rows["se_uv"][rows[by] == name] for name in names])
    else:
        half_widths = np.zeros((len(names), len(times_ms)))
    for name, half_width in zip(names, half_widths, strict=True):
        yield name, times_ms, wide.loc[name].mean().to_numpy(), half_width


def _wave_panel(panel: Any, component: Component, rows: pd.DataFrame, by: str, shades: dict[str, Any]) -> None:
    lines = {name: wave_line(panel, times, mean, half, shades[name]) for name, times, mean, half in _lines(rows, by)}
    shade_window(panel, component.window)
    zero_lines(panel)
    zero = "" if component.locked_to == STIMULUS else f" from {component.locked_to}"
    panel.set(xlabel=wrapped(f"Time{zero} (ms)"), ylabel="µV")
    if len(lines) > 1:
        panel.margins(y=0.22)  # Room for the legend.
        columns = 2 if len(lines) > MOST_IN_A_LEGEND_COLUMN else 1
        labels = [wrapped(name, 24) for name in lines]
        panel.legend(list(lines.values()), labels, fontsize=7.5, ncols=columns, handlelength=1.2).set_in_layout(False)


def _maps(results: Results, name: str, conditions: list[str]) -> list[_Map]:
    """None where the channels are too few, or in a line."""
    start_ms, end_ms = np.round(1000 * np.array(results.recipe.section(ErpSettings).components[name].window))
    maps = []
    for condition in conditions:
        average = grand_average(results.included_averages(name, condition))
        info, placed = scalp_info(average.channels)
        first, end = np.searchsorted(average.times_ms, [start_ms, end_ms + 0.5])
        uv = average.mean[placed, min(first, end - 1) : end].mean(axis=1)
        if info and uv.any():
            maps.append(_Map(condition, info, uv))
    return maps


def _titled(title: str, condition: str) -> str:
    return wrapped(title if condition == NO_FACTORS else f"{title}: {condition}")


def _figure(
    name: str, component: Component, waves: pd.DataFrame, values: pd.DataFrame, maps: list[_Map], tested: Tested | None
) -> Any:
    conditions = list(waves["condition"].unique())
    with_terms = conditions if len(component.terms) > 1 else []
    # With one condition, the panel of the test shows all that the one of the values would.
    with_values = not tested or len(conditions) > 1
    count = len(with_terms) + 1 + len(maps) + with_values + bool(tested)
    figure, axes = panels(count, 2 if count in (2, 4) else 3, 2.7)
    free = iter(axes)
    term_shades = {term: colour(index, 2) for index, term in enumerate(component.terms)}
    term_panels = []
    for condition in with_terms:
        term_panels.append(next(free))
        rows = waves[(waves["condition"] == condition) & waves["wave"].isin(component.terms)]
        _wave_panel(term_panels[-1], component, rows, "wave", term_shades)
        term_panels[-1].set_title(_titled(component.sites_in_words, condition))
        if len(term_panels) > 1:
            term_panels[-1].sharey(term_panels[0])

    panel = next(free)
    # The first two colours are taken by the events.
    taken = 2 if with_terms else 0
    shades = {condition: colour(taken + at, taken + len(conditions)) for at, condition in enumerate(conditions)}
    _wave_panel(panel, component, waves[waves["wave"] == wave_name(component)], "condition", shades)
    panel.set_title(wrapped(" − ".join(component.terms)))

    limit = max((np.abs(each.uv).max() for each in maps), default=0)
    for each in maps:
        panel = next(free)
        image = scalp_map(panel, each.uv, each.info, (-limit, limit), "RdBu_r")
        panel.set_title(_titled("Mean in the window", each.condition))
        figure.colorbar(image, ax=panel, label="µV", shrink=0.7)

    if with_values:
        panel = next(free)
        wide = values.pivot(index="participant", columns="condition", values=COLUMNS[component.measure])
        participant_dots(panel, wide[conditions])
        if component.measure not in LATENCIES:
            panel.axhline(0, color=GREY, linewidth=0.6)
        panel.set_title(wrapped(component_measure(name, component, component.measure).heading))
    if tested:
        difference_panel(next(free), tested)
    return figure


def _caption(component: Component, participants: int, maps: list[_Map]) -> str:
    bands = "within-subject 95% intervals" if participants > 1 else "95% intervals over epochs"
    caption = f"At {component.sites_in_words}. The window is shaded, and bands are {bands}."
    if maps and component.lateral:
        caption += " The map has each pair's value on both of its sides."
    return f"{caption} Grey dots are participants"


def component_plots(results: Results, tested: Tested | None = None) -> Iterator[Plot]:
    """Each component, without the excluded. The figure of the component that is `tested` shows that test."""
    found = results.of(ErpResult, included=True)
    if not len(found.components):
        return
    for number, (name, component) in enumerate(results.recipe.section(ErpSettings).components.items(), 1):
        values, waves = (table[table["component"] == name] for table in (found.components, found.component_waves))
        if not len(values):
            continue
        waves = results.in_design_order(waves)
        maps = _maps(results, name, list(waves["condition"].unique()))
        caption = _caption(component, values["participant"].nunique(), maps)
        measures = [component_measure(name, component, quantity).id for quantity in COLUMNS]
        own = tested if tested and tested.measure.id in measures else None
        caption += "." if own and waves["condition"].nunique() == 1 else ", and blue bars their mean."
        figure = _figure(name, component, waves, values, maps, own)
        yield Plot(
            f"component-{number}", name, f"{caption} {INTERVAL}" if own else caption, figure, measures, bool(own)
        )
