"""A results folder on show, with the progress and the end of the jobs that bear on it."""

from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QProgressBar, QWidget

from ...processes.worker import Failed
from ..helpers.jobs import Analyse, Findings, Job, JobProgress, Withdraw
from ..state.background import Helper, Latest, Signal
from ..state.shared import LauncherState
from .overview_view import OverviewView, StoredResults, read_results
from .widgets import Notice, button, column, in_launcher_words, no_margin

REPORT = "report.html"


class JobBar(QProgressBar):
    """A progress bar that is visible only while a job is under way."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Progress")
        self.hide()

    def follow(self, helper: Helper) -> None:
        """Show the progress of a job until that job ends."""
        self.setRange(0, 0)
        self.show()
        helper.told.connect(self._advance)
        helper.ended.connect(self.hide)

    def _advance(self, progress: JobProgress) -> None:
        self.setRange(0, progress.total)
        self.setValue(progress.done)


class Outcome(QWidget):
    """One results folder. Whoever uses this widget places its `report` button."""

    shown = Signal()
    """The folder has been read."""

    def __init__(self, state: LauncherState, placeholder: str) -> None:
        super().__init__()
        self._state = state
        self.folder: Path | None = None
        self._to_tell: tuple[Job, Findings | Failed] | None = None
        self.report = button("Open the &report", self._open_report)
        self.bar = JobBar()
        self.status = Notice()
        self.view = OverviewView(placeholder)
        self._reader = Latest(self)
        self._reader.ready.connect(self._take)
        self.setLayout(no_margin(column(self.status, self.bar, (self.view, 1))))
        state.changed.connect(self._refresh)
        self._refresh()

    def show_folder(self, folder: Path | None) -> None:
        """Read a results folder in the background, and then show it."""
        self.folder, self._to_tell = folder, None
        self.status.say()
        self.view.show_results(None)
        self._read()

    def _read(self) -> None:
        folder = self.folder
        self._reader.call(lambda: read_results(folder) if folder else None)

    def start(self, job: Job) -> Helper:
        """Start a job that ends in `Findings`, and show its progress and its end."""
        self.status.say()
        helper = self._state.start_job(job)
        self.bar.follow(helper)
        folder = self.folder
        helper.ended.connect(lambda outcome: self._ended(job, outcome, folder))
        return helper

    def _ended(self, job: Job, outcome: Findings | Failed, folder: Path | None) -> None:
        if isinstance(job, Analyse | Withdraw) and folder == self.folder:
            self._to_tell = job, outcome
            self._read()
        else:
            self._tell(job, outcome)

    def _take(self, stored: StoredResults | Exception | None) -> None:
        self.view.show_results(stored if isinstance(stored, StoredResults) else None)
        if self._to_tell:
            self._tell(*self._to_tell)
            self._to_tell = None
        if isinstance(stored, Exception):
            self.status.say(f"The results in {self.folder} cannot be read: {stored}")
        self._refresh()
        self.shown.emit()

    def _tell(self, job: Job, outcome: Findings | Failed) -> None:
        if isinstance(outcome, Failed):
            text = f"The {job.title} failed. The recordings are untouched."
            if isinstance(job, Withdraw):  # It may have erased some of them.
                text = "The withdrawal is not finished. The text below says why."
            if isinstance(job, Analyse) and self.view.overview:
                text += " The answer and the rows are those of an earlier one."
            self.status.say(text)
            self.view.details.setPlainText(in_launcher_words(outcome.message))
            return
        if isinstance(job, Analyse):  # The view has its problems.
            remark = "".join(f" {line}" for line in outcome.lines)
        else:
            remark = ""
            self.view.details.setPlainText(in_launcher_words("\n\n".join(outcome.problems + outcome.lines)))
        if outcome.problems and isinstance(job, Withdraw):
            self.status.say("The withdrawal is not finished: copies are left. They are listed below.", "warning")
        elif outcome.problems:
            self.status.say(f"The {job.title} found problems. Show them to the study's lead.{remark}", "warning")
        else:
            self.status.say(f"The {job.title} is done.{remark}", "good")

    def _open_report(self) -> None:
        assert self.folder
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.folder / REPORT))):
            self.status.say(f"No browser could be started. Open {self.folder / REPORT} yourself.", "warning")

    def _refresh(self) -> None:
        has_report = self.folder is not None and (self.folder / REPORT).exists()
        self.report.setEnabled(has_report and not isinstance(self._state.job, Analyse))
