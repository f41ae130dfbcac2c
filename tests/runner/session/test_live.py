"""Live sessions: a PsychoPy window under Xvfb, the helper processes, and real LSL streams.

A busy machine drops frames, so nothing here depends on there being none.
"""

import json
import os
import signal
import subprocess
import sys
from datetime import datetime

import numpy as np
import psutil
import pytest
import pyxdf
from PIL import Image

from flashbook.analysis import analyse, check_timing, read_file
from flashbook.protocols import load_protocol, make_plan
from flashbook.records import SessionFolder, planned_table, read_log, read_xdf, verify_study
from flashbook.records.events.markers import read_markers
from flashbook.runner import replay_session
from support.commands import finish, flashbook, start, wait_until
from support.labrecorder import labrecorder
from support.protocols import PAPERS, ROOT, TINY, tiny_file
from support.streams import Amplifier

pytestmark = [
    pytest.mark.live,
    pytest.mark.usefixtures("screen"),
    pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb"),
]
PLANNED = ["block", "trial", "sequence", "target", "cells", "trial_type", "condition"]
CONSENTED = ["--operator", "op1", "--consent", "v2", "--screening", "no"]


@pytest.fixture
def folder(tmp_path):
    return SessionFolder(tmp_path / "study", 1, 1)


def press(key):
    from support import keys  # Xlib is there on Linux alone.

    keys.press(key)


def run(protocol, folder, *options):
    return start("run", protocol, "--participant", 1, "--out", folder.study, *options)


def logged(folder, event):
    return [entry for entry in read_log(folder.log) if entry["event"] == event]


def await_logged(process, folder, event, count=1):
    wait_until(lambda: len(logged(folder, event)) >= count or process.poll() is not None)
    assert process.poll() is None, finish(process).err


def assert_every_trial_stands_once(protocol, folder):
    tables = [read_file(path).flashes.query("status == 'complete'")[PLANNED] for path in folder.recordings()]
    rows = sorted((row for table in tables for row in table.values.tolist()), key=lambda row: row[1])
    assert rows == planned_table(make_plan(load_protocol(protocol), 1))[PLANNED].values.tolist()
    assert verify_study(folder.study).problems == []


def test_in_every_bundled_protocol_the_planned_cells_change_and_no_others(tmp_path):
    Image.new("RGB", (20, 20), "pink").save(tmp_path / "face.png")
    pictured = tiny_file(tmp_path, stimulus=TINY["stimulus"] | {"kind": "picture", "picture": "face.png"})
    printed = subprocess.check_output([sys.executable, "-P", ROOT / "tests/support/pixels.py", *PAPERS, pictured])
    flashes = json.loads(printed.splitlines()[-1])
    assert len({flash["protocol"] for flash in flashes}) == 7
    assert [flash for flash in flashes if flash["changed"] != flash["planned"] or not flash["patch"]] == []


def test_a_session_is_recorded_whole_and_its_planted_faults_are_found_in_real_pixels(tmp_path, folder):
    faults = {"screen_lag": "20 ms", "late_flashes": [5], "missing_flashes": [20], "rate": "1000 Hz"}
    stimulus = {"lit": "8 frames", "dark": "6 frames"}
    protocol = tiny_file(tmp_path, stimulus=stimulus, simulation=TINY["simulation"] | faults)
    ran = finish(run(protocol, folder, "--simulate"))
    assert ran.status == 0, ran.err
    (markers,) = [s for s in pyxdf.load_xdf(folder.recording())[0] if s["info"]["type"] == ["Markers"]]
    sent = [json.loads(text) for (text,) in markers["time_series"]]
    flashes = [marker for marker in sent if marker["event"] == "flash"]
    assert [(m["trial"], m["flash"]) for m in flashes] == [(t, f) for t in range(1, 5) for f in range(1, 19)]
    assert_every_trial_stands_once(protocol, folder)
    timing = check_timing(folder.recording())
    assert timing.check.parts[0].source == "light"
    assert timing.flashes["lag"].median() == pytest.approx(0.020, abs=0.005)
    assert "trial 2, flash 2" in timing.check.parts[0].unseen
    assert len(timing.check.parts[0].unseen) <= 3
    assert timing.flashes["duration"][4] > 8.4 / 60
    assert [entry["block"] for entry in logged(folder, "timing")] == [1, 2]


