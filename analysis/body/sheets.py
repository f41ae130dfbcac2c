"""Each trial's scoring on its trace, as small drawings that `sheets.html` lays out.

There can be thousands. Matplotlib would take minutes for them, so each is a few SVG shapes.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.wording import counted
from ...protocols.planning.protocol import NO_FACTORS
from ..display.section import template
from ..display.text_table import number
from ..findings.results import Results
from .declared import Signal
from .group import BodyResult
from .scores import KEPT
from .settings import Body
from .signals import by_measure
from .skin.settings import Skin
from .summary import MOST_DRAWN

WIDTH, HEIGHT, MARGIN = 240, 110, 8
"""The size of a drawing, in its own units."""


class Drawing(NamedTuple):
    """One trial. The paths are SVG's."""

    label: str
    about: str
    verdict: str
    is_kept: bool
    trace: str
    axes: str
    score: str


class Sheet(NamedTuple):
    """One participant's trials of one signal, all on one scale."""

    title: str
    caption: str
    window: tuple[int, int]
    """The left edge and the width of the scored window."""
    drawings: list[Drawing]


def _path(xs: np.ndarray, ys: np.ndarray) -> str:
    """A line that breaks where a value is missing."""
    known = np.isfinite(ys)
    moves = np.where(np.insert(known[:-1], 0, False), " ", "M")
    return "".join(f"{move}{x:.0f} {y:.0f}" for move, x, y in zip(moves[known], xs[known], ys[known], strict=True))


def _score(row: Any, times_s: np.ndarray, trace: np.ndarray, signal: Signal[Any]) -> tuple[list[float], list[float]]:
    """The line that shows a score: along the foot and up to the peak, or at the window's mean."""
    if row.status != KEPT:
        return [], []
    if not signal.IS_RESPONSE:
        return list(signal.window_s), [row.value, row.value]
    if not row.value:
        return [], []
    peak_s = min(row.peak_s, times_s[-1])
    if signal.measure != Skin.MEASURE:
        return [row.latency_s, peak_s, peak_s], [0, 0, row.value]
    # The skin's response is measured from the level's trend, which need not be flat.
    foot, top = np.interp([row.latency_s, peak_s], times_s, trace)
    return [row.latency_s, peak_s, peak_s], [foot, top - row.value, top]


def _verdict(row: Any, signal: Signal[Any]) -> str:
    if row.status != KEPT:
        return row.status
    is_none = signal.IS_RESPONSE and not row.value
    return "none" if is_none else number(row.value, signal.main.decimals)


def _sheet(participant: str, rows: pd.DataFrame, signal: Signal[Any]) -> Sheet:
    traces = np.array([text.split() for text in rows["trace"]], dtype=float)
    times_s = np.linspace(rows["first_s"].iloc[0], rows["last_s"].iloc[0], traces.shape[1])
    # A rejected trial may be wild, and must not flatten the others.
    shown = traces[(rows["status"] == KEPT).to_numpy()] if (rows["status"] == KEPT).any() else traces
    low, high = np.nanmin(shown, initial=0), np.nanmax(shown, initial=0)

    def x(time_s: Any) -> np.ndarray:
        return WIDTH * (np.asarray(time_s) - times_s[0]) / (times_s[-1] - times_s[0])

    def y(value: Any) -> np.ndarray:
        place = HEIGHT - MARGIN - (HEIGHT - 2 * MARGIN) * (np.asarray(value, dtype=float) - low) / ((high - low) or 1)
        return np.clip(place, -1, HEIGHT + 1)

    axes = f"M{x(0):.0f} 0V{HEIGHT}M0 {y(0):.0f}H{WIDTH}"
    drawings = []
    for count, (row, trace) in enumerate(zip(rows.itertuples(), traces, strict=True), 1):
        marks_s, marks = _score(row, times_s, trace, signal)
        about = f"{row.event}{'' if row.condition == NO_FACTORS else f' in {row.condition}'}"
        paths = _path(x(times_s), y(trace)), axes, _path(x(marks_s), y(marks)) if marks else ""
        where = f"{about}, at {row.onset_s:.1f} s of {row.file}"
        drawings.append(Drawing(f"{count} {row.event}", where, _verdict(row, signal), row.status == KEPT, *paths))
    start, end = np.round(x(signal.window_s)).astype(int)
    digits, seconds = signal.main.decimals, f"{times_s[0]:g} to {times_s[-1]:g} s".replace("-", "−")
    caption = f"Each runs from {seconds}, and from {number(low, digits)} to {number(high, digits)} {row.unit}."
    if len(rows) == MOST_DRAWN:
        caption += f" These are the first {MOST_DRAWN} trials; body_trials.csv has all."
    lost = int((rows["status"] != KEPT).sum())
    title = f"{participant}, {signal.main.label}: {counted(len(rows), 'trial')}"
    return Sheet(f"{title}, {lost} without a value" if lost else title, caption, (start, end - start), drawings)


def trial_sheets(results: Results) -> Iterator[str]:
    """The HTML of every participant's trials, the excluded too."""
    traces = results.of(BodyResult).body_traces
    if len(traces):
        signals = by_measure(results.recipe.section(Body))
        groups = traces.groupby(["participant", "measure"], sort=False)
        sheets = [_sheet(participant, rows, signals[measure]) for (participant, measure), rows in groups]
        yield template(Path(__file__).with_suffix(".html")).render(sheets=sheets, simulated=results.simulated)
