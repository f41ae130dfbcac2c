import contextlib
import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

from flashbook.analysis import check_timing
from flashbook.analysis.onsets.verdict import TimingCheck, judge_timing
from flashbook.analysis.reading.events.session_events import checked_events
from flashbook.protocols import MistakesError, make_plan
from flashbook.protocols.planning.timeline import timeline
from flashbook.protocols.settings.rig import parse_rig
from flashbook.records import read_flash_table, read_xdf
from flashbook.records.events.marker_kinds import SessionMarker
from flashbook.records.events.markers import event_markers
from flashbook.records.events.shown import event_table
from flashbook.records.study.folder import table_beside
from flashbook.runner import simulate_study
from flashbook.runner.devices.sound.messages import CardOpened
from flashbook.runner.session.certificate import Measured, write_certificate
from flashbook.runner.session.checks import ChecksError, enforce
from flashbook.runner.session.sound import SoundEquipment, code_checks
from flashbook.runner.session.streams import described_channels, wanted_streams
from support.commands import COMMAND, finish, start
from support.protocols import ROOT, tiny
from support.sounds import TONE, TONES, sounding, sounding_text

STAND_IN = ROOT.parent / "shared" / "rigs" / "sound.sh"
SCREEN = "screen: {width: 53 cm, distance: 60 cm}\n"
BOTH = [
    {"event": "word", "text": "A", "sound": TONE | {"event": "probe", "after": "100 ms"}, "for": "300 ms"},
    {"for": "200 ms"},
]


def rig(text):
    return parse_rig(f"format: 1\n{text}", "rig.yaml")


def test_a_simulation_has_a_modelled_microphone_and_each_modality_its_own_lag(tmp_path):
    protocol = sounding(BOTH, simulation={"channels": ["Fz", "Cz"], "screen_lag": "30 ms"})
    (outcome,) = simulate_study(protocol, [1], tmp_path)
    light, sound = outcome.timing.parts
    assert (outcome.timing.verdict, light.matched, sound.matched) == ("pass", 6, 6)
    assert (light.lag_ms, sound.lag_ms) == pytest.approx((30, 0), abs=1)
    table = read_flash_table(table_beside(outcome.folder.recording(), "events"))
    assert table["timing"][:2].tolist() == ["modelled light", "modelled microphone"]
    assert np.diff(table["onset"])[::2] == pytest.approx(np.full(6, 0.07), abs=0.002)
    assert "by a modelled microphone" in str(check_timing(outcome.folder.recording()).check)


def test_a_silent_task_has_no_microphone(tmp_path):
    (outcome,) = simulate_study(sounding([{"event": "word", "text": "A", "for": "300 ms"}]), [1], tmp_path)
    eeg = read_xdf(outcome.folder.recording()).streams[0]
    assert [channel.label for channel in eeg.channels] == ["Fz", "Cz", "Photodiode"]


def test_without_a_microphone_a_sound_gets_its_own_stored_lag():
    protocol = sounding(BOTH)
    step = next(step for step in timeline(make_plan(protocol, 1)) if step.event == "screen")
    markers = [(0.0, SessionMarker(lag_s=0.02, sound_lag_s=0.045))]
    markers += [(1.0 + at, marker) for at, (_, marker) in enumerate(event_markers(protocol, step))]
    table = event_table(markers, 0.0, flashes=checked_events([], markers)[0])
    assert table["onset"].tolist() == [1.02, 2.045]
    assert [part.lag_ms for part in judge_timing(table).parts] == [20, 45]


