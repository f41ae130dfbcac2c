"""What `check` takes for protocols at and past its limits: it has to answer or refuse within 30 s and 2 GB."""

import json
import os
import resource
import subprocess
import sys

from measuring import Row

from support.extremes import EXTREMES

MOST_S, MOST_BYTES = 30, 2 * 2**30


def _limited():
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # Arrow's own pool reserves 1 GB that it never uses.
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (2 * MOST_S, 2 * MOST_S + 1))


def measure(folder, *arguments):
    """A command's CPU seconds, its peak memory in MB, and whether it answered or refused."""
    with (folder / "said.txt").open("w") as said:
        command = [sys.executable, "-m", "flashbook.cli", *arguments]
        process = subprocess.Popen(command, cwd=folder, stdout=said, stderr=said, preexec_fn=_limited)  # noqa: PLW1509
        _, status, usage = os.wait4(process.pid, 0)
    text = (folder / "said.txt").read_text()
    ended = os.WIFEXITED(status) and "Traceback" not in text
    has_answer = (folder / "ethics.html").exists() if arguments[0] == "check" else status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, ended and ("answered" if has_answer else "refused")


def write(folder, name):
    """Put one of `EXTREMES` into a new folder, as p.yaml."""
    folder.mkdir()
    protocol, files = EXTREMES[name]()
    for file, text in {"p.yaml": json.dumps(protocol), **files}.items():
        (folder / file).write_text(text)


def run(scratch):
    for number, name in enumerate(EXTREMES):
        write(folder := scratch / str(number), name)
        seconds, peak_mb, outcome = measure(folder, "check", "p.yaml", "--ethics", "ethics.html", "--pictures", "drawn")
        plan_s, plan_mb, planned = measure(folder, "plan", "p.yaml", "--participant", "1")
        assert outcome and planned and max(seconds, plan_s) < MOST_S, name
        yield Row(name, f"check {seconds:.0f} s, {peak_mb:.0f} MB; plan {plan_s:.0f} s, {plan_mb:.0f} MB", "", outcome)
