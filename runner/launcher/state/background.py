"""Work that must not hold up the window: helper processes such as the stream monitor, and short threads."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from ....core.messages import Message
from ...processes.worker import Done, Failed, Worker
from ..helpers.monitor_messages import SEARCHING, MonitorReport, NoPicture, StartMonitor, Watch

POLL_MS = 100
Signal: Any = pyqtSignal  # Its type stub requires an argument that is optional.


class Helper(QObject):
    """A helper process whose reports come as signals. The last, `Done` or `Failed`, comes as `ended`."""

    told = Signal(object)
    ended = Signal(object)

    def __init__(self, parent: Any, name: str, module: str, order: Message) -> None:
        super().__init__(parent)
        self._worker = Worker(name, f"flashbook.runner.launcher.helpers.{module}")
        self.send = self._worker.send
        self.send(order)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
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

    ready = Signal(object)
    _returned = Signal(object)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.busy = False
        self._next: Callable[[], object] | None = None
        self._returned.connect(self._pass_on)

    def _pass_on(self, result: object) -> None:
        self.busy = False
        if self._next:
            self.call(self._next)
        else:
            self.ready.emit(result)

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
        self.trouble: str | None = SEARCHING
        """Why a signal is missing."""
        self._helper: Helper | None = None
        self._order: Watch | None = None
        self._orders_sent = 0

    def watch(self, order: Watch, *, confined: bool) -> None:
        """Give an order, unless it holds already. `confined` counts only for the first since `stop`."""
        if not self._helper:
            self._helper = Helper(self, "stream monitor", "monitor", StartMonitor(confined))
            self._helper.told.connect(self._hear)
            self._helper.ended.connect(self._ended)
        if order != self._order:
            self._order = order
            self._orders_sent += 1
            self._helper.send(replace(order, number=self._orders_sent))

    def _hear(self, report: MonitorReport) -> None:
        if report.order == self._orders_sent:
            self.announce(report)

    def _ended(self, failure: Failed) -> None:
        self.announce(NoPicture(f"{failure.message} Open the study again."))

    def announce(self, report: MonitorReport) -> None:
        """Pass a report on to the pages."""
        before = self.trouble
        self.trouble = report.message if isinstance(report, NoPicture) else report.trouble or None
        self.reported.emit(report)
        if self.trouble != before:
            self.trouble_changed.emit()

    def stop(self) -> None:
        """End the process. The next order starts a new one, as liblsl settles once how far it reaches."""
        if self._helper:
            self._helper.close()
        self._helper = None
        self._order = None
        self.trouble = SEARCHING
        self.reported.emit(NoPicture(SEARCHING, waiting=True))
