"""A helper process. It winds up when its input closes, so also when its parent dies.

A message between processes is one line of JSON: the name of its class, and its fields.
"""

import collections
import contextlib
import gc
import json
import os
import queue
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from ...core.errors import InputError
from ...core.messages import KINDS, Message, build_validators
from ...stimuli.errors import StimulusError
from .call_queue import CallQueue

M = TypeVar("M", bound=Message)
PATIENCE_S = 90.0
BEAT = "beat"
"""The line by which a helper says that it still works."""
BEAT_EVERY_S = 0.1
LAST_BEAT_S = 10.0
"""A helper that beats, and has been silent for this long, is not waited for when it should wind up."""


class Done(Message):
    """A helper process has carried out an order. A subclass also carries the order's result."""


class Failed(Message):
    """A helper process gives up, or has died."""

    message: str


def encode(message: Message) -> str:
    """Write a message as a line of JSON, without the line's end. A path travels as text."""
    return json.dumps([message.kind_name(), message.as_dict()], default=os.fspath)


def decode(line: str, *kinds: type[M]) -> M:
    """Read the message in a line. Its class must be one of `kinds`, or a subclass of one."""
    name, content = json.loads(line)
    kind = KINDS.get(name)
    if kind is None or not issubclass(kind, kinds):
        raise TypeError(f"This message is of no kind that was expected: {line}")
    return kind.from_dict(content)


