"""Figures over channels and time."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...protocols.planning.protocol import NO_FACTORS
from ..display.plotting import (
    Plot,
    colours,
    legend,
    mark_zeros,
    panel_and_line,
    panels,
    scalp_info,
    scalp_map,
    wave_line,
    wrapped,
)
from ..findings.results import Results
from ..preprocessing.averages import DIFFERENCE, WAVES
from ..preprocessing.grand_average import GrandAverage, channels_in_any, grand_average
from ..reading.channels.names import channel_key
from .group import has_targets
from .settings import ErpSettings
from .shapes import peak_channels

MOST_CHANNELS = 4
_ROWS = dict.fromkeys(WAVES, "Target, non-target (µV)") | {DIFFERENCE: "Difference (µV)"}
Averages = dict[tuple[str, str], GrandAverage]
"""By condition and wave."""


def _grand_averages(results: Results, names: Sequence[str]) -> tuple[Averages, list[str]]:
    """The grand averages of those `names` that have one, and the channels that all of them have."""
    cells = itertools.product(results.conditions, names)
    found = {
        (condition, name): each for condition, name in cells if (each := results.included_averages(name, condition))
    }
    channels = channels_in_any([one for each in found.values() for one in each])
    for each in found.values():
        own = {channel_key(name) for name in channels_in_any(each)}
        channels = [name for name in channels if channel_key(name) in own]
    return {key: grand_average(each, channels) for key, each in found.items() if channels}, channels


def _shown_rows(results: Results, averages: Sequence[GrandAverage], channels: list[str]) -> list[int]:
    """The rows of the measured channels. If there are many, only the channels with the largest `averages` are shown."""
    measured = peak_channels(channels, results.recipe.section(ErpSettings).peaks)
    rows = [channels.index(name) for name in measured or channels]
    ranges = np.ptp(np.mean([each.mean[rows] for each in averages], axis=0), axis=1)
    return [rows[at] for at in sorted(np.argsort(-ranges)[:MOST_CHANNELS])]


class _Line(NamedTuple):
    """A wave of a figure. Lines that have the same `row` share a row of panels, which has that label."""

    row: str
    label: str
    average: GrandAverage
    style: str = "-"


def _figure(lines: list[_Line], shown: list[int], shades: dict[str, Any], windows: dict, sharey: Any) -> Figure:
    """Draw a column of panels for each `shown` channel. `windows` has the times that are shaded in a row."""
    rows = list(dict.fromkeys(line.row for line in lines))
    figure, axes = panels(len(rows) * len(shown), len(shown), 2.4, sharex=True, sharey=sharey)
    drawn = {}
    for panel, (row, channel) in zip(axes, itertools.product(rows, shown), strict=True):
        for _, label, wave, style in (line for line in lines if line.row == row):
            mean, half_width = wave.mean[channel], wave.half_width[channel]
            drawn[label] = wave_line(panel, wave.times_ms, mean, half_width, shades[label], style)
        mark_zeros(panel, windows.get(row, ()))
        panel.set_title(wrapped(wave.channels[channel], 24) if row == rows[0] else "")
        panel.set(xlabel="Time (ms)" if row == rows[-1] else "", ylabel=wrapped(row) if channel == shown[0] else "")
    if list(drawn) != [NO_FACTORS]:
        legend(figure, drawn)
    return figure


def _event_plot(results: Results, names: list[str]) -> Iterator[Plot]:
    """The averages of the events `names`, with a row of panels for each condition."""
    averages, channels = _grand_averages(results, names)
    if averages:
        row = "{} (µV)" if len(results.conditions) > 1 else "µV"
        lines = [_Line(row.format(condition), name, each) for (condition, name), each in averages.items()]
        figure = _figure(lines, _shown_rows(results, list(averages.values()), channels), colours(names), {}, True)
        yield Plot("events", "ERPs of the events", _bands(averages), figure, is_background=True)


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
    overall, peaks = waves.mean(axis=0), results.recipe.section(ErpSettings).peaks
    moments = [_highest_sample(overall, times, peaks.positive), _highest_sample(-overall, times, peaks.negative)]
    figure, axes = panels(2 * len(waves), 5 if len(waves) >= 5 else 4, 2.0)
    limit = float(np.abs(waves[:, :, moments]).max())
    maps = itertools.product(moments, zip(differences, waves, strict=True))
    for panel, (moment, (name, wave)) in zip(axes, maps, strict=True):
        image = scalp_map(panel, wave[:, moment], info, (-limit, limit), "RdBu_r")
        panel.set_title(f"{wrapped(name, 20) if len(waves) > 1 else ''}\n{times[moment]:.0f} ms".strip())
    figure.colorbar(image, ax=axes, label="µV", shrink=0.7)
    caption = "Target minus non-target, at the grand average's positive and negative peak, on standard positions."
    yield Plot("scalp-maps", "Scalp maps", caption, figure, is_background=True)


def _target_plots(results: Results, waves: Sequence[str]) -> Iterator[Plot]:
    averages, channels = _grand_averages(results, waves)
    differences = {condition: each for (condition, wave), each in averages.items() if wave == "difference"}
    if not differences:
        return
    rows = _shown_rows(results, list(differences.values()), channels)
    peaks = results.recipe.section(ErpSettings).peaks
    by_panel: dict[str, list[_Line]] = {}
    for (condition, wave), average in averages.items():
        title, label = panel_and_line(results, condition)
        by_panel.setdefault(title, []).append(_Line(_ROWS[wave], label, average, ":" if wave == "nontarget" else "-"))
    shades = colours(line.label for lines in by_panel.values() for line in lines)
    caption = (
        "Above: targets (solid) and non-targets (dotted). Below: their difference. "
        f"{_bands(averages)} The positive peak's window is shaded."
    )
    for number, (title, lines) in enumerate(by_panel.items(), 1):
        figure = _figure(lines, rows, shades, {_ROWS[peaks.tested]: 1000 * np.array(peaks.positive)}, "row")
        name, title = (f"erps-{number}", f"ERPs: {title}") if title else ("erps", "ERPs")
        yield Plot(name, title, caption, figure, is_background=True)
    yield from _scalp_maps(results, differences, channels)


def erp_plots(results: Results) -> Iterator[Plot]:
    """The ERPs of targets and non-targets with their scalp maps, and of other events where there is no component."""
    of_targets = WAVES if has_targets(results) else ()
    yield from _target_plots(results, of_targets)
    if not results.recipe.section(ErpSettings).components:
        yield from _event_plot(results, [name for name in results.wave_names if name not in of_targets])
