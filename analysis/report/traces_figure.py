"""A recording as it was read: some seconds of each channel, and all of its events."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import signal

from ..display.plotting import COLOURS, GREY, WIDTH_IN, colour
from ..reading.recording import Recording

SHOWN_S = 10.0
MOST_CHANNELS = 72
MOST_NAMES = 12
ROW_IN = 0.27


def _traces(panel: Any, recording: Recording, first: int, last: int) -> str:
    """EEG channels share one scale, which is returned in words. Any other fills its row."""
    readings = next(signal for signal in recording.signals if signal.is_main).readings[:MOST_CHANNELS]
    rows = np.nan_to_num(recording.data[: len(readings), first:last].astype(float), posinf=0, neginf=0)
    rows -= np.median(rows, axis=1, keepdims=True)
    is_eeg = np.array([reading.role == "eeg" for reading in readings])
    if is_eeg.any():
        rows[is_eeg] = signal.detrend(rows[is_eeg])
    reach = np.abs(rows).max(axis=1)
    eeg_uv = float(f"{2 * np.median(reach[is_eeg]):.1g}") if is_eeg.any() else 0
    times = np.arange(first, last) / recording.rate_hz
    for at, row in enumerate(rows):
        height = eeg_uv if is_eeg[at] else 2.2 * reach[at]
        shade = COLOURS[0] if is_eeg[at] else COLOURS[1]
        panel.plot(times, np.clip(row / (height or 1), -1.5, 1.5) - at, color=shade, linewidth=0.6)
    labels = [one.name[:24] if one.role == "eeg" else f"{one.name[:24]} ({one.role})" for one in readings]
    panel.set_yticks(-np.arange(len(rows)), labels)
    panel.set(xlim=times[[0, -1]], ylim=(-len(rows) + 0.2, 0.8), xlabel="Seconds")
    return f" EEG rows are {eeg_uv:g} µV apart, less their linear drift." if eeg_uv else ""


def _events(traces: Any, panel: Any, events: pd.DataFrame, names: list[str]) -> None:
    start_s, end_s = traces.get_xlim()
    for at, name in enumerate(names):
        onsets, shade = events["onset"][events["name"] == name], colour(at + 2, len(names) + 2)
        panel.vlines(onsets, -at - 0.35, -at + 0.35, color=shade, linewidth=0.6)
        shown = onsets[onsets.between(start_s, end_s)]
        traces.vlines(shown, 0, 1, transform=traces.get_xaxis_transform(), color=shade, linewidth=0.7, alpha=0.6)
    counts = events["name"].value_counts()
    panel.set_yticks(-np.arange(len(names)), [f"{name[:24]} ({counts[name]})" for name in names])
    panel.axvspan(start_s, end_s, color=GREY, alpha=0.2, linewidth=0)


def traces_figure(recording: Recording) -> Figure:
    """The traces begin shortly before the commonest event first comes."""
    events, rate_hz, samples = recording.events, recording.rate_hz, recording.data.shape[1]
    names = list(events["name"].value_counts().index[:MOST_NAMES])
    start_s = events["onset"][events["name"] == names[0]].iloc[0] - 1 if names else 0
    length = int(np.clip(SHOWN_S * rate_hz, 2, samples))
    first = int(np.clip(start_s * rate_hz, 0, samples - length))
    heights = [max(ROW_IN * min(len(recording.channels), MOST_CHANNELS), 2.0), ROW_IN * max(len(names), 2)]
    figure = Figure(figsize=(WIDTH_IN, sum(heights) + 1.7), layout="constrained")
    above, below = figure.subplots(2, height_ratios=heights)
    scale = _traces(above, recording, first, first + length)
    above.set_title(f"{recording.name}.{scale}", loc="left")
    _events(above, below, events, names)
    for gap in recording.gaps:
        below.axvline(gap / rate_hz, color="black", linestyle=":", linewidth=1)
    title = "The commonest events. The shaded part is shown above." if names else "There are no events."
    below.set_title(f"{title} Dotted lines are gaps." if recording.gaps else title, loc="left")
    below.set(xlim=(0, samples / rate_hz), ylim=(-max(len(names), 1) + 0.4, 0.6), xlabel="Seconds")
    return figure