def test_a_microphones_stream_is_recorded_only_with_sounds_and_its_channel_is_never_eeg():
    lab = rig("streams: {audio: {name: Mic}}\nmicrophone: {stream: audio, channel: 0}")
    assert list(wanted_streams(sounding(TONES), lab, with_sound=True)[0]) == ["eeg", "audio"]
    assert list(wanted_streams(tiny(), lab)[0]) == ["eeg"]
    assert described_channels(tiny(), rig("microphone: {channel: E32}")).roles == {"E32": "other"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("microphone: {input: default, stream: audio}", "on a stream or on a sound card's input"),
        ("microphone: {input: default, channel: left}", "have no names"),
        ("speaker: {loudness: {level: 74 dB, measured: 74 dB}}", "speaker.loudness.level"),
    ],
)
def test_a_rigs_mistake_is_named(text, cause):
    with pytest.raises(MistakesError, match=cause):
        rig(text)


def test_two_codes_at_once_are_warned_of():
    lab = rig("triggers: {kind: serial, port: COM3}")
    (check,) = code_checks(sounding([{"event": "word", "text": "A", "sound": TONE | {"event": "probe"}}]), lab)
    assert "word and probe begin within 10 ms" in check.message
    assert not list(code_checks(sounding(BOTH), lab))


def test_the_certificate_has_the_sounds_lag(tmp_path):
    heard = TimingCheck("pass", "microphone", 30, 30, lag_ms=12.34, jitter_ms=0.2)
    measured = Measured(card=CardOpened("Ann's earbuds", "ALSA", 0.043, "Ann's microphone"), heard=heard)
    write_certificate(tmp_path / "a.html", rig(""), [], measured)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(text in page for text in ("heard 30 of 30", "12.3 ms", "within 43 ms", "pressure is not measured"))
    assert "Ann" not in page


@pytest.mark.live
def test_no_override_lets_a_real_session_start_without_its_speaker():
    with contextlib.ExitStack() as stack:
        sound = SoundEquipment(stack, rig("speaker: {device: unplugged}"), simulated=False)
        sound.open(time.monotonic)
        with pytest.raises(ChecksError, match="speaker: .*(sound output|libportaudio2)") as refusal:
            enforce([sound.speaker_check()], {})
    assert "--override" not in str(refusal.value)


def simulated_run(folder, rig_text, trials):
    (folder / "sounds.yaml").write_text(sounding_text(TONES, trials))
    (folder / "rig.yaml").write_text(f"format: 1\n{SCREEN}{rig_text}")
    return [
        "run",
        folder / "sounds.yaml",
        "--participant",
        "1",
        "--simulate",
        "--rig",
        folder / "rig.yaml",
        "--out",
        folder / "study",
    ]


@pytest.mark.live
def test_a_simulation_without_a_speaker_says_so_and_goes_on(screen, tmp_path):
    ran = finish(start(*simulated_run(tmp_path, "speaker: {device: unplugged}", 4)))
    assert ran.status == 0, ran.err
    assert "The simulation goes on without sound" in ran.err
    assert "4 of 4 sounds heard by a modelled microphone" in ran.out


@pytest.mark.live
@pytest.mark.skipif(
    sys.platform != "linux" or os.geteuid() != 0 or not STAND_IN.exists(), reason="it needs the stand-in"
)
def test_tones_are_heard_through_a_cable_until_the_card_vanishes_which_stops_the_session(tmp_path):
    log = tmp_path / "study/sub-01/ses-1/log.jsonl"
    unplug = f'until grep -qs \'"block"\' "{log}"; do sleep 0.2; done; sleep 5; pactl exit'
    command = [
        STAND_IN,
        "bash",
        "-c",
        f'({unplug}) & "$@"; status=$?; kill $! 2>/dev/null; exit $status',
        "-",
        *COMMAND,
    ]
    ran = subprocess.run(
        [*command, *simulated_run(tmp_path, "microphone: {input: default}", 200)], capture_output=True, text=True
    )
    entries = {entry["event"]: entry for entry in map(json.loads, log.read_text("utf-8").splitlines())}
    assert "has stopped. Plug it in again" in entries["end"]["stopped"], ran.stderr
    assert any(check["message"].startswith("It heard") for check in entries["start"]["checks"])
    timing = entries["end"]["timing"]
    assert timing["source"] == "microphone" and timing["matched"] >= max(timing["markers"] / 2, 3)
