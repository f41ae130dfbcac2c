"""The light sensor's findings, flash by flash."""

from typing import Any

import pandas as pd

from .plotting import COLOURS, colour, legend, panels


def timing_figure(flashes: pd.DataFrame) -> Any:
    """Lag over time, and the spread of lags and durations. The table needs timing columns, and a column `file`."""
    figure, (course, lags, durations) = panels(3, 3, 2.8, width_ratios=[2, 1, 1])
    files, marks = list(flashes.groupby("file", sort=False)), {}
    for index, (_, own) in enumerate(files):
        minutes, lag = (own["onset"] - own["onset"].min()) / 60, 1000 * own["lag"]
        course.plot(minutes, lag, ".", color=colour(index, len(files)), markersize=2, alpha=0.6, rasterized=True)
        late = own.reindex(columns=["dropped_frames"])["dropped_frames"].fillna(0) > 0
        for label, rows, height, mark in (("frame dropped", late, 0.04, "|"), ("not seen", lag.isna(), 0.1, "x")):
            if rows.any():
                style = {"color": COLOURS[6], "transform": course.get_xaxis_transform(), "rasterized": True}
                marks[label] = course.plot(minutes[rows], [height] * rows.sum(), mark, **style)[0]
    course.set(xlabel="Minutes since the first flash", ylabel="Marker to light (ms)")
    course.margins(y=0.2)
    for panel, column, label in ((lags, "lag", "Marker to light (ms)"), (durations, "light_duration", "Time lit (ms)")):
        panel.hist(1000 * flashes[column].dropna(), bins=40, color=COLOURS[0])
        panel.set(xlabel=label, ylabel="Flashes")
    if marks:
        legend(figure, marks)
    return figure
