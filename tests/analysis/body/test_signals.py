"""Each signal's scoring, on arrays into which the answer was put."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis.body.breath import BreathScorer
from flashbook.analysis.body.cycles import Cycles, rate_trials
from flashbook.analysis.body.heart import HeartScorer, variability
from flashbook.analysis.body.pupil import PupilScorer
from flashbook.analysis.body.settings import Breath, Heart, Pupil, Skin, Startle
from flashbook.analysis.body.skin import SkinScorer
from flashbook.analysis.body.startle import StartleScorer
from flashbook.analysis.body.trace import UnusableError
from flashbook.analysis.body.variability import matched_sdnn
from support import body
from support.body import ONSETS, SECONDS, after, clock

SIZES = np.array([0.8, 0, 0.3, 0, 1.5, 0.05, 0, 0.4])


def noise(times, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, len(times))


def skin(times, values, declared="uS", **rules):
    return SkinScorer(times, values, declared, Skin.model_validate(rules))


def heart(times, values, **rules):
    return HeartScorer(times, values, [], Heart.model_validate(rules))


def pupils(*eyes, **rules):
    return PupilScorer({str(at): eye for at, eye in enumerate(eyes)}, "mm", Pupil.model_validate(rules))


def startle(times, values, **rules):
    return StartleScorer(times, values, 1.0, Startle.model_validate(rules))


@pytest.mark.parametrize("rate", [4, 32, 500])
def test_a_skin_response_is_its_rise_at_any_rate(rate):
    times = clock(rate)
    table = skin(times, body.skin(times, ONSETS, SIZES) + noise(times, 0.001)).trials(ONSETS).table
    assert table["value"].to_numpy() == pytest.approx(SIZES, abs=0.02)
    assert table["responded"].tolist() == (SIZES > 0).tolist()


@pytest.mark.parametrize(
    ("declared", "stored"),
    [
        ("microsiemens", lambda us: us),
        ("µmho", lambda us: us),
        ("S", lambda us: us / 1e6),
        ("nS", lambda us: us * 1e3),
        ("kΩ", lambda us: 1e3 / us),
        ("Ohms", lambda us: 1e6 / us),
        ("", lambda us: us),
        ("", lambda us: us / 1e6),
        ("µS", lambda us: us / 1e6),
        ("microvolts", lambda us: us),
    ],
)
def test_skin_in_any_unit_gives_microsiemens(declared, stored):
    times = clock(10)
    scorer = skin(times, stored(body.skin(times, ONSETS, SIZES)), declared)
    assert scorer.trials(ONSETS).table["value"].to_numpy() == pytest.approx(SIZES, abs=0.02)


@pytest.mark.parametrize(("declared", "factor"), [("V", 0.25), ("", 300), ("uS", 300)])
def test_uncalibrated_skin_has_a_level_and_no_responses_until_its_gain_is_given(declared, factor):
    times = clock(10)
    values = factor * body.skin(times, ONSETS, SIZES)
    scorer = skin(times, values, declared)
    assert scorer.trials(ONSETS) is None
    assert scorer.span(0, SECONDS) == {"skin_level": pytest.approx(values.mean(), rel=1e-4), "skin_unit": "raw"}
    assert [(note.kind, note.severity) for note in scorer.cleaning.notes] == [("units", "error")]
    assert skin(times, values, declared, gain=1 / factor).trials(ONSETS).table["value"][0] == pytest.approx(
        0.8, abs=0.02
    )


def test_a_rise_outside_the_window_or_under_the_threshold_is_no_response():
    times = clock(20)
    for latency, size, rules in [(0.3, 1, {}), (5, 1, {}), (2, 0.04, {"threshold": "0.05 µS"})]:
        assert skin(times, body.skin(times, [12], [size], latency), **rules).trials(ONSETS[:1]).table["value"][0] == 0


def test_a_response_on_the_rise_of_another_is_split_off_or_else_has_no_value():
    times = clock(20)
    values = body.skin(times, [12], [0.5]) + 0.03 * np.clip(times - 5, 0, 20)
    assert skin(times, values).trials(ONSETS[:1]).table["value"][0] == pytest.approx(0.57, abs=0.05)
    assert skin(times, values, overlap="merge").trials(ONSETS[:1]).table["status"][0] == "already rising"


@pytest.mark.parametrize("per_minute", [-0.3, 0.3, 0.6])
def test_a_level_that_drifts_neither_hides_responses_nor_makes_any(per_minute):
    times, onsets, sizes = clock(50, 400), 20 + 30.0 * np.arange(12), np.array([0.1, 0, 0.5] * 4)
    since = np.clip(times[:, None] - onsets - 1.8, 0, None)
    shapes = (1 - np.exp(-since / 0.6)) ** 3 * np.exp(-since / 3)
    scorer = skin(times, 8 + per_minute * times / 60 + shapes @ sizes / shapes.max() + noise(times, 0.002))
    assert scorer.trials(onsets).table["value"].to_numpy() == pytest.approx(sizes, abs=0.02)
    assert scorer.span(0, 400)["skin_responses_per_min"] == pytest.approx(8 / 400 * 60, abs=0.2)


def test_one_skin_response_counts_for_one_event():
    times = clock(20)
    scorer = skin(times, body.skin(times, [14], [0.5], 1.5))
    assert scorer.trials(np.array([12.0, 14])).table["value"].tolist() == pytest.approx([0, 0.5], abs=0.02)
    assert scorer.trials(np.array([13.5, 14])).table["status"].tolist() == ["next event too soon", "kept"]
    assert scorer.trials(np.array([13.75, 14])).table["value"].tolist() == pytest.approx([0.5, 0.5], abs=0.02)


def test_skin_trials_that_are_clipped_or_cut_have_no_value():
    times = clock(20, 121)
    values = np.minimum(body.skin(times, ONSETS, SIZES), 9.2)
    values[(times > 44) & (times < 45)] = np.nan
    values[(times > 58) & (times < 61)] = 0  # An electrode came off.
    values[270] = np.nan
    table = skin(times, values).trials(np.append(ONSETS, 119)).table
    assert table["status"].tolist() == [
        *["kept"] * 2,
        *["incomplete"] * 2,
        "clipped",
        *["kept"] * 2,
        *["incomplete"] * 2,
    ]
    assert table["value"][table["status"] != "kept"].isna().all()


def test_skin_in_coarse_steps_is_not_clipped():
    times = clock(50)
    scorer = skin(times, np.round(body.skin(times, ONSETS, SIZES) / 0.02) * 0.02)
    assert set(scorer.trials(ONSETS).table["status"]) == {"kept"}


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


@pytest.mark.parametrize("rate", [5, 100])
def test_breathing_that_quickens_is_measured(rate):
    times = clock(rate, 200)
    values = body.breath(times, lambda times: 12 + 6 * after(times, [100], 0, 200)) + noise(times, 0.02)
    scorer = BreathScorer(times, values, Breath.model_validate({"window": "5 s to 15 s", "baseline": "-15 s to -5 s"}))
    assert [scorer.span(*span)["breath_rate"] for span in ((0, 98), (102, 200))] == pytest.approx([12, 18], abs=0.1)
    trial = scorer.trials(np.array([100.0])).table.iloc[0]
    assert (trial["value"], trial["depth_change"]) == (pytest.approx(6, abs=0.5), pytest.approx(0, abs=5))


def test_a_clipped_belt_keeps_its_rate_and_noise_has_none():
    times = clock(25)
    values = np.minimum(body.breath(times, lambda times: 15 + 0 * times) + noise(times, 0.01), 0.5)
    scorer = BreathScorer(times, values, Breath.model_validate({}))
    assert scorer.span(0, SECONDS)["breath_rate"] == pytest.approx(15, abs=0.2)
    assert scorer.trials(ONSETS).table["depth_change"].isna().all()
    with pytest.raises(UnusableError):
        BreathScorer(times, noise(times, 1), Breath.model_validate({}))


@pytest.mark.parametrize("rate", [512, 1000, 2048])
def test_a_blink_is_its_peak_less_the_baseline_and_none_is_zero(rate):
    times, onsets = clock(rate, 20), 1 + 2.0 * np.arange(8)
    table = startle(times, 500 + body.emg(times, onsets, 200 * SIZES, np.random.default_rng(1))).trials(onsets).table
    assert table["value"].to_numpy() == pytest.approx(200 * SIZES, rel=0.06, abs=2.5)
    assert table["responded"].tolist() == (SIZES > 0).tolist()
    assert table["peak_s"].dropna().to_numpy() == pytest.approx(0.07, abs=0.008)


def test_blinks_that_come_too_soon_too_late_or_too_large_are_not_scored():
    times, onsets, rng = clock(1000, 12), np.array([1.0, 3, 5, 7, 11.95]), np.random.default_rng(2)
    values = body.emg(times, onsets[:4] + [-0.09, -0.035, 0.12, 0], [60, 60, 60, 900], rng).clip(-400, 400)
    table = startle(times, values).trials(onsets).table
    assert table["status"][1] in ("early blink", "noisy baseline")
    assert table["status"][[0, 2, 3, 4]].tolist() == ["noisy baseline", "kept", "clipped", "incomplete"]
    assert table["value"][2] == 0


def test_noise_is_seldom_a_blink_and_seldom_a_noisy_baseline():
    times = clock(1000, 110)
    table = startle(times, noise(times, 3)).trials(1 + 0.5 * np.arange(200)).table
    assert table["responded"].mean() < 0.03 and (table["status"] != "kept").mean() < 0.03


@pytest.mark.parametrize("lost", [0, -1, np.nan, "no rows"])
def test_blinks_are_mended_however_they_are_stored_and_however_unevenly(lost):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.03, 7500))
    values = body.pupil(times, ONSETS, SIZES, ONSETS + 0.9, 0 if lost == "no rows" else lost)
    sent = values != 0 if lost == "no rows" else np.ones(len(times), dtype=bool)
    table = pupils((times[sent], values[sent])).trials(ONSETS).table
    assert table["value"].to_numpy() == pytest.approx(SIZES, abs=0.001)
    assert table["mended"].to_numpy() == pytest.approx(0.35 / 2, abs=0.05)


def test_two_eyes_are_averaged_where_both_were_seen():
    times = clock(60)
    left, right = body.pupil(times, ONSETS, SIZES), body.pupil(times, ONSETS, 2 * SIZES)
    left[after(times, ONSETS[[0, 2]], -1, 2) > 0] = right[after(times, ONSETS[[2]], -1, 2) > 0] = 0
    table = pupils((times, left), (times, right)).trials(ONSETS).table
    assert table["value"][[0, 4]].tolist() == pytest.approx([1.6, 2.25], abs=0.001)
    assert table["status"][2] == "too much mended"
    alone = pupils((times, 0 * left), (times, right), correction="divide")
    assert alone.trials(ONSETS).table["value"][0] == pytest.approx(40, abs=0.1)


def test_a_dip_that_lost_no_sample_is_mended_only_on_request():
    times = clock(250)
    values = 4 + noise(times, 0.002) - 2 * after(times, ONSETS, 0.9, 1.05)
    assert pupils((times, values)).trials(ONSETS).table["value"].mean() == pytest.approx(-0.3, abs=0.01)
    assert pupils((times, values), jump_mads=16).trials(ONSETS).table["value"].mean() == pytest.approx(0, abs=0.01)
