"""The live traces, and the growing average."""

import html
import itertools
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QScrollArea

from ....core.wording import counted, first_few
from ....protocols.settings.study import EEG
from ..helpers.monitor_messages import MonitorReport, Shown
from ..helpers.scope import BAND_HZ, BODY_SHOWN_S, EPOCH_S, MOST_KINDS, ROW_UV, SHOWN_S, STRIPS, unpack
from .theme import Theme, current_theme

ROW_PX = 17
MOST_CHANNELS_NAMED = 8


class _Row(NamedTuple):
    label: str
    is_faulty: bool
    places: np.ndarray
    """Each point's place in time, from -1 at the left edge to 0, which is now."""
    points: np.ndarray


def _eeg_rows(picture: MonitorReport) -> list[_Row]:
    """A channel of the body in the EEG's stream has its row among the body's."""
    if not (eeg := picture.eeg):
        return []
    traces, of_body = unpack(eeg.traces), {row.name for row in picture.body if row.role == EEG}
    places = -np.arange(traces.shape[1])[::-1] * eeg.step_s / SHOWN_S
    channels = [each for each in zip(eeg.names, eeg.faults, traces, strict=True) if each[0] not in of_body]
    return [_Row(f"{name} – {fault}" if fault else name, bool(fault), places, trace) for name, fault, trace in channels]


def _body_rows(picture: MonitorReport) -> list[_Row]:
    rows = []
    for row in picture.body:
        points = unpack(row.points)
        label = " – ".join(filter(None, [row.name, row.fault or row.reading]))
        rows.append(_Row(label, bool(row.fault), -np.arange(len(points))[::-1] / (2 * STRIPS), points))
    return rows


def _stream_in_words(stream: Shown) -> str:
    rate = f"{stream.rate_hz:g} Hz" if stream.rate_hz else "no fixed rate"
    return f'"{stream.name}": {counted(len(stream.channels), "channel")} at {rate}.'


def signal_in_words(report: MonitorReport) -> tuple[str, str]:
    """A monitor's report as a sentence, and the kind of notice that it takes."""
    if report.waiting:
        return report.trouble, "info"
    if not report.shown and not report.trouble:
        return "This study records no signal.", "info"
    faulty: dict[str, list[str]] = {"not found": report.missing} if report.missing else {}
    of_eeg = zip(report.eeg.names, report.eeg.faults, strict=True) if report.eeg else ()
    for name, fault in (*of_eeg, *((row.name, row.fault) for row in report.body)):
        if fault:
            faulty.setdefault(fault, []).append(name)
    parts = [report.trouble, *map(_stream_in_words, report.shown)]
    parts += [f"{fault.capitalize()}: {first_few(names, MOST_CHANNELS_NAMED)}." for fault, names in faulty.items()]
    if not faulty and not report.trouble:
        parts.append("No channel has a mark." if report.body else "No channel is flat, noisy, railed or mains-ridden.")
    kind = "warning" if faulty else "good"
    return " ".join(parts).strip(), "error" if report.trouble else kind


def scale_in_words(picture: MonitorReport) -> str:
    """Describe the time span, the filter and the scale of the traces."""
    eeg = f"last {SHOWN_S:g} s, from {BAND_HZ[0]:g} to {BAND_HZ[1]:g} Hz. Rows are {ROW_UV:g} µV apart."
    body = f"last {BODY_SHOWN_S:g} s, unfiltered, each scaled to its row."
    if not picture.body:
        return f"The {eeg}" if picture.eeg else ""
    return f"EEG: the {eeg} Others: the {body}" if picture.eeg else f"The {body}"


class _Plot(pg.PlotWidget):
    """A plot of some curves, which the mouse cannot move."""

    def __init__(self, name: str, curves: int = 2) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.lines = [pg.PlotCurveItem(skipFiniteCheck=True) for _ in range(curves)]
        for curve in self.lines:
            self.addItem(curve)

    def colour(self, theme: Theme, *pens: object) -> None:
        self.setBackground(theme.base)
        for side in ("left", "bottom", "top"):
            self.getAxis(side).setPen(theme.line)
            self.getAxis(side).setTextPen(theme.text)
        for curve, pen in zip(self.lines, pens, strict=True):
            curve.setPen(pen)


