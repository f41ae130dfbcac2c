"""The real window under Xvfb, driven by clicks and keys. Its sessions are real processes on real LSL streams."""

import json
import subprocess
import sys

import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFileDialog, QMessageBox

from flashbook.records import SessionFolder, read_log, verify_study
from flashbook.records.study.roster import session_state
from flashbook.runner.launcher.state.folders import StudyHome
from flashbook.runner.launcher.window import Launcher
from flashbook.runner.online.messages import TimingChecked
from flashbook.runner.presentation.messages import PracticeJudged
from support.body_protocols import body_text
from support.commands import wait_until
from support.driving import Driver
from support.protocols import ROOT, tiny_file
from support.streams import Amplifier

pytestmark = [pytest.mark.live, pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")]


def logged(window, event):
    return [entry for entry in read_log(window.state.folder.log) if entry["event"] == event]


def test_a_new_study_goes_through_consent_and_a_session_to_its_report(window, user, tmp_path, monkeypatch):
    assert "Open or create a study" in window.run.why.text()
    user.create(tmp_path / "my study", tiny_file(tmp_path, title="<b>Tiny", responses={"keys": ["a"]}))
    assert window.study.editor.title.text() == "<b>Tiny"
    assert "Trials: 4. Flashes: 72." in window.study.editor.design.words.toPlainText()
    user.consent()
    user.practise()
    user.start()
    user.until(lambda: logged(window, "block"))
    from support.keys import press, steal_focus

    press("Escape")
    user.until(lambda: "Escape was pressed" in window.run.view.events.toPlainText())
    steal_focus()
    user.until(window.run.keyboard.isVisible)
    user.press("Give the keyboard back")
    user.until(lambda: logged(window, "focus back") and not window.run.keyboard.isVisible())
    user.press("Pause")
    user.until(window.run.proceed.isEnabled)
    user.type(window.run.note, "Cz was loose <again>\r")
    user.until(lambda: logged(window, "note"))
    steal_focus()
    user.until(window.run.keyboard.isVisible)
    user.press("Continue")
    user.until(lambda: len(logged(window, "focus back")) == 2)
    user.until(lambda: "is complete" in window.run.status.text())
    assert [entry["text"] for entry in logged(window, "note")] == ["Cz was loose <again>"]
    assert len(logged(window, "pause")) == len(logged(window, "continue")) == 1
    (opening,) = logged(window, "start")
    assert (opening["operator"], opening["consent"]["version"], opening["simulated"]) == ("op1", "v2", True)
    assert "of 72 flashes seen" in window.run.view.timing.text()
    assert window.run.view.average.labels[0].startswith("target (")
    assert len(window.run.view.average.lines[0].getData()[0])
    user.until(lambda: "has completed session 1" in window.run.why.text())
    user.analyse()
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    user.press("Open the report")
    assert opened == [str(report := tmp_path / "my study/practice/results/report.html")]
    assert "simulated" in report.read_text()
    assert window.state.recent() == [tmp_path / "my study"]


def test_start_says_why_it_is_disabled_and_consent_does_not_pass_to_the_next_person(window, user, tmp_path):
    layout = {"rows": ["A B", "C D"], "size": "1 deg"}
    user.create(tmp_path / "study", tiny_file(tmp_path, layout=layout, streams={"eeg": {"name": "nobody's"}}))
    window.go_to(window.run)
    user.until(lambda: "No EEG stream is in sight" in window.run.why.text())
    assert window.rig.signal.property("kind") == "error"
    assert all(cause in window.run.why.text() for cause in ("Record consent", "width and distance"))
    user.consent()
    assert "Record consent" not in window.run.why.text()
    user.click(window.participant.answers["seizures"].button(1))
    assert "may harm" in window.run.why.text()
    user.click(window.participant.answers["seizures"].button(0))
    window.participant.number.stepUp()
    assert (window.state.consent, window.run.start.isEnabled()) == (None, False)


def test_a_real_session_outlives_a_lost_stream_and_is_resumed_after_closing(window, user, tmp_path, pylsl):
    with Amplifier(pylsl) as eeg:
        user.create(tmp_path / "study", tiny_file(tmp_path, parts={"blocks": 2, "trials": 3}))
        window.go_to(window.rig)
        user.until(lambda: window.rig.form.streams["eeg"].findText(eeg.name) > 0)
        window.rig.form.streams["eeg"].setCurrentText(eeg.name)
        user.until(lambda: window.rig.traces.labels == ["Count", "Cz", "Pz"])
        user.press("Save as the rig file")
        assert eeg.name in (tmp_path / "study/rig.yaml").read_text()
        user.consent()
        user.start(override="a test")
        user.until(lambda: logged(window, "block"))
        eeg.__exit__()
        user.until(lambda: "has vanished" in window.run.status.text())
        assert "has vanished" in window.run.view.health.text()
    with Amplifier(pylsl, eeg.name):
        user.until(lambda: "Recording" in window.run.status.text())
        window.close()
        user.click(window.findChild(QMessageBox).button(QMessageBox.StandardButton.Cancel))
        assert (window.isVisible(), window.state.job.title) == (True, "session")
        user.until(lambda: not window.findChild(QMessageBox))
        window.close()
        user.press("Stop and close")
        user.until(lambda: not window.isVisible())
        again = Driver(Launcher(window.state.settings))
        again.window.show()
        again.press("Open")
        again.until(lambda: again.window.state.reading)
        again.window.go_to(again.window.participant)
        again.press("Resume…")
        again.start(override="a test")
        again.press("Go on")
        again.until(lambda: "complete. Recorded 6 of 6 trials" in again.window.run.status.text())
        again.window.close()
    assert [entry["consent"]["version"] for entry in logged(window, "start")] == ["v2", "v2"]
    assert verify_study(tmp_path / "study").problems == []


def test_a_study_from_the_command_line_is_verified_exported_and_withdrawn_from(window, user, study, monkeypatch):
    window.study.open(study)
    user.until(lambda: window.state.reading)
    assert (window.state.practice, window.state.participant, window.participant.table.rowCount()) == (True, 4, 3)
    assert "not yet balanced" in window.participant.balance.text()
    window.go_to(window.results)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(study.parent / "bids"))
    window.results.who.setCurrentIndex(0)
    for words in (["Export to BIDS…"], ["Withdraw…", "Erase sub-01"]):
        for word in words:
            user.press(word)
        user.until(lambda: "is done" in window.results.status.text() and window.results.verify.isEnabled())
    assert ((study.parent / "bids/sub-01").exists(), (study / "sub-01").exists()) == (True, False)
    SessionFolder(study, 2, 1).plan.unlink()
    user.press("Verify")
    user.until(lambda: "sub-02/ses-1/plan.tsv is missing" in window.results.view.details.toPlainText())
    assert StudyHome(study).editable_protocol() == study / "protocol.yaml"


