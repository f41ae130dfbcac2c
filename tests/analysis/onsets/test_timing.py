import numpy as np
import pytest
from scipy import signal

from flashbook.analysis import analyse, check_timing
from flashbook.analysis.onsets.light import find_edges, measure_light
from flashbook.analysis.report.methods import timing_statement
from flashbook.records.clock.timebase import Timebase
from flashbook.records.events.markers import session_marker
from flashbook.runner import simulate_study
from flashbook.runner.session import windowless
from support.commands import flashbook
from support.protocols import TINY, tiny

FINE = 20_000
TIMES = np.arange(24 * FINE) / FINE
ONSETS = (1.0003 + 5.5 * np.arange(4)[:, None] + np.arange(24) / 6).ravel()
SENSORS = {
    "plain": lambda light: light,
    "inverted": lambda light: 5 - light,
    "drifting": lambda light: light + 4 * np.sin(TIMES / 2),
    "high-passed": lambda light: signal.lfilter(*signal.butter(1, 0.5, "high", fs=FINE), light),
    "flickering": lambda light: light * (1 + 0.8 * signal.square(2 * np.pi * 180 * TIMES)),
    "slow": lambda light: signal.lfilter(np.ones(240) / 240, 1, np.roll(light, -120)),
}


def measured(shown, sensor="plain", rate=1000):
    light = (np.searchsorted(shown, TIMES) > np.searchsorted(shown + 0.1, TIMES)).astype(float)
    values = np.roll(SENSORS[sensor](light), FINE // rate // 2).reshape(-1, FINE // rate).mean(axis=1)
    values += 0.005 * np.random.default_rng(0).standard_normal(len(values))
    return measure_light(values, Timebase(np.arange(len(values)) / rate, rate, [0, len(values)], 0), ONSETS)


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("lag", [0.0234, 0.21])
def test_every_flash_is_found_whatever_the_sensor_and_even_if_the_lag_exceeds_the_interval(sensor, lag):
    light = measured(ONSETS + lag, sensor)
    assert light.lags == pytest.approx(np.full(96, lag), abs=0.0025)
    assert light.lags.mean() == pytest.approx(lag, abs=0.001)
    assert np.median(light.durations) == pytest.approx(0.1, abs=0.002)


def test_edges_are_placed_between_samples():
    assert measured(ONSETS + 0.0234, rate=250).lags == pytest.approx(np.full(96, 0.0234), abs=0.0006)


def test_missing_and_extra_edges_are_told_apart():
    light = measured(np.sort([*np.delete(ONSETS, [0, 40]) + 0.02, 5.9]))
    assert (np.flatnonzero(np.isnan(light.lags)).tolist(), light.extra) == ([0, 40], 1)


def lags_seen(onsets, starts, ends, polarity):
    times = np.arange(round(1000 * ends[-1]) + 1000) / 1000
    values = np.searchsorted(starts + 0.02, times) > np.searchsorted(ends + 0.02, times)
    return measure_light(polarity * values.astype(float), Timebase(times, 1000, [0, len(times)], 0), onsets).lags


@pytest.mark.parametrize("polarity", [1, -1])
def test_short_darks_are_not_taken_for_the_flashes_where_many_frames_are_dropped(polarity):
    lit = np.random.default_rng(1).choice([8, 9, 10, 11, 12], (6, 20)) / 60
    onsets = (1 + 6 * np.arange(6)[:, None] + np.cumsum(lit + 2 / 60, axis=1) - lit - 2 / 60).ravel()
    assert lags_seen(onsets, onsets, onsets + lit.ravel(), polarity) == pytest.approx(np.full(120, 0.02), abs=0.001)


def short_darks(lit_frames, pause_s=2.5):
    """The onsets of trains of flashes with two dark frames between them, and when each flash ends."""
    onsets, now = [], 1.0
    for train in lit_frames:
        for frames in train:
            onsets.append(now)
            now += (frames + 2) / 60
        now += pause_s
    return np.array(onsets), onsets + np.concatenate(lit_frames) / 60


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(("trains", "stalled_frames"), [(1, 16), (3, 27)])
def test_short_darks_are_not_taken_for_the_flashes_where_the_computer_stalls(trains, stalled_frames, polarity):
    onsets, ends = short_darks([[10] * 20 + [stalled_frames] * 4 + [10] * 20] * trains)
    assert lags_seen(onsets, onsets, ends, polarity) == pytest.approx(np.full(len(onsets), 0.02), abs=0.001)


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_first_flash_that_follows_a_bright_screen_does_not_turn_the_sensor_over(polarity):
    onsets, ends = short_darks([[10] * 60])
    lags = lags_seen(onsets, np.append(-1, onsets[1:]), ends, polarity)
    assert np.isnan(lags[0]) and lags[1:] == pytest.approx(np.full(59, 0.02), abs=0.001)


def recording(folder, **faults):
    return simulate_study(tiny(simulation=TINY["simulation"] | faults), [1], folder)[0].folder.recording()


def test_planted_faults_are_recovered_and_named(tmp_path):
    check = check_timing(recording(tmp_path, screen_lag="20 ms", late_flashes=[5], missing_flashes=[20])).check.parts[0]
    assert check.lag_ms == pytest.approx(20, abs=0.5)
    assert (check.dropped, check.unseen, check.verdict) == (["trial 1, flash 5"], ["trial 2, flash 2"], "fail")
    assert "The sensor was modelled: it read no pixels." in map(str, check.warnings)


def on_a_screen(monkeypatch, **facts):
    """Sessions without a window then say these things of themselves."""
    monkeypatch.setattr(windowless, "session_marker", lambda plan, **own: session_marker(plan, **own | facts))


def test_a_simulation_without_vertical_sync_is_not_judged_but_keeps_its_figures(tmp_path, monkeypatch):
    on_a_screen(monkeypatch, pacing="clock")
    path = recording(tmp_path / "late", screen_lag="20 ms", late_flashes=[5], missing_flashes=[20])
    ran = flashbook("timing", path)
    assert "Timing cannot be judged on a screen without vertical sync: 71 of 72 flashes seen" in ran.out
    assert "lag 20." in ran.out and "trial 1, flash 5" in ran.err
    assert (ran.status, flashbook("timing", recording(tmp_path / "prompt")).status) == (1, 0)
    results = analyse(tmp_path / "late")
    assert results.tables["timing"][["verdict", "dropped", "unseen"]].values.tolist() == [["not judged", 1, 1]]
    assert {note.severity for note in results.notes if note.kind == "timing"} == {"info"}
    assert "cannot be judged on a screen without vertical sync" in timing_statement(results)


@pytest.mark.parametrize(
    ("facts", "faults"),
    [
        ({"pacing": "clock", "simulated": False}, {"missing_flashes": [20]}),
        ({"pacing": "vertical sync"}, {"missing_flashes": [20]}),
        ({"pacing": "clock"}, {"unplugged_sensor": True}),
    ],
)
def test_a_real_session_a_real_screen_and_a_dead_sensor_still_fail(tmp_path, monkeypatch, facts, faults):
    on_a_screen(monkeypatch, **facts)
    check = check_timing(recording(tmp_path, **faults)).check
    assert (check.verdict, check.warnings[0].severity) == ("fail", "error")


def test_an_unplugged_sensor_fails_the_check(tmp_path):
    ran = flashbook("timing", recording(tmp_path, unplugged_sensor=True))
    assert ran.status == 1
    assert "0 of 72 flashes seen" in ran.out


def test_analysis_uses_the_measured_onsets(tmp_path):
    def latency(lag):
        peaks = analyse(recording(tmp_path / lag, screen_lag=lag, p300_gain=10)).tables["peaks"]
        return peaks.query("channel == 'Pz' and wave == 'target' and polarity == 'positive'")["latency_ms"].mean()

    assert latency("80 ms") == pytest.approx(latency("0 ms"), abs=8)


@pytest.mark.parametrize("shift", range(-3, 4))
def test_an_edge_at_the_border_between_two_blocks_is_found_once(shift):
    rises = 2**16 + shift + 500 * np.arange(-5, 6)
    values = 0.01 * np.random.default_rng(0).standard_normal(2**17)
    for rise in rises:
        values[rise : rise + 100] += 1
    found_rises, found_falls = find_edges(values, 1000, len(rises))
    assert found_rises == pytest.approx(rises - 0.5, abs=0.1)
    assert found_falls == pytest.approx(rises + 99.5, abs=0.1)
