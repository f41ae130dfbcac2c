"""A screen to draw on, where the machine has none."""

import atexit
import os
import shutil
import subprocess
import sys

from ...core.errors import InputError

VIRTUAL_SCREEN = "1024x768x24"


def has_screen() -> bool:
    """Whether a window can be opened as things are."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def start_virtual_screen(size: str = VIRTUAL_SCREEN) -> None:
    """Start Xvfb for the rest of this process's life, and point DISPLAY at it."""
    if not shutil.which("Xvfb"):
        raise InputError("There is no screen, and no Xvfb to stand in. On Debian: sudo apt-get install xvfb")
    # Xvfb picks a free display, and prints its number once it is ready.
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-nolisten", "tcp", "-noreset"]
    server = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, start_new_session=True
    )
    atexit.register(server.terminate)
    assert server.stdout
    number = server.stdout.readline().strip()
    if not number:
        raise InputError(f"Xvfb did not start. To see why, run: {' '.join(command)}")
    os.environ["DISPLAY"] = f":{number}"