def test_a_block_whose_timing_cannot_be_checked_shows_as_a_warning(window):
    window.run.view.hear(TimingChecked("The disk is busy.", error="busy", block=2))
    notice = window.run.view.timing
    assert (notice.text(), notice.property("kind")) == ("Block 2: The disk is busy.", "warning")
    window.run.view.hear(PracticeJudged(3, 0.75, passed=False, again=False))
    assert "Round 3 of practice: 75% right, which is too little. That was" in window.run.view.events.toPlainText()


def test_identify_shows_the_screens_that_the_rig_page_lists(window, user, tmp_path):
    user.create(tmp_path / "study", tiny_file(tmp_path))
    window.go_to(window.rig)
    user.until(lambda: window.rig.form.screen_box.currentText() == "1: 1366 × 768 at 0, 0")
    window.rig.form.set_screens([])
    assert window.rig.form.screen_box.currentText() == "1: not connected"
    user.press("Identify")
    user.until(lambda: not window.state.job)
    assert (window.rig.form.screen_box.currentText(), window.rig.form.changes) == ("1: 1366 × 768 at 0, 0", {})


def test_the_rig_test_lists_its_checks_under_its_verdict_and_certifies(window, user, tmp_path, monkeypatch):
    user.create(tmp_path / "study", tiny_file(tmp_path))
    user.practise()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "rig.html"), ""))
    user.press("Certificate…")
    user.until(window.rig.findings.toPlainText)
    verdict, *checks = window.rig.findings.toPlainText().splitlines()
    assert verdict.startswith("The simulated rig is")
    assert "OK – fonts: Every symbol has a font." in checks
    page = (tmp_path / "rig.html").read_text("utf-8")
    assert all(text in page for text in ("a simulated rig", "1024 × 768", "299 frames", "of 30 test flashes", "256 Hz"))


def test_it_works_by_keyboard(window, user, qtbot, tmp_path):
    user.create(tmp_path / "study", "demo")
    window.activateWindow()
    user.until(window.isActiveWindow)
    qtbot.keyClick(window, "2", Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClick(window, "o", Qt.KeyboardModifier.AltModifier)
    for key in "op1\tv2\t \t \t \t ":
        qtbot.keyClick(window.focusWidget(), key)
    assert (window.state.operator, list(window.state.consent.screening.values())) == ("op1", [False] * 3)


def test_a_session_goes_on_to_its_end_when_the_launcher_is_killed(screen, tmp_path):
    arguments = json.dumps([str(tmp_path), str(tiny_file(tmp_path))])
    launcher = subprocess.Popen([sys.executable, "-P", ROOT / "tests/support/driving.py", arguments])
    folder = SessionFolder(tmp_path / "study/practice", 1, 1)
    wait_until(lambda: any(entry["event"] == "block" for entry in read_log(folder.log)))
    family = psutil.Process(launcher.pid).children(recursive=True)
    launcher.kill()
    launcher.wait()
    wait_until(lambda: all(not one.is_running() or one.status() == "zombie" for one in family))
    assert (session_state(folder), verify_study(folder.study).problems) == ("complete", [])
    assert [entry["text"][:18] for entry in read_log(folder.log) if entry["event"] == "note"] == ["The launcher ended"]


def test_every_stream_of_a_study_without_eeg_is_drawn_and_may_carry_the_sensor(window, user, tmp_path, pylsl):
    with Amplifier(pylsl, labels=("ECG", "Belt"), faults={"Belt": "flat"}) as chest:
        streams = {"chest": {"name": chest.name}, "desk": {"name": f"beside {chest.name}"}}
        path = tmp_path / "body.yaml"
        path.write_text(body_text(streams=streams, body={"heart": "ECG", "breath": "Belt", "skin": "EDA"}), "utf-8")
        user.create(tmp_path / "study", path)
        window.go_to(window.rig)
        user.until(lambda: window.rig.traces.labels == ["ECG – no beats", "Belt – flat"])
        assert 'No stream for "desk" is in sight' in window.run.why.text()
        with Amplifier(pylsl, streams["desk"]["name"], labels=("Light",)):
            user.until(lambda: "Not found: EDA" in window.rig.signal.text() and "Light" in window.rig.traces.labels)
            assert "in sight" not in window.run.why.text()
            window.rig.form.sensor.setCurrentText("Light (desk)")
            assert (window.state.rig.sensor.stream, window.state.rig.sensor.channel) == ("desk", "Light")
