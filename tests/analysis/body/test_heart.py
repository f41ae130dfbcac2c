"""The heart, on arrays into which the answer was put."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis.body.cycles import Cycles, rate_trials
from flashbook.analysis.body.heart.scorer import HeartScorer, variability
from flashbook.analysis.body.heart.settings import Heart
from flashbook.analysis.body.heart.variability import matched_sdnn
from flashbook.analysis.body.trace import UnusableError
from support import body
from support.body import ONSETS, SECONDS, after, clock, noise


def heart(times, values, **rules):
    return HeartScorer(times, values, [], Heart.model_validate(rules))


def test_an_interval_counts_for_as_long_as_it_overlaps_the_window():
    # Before 2 s: 60 a minute. From 2 to 4 s: 1 s at 120, then 1 s of an interval at 40.
    times = np.array([0, 1, 2, 2.5, 3, 4.5, 5.5])
    cycles = Cycles(times, np.ones(6, dtype=bool), np.ones(6, dtype=bool))
    assert rate_trials(cycles, np.array([2.0]), (0, 2), (-1, 0), 0.3).table["value"][0] == pytest.approx(80 - 60)


@given(st.lists(st.floats(0.4, 1.5), min_size=3, max_size=30))
@settings(max_examples=25, derandomize=True, deadline=None)
def test_the_rate_weighted_by_time_counts_the_beats(lengths):
    times, every = np.cumsum([0, *lengths]), np.ones(len(lengths), dtype=bool)
    rate = Cycles(times, every, every).mean(60 / np.diff(times), times[:1], times[-1:])
    assert rate[0] * times[-1] / 60 == pytest.approx(len(lengths))


def test_variability_is_neurokits_and_takes_no_difference_across_a_doubtful_interval():
    import neurokit2 as nk

    samples = np.cumsum(np.random.default_rng(0).integers(700, 900, 60))
    peer = nk.hrv_time(samples, sampling_rate=1000).iloc[0]
    assert variability(np.diff(samples) / 1000, np.ones(59, dtype=bool)) == pytest.approx(
        peer[["HRV_SDNN", "HRV_RMSSD"]]
    )
    lengths = np.array([0.8] * 10 + [0.5] + [1.0] * 10)
    assert variability(lengths, lengths != 0.5)[1] == pytest.approx(0)


BEATS = body.cycle_times(lambda times: 70 - 8 * after(times, ONSETS, 0, 8))


@pytest.mark.parametrize(
    ("wave", "rate", "sign", "hum_hz"),
    [
        (body.ecg, 130, 1, 60),
        (body.ecg, 250, -1, 50),
        (body.ecg, 512, -1, 60),
        (body.pulse, 25, 1, 0),
        (body.pulse, 64, -1, 0),
        (body.pulse, 500, 1, 50),
    ],
)
def test_beats_are_found_either_way_up_through_drift_and_hum(wave, rate, sign, hum_hz):
    times = clock(rate)
    dirt = 100 + np.sin(times) + 0.5 * np.sin(2 * np.pi * hum_hz * times) + noise(times, 0.02)
    scorer = heart(times, sign * wave(times, BEATS) + dirt)
    found = scorer.beat_table()["time_s"].to_numpy()
    found = found[(found > 2) & (found < BEATS[-2] - 0.3)]
    assert found == pytest.approx(BEATS[(BEATS > 2) & (BEATS[-2] - 0.3 > BEATS)], abs=0.03)
    assert scorer.trials(ONSETS).table["value"].mean() == pytest.approx(-6.9, abs=0.7)  # Beats blur the step.


def test_ectopic_missed_and_false_beats_are_kept_out_and_deep_breathing_is_not():
    times = clock(250)
    beats = body.cycle_times(lambda times: 62 + 9 * np.sin(2 * np.pi * times / 7))
    clean = heart(times, body.ecg(times, beats) + noise(times, 0.01))
    assert not clean.beat_table()["doubtful"].any()
    spoilt = beats.copy()
    spoilt[30] -= 0.35
    spoilt = np.sort(np.append(np.delete(spoilt, 60), beats[90] + 0.45))
    scorer = heart(times, body.ecg(times, spoilt) + noise(times, 0.01))
    assert 4 <= scorer.beat_table()["doubtful"].sum() <= 8
    assert scorer.span(0, SECONDS) == pytest.approx(clean.span(0, SECONDS), rel=0.06)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_that_its_sensor_has_high_passed_is_turned_the_right_way(sign):
    times = clock(100)
    ringing = body.waves(times, BEATS, [(0, 0.06, 1), (0.17, 0.06, -0.45), (0.35, 0.06, 0.25), (0.55, 0.08, -0.2)])
    scorer = heart(times, sign * ringing + noise(times, 0.01), sensor="pulse")
    assert scorer.cleaning.facts["inverted"] == (sign < 0) and not scorer.beat_table()["doubtful"].any()


def test_a_slow_ecg_is_timed_between_its_samples_and_a_clipped_pulse_has_no_variability():
    times, beats = clock(100), np.cumsum(0.7537 + np.random.default_rng(0).normal(0, 0.006, 175))
    found = heart(times, body.ecg(times, beats) + noise(times, 0.005)).span(0, 130)
    assert found["rmssd_ms"] == pytest.approx(1000 * np.sqrt(np.mean(np.diff(beats, 2) ** 2)), rel=0.08)
    cut = heart(times, np.minimum(body.pulse(times, beats) + noise(times, 0.005), 0.7), sensor="pulse").span(0, 130)
    assert cut["heart_rate"] == pytest.approx(60 / 0.7537, abs=0.5) and np.isnan(cut["rmssd_ms"])


def test_sdnn_is_compared_on_segments_as_long_as_the_shortest_span():
    """A rate that sways once in 8 minutes adds its whole spread to a long span, and next to none to a minute."""
    rng, sway_s = np.random.default_rng(0), 0.05 * np.sin(2 * np.pi * np.arange(600) / 600)
    long = 0.8 + sway_s + rng.normal(0, 0.02, 600)
    short, scrap = long[:75], long[:15]
    sdnn_ms, length_s = matched_sdnn([[short, short, scrap], [long], []])
    assert length_s == pytest.approx(short.sum()) and sdnn_ms[0] == pytest.approx(1000 * short.std(ddof=1))
    assert 1000 * long.std() > 38 and sdnn_ms[1] == pytest.approx(22, abs=1.5) and np.isnan(sdnn_ms[2])


def test_a_burst_of_noise_adds_nothing_to_the_variability():
    times = clock(250)
    values = body.ecg(times, body.cycle_times(lambda times: 60 + 0 * times)) + noise(times, 0.01)
    values[(times > 40) & (times < 70)] = noise(times, 1)[(times > 40) & (times < 70)]
    assert heart(times, values).span(0, SECONDS)["sdnn_ms"] < 4


@pytest.mark.parametrize("fill", [np.nan, 0.3])
def test_no_interval_reaches_across_a_gap_or_a_dead_stretch(fill):
    times = clock(250)
    values = body.ecg(times, BEATS) + noise(times, 0.01)
    values[(times > 29) & (times < 37)] = fill
    scorer = heart(times, values)
    assert scorer.beat_table()["interval_ms"].max() < 1000
    assert (scorer.trials(ONSETS).table["status"] == "incomplete").tolist() == [False, True] + [False] * 6


@pytest.mark.parametrize("kind", ["flat", "missing", "white", "brown", "hum"])
@pytest.mark.parametrize("sensor", ["ecg", "pulse"])
def test_a_channel_without_a_heart_gives_no_rate(kind, sensor):
    times = clock(250, 60)
    white = noise(times, 1)
    made = {"flat": 0 * times, "missing": np.nan * times, "white": white, "brown": white.cumsum()}
    with pytest.raises(UnusableError):
        heart(times, made.get(kind, np.sin(100 * np.pi * times) + 0.01 * white), sensor=sensor)
