"""The editor's buttons "Try it" and "Dry run"."""

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from ...presentation.messages import Stop
from ...processes.worker import Failed
from ..helpers.jobs import DryRun, Findings, TryStudy
from ..parts.outcome import REPORT, JobBar
from ..parts.widgets import Notice, button, no_margin, row
from ..state.background import Helper
from ..state.shared import LauncherState

DRY_RUN_FOLDER = "dry-run"


class Rehearsal(QWidget):
    """The line that tells how a try or a dry run goes. The editor places the two buttons."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._job: Helper | None = None
        self.try_button = button("&Try it", self._try, "main")
        self.try_button.setToolTip("A few trials in a window, with your own keys. Nothing is stored.")
        self.dry_button = button("&Dry run", self._dry_run)
        self.dry_button.setToolTip("Simulate the whole study, and open its report.")
        self.status = Notice()
        self._bar = JobBar()
        self._bar.setFixedWidth(160)
        self._end = button("Stop", self.end)
        self.setLayout(no_margin(row((self.status, 1), self._bar, self._end)))
        self.hide()
        state.changed.connect(self._refresh)
        state.opened.connect(self.hide)
        state.draft.edited.connect(lambda: self.setVisible(self._job is not None))

    def _refresh(self) -> None:
        for each in (self.try_button, self.dry_button):
            each.setEnabled(self._state.idle and not self._state.draft.trouble)

    def _try(self) -> None:
        self._state.draft.save()
        rig = self._state.study.rig if self._state.reading and self._state.reading.rig else None
        self._start(TryStudy(self._state.study.protocol, rig), "A window opens in a moment. In it, Esc twice stops.")

    def _dry_run(self) -> None:
        self._state.draft.save()
        job = DryRun(self._state.study.protocol, self._state.study.folder / DRY_RUN_FOLDER)
        self._start(job, "Participants are simulated and analysed. The report then opens in your browser.")

    def _start(self, job: TryStudy | DryRun, words: str) -> None:
        self.status.say(words, "info")
        self._end.setText("Stop")
        self.show()
        self._job = self._state.start_job(job)
        if isinstance(job, DryRun):
            self._bar.follow(self._job)
        self._job.ended.connect(lambda outcome: self._ended(job, outcome))

    def end(self) -> None:
        """Stop what is under way; or else put the line away."""
        if self._job:
            self._job.send(Stop())
            self.status.say("Stopping …", "info")
        else:
            self.hide()

    def _ended(self, job: TryStudy | DryRun, outcome: Findings | Failed) -> None:
        self._job = None
        self._end.setText("Close")
        if isinstance(outcome, Failed):
            self.status.say(f"The {job.title} did not finish. {outcome.message}", "warning")
            return
        lines = outcome.lines + outcome.problems[:2]
        if isinstance(job, DryRun):
            report = job.out / REPORT
            is_open = QDesktopServices.openUrl(QUrl.fromLocalFile(str(report)))
            lines.append(f"The report is {report}" if is_open else f"Open {report} in a browser.")
        self.status.say(" ".join(lines), "warning" if outcome.problems else "good")
