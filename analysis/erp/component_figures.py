"""A figure for each component: its waves, their difference, scalp maps, and each participant's value."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.settings.events import STIMULUS
from ..display.plotting import Plot, colours, mark_zeros, scalp_info, scalp_map, wave_line, wrapped
from ..display.tested import Tested, measure_plot
from ..findings.results import Results, grouped
from ..preprocessing.grand_average import grand_average, within_subject_half_width
from .components import wave_name
from .group import ErpResult
from .measures import COLUMNS, component_measure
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


def _wave_panel(panel: Any, component: Component, rows: pd.DataFrame, by: str, shades: dict) -> None:
    lines = {
        name: wave_line(panel, times, mean, half, shades[by, name]) for name, times, mean, half in _lines(rows, by)
    }
    mark_zeros(panel, 1000 * np.array(component.window))
    zero = "" if component.locked_to == STIMULUS else f" from {component.locked_to}"
    panel.set(xlabel=wrapped(f"Time{zero} (ms)"), ylabel="µV")
    if len(lines) > 1:
        panel.margins(y=0.22)  # Room for the legend.
        columns = 2 if len(lines) > MOST_IN_A_LEGEND_COLUMN else 1
        labels = [wrapped(name, 24) for name in lines]
        panel.legend(list(lines.values()), labels, fontsize=7.5, ncols=columns, handlelength=1.2).set_in_layout(False)


def _maps(results: Results, name: str, conditions: list[str]) -> list[_Map]:
    """A component's map in each condition. There is no map if the channels are too few, or lie in a line."""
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


def _plot(results: Results, name: str, number: int, waves: pd.DataFrame, tested: Tested | None) -> Plot:
    component, conditions = results.recipe.section(ErpSettings).components[name], list(waves["condition"].unique())
    with_terms, maps = conditions if len(component.terms) > 1 else [], _maps(results, name, conditions)
    bands = "within-subject 95% intervals" if waves["participant"].nunique() > 1 else "95% intervals over epochs"
    caption = f"At {component.sites_in_words}. The window is shaded, and bands are {bands}."
    if maps and component.lateral:
        caption += " The map has each pair's value on both of its sides."
    measures = {quantity: component_measure(name, component, quantity) for quantity in COLUMNS}
    own, free = tested if tested and tested.measure in measures.values() else None, len(with_terms) + 1 + len(maps)
    plot, axes = measure_plot(results, f"component-{number}", name, caption, measures[component.measure], own, free)
    # The events and the conditions have different colours.
    shades = colours(
        [("wave", term) for term in component.terms if with_terms] + [("condition", each) for each in conditions]
    )
    for panel, condition in zip(axes, with_terms, strict=False):
        rows = waves[(waves["condition"] == condition) & waves["wave"].isin(component.terms)]
        _wave_panel(panel, component, rows, "wave", shades)
        panel.set_title(_titled(component.sites_in_words, condition))
        if panel is not axes[0]:
            panel.sharey(axes[0])
    panel, *map_panels = axes[len(with_terms) :]
    _wave_panel(panel, component, waves[waves["wave"] == wave_name(component)], "condition", shades)
    panel.set_title(wrapped(" − ".join(component.terms)))
    limit = max((np.abs(each.uv).max() for each in maps), default=0)
    for panel, each in zip(map_panels, maps, strict=True):
        image = scalp_map(panel, each.uv, each.info, (-limit, limit), "RdBu_r")
        panel.set_title(_titled("Mean in the window", each.condition))
        plot.figure.colorbar(image, ax=panel, label="µV", shrink=0.7)
    return plot


def component_plots(results: Results, tested: Tested | None) -> Iterator[Plot]:
    """A figure for each component, without the excluded. The figure of the `tested` component shows that test."""
    waves = dict(iter(grouped(results.of(ErpResult, included=True).component_waves, "component")))
    for number, name in enumerate(results.recipe.section(ErpSettings).components, 1):
        if name in waves:
            yield _plot(results, name, number, results.in_design_order(waves[name]), tested)
