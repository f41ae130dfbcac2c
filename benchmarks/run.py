"""Run the benchmarks, each beside its peer, and print a table. It needs Linux with Xvfb, and about an hour.

.venv/bin/python benchmarks/run.py [NAME ...]
"""

import importlib
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from flashbook.runner.devices.lsl import THIS_MACHINE
from flashbook.runner.devices.virtual_screen import start_virtual_screen

SPEED = ["drawing", "pictures", "fong", "hill", "hour", "study", "body_hour", "csv_hour", "thomas", "recording"]
SPEED += ["startup", "scale"]
DEVICES = ["refresh", "keys", "tones", "online_frames"]
NAMES = [
    *SPEED,
    *DEVICES,
    "decoders",
    "eyes",
    "stopping",
    "no_calibration",
    "latency",
    "learner_latency",
    "closed_loop",
    "launcher",
    "kills",
    "hangs",
    "error_rates",
    "pilots",
    "fuzz",
    "primary",
    "orders",
    "limits",
    "tasks",
]
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))


def run_one(name: str) -> None:
    """On a screen of its own, with LSL kept to this machine. Results that disagree with the peer's are an error."""
    start_virtual_screen("1366x768x24")
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "lsl_api.cfg")
        config.write_text(THIS_MACHINE)
        os.environ["LSLAPICFG"] = str(config)
        for row in importlib.import_module(name).run(Path(scratch)):
            print("|", " | ".join([name, *row]), "|", flush=True)


def main(names: list[str]) -> int:
    """Each has its own process, as PsychoPy, Qt and liblsl each settle things once."""
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(NAMES)}.")
    # Installed packages, as the peers are, come with their bytecode. Ours is written when it is first imported.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| name | work | Flashbook | peer | outcome |\n|---|---|---|---|---|", flush=True)
    return max(subprocess.call([sys.executable, __file__, "--one", name]) for name in names)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        run_one(sys.argv[2])
    else:
        sys.exit(main(sys.argv[1:] or NAMES))
