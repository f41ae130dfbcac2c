"""The recorder's own process, on real LSL streams."""

import contextlib
import json
import shutil
import subprocess
import sys
import time
import uuid

import numpy as np
import psutil
import pytest
import pyxdf

from flashbook.protocols import InputError
from flashbook.records import read_xdf
from flashbook.runner.devices import lsl
from flashbook.runner.processes.worker import Done, Worker
from flashbook.runner.recording.recorder import FindStreams, OpenFile, Recovered, StreamsFound, Trouble
from support.commands import wait_until
from support.labrecorder import labrecorder
from support.protocols import ROOT
from support.streams import Amplifier
from support.wine import not_under_wine

pytestmark = pytest.mark.live

FORMATS = ["float32", "double64", "int8", "int16", "int32", "int64", "string"]


@contextlib.contextmanager
def recording(path, *names):
    with Worker("recorder", "flashbook.runner.recording.recorder") as recorder:
        recorder.send(FindStreams(confined=True, streams={name: {"name": name} for name in names}))
        recorder.reply(StreamsFound)
        recorder.send(OpenFile(str(path)))
        recorder.reply(Done)
        yield recorder


def by_name(path):
    streams = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    return {stream["info"]["name"][0]: stream for stream in streams}


@not_under_wine("LabRecorderCLI crashes there")
def test_every_format_is_recorded_as_labrecorder_does_and_no_other_stream(pylsl, tmp_path):
    with contextlib.ExitStack() as stack:
        names = [stack.enter_context(Amplifier(pylsl, form=form)).name for form in FORMATS]
        stack.enter_context(Amplifier(pylsl))
        with recording(tmp_path / "ours.xdf", *names), labrecorder(tmp_path / "theirs.xdf", "name", names):
            time.sleep(3)
    ours, theirs = by_name(tmp_path / "ours.xdf"), by_name(tmp_path / "theirs.xdf")
    assert set(ours) == set(names)
    # LabRecorderCLI leaves out streams of 64-bit integers.
    assert set(np.diff(ours[names.pop(FORMATS.index("int64"))]["time_series"][:, 0])) == {1, -99}
    for name in names:
        stamps = (np.round(file[name]["time_stamps"], 4) for file in (ours, theirs))
        common, mine, other = np.intersect1d(*stamps, return_indices=True)
        assert len(common) == np.ptp(mine) + 1 == np.ptp(other) + 1 > 200
        assert np.array_equal(np.array(ours[name]["time_series"])[mine], np.array(theirs[name]["time_series"])[other])
        assert ours[name]["clock_times"]


def test_each_format_keeps_its_extreme_values(pylsl, tmp_path):
    sent = {form: [np.iinfo(form).min, np.iinfo(form).max] for form in FORMATS if form.startswith("int")}
    sent |= {"float32": [2.0**127, 2.0**-126], "double64": [1e308, 1e-308], "string": ["", "研究 é"]}
    names = {form: f"{form} {uuid.uuid4().hex}" for form in FORMATS}
    outlets = {form: pylsl.StreamOutlet(pylsl.StreamInfo(name, "", 2, 0, form, name)) for form, name in names.items()}
    with recording(path := tmp_path / "run.xdf", *names.values()):
        for form, outlet in outlets.items():
            outlet.push_sample(sent[form])
        wait_until(lambda: sum(len(stream.stamps) for stream in read_xdf(path).streams) == len(FORMATS))
    streams = by_name(path)
    assert {form: list(streams[name]["time_series"][0]) for form, name in names.items()} == sent


def test_a_stream_that_stalls_jumps_or_vanishes_is_reported_and_recorded_again(pylsl, tmp_path):
    with Amplifier(pylsl) as amplifier, recording(tmp_path / "run.xdf", amplifier.name) as recorder:
        amplifier.stalled = True
        assert recorder.reply(Trouble).kind == "stalled"
        amplifier.stalled = False
        assert recorder.reply(Recovered).stream == amplifier.name
        amplifier.clock_error_s = 86_400
        assert recorder.reply(Trouble).kind == "jumped in time"
        amplifier.clock_error_s = 0
        assert recorder.reply(Recovered).stream == amplifier.name
        amplifier.__exit__()
        assert recorder.reply(Trouble).kind == "vanished"
        with Amplifier(pylsl, amplifier.name):
            restarted = pylsl.local_clock()
            assert recorder.reply(Recovered).stream == amplifier.name
    assert read_xdf(tmp_path / "run.xdf").streams[0].stamps[-1] > restarted


def test_two_streams_of_one_name_are_an_error_that_lists_both(pylsl):
    with Amplifier(pylsl) as one, Amplifier(pylsl, one.name, labels=["a", "b"]), pytest.raises(InputError) as error:
        lsl.find_streams(pylsl, {"eeg": {"name": one.name}})
    assert all(text in str(error.value) for text in ("2 LSL streams", "2 channels", "3 channels"))


@pytest.mark.parametrize("confined", [True, False])
def test_only_simulated_sessions_replace_the_labs_network_settings(confined, monkeypatch, pylsl):
    given = []
    monkeypatch.setattr(pylsl, "set_config_content", given.append)
    monkeypatch.setattr(lsl, "_confined", None)
    lsl.connect(confined=confined)
    assert given == ([lsl.THIS_MACHINE] if confined else [])


def test_a_disk_that_takes_no_more_stops_the_recorder_with_the_cause_and_a_readable_file(pylsl, tmp_path):
    if not hasattr(psutil, "RLIMIT_FSIZE"):
        pytest.skip("it needs Linux to limit another process's files")
    with Amplifier(pylsl) as amplifier, recording(tmp_path / "run.xdf", amplifier.name) as recorder:
        psutil.Process(recorder.pid).rlimit(psutil.RLIMIT_FSIZE, (10_000, 10_000))
        with pytest.raises(InputError, match="cannot write run.xdf.*Make room, and resume"):
            recorder.reply(Trouble)
    assert len(read_xdf(tmp_path / "run.xdf").streams[0].stamps) > 200


def test_streams_whose_connections_died_in_a_network_outage_are_opened_again(tmp_path):
    apart = ["unshare", "--map-root-user", "--net"]
    probe = "ip link set lo up && tc qdisc add dev lo root pfifo limit 0 && echo 1 > /proc/sys/net/ipv4/tcp_retries2"
    if not shutil.which("unshare") or subprocess.run([*apart, "sh", "-c", probe], capture_output=True).returncode:
        pytest.skip("it needs a network namespace of its own, with ip and tc, and none can be made here")
    printed = subprocess.check_output(
        [*apart, sys.executable, "-m", "support.outage", tmp_path / "run.xdf"], cwd=ROOT / "tests"
    )
    found = json.loads(printed.splitlines()[-1])
    assert (found["trouble"], found["same uid"]) == ("stalled", True)
    streams = by_name(tmp_path / "run.xdf")
    stamps = streams["amplifier"]["time_stamps"]
    steps = np.diff(stamps)
    assert (stamps[-1] > found["mended"], np.sum(np.abs(steps - 1 / 200) > 1e-4), steps.max() > 4) == (True, 1, True)
    texts = [text for (text,) in streams["responses"]["time_series"]]
    assert (texts[0], texts[-1]) == ("before", "after")
