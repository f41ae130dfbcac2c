"""Whole commands, beside the import of PsychoPy's `visual`."""

import subprocess
import sys

from measuring import Row, timed

from support.commands import COMMAND
from support.protocols import PAPERS


def _seconds(*command):
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), 7)[0]


def run(scratch):
    peer_s = _seconds(sys.executable, "-c", "from psychopy import visual")
    checks = {f"`check {name}`": _seconds(*COMMAND, "check", name) for name in PAPERS}
    shown = {name: checks[name] for name in (min(checks, key=checks.get), max(checks, key=checks.get))}
    for work, ours_s in ({"`--help`": _seconds(*COMMAND, "--help")} | shown).items():
        yield Row(work, f"{ours_s:.2f} s", f"{peer_s:.2f} s", f"{ours_s / peer_s:.2f} of the peer's")
