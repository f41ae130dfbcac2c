"""The launcher's end of the stream monitor."""

from dataclasses import replace
from typing import Any

from PyQt6.QtCore import QObject

from ...processes.messages import Failed
from ..helpers.monitor_messages import SEARCHING, MonitorReport, NoPicture, StartMonitor, Watch
from .background import Helper, Signal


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
