"""Figures over channels and time."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..display.plotting import (
    Plot,
    colour,
    condition_groups,
    label_colours,
    legend,
    panels,
    scalp_info,
    scalp_map,
    shade_window,
    wave_line,
    wrapped,
    zero_lines,
)
from ..findings.results import Results
from ..preprocessing.averages import DIFFERENCE, WAVES
from ..preprocessing.grand_average import GrandAverage, channels_in_any, grand_average
from ..reading.channels.names import channel_key
from .group import has_targets
from .peaks import peak_channels
from .settings import ErpSettings

MOST_CHANNELS = 4
Averages = dict[tuple[str, str], GrandAverage]
"""By condition and wave."""


def _grand_averages(results: Results, names: Sequence[str]) -> tuple[Averages, list[str]]:
    """The grand averages of those `names` that have one, and the channels that all of them have."""
    found = {
        (condition, name): results.included_averages(name, condition)
        for condition in results.conditions
        for name in names
    }
    found = {key: each for key, each in found.items() if each}
    channels = channels_in_any([one for each in found.values() for one in each])
    for each in found.values():
        own = {channel_key(name) for name in channels_in_any(each)}
        channels = [name for name in channels if channel_key(name) in own]
    return {key: grand_average(each, channels) for key, each in found.items() if channels}, channels


def _shown_rows(results: Results, averages: Sequence[GrandAverage], channels: list[str]) -> list[int]:
    """The measured channels; of many, those on which `averages` are largest."""
    rows = [
        channels.index(name) for name in peak_channels(channels, results.recipe.section(ErpSettings).peaks) or channels
    ]
    ranges = np.ptp(np.mean([each.mean[rows] for each in averages], axis=0), axis=1)
    return [rows[at] for at in sorted(np.argsort(-ranges)[:MOST_CHANNELS])]


def _draw(axes: list[Any], average: GrandAverage, rows: list[int], shade: Any, style: str = "-") -> Any:
    """A channel in each panel. Returns a line for the legend."""
    for panel, row in zip(axes, rows, strict=True):
        line = wave_line(panel, average.times_ms, average.mean[row], average.half_width[row], shade, style)
    return line


def _waves(
    results: Results, averages: Averages, conditions: dict[str, str], shades: dict[str, Any], rows: list[int]
) -> Any:
    figure, axes = panels(2 * len(rows), len(rows), 2.3, sharex=True, sharey="row")
    upper, lower = axes[: len(rows)], axes[len(rows) :]
    lines, peaks = {}, results.recipe.section(ErpSettings).peaks
    for label, condition in conditions.items():
        for wave, own_axes, style in (("nontarget", upper, ":"), ("target", upper, "-"), ("difference", lower, "-")):
            if (condition, wave) in averages:
                lines[label] = _draw(own_axes, averages[condition, wave], rows, shades[label], style)
    channels = next(iter(averages.values())).channels
    for row, top, bottom in zip(rows, upper, lower, strict=True):
        top.set_title(wrapped(channels[row], 24))
        bottom.set_xlabel("Time (ms)")
        shade_window(bottom if peaks.tested == DIFFERENCE else top, peaks.positive)
    for panel in axes:
        zero_lines(panel)
    upper[0].set_ylabel("Target, non-target (µV)")
    lower[0].set_ylabel("Difference (µV)")
    if len(results.conditions) > 1 and lines:
        legend(figure, lines)
    return figure


def _event_plot(results: Results, names: list[str]) -> Iterator[Plot]:
    """Of a task, or of a recipe that names events, where there is no component."""
    averages, channels = _grand_averages(results, names)
    if not averages:
        return
    rows = _shown_rows(results, list(averages.values()), channels)
    conditions = list(dict.fromkeys(condition for condition, _ in averages))
    figure, axes = panels(len(conditions) * len(rows), len(rows), 2.5, sharex=True, sharey=True)
    lines = {}
    for (condition, name), average in averages.items():
        own_axes = axes[conditions.index(condition) * len(rows) :][: len(rows)]
        lines[name] = _draw(own_axes, average, rows, colour(names.index(name), len(names)))
    for panel, (condition, row) in zip(axes, itertools.product(conditions, rows), strict=True):
        zero_lines(panel)
        title = f"{channels[row]}: {condition}" if len(conditions) > 1 else channels[row]
        panel.set(title=wrapped(title, 24), xlabel="Time (ms)", ylabel="µV" if row == rows[0] else "")
    legend(figure, lines)
    yield Plot("events", "ERPs of the events", _bands(averages), figure)


def _bands(averages: Averages) -> str:
    several = any(each.participants.max() > 1 for each in averages.values())
    return f"Bands are 95% intervals over {'participants' if several else 'epochs'}."


def _highest_sample(wave: np.ndarray, times_ms: np.ndarray, window_s: tuple[float, float]) -> int:
    """Where within the window a wave `(channels, times)` is highest, on any channel."""
    within = (1000 * window_s[0] <= times_ms) & (times_ms <= 1000 * window_s[1])
    return int(np.where(within, wave.max(axis=0), -np.inf).argmax())


def _scalp_maps(results: Results, differences: dict[str, GrandAverage], channels: list[str]) -> Iterator[Plot]:
    info, placed = scalp_info(channels)
    waves = np.array([each.mean[placed] for each in differences.values()])
    if not info or not waves.any():
        return
    times = next(iter(differences.values())).times_ms
    overall = waves.mean(axis=0)
    moments = [
        _highest_sample(overall, times, results.recipe.section(ErpSettings).peaks.positive),
        _highest_sample(-overall, times, results.recipe.section(ErpSettings).peaks.negative),
    ]
    figure, axes = panels(2 * len(waves), 5 if len(waves) >= 5 else 4, 2.0)
    limit = float(np.abs(waves[:, :, moments]).max())
    maps = itertools.product(moments, zip(differences, waves, strict=True))
    for panel, (moment, (name, wave)) in zip(axes, maps, strict=True):
        image = scalp_map(panel, wave[:, moment], info, (-limit, limit), "RdBu_r")
        panel.set_title(f"{wrapped(name, 20) if len(waves) > 1 else ''}\n{times[moment]:.0f} ms".strip())
    figure.colorbar(image, ax=axes, label="µV", shrink=0.7)
    caption = (
        "Target minus non-target, at the grand average's positive and negative peak. Positions are the standard ones."
    )
    yield Plot("scalp-maps", "Scalp maps", caption, figure)


def _target_plots(results: Results) -> Iterator[Plot]:
    averages, channels = _grand_averages(results, WAVES if has_targets(results) else [])
    differences = {condition: each for (condition, wave), each in averages.items() if wave == "difference"}
    if not differences:
        return
    rows = _shown_rows(results, list(differences.values()), channels)
    groups = condition_groups(results)
    caption = (
        "Above: targets (solid) and non-targets (dotted). Below: their difference. "
        f"{_bands(averages)} The positive peak's window is shaded."
    )
    for number, (title, conditions) in enumerate(groups.items(), 1):
        figure = _waves(results, averages, conditions, label_colours(groups), rows)
        if title:
            yield Plot(f"erps-{number}", f"ERPs: {title}", caption, figure)
        else:
            yield Plot("erps", "ERPs", caption, figure)
    yield from _scalp_maps(results, differences, channels)


def erp_plots(results: Results) -> Iterator[Plot]:
    """The ERPs of targets and non-targets with their scalp maps, and of other events where there is no component."""
    plots = list(_target_plots(results))
    if not results.recipe.section(ErpSettings).components:
        plots += _event_plot(
            results, [name for name in results.wave_names if name not in WAVES or not has_targets(results)]
        )
    yield from (replace(plot, is_background=True) for plot in plots)
