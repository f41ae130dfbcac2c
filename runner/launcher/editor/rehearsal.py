"""The editor's buttons "Try it" and "Dry run"."""

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from ...presentation.messages import Stop
from ...processes.worker import Failed
from ..helpers.jobs import DryRun, Rehearsed, TryStudy
from ..parts.outcome import JobBar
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
        self._refresh()

    def _refresh(self) -> None:
        for each in (self.try_button, self.dry_button):
            each.setEnabled(self._state.idle and not self._state.draft.trouble)

    def _try(self) -> None:
        home = self._state.home
        assert home
        self._state.draft.save()
        rig = str(home.rig) if self._state.reading and self._state.reading.rig else None
        self._start(TryStudy(str(home.protocol), rig), "A window opens in a moment. In it, Esc twice stops.")

    def _dry_run(self) -> None:
        home = self._state.home
        assert home
        self._state.draft.save()
        job = DryRun(str(home.protocol), str(home.folder / DRY_RUN_FOLDER))
        self._start(job, "Participants are simulated and analysed. The report then opens in your browser.")

    def _start(self, job: TryStudy | DryRun, words: str) -> None:
        self.status.say(words, "info")
        self._end.setText("Stop")
        self.show()
        self._job = self._state.start_job(job)
        if isinstance(job, DryRun):
            self._bar.follow(self._job)
        self._job.ended.connect(lambda outcome: self._ended(job.title, outcome))

    def end(self) -> None:
        """Stop what is under way; or else put the line away."""
        if self._job:
            self._job.send(Stop())
            self.status.say("Stopping …", "info")
        else:
            self.hide()

    def _ended(self, title: str, outcome: Rehearsed | Failed) -> None:
        self._job = None
        self._end.setText("Close")
        if isinstance(outcome, Failed):
            self.status.say(f"The {title} did not finish. {outcome.message}", "warning")
            return
        lines = [outcome.summary, *outcome.warnings[:2]]
        if outcome.report:
            is_open = QDesktopServices.openUrl(QUrl.fromLocalFile(outcome.report))
            lines.append(f"The report is {outcome.report}" if is_open else f"Open {outcome.report} in a browser.")
        self.status.say(" ".join(lines), "warning" if outcome.warnings else "good")
