"""What the check of the protocol has found."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy, QWidget

from ....core.errors import Mistake, MistakesError
from ....core.wording import counted
from ....protocols.review.summary import Summary
from ..parts.widgets import Notice, column, in_launcher_words, label, no_margin
from ..state.background import Signal
from ..state.shared import LauncherState

FIRST_STEPS = (
    "Choose a part on the left, and change it in the form or in the text. Mistakes are listed here.\n\n"
    "Try it shows you a few trials. Dry run simulates the study up to its report."
)


def mistake_in_words(mistake: Mistake) -> str:
    """Where, and on the next line what."""
    place = ", ".join(filter(None, [Path(mistake.file).name, f"line {mistake.line}", mistake.key]))
    return f"{place}\n{mistake.message}"


def _unsafe_sounds(summary: Summary) -> list[str]:
    return [summary.sound_safety.verdict] if summary.sound_safety and not summary.sound_safety.passes else []


def _verdict(summary: Summary) -> tuple[str, str]:
    if summary.unsafe:
        flashes = ["The flashes exceed the thresholds of WCAG 2.3.1."] if summary.unsafe_flashes else []
        return " ".join(flashes + ["The sounds can harm hearing."] * bool(_unsafe_sounds(summary))), "error"
    first = summary.sessions[0]
    length = f"{counted(first.trials, 'trial')} in {first.minutes} min"
    if summary.warnings:
        return f"No mistakes, {counted(len(summary.warnings), 'warning')}. {length}.", "warning"
    return f"No mistakes. {length}.", "good"


class Findings(QWidget):
    """A verdict, over the mistakes or else the warnings."""

    chosen = Signal(object)
    """A `Mistake` to go to."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self.mistakes: list[Mistake] = []
        self.verdict = Notice()
        self.listed = QListWidget()
        self.listed.setAccessibleName("Mistakes and warnings")
        self.listed.setWordWrap(True)
        self.listed.setSpacing(3)
        self.listed.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.listed.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.listed.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.listed.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # It takes the room that is left. Its usual wish would make the whole page scroll.
        self.listed.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self._advice = label(FIRST_STEPS, "hint")
        self._advice.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setMinimumWidth(240)
        self.setLayout(no_margin(column(self.verdict, (self.listed, 1), (self._advice, 1))))
        self.listed.itemClicked.connect(self._choose)
        self.listed.itemActivated.connect(self._choose)
        state.read.connect(self._show)

    def _choose(self, item: QListWidgetItem) -> None:
        if self.mistakes:
            self.chosen.emit(self.mistakes[self.listed.row(item)])

    def choose_next(self) -> None:
        """Go to each mistake in turn."""
        if self.mistakes:
            self.listed.setCurrentRow((self.listed.currentRow() + 1) % len(self.mistakes))
            self.chosen.emit(self.mistakes[self.listed.currentRow()])

    def _show(self) -> None:
        reading, problem = self._state.reading, self._state.problem
        self.mistakes = problem.mistakes if isinstance(problem, MistakesError) else []
        lines = [mistake_in_words(mistake) for mistake in self.mistakes]
        if reading:
            self.verdict.say(*_verdict(reading.summary))
            summary = reading.summary
            lines = [f"Unsafe flashes: {name}. The tab Preview has the figures." for name in summary.unsafe_flashes]
            lines += summary.flash_remarks + _unsafe_sounds(summary) + summary.warnings
        elif self.mistakes:
            self.verdict.say(f"{counted(len(lines), 'mistake')}. Click one, or press F8, to go to it.")
        elif problem:
            self.verdict.say("The protocol cannot be run.")
            lines = [str(problem)]
        else:
            self.verdict.say("Checking …", "info")
        self.listed.setVisible(bool(lines))
        self._advice.setVisible(not lines)
        self.listed.clear()
        self.listed.addItems(map(in_launcher_words, lines))