def test_the_keys_pause_and_stop_a_session_and_it_is_resumed(tmp_path, folder):
    protocol = tiny_file(tmp_path)
    process = run(protocol, folder, "--simulate")
    await_logged(process, folder, "block")
    for key, event, count in (("p", "pause", 1), ("p", "timing", 1), ("Escape", "pause", 2)):
        press(key)
        await_logged(process, folder, event, count)
    press("Escape")
    ran = finish(process)
    assert (ran.status, "--resume" in ran.out) == (1, True)
    first = folder.recording().read_bytes()
    assert finish(run(protocol, folder, "--simulate", "--resume")).status == 0
    assert folder.recording().read_bytes() == first
    assert_every_trial_stands_once(protocol, folder)
    assert analyse(folder.study).tables["accuracy"].query("sequences == 1")["trials"].sum() == 4


def test_a_session_survives_the_death_of_its_runner_its_recorder_and_its_amplifier(tmp_path, folder, pylsl):
    protocol = tiny_file(tmp_path, parts={"blocks": 4, "trials": 1})
    for number, victim in enumerate(["flashbook.cli", "recording.recorder", "simulation.amplifier"], 1):
        process = run(protocol, folder, "--simulate", "--resume")
        await_logged(process, folder, "block", len(logged(folder, "block")) + 2)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
        next(one for one in family if victim in " ".join(one.cmdline())).kill()
        killed = pylsl.local_clock()
        assert finish(process).status in (1, -signal.SIGKILL)
        psutil.wait_procs(family, 60)
        assert read_xdf(folder.recording(number)).streams[0].stamps[-1] > killed - 1
    assert finish(run(protocol, folder, "--simulate", "--resume")).status == 0
    assert_every_trial_stands_once(protocol, folder)