class Traces(QScrollArea):
    """A row for each channel. A faulty one has another colour, and its fault beside its name."""

    def __init__(self) -> None:
        super().__init__()
        self.plot = _Plot("Live traces")
        self.plot.setXRange(-1, 0, padding=0)
        self.plot.getAxis("left").setWidth(120)
        self.plot.getAxis("left").setStyle(hideOverlappingLabels=False, textFillLimits=[(0, 10)])
        self.plot.hideAxis("bottom")
        self.setWidget(self.plot)
        self.setWidgetResizable(True)
        self.labels: list[str] = []
        self._label([])

    def recolour(self) -> None:
        """Take the colours of the current theme."""
        theme = current_theme()
        self.plot.colour(theme, pg.mkPen(theme.accent), pg.mkPen(theme.alarm))

    def _label(self, labels: list[str]) -> None:
        self.labels = labels
        self.plot.getAxis("left").setTicks([[(-row, text) for row, text in enumerate(labels)]])
        self.plot.setYRange(-len(labels), 1, padding=0)
        self.plot.setMinimumHeight(ROW_PX * (len(labels) + 1))

    def draw(self, picture: MonitorReport, *, with_eeg: bool = True) -> None:
        """Show a monitor's picture."""
        rows = _body_rows(picture)
        if with_eeg:
            rows = _eeg_rows(picture) + rows
        labels = [row.label for row in rows]
        if labels != self.labels:
            self.plot.getAxis("left").setWidth(160 if picture.body else 120)
            self._label(labels)
        # All rows of one colour are one curve, which is broken after each row's last point.
        for curve, is_faulty in zip(self.plot.lines, (False, True), strict=True):
            own = [(row.places, row.points - at) for at, row in enumerate(rows) if row.is_faulty == is_faulty]
            places, points = np.hstack([np.empty((2, 0)), *own])
            curve.setData(places, points, connect=places < 0)


class Average(_Plot):
    """One channel's mean response to each kind of event. Each differs from the next in its dashes too."""

    def __init__(self) -> None:
        super().__init__("Average response", MOST_KINDS)
        self.setLabel("bottom", "ms after the onset")
        self.setLabel("left", "µV")
        self.getAxis("left").enableAutoSIPrefix(False)
        self.setXRange(1000 * EPOCH_S[0], 1000 * EPOCH_S[-1], padding=0.01)
        self.labels: list[str] = []
        self._legend = self.addLegend(offset=(-5, 5), verSpacing=-6)
        self.draw(np.empty((0, len(EPOCH_S))), [])

    def recolour(self) -> None:
        """Take the colours of the current theme."""
        theme = current_theme()
        colours = itertools.cycle([theme.accent, theme.muted, theme.alarm, *theme.more_lines])
        styles = itertools.cycle([Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine])
        self.colour(theme, *(pg.mkPen(next(colours), width=2, style=next(styles)) for _ in self.lines))
        self._legend.setLabelTextColor(theme.text)
        self._label(self.labels)

    def _label(self, labels: list[str]) -> None:
        self.labels = labels
        self._legend.clear()
        for curve, text in zip(self.lines, labels, strict=False):
            self._legend.addItem(curve, html.escape(text))

    def draw(self, waves: np.ndarray, labels: list[str]) -> None:
        """Show a curve for each label. `waves` is `(labels, times)`."""
        for curve, wave in zip(self.lines, waves, strict=False):
            curve.setData(1000 * EPOCH_S, wave, antialias=True)
        for curve in self.lines[len(waves) :]:
            curve.setData([], [])
        if labels != self.labels:
            self._label(labels)
        reach = max(5, 5 * np.ceil(np.abs(waves).max(initial=0) / 5))
        self.setYRange(-reach, reach)
