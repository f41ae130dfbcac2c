"""Working the launcher as an experimenter does. As a program, it starts a practice session and stays open."""

import faulthandler
import json
import sys
import time
from pathlib import Path
from unittest import mock

from PyQt6.QtCore import QPoint, QSettings, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QFileDialog, QPushButton

from flashbook.runner.launcher.window import Launcher

CONTROL = Qt.KeyboardModifier.ControlModifier


class Driver:
    def __init__(self, window):
        self.window = window

    def _state(self):
        """What the window says. Where each thread stands goes to the test's output."""
        faulthandler.dump_traceback(sys.__stderr__)
        return [each.text() for each in (self.window.run.status, self.window.run.why, self.window.study.trouble)]

    def until(self, condition, seconds=150):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, self._state()
            QTest.qWait(10)
            time.sleep(0.02)  # qWait keeps the other threads out.

    def click(self, widget):
        self.until(lambda: widget.isVisible() and widget.isEnabled())
        QApplication.processEvents()
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=QPoint(8, widget.height() // 2))

    def click_item(self, view, item):
        view.scrollToItem(item)
        QApplication.processEvents()
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualItemRect(item).center())

    def press(self, text):
        def shown():
            return [
                b for b in self.window.findChildren(QPushButton) if b.isVisible() and b.text().replace("&", "") == text
            ]

        self.until(shown)
        self.click(*shown())

    def type(self, field, text):
        assert field.isVisible() and field.isEnabled()
        self.click(field)
        QTest.keyClick(field, Qt.Key.Key_A, CONTROL)
        QTest.keyClicks(field, text)

    def keys(self, *keys):
        """Each is text, a key, or a key with its modifier, and goes to whatever has the keyboard."""
        for key in keys:
            for each in key if isinstance(key, str) else [key]:
                target = QApplication.activePopupWidget() or self.window.focusWidget()
                QTest.keyClick(target, *(each if isinstance(each, tuple) else [each]))
                QApplication.processEvents()

    def activate(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def choose_part(self, *key):
        outline = self.window.study.editor.outline
        self.click_item(outline, outline.item(key))

    def fill_in(self, key, text):
        """Into the form's input for a setting."""
        self.choose_part(*key[:-1])
        self.click(self.window.study.editor.form.settings[key].input)
        if QApplication.activePopupWidget():
            self.keys(Qt.Key.Key_Escape)
        self.keys((Qt.Key.Key_A, CONTROL), text or Qt.Key.Key_Backspace)

    def click_cell(self, row, column):
        view = self.window.study.editor.table.view
        view.scrollTo(index := view.model().index(row, column))
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.visualRect(index).center())

    def click_text(self, before):
        """In the protocol's text, just before some words."""
        view = self.window.study.editor.text
        cursor = view.document().find(before)
        cursor.setPosition(cursor.selectionStart())
        view.verticalScrollBar().setValue(cursor.block().firstLineNumber())
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.cursorRect(cursor).center())

    def colours(self, widget):
        image = widget.grab().toImage()
        return {image.pixel(x, y) for x in range(0, image.width(), 3) for y in range(0, image.height(), 3)}

    def wait_for_check(self):
        """Returns its verdict."""
        self.until(lambda: self.window.state.is_checked)
        return self.window.study.editor.findings.verdict.text()

    def create(self, folder, template=None):
        page = self.window.study
        if template in page.gallery.cards:
            self.click_item(page.gallery, page.gallery.items_by_name[template])
        elif template:
            with mock.patch.object(QFileDialog, "getOpenFileName", return_value=(str(template), "")):
                self.press("From a file…")
        self.type(page.folder, str(folder))
        self.press("Create")
        self.until(page.editor.isVisible)
        self.until(lambda: self.window.state.reading)

    def turn_to(self, name):
        steps = self.window.steps
        self.click_item(steps, *steps.findItems(name, Qt.MatchFlag.MatchEndsWith))

    def practise(self):
        self.turn_to("Rig")
        self.click(self.window.rig.practice)
        self.until(lambda: self.window.rig.traces.labels)

    def consent(self):
        page = self.window.participant
        self.window.go_to(page)
        self.type(page.operator, "op1")
        self.type(page.version, "v2")
        for choice in [page.signed, *(answers.button(0) for answers in page.answers.values())]:
            self.click(choice)

    def start(self, override=None):
        """Xvfb has no vertical sync, so a real session on it needs a reason."""
        page = self.window.run
        self.turn_to("Run")
        self.click(page.start)
        if override:
            self.until(page.reason.isVisible)
            self.type(page.reason, override)
            self.click(page.insist)
        self.until(page.pause.isEnabled)

    def analyse(self):
        self.turn_to("Results")
        self.press("Analyse")
        self.until(lambda: self.window.results.status.text())
        assert "is done" in self.window.results.status.text(), self.window.results.output.toPlainText()


if __name__ == "__main__":
    folder, protocol = json.loads(sys.argv[1])
    application = QApplication([])
    user = Driver(Launcher(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat)))
    user.window.show()
    user.create(Path(folder, "study"), protocol)
    user.practise()
    user.start()
    application.exec()
