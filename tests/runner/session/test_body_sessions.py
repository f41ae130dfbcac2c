"""Sessions without EEG: what they wait for, which trials are whole, and what a stall repeats."""

import signal
import sys
import uuid

import pandas as pd
import pytest
import pyxdf

from flashbook.protocols import make_plan
from flashbook.protocols.settings.amplifier import combined
from flashbook.protocols.settings.rig import Rig
from flashbook.records import SessionFolder, read_flash_table, read_log, read_xdf, verify_study
from flashbook.records.events.marker_kinds import EventMarker
from flashbook.records.events.markers import read_markers, session_facts
from flashbook.records.study.folder import is_running, table_beside
from flashbook.runner.devices.inlet import Inlet, StreamFacts
from flashbook.runner.presentation.messages import Paused, Stop
from flashbook.runner.recording.recorder import Recovered, Trouble
from flashbook.runner.session.streams import real_sensor, sampled_streams, stream_checks, wanted_streams
from flashbook.runner.session.windowless import simulate_session
from support.body_protocols import BODY, body_task, body_text
from support.commands import finish, start, wait_until
from support.task_protocols import small_task

SKIN = {"skin": BODY["skin"]}
"""It needs 1 s before an event, and 8 s after."""


def events(outcome):
    return read_flash_table(table_beside(outcome.folder.recording(), "events"))


def sit(tmp_path, protocol, at_event=lambda rig, marker: None):
    def control(rig, connections):
        send = rig.send
        rig.send = lambda marker, time: (
            send(marker, time) or (isinstance(marker, EventMarker) and at_event(rig, marker))
        )
        connections.tell = lambda event: isinstance(event, Paused) and rig.messages.append(Recovered("eyes", "uid"))

    return simulate_session(make_plan(protocol, 1), tmp_path, control=control)


def test_the_table_counts_from_the_first_stream_and_the_session_leaves_time_for_the_body(tmp_path):
    outcome = sit(tmp_path, body_task(gap="1 s"))
    table, streams = events(outcome), pyxdf.load_xdf(outcome.folder.recording(), dejitter_timestamps=False)[0]
    markers = read_markers(read_xdf(outcome.folder.recording()))
    facts = session_facts(markers)
    assert (facts.eeg_stream, facts.streams) == (None, [stream["info"]["name"][0] for stream in streams[:3]])
    sent = [time for time, marker in markers if isinstance(marker, EventMarker)]
    assert (table["onset"] + streams[0]["time_stamps"][0]).tolist() == pytest.approx(sent, abs=0.001)
    # A breath's rate needs its baseline of 3 s or its window of 6 s, and a breath of 5 s beyond.
    ended = next(time for time, marker in markers if marker.event == "end")
    assert sent[0] - markers[0][0] >= 8 and 11 <= ended - sent[-1] < 12
    assert (outcome.stopped, set(table["status"]), verify_study(tmp_path).problems) == (None, {"complete"}, [])


def test_a_session_of_eeg_alone_has_the_marker_that_it_always_had(tmp_path):
    outcome = simulate_session(make_plan(small_task(), 1), tmp_path)
    written = session_facts(read_markers(read_xdf(outcome.folder.recording()))).as_dict()
    assert not {"streams", "before_s", "after_s"} & set(written)


def test_a_stop_leaves_the_trials_unfinished_whose_skin_response_is_cut_off(tmp_path):
    def stop(rig, marker):
        if marker.trial == 5:
            rig.messages.append(Stop("Enough."))

    outcome = sit(tmp_path, body_task(trials=6, gap="2.5 s", body=SKIN), stop)
    # Trials begin every 3 s, and the recording goes on for 1 s after the fifth has begun.
    assert events(outcome)["status"].tolist() == 2 * ["complete"] + 3 * ["interrupted"]


def test_a_stream_that_ends_early_or_has_a_long_gap_spoils_the_trials_that_need_it(tmp_path):
    def lose_the_pupil(rig, marker):
        take = rig.signals.take

        def without(until_s):
            for stream, times, samples in take(until_s):
                kept = (stream.role != "eyes") | (times < 17) | ((times > 21) & (times < 43))
                yield stream, times[kept], samples[kept]

        if marker.trial == 1:
            rig.signals.take = without

    outcome = sit(tmp_path, body_task(trials=4, body=SKIN), lose_the_pupil)
    assert events(outcome)["onset"].round().tolist() == [4, 16, 29, 41]
    assert events(outcome)["status"].tolist() == 2 * ["complete", "interrupted"]
    assert "trial 2, 4" in outcome.stopped