class Worker(contextlib.AbstractContextManager):
    """Starts a helper process, and is the parent's end of its pipes. `module` has a function `main(channel)`."""

    def __init__(self, name: str, module: str) -> None:
        self.name = name
        # A group of its own, so that Ctrl+C reaches the session alone, which then stops its helpers in order.
        apart: dict[str, Any] = {"creationflags": 0x200} if sys.platform == "win32" else {"start_new_session": True}
        code = f"import gc; gc.disable(); from {__name__} import serve; from {module} import main; serve(main)"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, **apart
        )
        self._messages: queue.SimpleQueue[str] = queue.SimpleQueue()
        """The lines that have come. Whoever takes one says which kinds it may be."""
        self._sending = CallQueue()
        self._queued: collections.deque[str] = collections.deque()
        """The lines that `_sending` has yet to write."""
        self._closing = False
        self.beats = 0
        """How often the helper has said that it still works."""
        self._last_beat: float | None = None
        threading.Thread(target=self._listen, daemon=True).start()
        build_validators()  # While the helper starts.

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.rstrip() == BEAT:
                    self.beats += 1
                    self._last_beat = time.monotonic()
                elif line.startswith('["') and line.endswith("}]\n"):  # Other lines are the chatter of a library.
                    self._messages.put(line)
        self._messages.put(encode(Failed(f"The {self.name} ended unexpectedly.")))

    def _write(self, line: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.write(line + "\n")
            self._process.stdin.flush()

    def _write_queued(self) -> None:
        self._write(self._queued[0])
        self._queued.popleft()

    def _has_room_for(self, line: str) -> bool:
        """Whether a write is sure not to wait. Windows cannot tell."""
        pipe = self._process.stdin
        if sys.platform == "win32" or self._queued or self._closing or len(line) >= select.PIPE_BUF:
            return False
        assert pipe
        return bool(select.select([], [pipe], [], 0)[1])

    def _close_input(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def send(self, message: Message) -> None:
        """Send a message, without waiting for room in the pipe. If the process is gone, `news` says so.

        Another thread writes it only if it must. That thread lacks the frame loop's priority, and while the system
        keeps it waiting with Python's lock in hand, no frame is drawn.
        """
        line = encode(message)
        if self._has_room_for(line):
            self._write(line)
        else:
            self._queued.append(line)
            self._sending.put(self._write_queued)

    def reply(self, *kinds: type[M]) -> M:
        """Wait for the next message, which must be of one of `kinds`. A failure is raised."""
        try:
            message = decode(self._messages.get(timeout=PATIENCE_S), Failed, *kinds)
        except queue.Empty:
            raise InputError(f"The {self.name} did not answer in {PATIENCE_S:g} s.") from None
        if isinstance(message, Failed):
            raise InputError(message.message)
        return cast(M, message)

    def news(self) -> Iterator[Message]:
        """The messages that have come, without waiting. If the helper has failed, one of them is `Failed`."""
        while not self._messages.empty():
            yield decode(self._messages.get(), Message)

    @property
    def pid(self) -> int:
        """The helper's process id."""
        return self._process.pid

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Tell the helper to finish, and wait until it has. A helper that hangs is killed."""
        self._closing = True
        self._sending.put(self._close_input)
        self._sending.close(timeout_s=0)
        deadline = time.monotonic() + PATIENCE_S
        while self._process.poll() is None:
            if time.monotonic() > min(deadline, (self._last_beat or deadline) + LAST_BEAT_S):
                self._process.kill()
                return
            time.sleep(0.01)


class Channel:
    """The helper's end of the pipes to its parent."""

    def __init__(self) -> None:
        self.closed = threading.Event()
        self._beat_due = 0.0
        self._writing = threading.Lock()
        self._messages: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        # Not standard input itself. While a thread reads that, Python aborts at exit, and Windows loads no library.
        pipe = os.dup(0)
        nothing = os.open(os.devnull, os.O_RDONLY)
        os.dup2(nothing, 0)
        os.close(nothing)
        threading.Thread(target=self._listen, args=(pipe,), daemon=True).start()

    def _listen(self, pipe: int) -> None:
        with open(pipe, encoding="ascii") as lines:
            for line in lines:
                self._messages.put(line)
        self.closed.set()
        self._messages.put(None)

    def receive(self, *kinds: type[M]) -> M:
        """Wait for the parent's next message, which must be of one of `kinds`. Without a parent, end the process."""
        return self.poll(None, *kinds) or sys.exit()

    def poll(self, timeout_s: float | None, *kinds: type[M]) -> M | None:
        """The parent's next message, or None if none comes in time or the parent is gone."""
        try:
            line = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if line is None:
            self._messages.put(None)  # For the next call.
            return None
        return decode(line, *kinds)

    def _write(self, line: str) -> None:
        try:
            with self._writing:
                print(line, flush=True)
        except OSError:  # Or else whatever a library prints next would fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def send(self, message: Message) -> None:
        """Tell the parent, if it is still there."""
        self._write(encode(message))

    def beat(self) -> None:
        """Tell the parent that the work goes on. Call it from the loop that does the work, on each round."""
        if time.monotonic() >= self._beat_due:
            self._beat_due = time.monotonic() + BEAT_EVERY_S
            self._write(BEAT)

    @contextlib.contextmanager
    def busy(self, most_idle_s: float) -> Iterator[None]:
        """Go on beating during one long call, unless the call waits for `most_idle_s` without computing."""
        done = threading.Event()

        def beat_meanwhile() -> None:
            used_s, computed = time.process_time(), time.monotonic()
            while not done.wait(BEAT_EVERY_S):
                before_s, used_s = used_s, time.process_time()
                if used_s - before_s > BEAT_EVERY_S / 5:  # The other threads of a waiting process use less.
                    computed = time.monotonic()
                if time.monotonic() - computed < most_idle_s:
                    self._write(BEAT)

        threading.Thread(target=beat_meanwhile, daemon=True).start()
        try:
            yield
        finally:
            done.set()


def serve(main: Callable[[Channel], None]) -> None:
    """Run a helper, and hand its failure to the parent."""
    build_validators()
    # What the imports made stays for good. Searching it for garbage would slow the start and the end by a quarter.
    gc.freeze()
    gc.enable()
    channel = Channel()
    try:
        main(channel)
    except (InputError, StimulusError, OSError) as error:
        channel.send(Failed(str(error)))