@pytest.mark.parametrize("learns", [False, True])
def test_online_spelling_is_live_is_resumed_and_replays_the_same(tmp_path, folder, learns):
    copy = {"kind": "copy", "stopping": {"rule": "posterior"}, "settings": {"parts": {"blocks": 1, "trials": 4}}}
    simulation = TINY["simulation"] | {"p300_gain": 8}
    phases = [copy | {"learning": "from nothing"}] if learns else [{"kind": "calibration"}, copy]
    changes = {"factors": {}, "parts": {"blocks": 2, "trials": 3}, "phases": phases}
    protocol = tiny_file(tmp_path, simulation=simulation, **changes)
    process = run(protocol, folder, "--simulate")
    await_logged(process, folder, "selection", 2)
    process.send_signal(signal.SIGINT)
    assert finish(process).status == 1
    assert finish(run(protocol, folder, "--simulate", "--resume")).status == 0
    row = analyse(folder.study).tables["online"].iloc[0]
    assert (row.selections, row.correct >= 3) == (4, True)
    assert [one.same for one in replay_session(folder)] == [True] * len(logged(folder, "selection"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [([], "needs a record of: consent"), ([*CONSENTED, "--screening", "seizures=yes"], "said yes to")],
)
def test_no_real_session_starts_without_consent_and_screening(tmp_path, folder, options, cause):
    ran = flashbook("run", tiny_file(tmp_path), "--participant", 1, "--out", folder.study, *options)
    assert (ran.status, cause in ran.err, folder.study.exists()) == (2, True, False)


def test_a_real_session_logs_consent_and_overrides_sends_triggers_and_outlives_a_stall(tmp_path, folder, pylsl):
    port, device = os.openpty()
    with Amplifier(pylsl) as eeg, Amplifier(pylsl, form="int16") as ecg:
        protocol = tiny_file(
            tmp_path, streams={"eeg": {"type": "EEG"}, "ecg": {"name": ecg.name}}, responses={"keys": ["left"]}
        )
        rig = {"format": 1, "streams": {"eeg": {"name": eeg.name}}, "sensor": {"lag": "25 ms"}}
        rig["amplifier"] = {"labels": ["Ramp", "Fp1"], "roles": {"Fp1": "eog"}}
        rig["buttons"] = {"kind": "serial", "port": os.ttyname(device), "keys": {"1": "left"}}
        (tmp_path / "rig.yaml").write_text(
            json.dumps(rig | {"triggers": {"kind": "serial", "port": os.ttyname(device), "pulse": "5 ms"}})
        )
        options = [*CONSENTED, "--rig", tmp_path / "rig.yaml"]
        refused = finish(run(protocol, folder, *options))
        assert (refused.status, "--override vertical-sync" in refused.err, folder.path.exists()) == (2, True, False)
        process = run(protocol, folder, *options, "--override", "vertical-sync", "--reason", "a test")
        await_logged(process, folder, "block")
        before = pylsl.local_clock()
        os.write(port, b"17")
        eeg.stalled = True
        await_logged(process, folder, "pause")
        eeg.stalled = False
        assert finish(process).status == 0
    assert_every_trial_stands_once(protocol, folder)
    (opening,), (override,) = logged(folder, "start"), logged(folder, "override")
    assert (opening["operator"], opening["consent"]["version"], override["reason"]) == ("op1", "v2", "a test")
    assert "stalled" in logged(folder, "repeat")[0]["reason"]
    streams = {stream.name: stream for stream in read_xdf(folder.recording()).streams}
    assert set(streams) == {eeg.name, ecg.name, "Flashbook markers"}
    kinds = [json.loads(text).get("trial_type") for (text,) in streams["Flashbook markers"].values]
    assert list(filter(None, os.read(port, 10_000))) == [1 + (kind == "target") for kind in kinds if kind]
    pressed = [
        (time, marker.key) for time, marker in read_markers(read_xdf(folder.recording())) if marker.event == "key"
    ]
    assert [(before - 0.01 < time < before + 2, key) for time, key in pressed] == [(True, "left")]
    results = analyse(folder.study)
    assert any("The button box also sent 7" in note.text for note in results.notes)
    assert not results.simulated
    assert results.tables["timing"][["source", "lag_ms"]].values.tolist() == [["stored lag", 25]]
    channels = results.tables["channels"][["channel", "role"]].values.tolist()
    assert channels[:3] == [["Ramp", "counter"], ["Fp1", "eog"], ["Pz", "eeg"]]


def test_labrecorders_file_of_our_streams_analyses_the_same(tmp_path, folder):
    process = run(
        tiny_file(tmp_path, cue={"kind": "box", "duration": "4 s"}, factors={}, parts={"blocks": 2, "trials": 1}),
        folder,
        "--simulate",
    )
    await_logged(process, folder, "start")
    (opening,) = logged(folder, "start")
    uids = [opening["streams"]["eeg"]["uid"], opening["marker_uid"]]
    with labrecorder(tmp_path / "theirs.xdf", "uid", uids):
        ran = finish(process)
    assert ran.status == 0
    ours, theirs = (read_file(path).flashes for path in (folder.recording(), tmp_path / "theirs.xdf"))
    assert theirs[PLANNED].equals(ours[PLANNED])
    # Each recorder measures the clocks' drift by itself, from a few offsets. That shows in the seconds between trials.
    assert np.diff(theirs["onset"]) == pytest.approx(np.diff(ours["onset"]), abs=1e-4, rel=2e-4)
    one, other = (analyse(path).tables["auc"]["auc"].item() for path in (folder.recording(), tmp_path / "theirs.xdf"))
    assert one == pytest.approx(other, abs=0.02)


def test_doctor_fails_an_unplugged_sensor_and_a_software_renderer_keeps_normal_priority(tmp_path):
    protocol = tiny_file(tmp_path, simulation={"unplugged_sensor": True})
    ran = finish(start("doctor", protocol, "--simulate", "--sensor-test", "--json"))
    checks = json.loads(ran.out)["checks"]
    failed = [check["name"] for check in checks if check["status"] == "failed"]
    assert (ran.status, failed) == (1, ["sensor"])
    (priority,) = (check for check in checks if check["name"] == "priority")
    assert "asks for none where the processor draws" in priority["message"]


HELD_UP = """
import sys, threading
from flashbook.protocols import load_protocol
from flashbook.runner import Request, run_session
from flashbook.runner.presentation import frame_loop

free, events = threading.Event(), []
plain_append, plain_show = frame_loop.append_entry, frame_loop.FrameLoop.show

def show(loop, step, *rest):
    if step.event == "rest" and step.trial.number == 2:
        free.set()
    plain_show(loop, step, *rest)

def append_entry(*entry, **facts):
    assert free.wait(200)
    plain_append(*entry, **facts)

def tell(event):
    assert free.wait(200)
    events.append(event["event"])
    raise BrokenPipeError

frame_loop.append_entry, frame_loop.FrameLoop.show = append_entry, show
outcome = run_session(Request(load_protocol(sys.argv[1]), 1, sys.argv[2], simulate=True, trials=1), tell=tell)
print(outcome.stopped, events.count("block"))
"""


def test_frames_go_on_while_the_console_and_the_disk_stand_still(tmp_path, folder):
    """Neither moves until the last trial's flashes are over, and then the console turns out to be closed."""
    printed = subprocess.check_output([sys.executable, "-P", "-c", HELD_UP, tiny_file(tmp_path), folder.study])
    assert printed.split()[-2:] == [b"None", b"2"]
    first, second = (datetime.fromisoformat(entry["time"]) for entry in logged(folder, "block"))
    assert (second - first).total_seconds() > 18 * 8 / 60
    assert verify_study(folder.study).problems == []
