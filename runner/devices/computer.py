"""What a session asks of the computer: the processor first, no sleep, and a console that never halts."""

import contextlib
import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator

SWITCH_S = 0.0005
"""How long the frame loop waits for another thread of its process to yield. Python's own 5 ms are a frame at 200 Hz."""
_UNTIL_FURTHER_NOTICE, _SYSTEM_AND_DISPLAY = 0x80000000, 0x3
_ANY_PROCESS = -1
_STANDARD_INPUT, _QUICK_EDIT, _EXTENDED_FLAGS = -10, 0x40, 0x80


@contextlib.contextmanager
def raised_priority(*, over_other_programs: bool = True) -> Iterator[bool]:
    """Raise the priority, and yield whether that was granted. Start helpers first: on Linux they would inherit it."""
    from psychopy.platform_specific import rush

    usual_switch_s = sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_S)
    granted = over_other_programs and bool(rush(True))
    try:
        yield granted
    finally:
        if granted:
            rush(False)
        sys.setswitchinterval(usual_switch_s)


def let_others_take_focus() -> None:
    """Windows lets a window come to the front only if the program in front allows it."""
    if sys.platform == "win32":
        ctypes.WinDLL("user32").AllowSetForegroundWindow(_ANY_PROCESS)


def _inhibitors() -> list[list[str]]:
    """Commands that hold off sleep for as long as the command after them runs."""
    if sys.platform == "darwin":
        return [["caffeinate", "-d", "-i", "-s"]]
    desktop = os.environ.get("XDG_CURRENT_DESKTOP", "")
    commands = []
    if desktop:
        commands.append(["systemd-inhibit", "--what=idle:sleep", "--who=Flashbook", "--why=A session is running"])
    if "GNOME" in desktop:
        commands.append(["gnome-session-inhibit", "--inhibit", "idle:suspend", "--reason", "A session is running"])
    if "KDE" in desktop:
        commands.append(["kde-inhibit", "--power", "--screenSaver"])
    return commands


def _inhibit(stack: contextlib.ExitStack, command: list[str]) -> None:
    # `cat` ends when its input closes, so also when this process is killed.
    with contextlib.suppress(OSError):  # This desktop lacks the command.
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([*command, "cat"], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        stack.enter_context(process)
        stack.callback(process.terminate)


@contextlib.contextmanager
def kept_awake() -> Iterator[None]:
    """No sleep and no dark screen, though nobody touches a key for an hour. The window holds off X11's own saver."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
            set_state(ctypes.c_uint(_UNTIL_FURTHER_NOTICE | _SYSTEM_AND_DISPLAY))
            stack.callback(set_state, ctypes.c_uint(_UNTIL_FURTHER_NOTICE))
        else:
            for command in _inhibitors():
                _inhibit(stack, command)
        yield


@contextlib.contextmanager
def unhalted_console() -> Iterator[None]:
    """On Windows a click in the console halts whatever writes to it, such as liblsl in the recorder. Turn that off."""
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            kernel = ctypes.WinDLL("kernel32")
            console = ctypes.c_void_p(kernel.GetStdHandle(_STANDARD_INPUT))
            mode = ctypes.c_uint()
            if kernel.GetConsoleMode(console, ctypes.byref(mode)):
                kernel.SetConsoleMode(console, (mode.value | _EXTENDED_FLAGS) & ~_QUICK_EDIT)
                stack.callback(kernel.SetConsoleMode, console, mode.value | _EXTENDED_FLAGS)
        yield
