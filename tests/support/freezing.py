"""A real session of a task with sounds and a trigger box, whose helper processes are frozen and killed."""

import contextlib
import json
import os
import time
import tty
from collections import Counter, namedtuple
from pathlib import Path

import pandas as pd
import psutil

from flashbook.records import SessionFolder, read_flash_table, read_log, read_xdf, verify_study
from flashbook.records.events.marker_kinds import EventMarker
from flashbook.records.events.markers import read_markers
from flashbook.records.study.folder import table_beside
from support.commands import finish, start, wait_until

CARD = Path(__file__).with_name("card")
HELPERS = {"recorder": "recording.recorder", "sound process": "sound.process", "online decoder": "online.process"}
CODES = {"cue": 1, "tone": 2, "US": 3}
RESPONSE_CODE = 9
TONE = {"tone": "1 kHz", "for": "200 ms", "level": "-30 dB"}
SCREENS = [
    {"event": "cue", "text": "X", "for": "500 ms", "response": {"keys": ["f"], "codes": {"f": RESPONSE_CODE}}},
    {"event": "{sound}", "sound": TONE | {"aversive": "{aversive}"}, "for": "500 ms"},
]
Run = namedtuple("Run", "triggers rows unrecorded_trials")
"""The codes on the port and those that the event table accounts for, and how many trials the XDF file lacks."""


class Lab:
    """Starts the session, and resumes it after each stop. `eeg` is the name of a stream that is sending."""

    def __init__(self, scratch, eeg, trials):
        self.folder = SessionFolder(scratch / "study", 1, 1)
        self.runs = []
        self._process = None
        self._box, port = os.openpty()
        tty.setraw(port)
        os.set_blocking(self._box, False)
        listed = [{"sound": "tone", "aversive": "no"}, {"sound": "US", "aversive": "yes"}]
        task = {"list": listed, "screens": SCREENS, "codes": CODES}
        protocol = {"format": 1, "title": "Hangs", "seed": 3, "task": task, "parts": {"trials": trials}}
        (scratch / "task.yaml").write_text(json.dumps(protocol))
        rig = {"format": 1, "streams": {"eeg": {"name": eeg}}, "triggers": {"kind": "serial", "port": os.ttyname(port)}}
        rig["speaker"] = {"loudness": {"level": "-30 dB", "measured": "60 dB SPL"}}
        (scratch / "rig.yaml").write_text(json.dumps(rig))
        self._words = ["run", scratch / "task.yaml", "--participant", 1, "--out", self.folder.study, "--resume"]
        self._words += ["--rig", scratch / "rig.yaml", "--operator", "ab", "--consent", "v1", "--screening", "no"]
        self._words += ["--override", "vertical-sync", "--reason", "Xvfb"]

    def count(self, event):
        return sum(entry["event"] == event for entry in read_log(self.folder.log))

    def _until(self, event, count, key=None):
        from support.keys import press  # Xlib is there on Linux alone.

        def has_come():
            assert self._process.poll() is None, finish(self._process).err
            if key and self.count("start") > len(self.runs):
                press(key)
            return self.count(event) >= count

        wait_until(has_come)

    def begin(self):
        """Returns once trials are being shown."""
        if self._process is None:
            blocks = self.count("block")
            self._process = start(*self._words)
            self._until("block", blocks + 1, "space")

    def respond(self, seconds):
        from support.keys import press

        until = time.monotonic() + seconds
        while time.monotonic() < until:
            press("f")
            time.sleep(min(0.4, max(until - time.monotonic(), 0)))

    def helper(self, name):
        children = psutil.Process(self._process.pid).children()
        return next(one for one in children if HELPERS[name] in " ".join(one.cmdline()))

    def freeze(self, name):
        """Returns the seconds until the session had paused."""
        hangs, began = self.count("helper hung"), time.monotonic()
        self.helper(name).suspend()
        self._until("helper hung", hangs + 1)
        return time.monotonic() - began

    def thaw(self, name):
        goes = self.count("continue")
        self.helper(name).resume()
        self._until("continue", goes + 1)

    def stop(self):
        self._process.terminate()

    def end(self):
        """Wait for the run's end, and return its exit status."""
        status = finish(self._process, 600).status
        self._process = None
        triggers = b""
        with contextlib.suppress(BlockingIOError):
            while True:
                triggers += os.read(self._box, 4096)
        recording = self.folder.recordings()[-1]
        table = read_flash_table(table_beside(recording, "events"))
        rows = Counter(CODES[name] for name in table["trial_type"])
        rows[RESPONSE_CODE] = int((table["response"] == "f").sum())
        markers = [marker for _, marker in read_markers(read_xdf(recording)) if isinstance(marker, EventMarker)]
        recorded = Counter((marker.trial, marker.name) for marker in markers)
        lacking = Counter(zip(table["trial"], table["trial_type"], strict=True)) - recorded
        self.runs.append(Run(Counter(filter(None, triggers)), +rows, len({trial for trial, _ in lacking})))
        return status

    def assert_all_is_accounted_for(self, trials):
        """Call it once the session is complete."""
        assert [run for run in self.runs if run.triggers != run.rows] == [], self.runs
        table = pd.concat(read_flash_table(table_beside(path, "events")) for path in self.folder.recordings())
        assert table.query("trial_type == 'US'")["trial"].is_unique
        whole = Counter(table.query("status == 'complete'")["trial"])
        left_out = read_log(self.folder.log)[-1]["left_out"]
        assert whole == {trial: 2 for trial in range(1, trials + 1) if trial not in left_out}
        assert set(table[table["trial"].isin(left_out)]["aversive"]) <= {"yes"}
        assert verify_study(self.folder.study).problems == []