def test_a_stall_repeats_every_trial_whose_response_was_still_to_come_after_a_new_baseline(tmp_path):
    def stall(rig, marker):
        if (marker.trial, marker.attempt) == (5, 1):
            rig.messages.append(Trouble("eyes", "stalled", since=rig._now - 2))

    outcome = sit(tmp_path, body_task(trials=6, gap="2.5 s", body=SKIN), stall)
    repeated = [entry["trial"] for entry in read_log(outcome.folder.log) if entry["event"] == "repeat"]
    assert sorted(repeated) == [2, 3, 4, 5]
    markers = read_markers(read_xdf(outcome.folder.recording()))
    went_on = next(time for time, marker in markers if marker.event == "continue")
    assert next(time for time, marker in markers if marker.event == "event" and time > went_on) - went_on >= 1
    assert events(outcome).query("status == 'complete'")["trial"].tolist() == [1, 2, 3, 4, 5, 6]


def facts(name, labels, rate_hz, form="float32"):
    return StreamFacts(name, "", labels, [""] * len(labels), rate_hz, form, 0, False, name)


def test_a_labs_streams_are_checked_for_the_bodys_channels_and_the_sensor_is_on_the_first():
    streams = {
        "amplifier": facts("Biopac", ["ECG", "EMG", "Resp", "Light"], 500),
        "skin": facts("Wrist", ["EDA"], 4),
        "eyes": facts("Tracker", ["Pupil"], 0),
        "pad": facts("Pad", ["Button"], 0),
    }
    missing, slow = [check.message for check in stream_checks(body_task(), streams, combined())]
    assert 'For body.breath, the rig has no channel "Belt"' in missing and "Biopac/Resp" in missing
    assert '"Biopac" has 500 samples a second' in slow
    assert list(sampled_streams(body_task(), streams)) == ["amplifier", "skin", "eyes"]
    rig = Rig.model_validate({"format": 1, "sensor": {"channel": "Light"}})
    assert list(wanted_streams(body_task(), rig)[0]) == ["amplifier", "skin", "eyes"]
    assert real_sensor(streams, rig.sensor.stream, "Light", "light sensor").stream == "Biopac"


@pytest.mark.live
def test_a_stream_without_a_rate_stalls_only_if_its_samples_are_expected(pylsl):
    source_id = uuid.uuid4().hex
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Tracker", "Gaze", 1, 0, "float32", source_id))
    (info,) = pylsl.resolve_byprop("source_id", source_id, timeout=20)
    pupil, buttons = Inlet(pylsl, info), Inlet(pylsl, info)
    pupil.expect_samples()
    wait_until(lambda: pupil.pull() and buttons.pull() and pupil.trouble == "stalled")
    assert buttons.trouble is None
    wait_until(lambda: outlet.push_sample([4.0]) or (pupil.pull() and not pupil.trouble))


@pytest.mark.live
@pytest.mark.usefixtures("screen")
@pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")
def test_three_streams_without_eeg_are_recorded_live_and_resumed_after_a_kill(tmp_path):
    quick = {"skin": {"channel": "EDA", "onset": "1 s to 1.2 s", "peak_by": "1.5 s"}}
    protocol = tmp_path / "body.yaml"
    protocol.write_text(body_text(trials=8, gap="500 ms", body=quick | {"startle": "EMG", "pupil": "Pupil"}), "utf-8")
    folder = SessionFolder(tmp_path / "study", 1, 1)
    words = ["run", protocol, "--participant", 1, "--out", folder.study, "--simulate"]

    def has_begun_trial_5():
        return folder.recording().exists() and b'"trial":5' in folder.recording().read_bytes()

    process = start(*words)
    wait_until(lambda: has_begun_trial_5() or process.poll() is not None)
    assert process.poll() is None, finish(process).err
    process.send_signal(signal.SIGKILL)
    finish(process)
    wait_until(lambda: not is_running(folder))
    ran = finish(start(*words, "--resume"))
    assert ran.status == 0, ran.err

    table = pd.concat(read_flash_table(table_beside(path, "events")) for path in folder.recordings())
    assert table.query("status == 'complete'")["trial"].tolist() == list(range(1, 9))
    assert (table["timing"] == "light").all()
    for path in folder.recordings():
        rates = {s["info"]["type"][0]: float(s["info"]["nominal_srate"][0]) for s in pyxdf.load_xdf(path)[0]}
        assert rates == {"ExG": 1000, "GSR": 50, "Gaze": 0, "Markers": 0}
    assert verify_study(folder.study).problems == []
