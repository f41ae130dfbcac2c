"""Calls that may have to wait, made in a thread of their own."""

import queue
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager

Call = Callable[[], object]


class CallQueue(AbstractContextManager):
    """Makes calls in the order given. Whoever gives one never waits for a console, a pipe or a disk."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[Call | None] = queue.SimpleQueue()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        while call := self._calls.get():
            try:
                call()
            except Exception as error:  # noqa: BLE001 - It is raised again in the caller's thread.
                self._error = self._error or error

    def _raise_any_error(self) -> None:
        error = self._error
        self._error = None
        if error:
            raise error

    def put(self, call: Call) -> None:
        """Queue a call. If an earlier call has failed, its error is raised here."""
        self._calls.put(call)
        self._raise_any_error()

    def close(self, timeout_s: float | None = None) -> None:
        """Wait for the calls that were given, and take no more."""
        self._calls.put(None)
        self._thread.join(timeout_s)
        self._raise_any_error()

    def __exit__(self, *error: object) -> None:
        self.close()
