"""Whatever the stamps do, each flash lands on the sample at which it was planted."""

from dataclasses import replace

import numpy as np
import pytest

from flashbook.analysis import ReadOptions, check_timing, cut_epochs, inspect_file, read_file
from flashbook.protocols import InputError, load_recipe
from support.makers import biopac, openbci, opensignals
from support.recordings import START_S, Run, Stream, in_bursts, write_xdf


def kinds(recording):
    return {note.kind for note in recording.notes}


@pytest.mark.parametrize(("rate", "burst_s"), [(128, (0.2, 0.3)), (500, (0.06, 0.06))])
def test_samples_stamped_in_bursts(tmp_path, rate, burst_s):
    run = Run(rate)
    eeg = replace(run.amplifier(), times=in_bursts(run.times, burst_s, run.rng))
    recording = read_file(write_xdf(tmp_path / "a.xdf", eeg, run.markers()))
    assert run.is_found_in(recording, within_s=0.002)
    assert (recording.signals[0].stamps, recording.gaps) == ("bursts", [])


@pytest.mark.parametrize("shown_after", [-20.0, 5.0, 30.0])
def test_a_restarted_amplifier_whose_clock_shows_the_same_times_twice(tmp_path, shown_after):
    run = Run()
    after = run.times >= 35.5
    sent = np.where(after, run.times - 35.5 + shown_after, run.times)
    offsets = [(now, now - sent[round(now * run.rate)]) for now in range(1, 70, 5)]
    recording = read_file(
        write_xdf(tmp_path / "a.xdf", replace(run.amplifier(offsets=offsets), times=sent), run.markers())
    )
    assert run.is_found_in(recording, within_s=0.002)


def test_one_clock_for_both_streams_that_is_set_back(tmp_path):
    run = Run()
    eeg = replace(run.amplifier(), times=run.times - 20 * (run.times >= 40.6))
    recording = read_file(write_xdf(tmp_path / "a.xdf", eeg, run.markers(times=run.onsets - 20 * (run.onsets >= 40.6))))
    assert run.is_found_in(recording)


@pytest.mark.parametrize(("eeg_ticks", "marker_ticks"), [(1000, 1000), (1000, 1), (1, 1000)])
def test_stamps_in_milliseconds(tmp_path, eeg_ticks, marker_ticks):
    run = Run()
    eeg = replace(run.amplifier(), times=(START_S + run.times) * eeg_ticks)
    markers = run.markers(times=(START_S + run.onsets) * marker_ticks)
    recording = read_file(write_xdf(tmp_path / "a.xdf", eeg, markers, start_s=0))
    assert run.is_found_in(recording) and "clock" in kinds(recording)


@pytest.mark.parametrize(("apart_s", "named"), [(1.76e9, "Unix time"), (-START_S, "shows 3")])
def test_markers_on_another_clock_are_refused_until_its_offset_is_given(tmp_path, apart_s, named):
    run = Run()
    path = write_xdf(tmp_path / "a.xdf", run.amplifier(), run.markers(times=run.onsets + apart_s))
    with pytest.raises(InputError, match=f"another clock.*{named}.*--marker-offset"):
        read_file(path)
    assert run.is_found_in(read_file(path, ReadOptions(marker_offset_s=-apart_s)))


def test_events_in_a_gap_are_left_out_and_counted(tmp_path):
    run = Run()
    kept = (run.times < 20.5) | (run.times > 25.5)
    eeg = replace(run.amplifier(), times=run.times[kept], values=run.eeg.T[kept])
    recording = read_file(write_xdf(tmp_path / "a.xdf", eeg, run.markers()))
    assert len(recording.events) == len(recording.flashes) == 55
    assert any("5 events fall into gaps" in note.text for note in recording.notes)
    last = round(recording.flashes["onset"].iloc[-1] * recording.rate_hz)
    assert recording.data[:, last] == pytest.approx(run.eeg[:, round(run.onsets[-1] * run.rate)])


def test_an_amplifier_that_was_started_again_under_its_name_is_one_stream(tmp_path):
    run = Run()
    parts = [run.times < 30.3, run.times > 30.9]
    halves = [replace(run.amplifier(), times=run.times[part], values=run.eeg.T[part]) for part in parts]
    recording = read_file(write_xdf(tmp_path / "a.xdf", halves[1], run.markers(), halves[0]))
    assert (len(recording.gaps), len(recording.flashes)) == (1, 60)
    assert (cut_epochs(recording, load_recipe("default")).flashes["epoch"] == "kept").sum() == 59


