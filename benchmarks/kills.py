"""One live session whose runner, recorder or amplifier is killed at 20 random moments, and resumed each time."""

import random
import time

import psutil
from measuring import Row

from flashbook.analysis import read_file
from flashbook.records import SessionFolder, read_log, read_xdf, verify_study
from flashbook.runner.devices.lsl import connect
from support.commands import finish, start, wait_until
from support.protocols import tiny_file

KILLS, TRIALS = 20, 30
VICTIMS = ["flashbook.cli", "recording.recorder", "simulation.amplifier"]


def run(scratch):
    rng = random.Random(0)
    folder = SessionFolder(scratch / "study", 1, 1)
    lost = []
    protocol = tiny_file(scratch, parts={"blocks": 2, "trials": TRIALS // 2})
    command = ["run", protocol, "--participant", 1, "--out", folder.study, "--simulate", "--resume"]
    for number in range(1, KILLS + 1):
        process = start(*command)
        wait_until(folder.recording(number).exists)
        time.sleep(rng.uniform(0.5, 7))
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
        next(one for one in family if VICTIMS[number % 3] in " ".join(one.cmdline())).kill()
        killed = connect(confined=True).local_clock()
        finish(process)
        psutil.wait_procs(family, 5)
        lost.append(killed - read_xdf(folder.recording(number)).streams[0].stamps[-1])
    assert finish(start(*command)).status == 0
    assert read_log(folder.log)[-1]["trials_done"] == TRIALS and not verify_study(folder.study).problems
    tables = [read_file(path).flashes.query("status == 'complete'") for path in folder.recordings()]
    assert sorted(trial for table in tables for trial in table["trial"]) == sorted([*range(1, TRIALS + 1)] * 18)
    yield Row(f"most EEG lost in {KILLS} kills", f"{max(lost):.2f} s", "", f"each of {TRIALS} trials stands once")
