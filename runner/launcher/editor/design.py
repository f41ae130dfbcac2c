"""What the protocol comes to: its pictures, its description, and a preview. They follow each edit."""

from pathlib import Path

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QFileDialog, QTabWidget, QWidget

from ....core.patience import write_whole
from ....protocols.review.design import CAPTIONS, design_pictures
from ....protocols.review.screens.counts import describe_aversive
from ....protocols.review.wording import describe, describe_events, describe_length, describe_signals
from ..parts.figure_view import FigureView
from ..parts.preview import Preview, make_clip
from ..parts.widgets import Notice, button, column, combo_box, row, scroll_area, text_view
from ..state.background import Latest
from ..state.shared import LauncherState, Reading

SMALLEST_SCALE = 0.7
"""A smaller picture's text cannot be read, so the picture scrolls instead."""


def _in_words(reading: Reading) -> str:
    protocol, summary = reading.protocol, reading.summary
    lengths = [
        f"Session {one.number} takes {one.minutes} min, without the screens that wait for a key. "
        f"Blocks: {one.blocks}. Trials: {one.trials:,}.{f' Flashes: {one.flashes:,}.' if one.flashes else ''}"
        for one in summary.sessions
    ]
    lengths += describe_length(summary)
    if summary.group_size > 1:
        lengths.append(f"Orders are balanced after every {summary.group_size} participants.")
    design, task = describe(protocol)
    stimuli = design + describe_events(summary) + summary.sounds
    stimuli += describe_aversive(summary.aversive) + ([summary.sound_safety.verdict] if summary.sound_safety else [])
    parts = [[protocol.study.source], stimuli, task, describe_signals(protocol), lengths]
    paragraphs = ["\n".join(lines) for lines in parts]
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)


class _Motion(QWidget):
    """A condition's preview, with its flash safety."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self.condition = combo_box(name="The condition to preview", shrinks=True)
        self.play = button("&Play", self._play)
        self.play.setCheckable(True)
        self.safety = Notice()
        self.preview = Preview()
        self._clips = Latest(self, self.preview.show_clip)
        self.setLayout(row((self.preview, 1), (column(row((self.condition, 1), self.play), self.safety, None), 1)))
        self.condition.activated.connect(self._show_condition)
        state.read.connect(self._list_conditions)
        state.changed.connect(lambda: self.play.setEnabled(state.idle))

    def _play(self) -> None:
        self.preview.play(self.play.isChecked())
        self.play.setText("Sto&p" if self.play.isChecked() else "&Play")

    def showEvent(self, event: object) -> None:
        """Clips are made only for someone who looks."""
        self._show_condition()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """The preview stops when it is out of sight."""
        self.play.setChecked(False)
        self._play()

    def _list_conditions(self) -> None:
        chosen = self.condition.currentText()
        self.condition.clear()
        if reading := self._state.reading:
            self.condition.addItems(condition.label for condition in reading.summary.conditions)
            self.condition.setCurrentText(chosen)
        self.hideEvent(None)  # An edit may have made it flash faster.
        self._show_condition()

    def _show_condition(self) -> None:
        reading = self._state.reading
        if not reading or self.condition.currentIndex() < 0 or not self.isVisible():
            self._clips.call(lambda: None)  # So that no clip which is still being made is shown.
            self.safety.say()
            return
        condition = reading.summary.conditions[self.condition.currentIndex()]
        unsafe = reading.summary.unsafe_flashes
        self._clips.call(lambda: make_clip(reading.protocol, condition.name, condition.phase))
        verdict = "this condition EXCEEDS" if condition.label in unsafe else "this condition is within"
        figures = f"It has {condition.safety.flashes_per_s:.1f} flashes a second"
        figures += "." if condition.safety.area is None else f" on {condition.safety.area:.0%} of a 10° field."
        self.safety.say(
            f"Flash safety: {verdict} the thresholds of WCAG 2.3.1. {reading.summary.too_slow_to_flash or figures} "
            "That is no medical clearance.",
            "error" if condition.label in unsafe else "good",
        )


class DesignTabs(QTabWidget):
    """A tab for each view of the design. While the protocol has mistakes, its last pictures stay."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._drawing = Latest(self, self._show_pictures)
        self.pictures = {name: FigureView(CAPTIONS[name], smallest_scale=SMALLEST_SCALE) for name in CAPTIONS}
        self.words = text_view("The design in words")
        self.motion = _Motion(state)
        self.save = button("Sa&ve as SVG…", self._save, "small")
        self.setAccessibleName("The design")
        for name, picture in self.pictures.items():
            self.addTab(scroll_area(picture, name=CAPTIONS[name]), CAPTIONS[name])
        self.addTab(self.words, "In words")
        self.addTab(self.motion, "Preview")
        self.setCornerWidget(self.save)
        self.currentChanged.connect(self._refresh)
        state.opened.connect(lambda: self._show_pictures({}))
        state.read.connect(self._draw)
        self._refresh()

    def _draw(self) -> None:
        reading = self._state.reading
        self.words.setPlainText(_in_words(reading) if reading else "")
        self._drawing.call(lambda: design_pictures(reading.protocol, reading.rig) if reading else None)

    def _show_pictures(self, drawn: dict[str, str] | Exception | None) -> None:
        for name, picture in self.pictures.items():
            if drawn is None:
                picture.is_current = False
                picture.update()
            elif isinstance(drawn, Exception):
                picture.show_svg("", f"It cannot be drawn. {drawn}")
            else:
                picture.show_svg(drawn.get(name, ""), "The picture shows once the protocol is read, and is sound.")
        self._refresh()

    @property
    def _shown(self) -> str:
        """The name of the picture on the current tab. It is empty on the other tabs."""
        return dict(enumerate(self.pictures)).get(self.currentIndex(), "")

    def _refresh(self) -> None:
        picture = self.pictures.get(self._shown)
        self.save.setEnabled(bool(picture and picture.svg and picture.is_current))

    def _save(self) -> None:
        name, svg = self._shown, self.pictures[self._shown].svg
        proposed = self._state.study.folder / f"{name}.svg"
        if path := QFileDialog.getSaveFileName(self, CAPTIONS[name], str(proposed), "SVG (*.svg)")[0]:
            write_whole(Path(path), svg.encode())
