"""Page 3: the screen, the streams and the light sensor."""

import time

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices, QShowEvent
from PyQt6.QtWidgets import QCheckBox, QFileDialog, QWidget

from ....core.errors import InputError
from ....protocols.settings.rig import changed_rig, load_rig, parse_rig, save_rig
from ...processes.worker import Failed
from ...session.checks import FAILED, OK, WARNING
from ...session.doctor import Examination
from ...session.equipment import default_rig
from ..helpers.jobs import ExamineRig, Findings, IdentifyScreens
from ..helpers.monitor_messages import MonitorReport
from ..helpers.screens import ListScreens
from ..parts.plots import Traces, scale_in_words, signal_in_words
from ..parts.rig_form import RigForm
from ..parts.widgets import Notice, button, column, group, in_launcher_words, label, row, text_view
from ..state.background import Helper
from ..state.shared import LauncherState


class RigPage(QWidget):
    """A session runs on the rig as it stands here, saved or not, and logs it."""

    def __init__(self, state: LauncherState) -> None:
        super().__init__()
        self._state = state
        self._filled_from: object = None
        """The rig file's time and the protocol's streams, when the form was last filled."""
        self.practice = QCheckBox("&Practice, with a simulated amplifier")
        self.form = RigForm()
        self.traces = Traces()
        self._scale = label(role="hint")
        self.save = button("Sa&ve as the rig file", self._save)
        self._edit = button("&Open it", self._open_file)
        self.test = button("&Test the screen and the sensor", lambda: self._test(None), "main")
        self.certify = button("&Certificate…", self._certify)
        self.saved = Notice()
        self.verdict = Notice()
        self.signal = Notice()
        self.findings = text_view("The test's findings")
        self.findings.setPlaceholderText("The test flashes a square in a corner of the participant's screen.")
        self._lay_out()
        self.practice.clicked.connect(state.set_practice)
        self.form.edited.connect(self._take_form)
        self.form.identify_pressed.connect(self._identify)
        state.opened.connect(self._forget)
        state.read.connect(self._fill)
        state.changed.connect(self._refresh)
        state.monitor.reported.connect(self._show_signal)

    def _lay_out(self) -> None:
        equipment = column(self.practice, self.form, row(self.save, self._edit, None), self.saved)
        test = column(row((self.test, 1), self.certify), self.verdict, self.findings)
        left = column(group("Equipment", equipment), (group("Test", test), 1))
        live = group("Live signal", column(self.signal, (self.traces, 1), self._scale))
        self.setLayout(row((left, 2), (live, 3)))

    def showEvent(self, event: QShowEvent | None) -> None:
        """Look anew, since the rig file may have been edited meanwhile, or a screen plugged in."""
        self._fill()
        self._state.watch_streams()
        if not self._state.job:
            lister = Helper(self, "list of screens", "screens", ListScreens())
            lister.told.connect(lambda listed: self.form.set_screens(listed.screens))

    def _identify(self) -> None:
        self._state.start_job(IdentifyScreens()).ended.connect(self._identified)

    def _identified(self, outcome: Findings | Failed) -> None:
        if isinstance(outcome, Failed):
            self.saved.say(outcome.message)
        else:
            self.form.set_screens(outcome.lines)

    def _forget(self) -> None:
        self._filled_from = None
        self.findings.clear()

    def _fill(self) -> None:
        state = self._state
        if not (state.home and state.reading) or state.job:
            return
        path = state.home.rig
        modified_ns = path.stat().st_mtime_ns if path.exists() else None
        source = (modified_ns, state.reading.protocol.study.streams, bool(state.reading.protocol.sounds))
        if source == self._filled_from:
            return
        self._filled_from = source
        try:
            rig = load_rig(path) if path.exists() else default_rig(simulate=False)
        except InputError:
            rig = default_rig(simulate=False)  # `_take_form` meets the same error, and shows it.
        self.form.fill(rig, state.reading.protocol)
        self._take_form()

    def _take_form(self) -> None:
        state = self._state
        try:
            text = changed_rig(state.study.rig, self.form.changes)
            parse_rig(text, "The rig")
        except InputError as error:
            state.rig_text = ""
            state.rig_problem = str(error)
            self.saved.say(error)
        else:
            state.rig_text = text
            state.rig_problem = ""
            self.saved.say("Not saved yet. Sessions use it all the same." if self.form.changes else "", "info")
        state.changed.emit()

    def _save(self) -> None:
        try:
            save_rig(self._state.study.rig, self.form.changes)
        except (InputError, OSError) as error:
            self.saved.say(f"The rig was not saved. {error}")
            return
        self._fill()
        self._state.read_again()  # The safety of sounds and flashes depends on the rig.
        self.saved.say(f"Saved as {self._state.study.rig.name} in the study's folder.", "good")

    def _open_file(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._state.study.rig)))
        self.saved.say(f"Edit {self._state.study.rig} in any text editor, and come back to this page.", "info")

    def _certify(self) -> None:
        proposed = self._state.study.folder / f"rig-{time.strftime('%Y-%m-%d-%H%M')}.html"
        name, _ = QFileDialog.getSaveFileName(self, "The rig's certificate", str(proposed), "*.html")
        if name:
            self._test(name)

    def _test(self, certificate: str | None) -> None:
        state = self._state
        self.findings.clear()
        rig = None if state.practice else state.rig_text
        job = ExamineRig(rig, state.study.protocol, state.study.folder, state.practice, certificate)
        state.start_job(job).ended.connect(lambda outcome: self._tested(outcome, certificate))

    def _tested(self, outcome: Examination | Failed, certificate: str | None) -> None:
        if isinstance(outcome, Failed):
            self.findings.setPlainText(in_launcher_words(outcome.message))
            return
        rig = "The simulated rig" if self._state.practice else "The rig"
        lines = [f"{rig} is ready." if outcome.ready else f"{rig} is NOT ready."]
        if certificate:
            lines.append(f"Its certificate is {certificate}")
        for check in sorted(outcome.checks, key=lambda check: [FAILED, WARNING, OK].index(check.status)):
            lines.append(f"{check.status.upper()} – {check.name}: {check.message}")
        if outcome.lag_ms is not None and not self._state.practice:
            self.form.numbers["lag"].setValue(outcome.lag_ms)
        self.findings.setPlainText(in_launcher_words("\n".join(lines)))

    def _show_signal(self, report: MonitorReport) -> None:
        self.signal.say(*signal_in_words(report))
        if not self._state.practice:
            self.form.offer(report.streams, {each.role: each.channels for each in report.shown if each.rate_hz})
        if self.isVisible():
            self.traces.draw(report)
            self._scale.setText(scale_in_words(report))

    def _refresh(self) -> None:
        state = self._state
        self.practice.setChecked(state.practice)
        self.practice.setEnabled(state.idle and not (state.home and state.home.simulated))
        for widget in (self.form, self.save):
            widget.setEnabled(state.idle and not state.practice)
        self._edit.setEnabled(state.idle and bool(state.home and state.home.rig.exists()))
        obstacles = state.rig_obstacles()
        self.test.setEnabled(not obstacles)
        self.certify.setEnabled(not obstacles)
        self.verdict.say("\n".join(obstacles), "info")
        if not state.reading:
            self.signal.say("The signal shows here once a study is open.", "info")
