"""The parts of the sound process that need no card."""

from types import SimpleNamespace

import numpy as np
import pytest

from flashbook.protocols import InputError
from flashbook.runner.devices.sound.card import CardClock, Loudness, Output, choose_device
from flashbook.runner.devices.sound.messages import Ended, Started, Underrun
from flashbook.runner.devices.sound.mixer import Mixer

RATE = 48_000


def played(mixer, counts, first=0):
    """What buffers of these lengths hold, if sample 0 leaves the card at 100 s."""
    buffers = []
    for count in counts:
        buffers.append(np.full((count, 2), np.nan, np.float32))
        mixer.fill(buffers[-1], 100 + first / RATE)
        first += count
    return np.vstack(buffers)


@pytest.mark.parametrize("seed", range(5))
def test_sounds_start_on_their_sample_and_add_up_however_buffers_fall(seed):
    rng = np.random.default_rng(seed)
    reports = []
    mixer = Mixer(reports.append)
    expected = np.zeros((20_000, 2))
    starts = rng.integers(0, 9000, 8)
    for number, start in enumerate(starts):
        samples = rng.uniform(-0.1, 0.1, (rng.integers(1, 3000), 2)).astype(np.float32)
        expected[start : start + len(samples)] += samples
        mixer.play(number, samples, 100 + start / RATE)
    out = played(mixer, rng.integers(1, 700, 50))
    assert np.abs(out[:12_000] - expected[:12_000]).max() < 1e-6
    started = [one for one in reports if isinstance(one, Started)]
    assert {one.number: round((one.at - 100) * RATE) for one in started} == dict(enumerate(starts))


def test_a_sound_that_comes_a_little_late_is_played_whole_and_reports_its_true_start():
    reports = []
    mixer = Mixer(reports.append)
    mixer.play(7, np.full((300, 2), 0.5, np.float32), 99.9)
    assert np.count_nonzero(played(mixer, [256, 256])[:, 0]) == 300
    assert reports == [Started(7, 100.0), Ended(7, True)]


def test_silence_fades_what_sounds_in_5_ms_and_forgets_the_rest():
    mixer = Mixer(lambda report: None)
    for at in (100, 100.02):
        mixer.play(0, np.ones((RATE, 2), np.float32), at)
    played(mixer, [480])
    mixer.silence()
    assert played(mixer, [100] * 20, 480)[:, 0] == pytest.approx(np.pad(np.linspace(1, 0, 240), (0, 1760)), abs=1e-6)


def test_an_underrun_says_whether_it_may_have_cut_a_sound():
    reports = []
    mixer = Mixer(reports.append)
    mixer.play(0, np.ones((600, 2), np.float32), 100)
    for time, gap_since in ((100, None), (100.05, 100.01), (101.05, 101)):
        mixer.fill(np.empty((480, 2), np.float32), time, gap_since=gap_since)
    assert [one for one in reports if isinstance(one, Underrun)] == [Underrun(100.01, True), Underrun(101, False)]


@pytest.mark.parametrize(("stall_s", "gaps"), [(0.015, []), (0.15, [100.52])])
def test_on_wasapi_a_card_that_runs_dry_is_told_by_its_times(monkeypatch, stall_s, gaps):
    """Buffers of 10 ms are asked for 20 ms ahead, and the call for the one at 100.52 s is late. No flag is ever set."""
    device = {"name": "Speakers", "index": 0, "hostapi": 0, "max_output_channels": 2}
    library = SimpleNamespace(
        query_hostapis=lambda: [{"name": "Windows WASAPI", "default_output_device": 0}],
        query_devices=lambda: [device],
        WasapiSettings=dict,
        OutputStream=lambda *_, callback, **__: SimpleNamespace(start=tuple, latency=0.03, callback=callback),
    )
    monkeypatch.setattr("flashbook.runner.devices.sound.card.port_audio", lambda: library)
    reports, now, due = [], 99.0, 100.02
    output = Output("", 0.03, Mixer(reports.append), lambda: now)
    for index in range(100):
        now = max(now, due - 0.02) + stall_s * (index == 50)
        due = max(due, now)
        times = SimpleNamespace(currentTime=now, outputBufferDacTime=due)
        output.stream.callback(np.empty((480, 2), np.float32), 480, times, SimpleNamespace(output_underflow=False))
        assert now + output.aheads_s[-1] == pytest.approx(due + 0.01)  # So the sounds after a gap keep their times.
        due += 0.01
    assert [report.at for report in reports] == pytest.approx(gaps)


def test_the_clock_follows_a_drifting_card_through_late_reports_and_a_gap():
    rng = np.random.default_rng(0)
    truth = 50 + np.arange(12_000) * 480 / (RATE * 1.0002)  # It gains 24 ms.
    truth[6000:] += 0.03
    reported = truth + rng.normal(0, 0.0001, len(truth)) + 0.008 * (rng.random(len(truth)) < 0.1)
    clock = CardClock()
    times = [clock.advance(480, time, after_gap=at == 6000) for at, time in enumerate(reported)]
    assert np.abs(np.delete(times - truth, [*range(5), *range(6000, 6005)])).max() < 0.0003


def test_loudness_is_the_rms_of_each_millisecond_stamped_at_its_middle():
    wave = 0.2 + 0.1 * np.sin(2 * np.pi * 1000 * np.arange(4800) / RATE)[:, None]
    loudness = Loudness()
    parts = [loudness.of(wave[start:end], 7 + start / RATE) for start, end in ((0, 480), (480, 487), (487, 4800))]
    values, times = map(np.concatenate, zip(*parts, strict=True))
    assert values == pytest.approx(np.full(100, 0.1 / np.sqrt(2)), rel=1e-3)
    assert times == pytest.approx(7.0005 + np.arange(100) / 1000, abs=2e-5)


SYSTEMS = [{"name": "MME", "default_output_device": 0}, {"name": "Windows WASAPI", "default_output_device": 3}]
DEVICES = [
    {"index": index, "name": name, "hostapi": system, "max_output_channels": 2, "max_input_channels": 0}
    for index, (name, system) in enumerate(
        [("Speakers (Realtek)", 0), ("Speakers (USB)", 0), ("Speakers (USB)", 1), ("Speakers (Realtek)", 1)]
    )
]


def test_a_device_is_found_by_a_part_of_its_name_and_on_windows_under_wasapi():
    assert [choose_device(DEVICES, SYSTEMS, "output", name)["index"] for name in ("", "usb")] == [3, 2]


@pytest.mark.parametrize(
    ("direction", "name", "message"),
    [
        ("output", "speakers", '2 sound outputs are called "speakers"'),
        ("output", "HDMI", 'No sound output is called "HDMI".*There are: "Speakers'),
        ("input", "default", "no sound input"),
    ],
)
def test_a_device_that_cannot_be_told_is_refused_with_the_choices(direction, name, message):
    with pytest.raises(InputError, match=message):
        choose_device(DEVICES, SYSTEMS, direction, name)
