"""The launcher's window: five pages in the order of a session's day."""

import signal
import sys
import traceback
from functools import partial
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import QMargins, QSettings, QSize, Qt
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QCheckBox, QListWidget, QStackedWidget, QWidget

from ...core.errors import InputError
from .helpers.jobs import RunSession
from .pages.participant import ParticipantPage
from .pages.results import ResultsPage
from .pages.rig import RigPage
from .pages.run import RunPage
from .pages.study import StudyPage
from .parts.theme import THEMES, apply_theme
from .parts.widgets import Notice, button, column, confirm, label, row, scrolling
from .state.shared import LauncherState

SIZE = (1280, 690)
"""This size fits a screen of 1366 x 768 with a title bar and a task bar."""
TITLE_BAR = 32
SWITCH_INTERVAL_S = 0.0005
"""A check runs in a thread. With Python's 5 ms, each of the many calls behind one key press would wait so long."""


class Launcher(QWidget):
    """The window with its five pages. `settings` keeps the recent studies and the theme."""

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        QApplication.setStyle("Fusion")  # The systems' own styles ignore a palette.
        self.state = LauncherState(self, settings)
        self.study = StudyPage(self.state)
        self.participant = ParticipantPage(self.state, lambda: self.go_to(self.run))
        self.rig = RigPage(self.state)
        self.run = RunPage(self.state)
        self.results = ResultsPage(self.state)
        self.participant.selected.connect(self.results.choose)
        self._pages = {
            "Study": self.study,
            "Participant": self.participant,
            "Rig": self.rig,
            "Run": self.run,
            "Results": self.results,
        }
        self._close_when_done = False
        self.steps = QListWidget()
        self.steps.setObjectName("steps")
        self.steps.setAccessibleName("Pages")
        self.steps.setFixedWidth(150)
        self._stack = QStackedWidget()
        self._add_pages()
        self._title = label(role="title")
        self.practice = Notice()
        self.practice.setWordWrap(False)
        self.fault = Notice()
        self.dark = QCheckBox("Dar&k theme")
        self._back = button("&Back", lambda: self.steps.setCurrentRow(self.steps.currentRow() - 1))
        self._next = button("&Next", lambda: self.steps.setCurrentRow(self.steps.currentRow() + 1))
        self._lay_out()
        self.steps.currentRowChanged.connect(self._show_page)
        self.steps.setCurrentRow(0)
        self.dark.setChecked(settings.value("dark", _system_is_dark(), bool))
        self.dark.toggled.connect(lambda dark: settings.setValue("dark", dark))
        self.dark.toggled.connect(self._apply_theme)
        self.state.changed.connect(self._refresh)
        self._apply_theme()
        self.state.changed.emit()  # Each page shows its first state.
        self.resize(self._opening_size())

    def _opening_size(self) -> QSize:
        screen = self.screen()
        assert screen
        return QSize(*SIZE).boundedTo(screen.availableSize().shrunkBy(QMargins(0, TITLE_BAR, 0, 0)))

    def _add_pages(self) -> None:
        for number, (name, page) in enumerate(self._pages.items(), 1):
            self.steps.addItem(f"{number}  {name}")
            self._stack.addWidget(scrolling(page))
            if layout := page.layout():
                layout.setContentsMargins(0, 0, 0, 0)
            QShortcut(QKeySequence(f"Ctrl+{number}"), self, partial(self.go_to, page))

    def _lay_out(self) -> None:
        side = column((self.steps, 1), self.dark)
        top = row((self._title, 1), self.practice, self._back, self._next)
        main = column(top, self.fault, (self._stack, 1))
        self.setLayout(row(side, (main, 1)))

    def go_to(self, page: QWidget) -> None:
        """Show one of the pages."""
        self.steps.setCurrentRow(list(self._pages.values()).index(page))

    def _show_page(self, at: int) -> None:
        self._stack.setCurrentIndex(at)
        self._title.setText(list(self._pages)[at])
        self._back.setEnabled(at > 0)
        self._next.setEnabled(at < len(self._pages) - 1)
        self.fault.say()

    def _apply_theme(self) -> None:
        apply_theme(self, THEMES["dark" if self.dark.isChecked() else "light"])

    def _refresh(self) -> None:
        self.setWindowTitle(f"{self.state.home.folder.name} – Flashbook" if self.state.home else "Flashbook")
        self.practice.say("Practice: all data are simulated" if self.state.practice else "", "warning")
        if self._close_when_done and not self.state.job:
            self.close()

    def _leave(self) -> None:
        self._close_when_done = True
        if isinstance(self.state.job, RunSession):
            self.run.end()
        self.study.editor.rehearsal.end()
        self._refresh()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """While work is under way, ask first, and close when it has ended."""
        assert event
        self.study.editor.settle()
        if not self.state.job:
            self.state.close()
            return
        event.ignore()
        if isinstance(self.state.job, RunSession):
            kept = "What was recorded is kept, and the session can be resumed later."
            confirm(self, "A session is running. Stop it, and close?", kept, "Stop and close", self._leave)
        else:
            question = f"The {self.state.job.title} is under way."
            confirm(self, question, "The window can close once that is done.", "Close when done", self._leave)

    def show_fault(self, kind: type, error: BaseException, trace: TracebackType | None) -> None:
        """Stands in for `sys.excepthook`: Qt would abort the program."""
        if isinstance(error, InputError | OSError):
            self.fault.say(error)
            return
        traceback.print_exception(error)
        self.fault.say(
            f"The launcher met a fault of its own ({kind.__name__}: {error}). Recordings are not affected. "
            "Try again, and report this text if it comes back."
        )


def _system_is_dark() -> bool:
    hints = QGuiApplication.styleHints()
    return hints is not None and hints.colorScheme() == Qt.ColorScheme.Dark


def run_application(study: Path | None) -> None:
    """Show the window until it is closed."""
    application = QApplication(["Flashbook"])
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    window = Launcher(QSettings("Flashbook", "launcher"))
    sys.excepthook = window.show_fault
    signal.signal(signal.SIGINT, lambda number, frame: window.close())
    window.show()
    if study:
        window.study.open(study)
    application.exec()
