"""Work that must not hold up the window: helper processes such as the stream monitor, and short threads."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from ....core.messages import Message
from ...processes.worker import Done, Failed, Worker
from ..helpers.monitor_messages import SEARCHING, MonitorReport, Watch

POLL_MS = 100
Signal: Any = pyqtSignal  # Its type stub requires an argument that is optional.


def timer(parent: Any, action: Callable[[], object], *, once: bool = False) -> QTimer:
    """Make a timer that calls `action` after it is started: again and again, or `once` for each start."""
    made = QTimer(parent)
    made.setSingleShot(once)
    made.timeout.connect(action)
    return made


class Helper(QObject):
    """A helper process whose reports come as signals. The last, `Done` or `Failed`, comes as `ended`."""

    told = Signal(object)
    ended = Signal(object)

    def __init__(self, parent: Any, name: str, module: str, order: Message) -> None:
        super().__init__(parent)
        self._worker = Worker(name, f"flashbook.runner.launcher.helpers.{module}")
        self.send = self._worker.send
        self.send(order)
        self._timer = timer(self, self._poll)
        self._timer.start(POLL_MS)

    def _poll(self) -> None:
        for message in self._worker.news():
            if isinstance(message, Done | Failed):
                self.close()
                self.ended.emit(message)
                return
            self.told.emit(message)

    def close(self) -> None:
        """Let go of the process, without waiting for it."""
        self._timer.stop()
        threading.Thread(target=self._worker.close, daemon=True).start()


class Latest(QObject):
    """Calls functions in a thread, one at a time. `ready` gets the result or the error of the latest, and no other."""

    _returned = Signal(object)

    def __init__(self, parent: Any, ready: Callable[[Any], object]) -> None:
        super().__init__(parent)
        self._ready = ready
        self.busy = False
        self._next: Callable[[], object] | None = None
        self._returned.connect(self._pass_on)

    def _pass_on(self, result: object) -> None:
        self.busy = False
        if self._next:
            self.call(self._next)
        else:
            self._ready(result)

    def call(self, function: Callable[[], object]) -> None:
        """Start a function. If another is still running, this one comes next, in place of any that is waiting."""
        self._next = function if self.busy else None
        if not self.busy:
            self.busy = True
            threading.Thread(target=self._run, args=(function,), daemon=True).start()

    def _run(self, function: Callable[[], object]) -> None:
        try:
            result = function()
        except Exception as error:  # noqa: BLE001 - It is handed to the window, which shows it.
            result = error
        with contextlib.suppress(RuntimeError):  # The window was closed meanwhile.
            self._returned.emit(result)


class StreamMonitor(QObject):
    """Starts the monitor's process at the first order, and passes on its reports on the latest one."""

    reported = Signal(object)
    """A `MonitorReport`."""
    trouble_changed = Signal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.trouble = SEARCHING.trouble
        """Why a signal is missing, if one is."""
        self._helper: Helper | None = None
        self._order: Watch | None = None
        self._orders_sent = 0

    def watch(self, order: Watch) -> None:
        """Give an order, unless it holds already."""
        if order == self._order:
            return
        self._order = order
        self._orders_sent += 1
        numbered = replace(order, number=self._orders_sent)
        if self._helper:
            self._helper.send(numbered)
        else:
            self._helper = Helper(self, "stream monitor", "monitor", numbered)
            self._helper.told.connect(self._hear)
            self._helper.ended.connect(self._ended)

    def _hear(self, report: MonitorReport) -> None:
        if report.order == self._orders_sent:
            self.announce(report)

    def _ended(self, failure: Failed) -> None:
        self.announce(MonitorReport(f"{failure.message} Open the study again."))

    def announce(self, report: MonitorReport) -> None:
        """Pass a report on to the pages."""
        before = self.trouble
        self.trouble = report.trouble
        self.reported.emit(report)
        if self.trouble != before:
            self.trouble_changed.emit()

    def stop(self) -> None:
        """End the process. The next order starts a new one, as liblsl settles once how far it reaches."""
        if self._helper:
            self._helper.close()
        self._helper = None
        self._order = None
        self.trouble = SEARCHING.trouble
        self.reported.emit(SEARCHING)