def test_an_amplifier_that_declares_no_rate(tmp_path):
    run = Run()
    recording = read_file(write_xdf(tmp_path / "a.xdf", replace(run.amplifier(), rate=0), run.markers()))
    assert recording.rate_hz == pytest.approx(200) and run.is_found_in(recording)


@pytest.mark.parametrize("sd_s", [0, 0.001])
def test_a_sensor_in_its_own_stream_whose_rate_wanders_shows_no_false_jitter(tmp_path, sd_s):
    run = Run()
    times = np.cumsum(1 + 0.03 * np.sin(np.arange(70_000) / 3000)) / 1000
    corners = (run.onsets[:, None] + [-0.002, 0.002, 0.148, 0.152]).ravel()
    light = np.interp(times, corners, np.tile([0, 900, 900, 0], 60)) + run.rng.normal(0, 3, len(times))
    sensor = Stream("Arduino", "", 1000, times + run.rng.normal(0, sd_s, len(times)), light[:, None])
    path = write_xdf(tmp_path / "a.xdf", sensor, run.amplifier(), run.markers(times=run.onsets - 0.035))
    check = check_timing(path, sensor="Arduino", onset="target").check.parts[0]
    assert (check.matched, check.lag_ms, check.jitter_ms) == pytest.approx((60, 35, 0), abs=0.5)
    recording = read_file(path, ReadOptions(sensor="Arduino"))
    assert run.is_found_in(recording, within_s=0.002)
    assert recording.events["onset"].tolist() == recording.flashes["onset"].tolist()


def test_an_amplifiers_computer_that_sleeps(tmp_path):
    run = Run()
    sent = run.times + 0.3 * (run.times >= 32.6)
    offsets = [(now + 44.7 * (now > 32.6), 44.7 * (now > 32.6)) for now in range(1, 70, 5)]
    markers = run.markers(times=run.onsets + 45 * (run.onsets >= 32.6))
    recording = read_file(write_xdf(tmp_path / "a.xdf", replace(run.amplifier(offsets=offsets), times=sent), markers))
    assert run.is_found_in(recording, within_s=0.002)
    assert any("sleeps" in note.text for note in recording.notes)


def test_one_stamp_of_zero_is_no_reset(tmp_path):
    run = Run()
    times = run.times.copy()
    times[5000] = -START_S
    assert run.is_found_in(
        read_file(write_xdf(tmp_path / "a.xdf", replace(run.amplifier(), times=times), run.markers()))
    )


def test_another_rate_cannot_be_given_where_markers_go_by_the_stamps(tmp_path):
    run = Run()
    path = write_xdf(tmp_path / "a.xdf", replace(run.amplifier(), type=""), run.markers())
    with pytest.raises(InputError, match="has 200 Hz, and --rate says 250 Hz"):
        read_file(path, ReadOptions(rate_hz=250))


@pytest.mark.parametrize(("maker", "rate_hz"), [(biopac, 200), (opensignals, 100), (openbci, 250)])
def test_a_wrong_rate_is_refused_for_a_makers_file_and_the_true_one_changes_nothing(tmp_path, maker, rate_hz):
    path, options = maker.sample(tmp_path), ReadOptions(named=(".",))
    with pytest.raises(InputError, match=f"has .*{rate_hz}.* Hz, and --rate says 333 Hz"):
        read_file(path, replace(options, rate_hz=333))
    plain, stated = read_file(path, options), read_file(path, replace(options, rate_hz=rate_hz))
    assert all(np.array_equal(a.times_s, b.times_s) for a, b in zip(plain.signals, stated.signals, strict=True))


def test_a_sensor_on_another_clock_is_refused(tmp_path):
    run = Run()
    sensor = Stream("Light", "Light", run.rate, run.times + 1.7e9, run.line()[:, None], ["Photodiode"])
    with pytest.raises(InputError, match="another clock"):
        read_file(
            write_xdf(tmp_path / "a.xdf", run.amplifier(), sensor, run.markers()), ReadOptions(sensor="Photodiode")
        )


def test_inspect_tells_of_flashes_beyond_the_eeg(tmp_path):
    run = Run()
    found = inspect_file(write_xdf(tmp_path / "a.xdf", run.amplifier(), run.markers(times=run.onsets + 36.5)))
    assert any("29 of 60 flashes come after" in note.text for note in found.notes)
