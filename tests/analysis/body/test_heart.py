"""The heart, on arrays into which the answer was put."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis.body.cycles import Cycles, rate_trials
from flashbook.analysis.body.heart.beats import Beats, _with_gaps_filled, _without_extras, find_beats
from flashbook.analysis.body.heart.scorer import BeatScorer, HeartScorer, IntervalScorer
from flashbook.analysis.body.heart.sensor import is_inverted, refuse_derived
from flashbook.analysis.body.heart.settings import Heart
from flashbook.analysis.body.heart.variability import matched_sdnn, variability
from flashbook.analysis.body.trace import UnusableError, even_trace
from support import body
from support.body import ONSETS, SECONDS, after, clock, noise
from support.protocols import shared


def heart(times, values, **rules):
    return HeartScorer(times, values, [], Heart.model_validate(rules))


def listed(scorer):
    return scorer.cleaning.tables["beats"]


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
    found = listed(scorer)["time_s"].to_numpy()
    found = found[(found > 2) & (found < BEATS[-2] - 0.3)]
    assert found == pytest.approx(BEATS[(BEATS > 2) & (BEATS[-2] - 0.3 > BEATS)], abs=0.03)
    assert scorer.cleaning.facts["inverted"] == (sign < 0)
    assert scorer.trials(ONSETS).table["value"].mean() == pytest.approx(-6.9, abs=0.7)  # Beats blur the step.


def test_ectopic_missed_and_false_beats_are_kept_out_and_deep_breathing_is_not():
    times = clock(250)
    beats = body.cycle_times(lambda times: 62 + 9 * np.sin(2 * np.pi * times / 7))
    clean = heart(times, body.ecg(times, beats) + noise(times, 0.01))
    assert not listed(clean)["doubtful"].any()
    spoilt = beats.copy()
    spoilt[30] -= 0.35
    spoilt = np.sort(np.append(np.delete(spoilt, 60), beats[90] + 0.45))
    scorer = heart(times, body.ecg(times, spoilt) + noise(times, 0.01))
    assert 4 <= listed(scorer)["doubtful"].sum() <= 8
    assert scorer.span(0, SECONDS) == pytest.approx(clean.span(0, SECONDS), rel=0.06)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_that_its_sensor_has_high_passed_is_turned_the_right_way(sign):
    times = clock(100)
    ringing = body.waves(times, BEATS, [(0, 0.06, 1), (0.17, 0.06, -0.45), (0.35, 0.06, 0.25), (0.55, 0.08, -0.2)])
    scorer = heart(times, sign * ringing + noise(times, 0.01), sensor="pulse")
    assert scorer.cleaning.facts["inverted"] == (sign < 0) and not listed(scorer)["doubtful"].any()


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
    assert listed(scorer)["interval_ms"].max() < 1000
    assert (scorer.trials(ONSETS).table["status"] == "incomplete").tolist() == [False, True] + [False] * 6


@pytest.mark.parametrize("kind", ["flat", "missing", "white", "brown", "hum"])
@pytest.mark.parametrize("sensor", ["ecg", "pulse"])
def test_a_channel_without_a_heart_gives_no_rate(kind, sensor):
    times = clock(250, 60)
    white = noise(times, 1)
    made = {"flat": 0 * times, "missing": np.nan * times, "white": white, "brown": white.cumsum()}
    with pytest.raises(UnusableError):
        heart(times, made.get(kind, np.sin(100 * np.pi * times) + 0.01 * white), sensor=sensor)


QRS = [(-0.03, 0.01, -0.1), (0, 0.011, 1), (0.03, 0.01, -0.25)]
PQRST = [(-0.16, 0.025, 0.1), *QRS, (0.27, 0.045, 0.3)]
VENTRICULAR = [(0, 0.025, -1.5), (0.28, 0.06, 0.5)]
"""Each wave has its delay, its width and its height."""
TIMES = clock(200, 30)


def swinging(per_minute, swing=0.03, breath_s=4, seconds=30):
    """Beats whose intervals swing with the breath."""
    beats = [0.5]
    while beats[-1] < seconds - 2:
        beats.append(beats[-1] + 60 / per_minute * (1 + swing * np.sin(2 * np.pi * beats[-1] / breath_s)))
    return np.array(beats)


STEADY = swinging(70)
CLEAN = body.waves(TIMES, STEADY, PQRST) + noise(TIMES, 0.01)
FIBRILLATING = np.cumsum(np.random.default_rng(0).gamma(20, 0.04, 110))


def wave_at(times_s, *shapes):
    return body.waves(TIMES, np.atleast_1d(times_s), shapes)


def beats_in(values, sensor="ecg"):
    return find_beats(even_trace(TIMES, values, 0), sensor).times_s


def from_list(beats_s, **rules):
    intervals_ms = 1000 * np.diff(beats_s, prepend=np.nan)
    return IntervalScorer(beats_s, intervals_ms, np.empty((0, 2)), Heart.model_validate(rules))


def rate_of(beats_s):
    return 60 / np.diff(beats_s).mean()


def rmssd_of(beats_s):
    return 1000 * np.sqrt(np.mean(np.diff(beats_s, 2) ** 2))


def scored(source, beats_s, rate_hz=100, **rules):
    """The scorer of some beats in an ECG, in a pulse or in a list, and its values over all of them."""
    times, stretch = clock(rate_hz, beats_s[-1] + 0.5), min(np.diff(beats_s).mean() ** 0.6, 1)
    pulse = [(0, 0.06 * stretch, 1), (0.1 * stretch, 0.09 * stretch, 0.4), (0.33 * stretch, 0.11 * stretch, 0.35)]
    shapes = pulse if source == "pulse" else [*QRS, (0.27 * stretch, 0.045 * stretch, 0.3)]
    if source == "list":
        scorer = from_list(beats_s, **rules)
    else:
        scorer = heart(times, body.waves(times, beats_s, shapes) + noise(times, 0.005), sensor=source, **rules)
    return scorer, scorer.span(0, times[-1])


def reasons(scorer):
    return listed(scorer)["reason"].loc[lambda reason: reason != ""].to_dict()


@pytest.mark.parametrize(
    ("per_minute", "other"),
    [
        (88, (0.32, 0.03, 0.9)),
        (120, (0.22, 0.03, -0.9)),
        (45, (0.42, 0.03, 0.9)),
        (75, (0.39, 0.03, 0.9)),
        (70, (-0.25, 0.025, 0.6)),
    ],
)
def test_a_t_or_p_wave_that_is_taller_than_the_r_wave_is_no_beat(per_minute, other):
    beats = swinging(per_minute)
    values = wave_at(beats, (0, 0.014, 0.5), (0.03, 0.01, -0.1), other) + noise(TIMES, 0.01)
    assert beats_in(values) == pytest.approx(beats, abs=0.005)


@pytest.mark.parametrize(
    ("per_minute", "other", "noisy"),
    [(70, (0.3, 0.02, 0.9), 0.01), (70, (0.32, 0.03, 0.9), 0.03), (60, (-0.25, 0.019, 0.5), 0.03)]
    + [(130, (0.27, 0.04, 1.4), 0.01), (46, (0.39, 0.021, 1.1), 0.03)],
)
def test_a_tall_wave_is_no_beat_though_it_is_narrow_noisy_or_close_to_the_next_beat(per_minute, other, noisy):
    beats = swinging(per_minute)
    assert beats_in(wave_at(beats, (0, 0.013, 0.5), other) + noise(TIMES, noisy)) == pytest.approx(beats, abs=0.01)


@pytest.mark.parametrize(("per_minute", "rate_hz"), [(152, 128), (198, 250), (226, 250)])
def test_the_spectral_lines_of_a_fast_steady_heart_are_not_taken_for_hum(per_minute, rate_hz):
    beats = swinging(per_minute, 0.005, seconds=20)
    assert scored("ecg", beats, rate_hz)[1]["heart_rate"] == pytest.approx(rate_of(beats), rel=0.001)


@pytest.mark.parametrize(("delay_s", "width_s"), [(-0.27, 0.003), (0.25, 0.003), (0.15, 0.011), (0.06, 0.02)])
def test_a_spike_beside_a_beat_adds_nothing_to_the_variability(delay_s, width_s):
    scorer = heart(TIMES, CLEAN + wave_at(STEADY[15] + delay_s, (0, width_s, 0.01 / width_s + 1.5)))
    assert scorer.span(0, 30)["rmssd_ms"] == pytest.approx(rmssd_of(STEADY), rel=0.05)
    assert (np.abs(scorer.cycles.times_s - STEADY[15]).min() < 0.002) == (abs(delay_s) > 0.2)


def test_a_distorted_beat_counts_if_it_is_in_step():
    assert not reasons(heart(TIMES, CLEAN + wave_at(STEADY[15] + 0.07, (0, 0.011, 0.4))))


def test_a_blunt_wave_of_few_beats_is_a_t_wave_if_it_comes_soon_and_else_a_beat():
    beats = swinging(50)
    values = wave_at(beats, *QRS) + noise(TIMES, 0.01)
    assert beats_in(values + wave_at(beats[5:9] + 0.28, (0, 0.03, 1.5))) == pytest.approx(beats, abs=0.005)
    found = beats_in(values + wave_at(beats[5] + 0.43, (0, 0.03, 1.5)))
    assert found == pytest.approx(np.insert(beats, 6, beats[5] + 0.43), abs=0.01)


@pytest.mark.parametrize(("delay_s", "shapes"), [(0.44, VENTRICULAR), (0.65, [(0, 0.032, -0.7)])])
def test_bigeminy_keeps_its_broad_beats_of_the_other_polarity(delay_s, shapes):
    normal = np.arange(0.5, 28, 1.6)
    found = beats_in(wave_at(normal, *PQRST) + wave_at(normal + delay_s, *shapes) + noise(TIMES, 0.002))
    assert found == pytest.approx(np.sort([*normal, *(normal + delay_s)]), abs=0.015)


def test_small_beats_of_the_usual_shape_count_between_large_ones():
    beats = np.arange(0.5, 29, 0.7)
    values = wave_at(beats[::2], *QRS) + 0.2 * wave_at(beats[1::2], *QRS) + noise(TIMES, 0.01)
    assert beats_in(values) == pytest.approx(beats, abs=0.005)


@pytest.mark.parametrize(
    ("height", "noisy", "is_beat"), [(-0.25, 0.005, False), (-0.7, 0.005, True), (-1, 0.15, False)]
)
def test_a_wave_of_another_shape_inside_an_interval_is_a_beat_only_if_it_is_large_and_clear(height, noisy, is_beat):
    values = wave_at(STEADY, *QRS) + wave_at(STEADY[10] + 0.55, (0, 0.011, height)) + noise(TIMES, noisy)
    assert len(beats_in(values)) == len(STEADY) + is_beat


@pytest.mark.parametrize(("place", "is_beat"), [(0, True), (0.3, False)])
def test_a_faint_wave_is_a_beat_where_one_is_missing(place, is_beat):
    beats = swinging(45)
    values = wave_at(np.delete(beats, 10), *QRS) + wave_at(beats[10] + 2.6 * place, (0, 0.011, -0.2))
    assert len(beats_in(values + noise(TIMES, 0.005))) == len(beats) - 1 + is_beat


def test_a_pulse_keeps_a_faint_beat_and_drops_second_waves_and_bumps():
    shapes = [(0, 0.07, 1), (0.3, 0.09, 0.6)]
    beats = swinging(55)
    values = wave_at(np.delete(beats, 10), *shapes) + 0.2 * wave_at(beats[10], *shapes)
    found = beats_in(values + wave_at(beats[20] + 0.7, (0, 0.05, 0.35)) + noise(TIMES, 0.005), "pulse")
    assert found == pytest.approx(beats, abs=0.02)


def test_a_late_second_wave_of_a_pulse_is_no_beat_and_a_somewhat_smaller_pulse_is_one():
    slow, fast = swinging(42), swinging(135, 0.01)
    ringing = wave_at(slow, (0, 0.07, 1), (0.42, 0.07, 0.55), (0.72, 0.06, 0.1))
    assert beats_in(ringing + noise(TIMES, 0.005), "pulse") == pytest.approx(slow, abs=0.02)
    uneven = wave_at(fast, (0, 0.06, 1)) * (1 + 0.1 * np.sin(3 * TIMES))
    assert beats_in(uneven + noise(TIMES, 0.005), "pulse") == pytest.approx(fast, abs=0.02)


def test_a_broad_beat_is_no_p_wave_if_it_comes_too_long_before_the_next_beat():
    beats = swinging(50)
    found = beats_in(wave_at(beats, *QRS) + wave_at(beats[5] - 0.42, (0, 0.03, 1.5)) + noise(TIMES, 0.01))
    assert found == pytest.approx(np.insert(beats, 5, beats[5] - 0.42), abs=0.01)


@pytest.mark.parametrize("extras", [[48], list(range(5, 100, 10))])
def test_a_weak_wave_goes_if_it_cuts_an_interval_and_a_weak_beat_stays(extras):
    at = np.sort([*range(0, 110, 10), *extras])
    is_extra = np.isin(at, extras)
    is_beat = _without_extras(at, np.where(is_extra, 0.2, 0.8), at >= 0, is_extra | (at == 50))
    assert (is_beat == ~is_extra).all()


def test_an_interval_that_is_only_somewhat_long_is_not_filled():
    at = np.array([0, 10, 20, 30, 37, 44, 54, 64, 74])
    assert not _with_gaps_filled(at, 1.0 * at, at != 37, at >= 0)[4]


def test_a_sharp_beat_of_another_shape_counts_though_the_t_waves_are_far_taller():
    beats = swinging(45)
    values = wave_at(beats, *QRS, (0.28, 0.06, 3)) + wave_at(beats[5] + 0.8, (0, 0.011, -0.8))
    assert len(beats_in(values + noise(TIMES, 0.005))) == len(beats) + 1


def test_beats_in_heavy_noise_are_found_and_those_of_the_usual_shape_are_clear_if_they_are_visible():
    beats = find_beats(even_trace(TIMES, CLEAN + noise(TIMES, 0.3, 1), 0), "ecg")
    assert np.abs(beats.times_s - STEADY[:, None]).min(axis=1).max() < 0.02
    is_alike = beats.likeness > 0.9
    assert (beats.is_clear == beats.is_visible)[is_alike].all() and not beats.is_visible[is_alike].all()


@pytest.mark.parametrize("values", [noise(TIMES, 1).cumsum(), np.sin(2 * np.pi * 5.2 * TIMES)], ids=["drift", "tremor"])
def test_waves_that_are_unlike_each_other_or_too_fast_are_no_visible_pulses(values):
    assert find_beats(even_trace(TIMES, values, 0), "pulse").is_visible.mean() < 0.2


@pytest.mark.parametrize("gain", [0.15, 6])
def test_beats_are_followed_when_their_size_changes(gain):
    scorer = heart(TIMES, CLEAN * np.where((TIMES > 10.2) & (TIMES < 20), gain, 1))
    found = listed(scorer).query("not (10.15 < time_s < 10.25 and reason == 'uncertain')")  # The jump is on a T wave.
    assert found["time_s"].to_numpy() == pytest.approx(STEADY, abs=0.005)
    assert scorer.span(0, 30)["rmssd_ms"] == pytest.approx(rmssd_of(STEADY), rel=0.05)


def test_the_faint_noise_of_a_loose_electrode_has_no_beats():
    is_off = (TIMES > 9.5) & (TIMES < 20.4)
    found = beats_in(np.where(is_off, noise(TIMES, 0.004), CLEAN))
    assert not ((found > 9.7) & (found < 20.2)).any()


@pytest.mark.parametrize("second", [(0.035, 0.011, -1), (0.05, 0.011, 1)])
def test_a_complex_with_two_peaks_that_take_turns_at_being_larger_does_not_jitter(second):
    sway = 0.15 * np.sin(1.5 * TIMES)
    values = (1 + sway) * wave_at(STEADY, (0, 0.011, 1)) + (1 - sway) * wave_at(STEADY, second) + noise(TIMES, 0.01)
    assert np.ptp(beats_in(values) - STEADY) < 0.004


def test_usual_beats_that_point_down_are_timed_at_their_lowest_point():
    assert beats_in(-CLEAN) == pytest.approx(STEADY, abs=0.002)


def test_a_few_waves_are_no_heartbeat():
    with pytest.raises(UnusableError, match="shows no heartbeat"):
        find_beats(even_trace(TIMES[:600], CLEAN[:600], 0), "ecg")


def test_a_beat_that_an_end_cuts_off_is_not_listed():
    assert beats_in(wave_at(STEADY - 0.47, *PQRST) + noise(TIMES, 0.01)) == pytest.approx(STEADY[1:] - 0.47, abs=0.002)


@given(st.floats(-9, 6), st.floats(-100, 100), st.floats(0, 1e4), st.sampled_from([128, 333, 1024]))
@settings(max_examples=5, derandomize=True, deadline=None)
def test_the_beats_do_not_depend_on_the_scale_the_offset_the_clock_or_the_rate(power, offset, start_s, rate_hz):
    times = clock(rate_hz, 30)
    trace = even_trace(start_s + times, 10**power * (body.waves(times, STEADY, PQRST) + offset), 0)
    assert find_beats(trace, "ecg").times_s - start_s == pytest.approx(STEADY, abs=0.001)


@pytest.mark.parametrize("source", ["ecg", "pulse", "list"])
@pytest.mark.parametrize("rhythm", [(205, 0.02, 4, 15), (36, 0.03, 7, 40), (60, 0.22, 4, 40), (70, 0.35, 10, 40)])
def test_fast_slow_and_deeply_breathing_hearts_have_their_rate_and_variability(source, rhythm):
    beats = swinging(*rhythm)
    scorer, found = scored(source, beats)
    assert not reasons(scorer) and found["heart_rate"] == pytest.approx(rate_of(beats), rel=0.002)
    assert found["rmssd_ms"] == pytest.approx(rmssd_of(beats), rel=0.1)


@pytest.mark.parametrize("source", ["ecg", "pulse", "list"])
def test_an_irregular_rhythm_has_beats_and_a_rate_but_no_variability_and_no_trials(source):
    scorer, found = scored(source, FIBRILLATING)
    assert listed(scorer)["time_s"].to_numpy() == pytest.approx(FIBRILLATING, abs=0.04)
    assert found["heart_rate"] == pytest.approx(rate_of(FIBRILLATING), rel=0.01)
    assert np.isnan([found["rmssd_ms"], found["sdnn_ms"]]).all()
    assert listed(scorer)["reason"].mode()[0] == "irregular rhythm" and "premature" not in reasons(scorer).values()
    assert set(scorer.trials(ONSETS[:4]).table["status"]) == {"doubtful"}
    assert "has an irregular rhythm" in scorer.cleaning.notes[-2].text


def test_an_irregular_rhythm_gives_no_trial_even_if_every_interval_may_be_doubtful():
    assert set(from_list(FIBRILLATING, doubtful_above="100%").trials(ONSETS[:4]).table["status"]) == {"doubtful"}


def test_a_few_premature_beats_do_not_make_deep_breathing_an_irregular_rhythm():
    beats = swinging(75, 0.12, seconds=60)
    found = scored("list", beats - 0.4 * (np.arange(len(beats)) % 20 == 10))[1]
    assert found["rmssd_ms"] == pytest.approx(rmssd_of(beats), rel=0.05)


def test_a_pulse_that_lacks_every_third_beat_has_its_beats_and_no_rate():
    scorer, found = scored("pulse", np.delete(swinging(70, seconds=45), np.s_[2::3]))
    assert not found and len(listed(scorer)) > 30


def test_where_false_beats_are_many_no_short_interval_counts_towards_the_rate():
    lengths_s = ([0.8] * 5 + [0.4, 0.4]) * 4 + [0.8] * 5 + [0.2, 0.2, 0.2, 0.2] + [0.8] * 10
    assert judged(np.cumsum([0, *lengths_s])).span(0, 33)["heart_rate"] == pytest.approx(75)


@pytest.mark.parametrize(
    ("lengths_s", "doubtful"),
    [([1.35, 1.0], [21]), ([0.45, 1.25, 1.2], [21, 22]), ([0.58, 0.5], [22]), ([1.42, 1.6], [21, 22])],
)
def test_a_sudden_slowing_takes_two_like_long_intervals_that_follow_no_short_one(lengths_s, doubtful):
    assert list(reasons(from_list(np.cumsum([0] + [0.8] * 20 + lengths_s + [0.8] * 20), premature="100%"))) == doubtful


def test_a_pacemakers_spike_long_before_each_beat_does_not_double_the_rate():
    with pytest.raises(UnusableError):
        heart(TIMES, wave_at(STEADY, (-0.31, 0.002, 10), (-0.06, 0.002, 10), (0, 0.03, -1)) + noise(TIMES, 0.01))


def test_a_slow_heart_may_vary_more_without_a_pattern_than_a_fast_one():
    shares = 1 + np.random.default_rng(0).normal(0, 0.105, 200)
    slow, fast = (scored("list", np.cumsum(length_s * shares))[1]["rmssd_ms"] for length_s in (1.2, 0.6))
    assert slow == pytest.approx(1200 * 0.105 * 2**0.5, rel=0.15) and np.isnan(fast)


@pytest.mark.parametrize("lengths_s", [[0.55, 1.05], [0.5, 1.1, 0.8]])
def test_a_list_with_many_premature_beats_has_a_rate_and_no_variability(lengths_s):
    beats = np.cumsum([0, *lengths_s * 30])
    scorer, found = scored("list", beats)
    assert found["heart_rate"] == pytest.approx(75, rel=0.01) and np.isnan(found["rmssd_ms"])
    assert list(reasons(scorer).values()).count("premature") >= 29


@pytest.mark.parametrize(
    ("lengths_s", "rules", "expected"),
    [
        ([0.6, 1.0], {}, ["premature", "follows a doubtful beat"]),
        ([0.5, 1.3], {}, ["premature", "follows a doubtful beat"]),
        ([0.7, 0.9], {"premature": "30%"}, []),
        ([0.88, 0.72], {}, ["misplaced", "follows a doubtful beat"]),
        ([0.95, 0.8], {}, []),
        ([1.3, 1.25, 1.0], {}, []),
        ([1.6] * 7, {}, ["uncertain"] * 7),
        ([1.85, 1.85], {}, ["uncertain", "uncertain"]),
        ([0.84, 0.76], {}, []),
        ([1.6], {}, ["uncertain"]),
        ([1.35], {}, ["uncertain"]),
        ([1.35], {"tolerance": "80%"}, []),
        ([0.4, 0.4], {"tolerance": "80%"}, ["uncertain", "uncertain"]),
        ([0.64, 0.35, 0.64], {"premature": "90%"}, ["uncertain"] * 3),
        ([1.6, 0.8, 0.8, 1.6], {}, ["uncertain", "interval", "interval", "uncertain"]),
        ([0.9], {"intervals": "300 ms to 850 ms"}, ["interval"]),
        ([0.75], {"intervals": "780 ms to 2 s"}, ["interval"]),
    ],
)
def test_each_doubtful_interval_has_its_reason_and_only_uncertain_ones_leave_the_rate(lengths_s, rules, expected):
    every_s = np.array([0.8] * 20 + lengths_s + [0.8] * 20)
    scorer, found = scored("list", np.cumsum([0, *every_s]), **rules)
    assert reasons(scorer) == dict(enumerate(expected, 21))
    uncertain = [at for at, reason in enumerate(expected, 20) if reason == "uncertain"]
    assert found["heart_rate"] == pytest.approx(60 / np.delete(every_s, uncertain).mean())
    assert (found["rmssd_ms"] < 1e-6) == bool(scorer.cleaning.notes) == bool(expected)


@pytest.mark.parametrize(
    ("pauses_s", "counted_s"), [([1.6], []), ([1.3, 1.6, 2.0, 2.7], [1.3, 1.6, 2.0, 2.7]), ([1.3, 3.6], [1.3])]
)
def test_a_true_pause_in_an_ecg_counts_towards_the_rate_and_a_missed_beat_does_not(pauses_s, counted_s):
    lengths_s = np.insert([0.8] * 45, 9 * np.arange(1, len(pauses_s) + 1), pauses_s)
    found = scored("ecg", np.cumsum([0.5, *lengths_s]))[1]
    assert found["heart_rate"] == pytest.approx(60 / np.mean([0.8] * 45 + counted_s), rel=1e-3)


def test_a_beat_of_an_odd_shape_counts_towards_the_rate_alone_unless_any_likeness_is_allowed():
    values = CLEAN + wave_at(STEADY[10], *VENTRICULAR) - wave_at(STEADY[10], *PQRST)
    scorer = heart(TIMES, values)
    assert reasons(scorer) == {10: "odd shape", 11: "follows a doubtful beat"}
    assert scorer.span(0, 30)["intervals"] == len(STEADY) - 1 and not reasons(heart(TIMES, values, likeness=-1))


@pytest.mark.parametrize("sensor", ["ecg", "pulse"])
def test_a_burst_of_noise_takes_the_rate_of_an_irregular_rhythm_but_not_that_of_a_steady_one(sensor):
    times, rates = clock(100, 88), []
    for beats in (swinging(75, seconds=89), FIBRILLATING):
        values = {"ecg": body.ecg, "pulse": body.pulse}[sensor](times, beats) + noise(times, 0.01)
        values[4000:5200] = noise(times, 1)[4000:5200]
        rates.append(heart(times, values, sensor=sensor).span(0, 88).get("heart_rate"))
    assert rates == [pytest.approx(75, abs=0.5), None]


def test_the_beats_of_a_clean_part_are_listed_however_long_the_noise_is():
    times = clock(200, 90)
    scorer = heart(times, np.append(CLEAN, noise(times, 0.5)[len(CLEAN) :]), sensor="ecg")
    assert not scorer.span(0, 90) and scorer.span(0, 28)["heart_rate"] == pytest.approx(rate_of(STEADY), abs=0.2)


def test_a_short_recording_has_a_rate_only_if_its_rhythm_is_normal():
    assert scored("list", STEADY[:8])[1]["heart_rate"] == pytest.approx(rate_of(STEADY[:8]))
    with pytest.raises(UnusableError, match="no steady heartbeat"):
        from_list(np.cumsum([0.5, 1.1] * 6))


@pytest.mark.parametrize(
    ("sensor", "values"),
    [
        ("ecg", (np.random.default_rng(1).random(9000) < 0.015) + noise(clock(100, 90), 0.01)),
        ("pulse", np.sin(2 * np.pi * 10 * clock(100, 30))),
        ("pulse", np.sin(2 * np.pi * 0.4 * clock(100, 90))),
    ],
    ids=["random spikes", "aliased hum", "breathing"],
)
def test_other_waves_give_no_rate(sensor, values):
    with pytest.raises(UnusableError):
        heart(np.arange(len(values)) / 100, values, sensor=sensor)


def test_the_window_the_baseline_and_the_doubtful_share_are_those_that_were_set():
    beats, onset = np.cumsum([0] + [1.0] * 20 + [0.8] * 10 + [1.6] + [0.8] * 10), np.array([20.0])

    def trial(**rules):
        return from_list(beats, **rules).trials(onset).table.iloc[0]

    assert trial()["value"] == pytest.approx(15) and trial(window="-2 s to 2 s")["value"] == pytest.approx(7.5)
    assert trial(baseline="1 s to 2 s")["baseline"] == pytest.approx(75)
    assert trial(window="0 s to 10 s")["value"] == pytest.approx(15)
    assert trial(window="0 s to 10 s", doubtful_above="10%")["status"] == "doubtful"
    assert from_list(beats).span(20, 37) and not from_list(beats, doubtful_above="5%").span(20, 37)
    assert not from_list(beats).span(30, 60) and from_list(beats).span(0, 20.1)["intervals"] == 20


def test_the_sensor_the_polarity_and_whole_samples_can_be_set():
    assert heart(TIMES, CLEAN).cleaning.facts["sensor"] == "ecg"
    assert HeartScorer(TIMES, CLEAN, ["PPG"], Heart(sensor="ecg")).cleaning.facts["sensor"] == "ecg"
    turned = heart(TIMES, CLEAN, polarity="inverted", between_samples=False)
    assert turned.cycles.times_s == pytest.approx(STEADY + 0.032, abs=0.006)  # The S wave is then the top.
    assert 200 * turned.cycles.times_s == pytest.approx((200 * turned.cycles.times_s).round())
    assert "times each beat to 5 ms" in turned.cleaning.notes[-1].text
    with pytest.raises(UnusableError, match="too few to find beats"):
        heart(TIMES[::5], CLEAN[::5], sensor="ecg")
    with pytest.raises(UnusableError, match="too few to find beats"):
        heart(TIMES[::16], CLEAN[::16])


def test_a_pulse_is_upright_if_it_rises_faster_than_it_falls_wherever_its_sharpest_turn_is():
    turns = 2 * np.pi * 1.2 * TIMES
    trace = even_trace(TIMES, np.sin(turns) + 0.4 * np.sin(2 * turns) - 0.1 * np.cos(3 * turns), 0)
    assert not is_inverted(trace, "pulse") and is_inverted(trace, "ecg")


def test_strong_hum_that_a_slow_rate_has_folded_into_the_qrs_band_is_removed():
    times = clock(80, 30)
    scorer = heart(times, body.ecg(times, STEADY) + np.sin(120 * np.pi * times) + noise(times, 0.01), sensor="ecg")
    assert scorer.cycles.times_s == pytest.approx(STEADY, abs=0.04)


def judged(beats_s, is_visible=True, is_clear=True):
    """The scorer of an ECG in which these beats were found."""
    scorer, every = BeatScorer(Heart()), np.ones(len(beats_s), dtype=bool)
    scorer.cleaning.facts["sensor"] = "ecg"
    scorer._judge(Beats(beats_s, 1.0 * every, every & is_visible, every & is_clear), np.diff(beats_s))
    return scorer


def test_beats_that_barely_stand_out_give_a_rate_only_in_a_normal_rhythm():
    assert judged(STEADY, is_clear=False).span(0, 30)["heart_rate"] == pytest.approx(rate_of(STEADY))
    with pytest.raises(UnusableError):
        judged(FIBRILLATING, is_clear=False)


def test_a_heart_needs_a_share_of_sure_intervals_or_a_long_run_of_them():
    beats, number = 0.8 * np.arange(200), np.arange(200)
    assert reasons(judged(beats, number < 25)) == dict.fromkeys(range(25, 200), "uncertain")
    with pytest.raises(UnusableError):
        judged(beats, number % 40 < 8)
    assert judged(FIBRILLATING, np.arange(110) % 15 > 0).span(0, 88)["heart_rate"] == pytest.approx(75, abs=3)


def test_a_list_of_an_irregular_rhythm_counts_its_longest_and_shortest_intervals_too():
    assert scored("list", FIBRILLATING)[1]["intervals"] >= len(FIBRILLATING) - 3


def test_a_list_is_refused_if_it_is_too_short_or_too_slow_for_a_heart():
    for beats, cause in ((STEADY[:4], "too few intervals"), (2.5 * np.arange(40), "no steady heartbeat")):
        with pytest.raises(UnusableError, match=cause):
            from_list(beats)


def test_a_gap_in_a_list_is_told_of_and_makes_no_interval_doubtful():
    intervals_ms = np.where(np.isin(np.arange(40), [0, 20, 23]), np.nan, 800)
    scorer = IntervalScorer(0.8 * np.arange(40), intervals_ms, np.empty((0, 2)), Heart())
    assert not reasons(scorer) and scorer.span(0, 32)["intervals"] == 37
    assert "has gaps: 2, of 1.6 s" in scorer.cleaning.notes[0].text


@pytest.mark.parametrize(
    ("values", "name", "rules", "told"),
    [
        (CLEAN, "A1", {}, "taken for an ECG"),
        (-CLEAN, "ECG", {}, "upside down"),
        (np.minimum(CLEAN, 0.7), "ECG", {}, "is clipped"),
        (-CLEAN, "A1", {"sensor": "ecg", "polarity": "inverted"}, ""),
    ],
)
def test_a_note_tells_what_was_guessed_or_found_and_not_what_was_set(values, name, rules, told):
    texts = [note.text for note in HeartScorer(TIMES, values, [name], Heart(**rules)).cleaning.notes]
    assert len(texts) == bool(told) and told in "".join(texts)


def test_variability_needs_ten_changes_and_sdnn_leaves_out_doubtful_intervals():
    lengths = np.array([0.8, 0.9] * 6 + [2.0])
    assert variability(lengths, lengths < 1) == pytest.approx((50 * (12 / 11) ** 0.5, 100))
    assert np.isnan(variability(lengths[:10], np.ones(10, dtype=bool))).all()


@pytest.mark.parametrize(
    ("values", "name", "is_derived"),
    [
        (np.repeat(60 + np.arange(40) % 7, 80), "A1", True),
        (70 + np.sin(np.arange(3200) / 99), "HR", True),
        (70 + np.sin(np.arange(3200) / 99), "A1", False),
        (700 + np.sin(np.arange(3200) / 99), "HR", False),
        (7 + np.sin(np.arange(3200) / 99), "HR", False),
        (np.arange(3200) % 80 < 5, "A1", False),
        (np.arange(3200) // 4 % 20, "A1", False),
        (np.where(np.arange(3200) % 20, np.nan, np.sin(np.arange(3200))), "A1", False),
    ],
)
def test_a_sampled_heart_rate_is_known_by_its_steps_or_by_its_name_and_range(values, name, is_derived):
    with pytest.raises(UnusableError, match="holds a heart rate") if is_derived else nullcontext():
        refuse_derived(clock(100, 32), 1.0 * values, [name])


def test_a_channels_name_comes_before_its_shape_and_a_fast_signal_needs_no_finer_times():
    times = clock(250, 30)
    scorer = HeartScorer(times, body.ecg(times, STEADY) + noise(times, 0.01), ["PPG"], Heart(between_samples=False))
    assert scorer.cleaning.facts["sensor"] == "pulse"
    assert not any("times each beat" in note.text for note in scorer.cleaning.notes)


def mit_bih(record):
    """The first lead of a record, and its labelled beats."""
    path = shared(f"labelled/mitdb/{record}.dat")
    low, both, _ = np.fromfile(path, np.uint8).reshape(-1, 3).astype(int).T
    return ((low | (both & 15) << 8) + 2048) % 4096 - 2048.0, pd.read_csv(path.with_name(f"{record}_beats.csv"))


@pytest.mark.parametrize(("record", "has_variability"), [(106, True), (113, True), (210, False), (233, False)])
def test_real_arrhythmias_have_their_labelled_beats_and_rate(record, has_variability):
    values, labels = mit_bih(record)
    scorer, true_s = heart(clock(360, 600), values), labels["time_s"].to_numpy()
    apart_s = np.abs(scorer.cycles.times_s[:, None] - true_s)
    assert min((apart_s.min(axis=axis) < 0.05).mean() for axis in (0, 1)) > 0.98
    found, is_normal = scorer.span(0, 600), (labels["symbol"] == "N").to_numpy()
    assert found["heart_rate"] == pytest.approx(rate_of(true_s), rel=0.01)
    rmssd_ms = variability(np.diff(true_s), is_normal[:-1] & is_normal[1:])[1] if has_variability else np.nan
    assert found["rmssd_ms"] == pytest.approx(rmssd_ms, rel=0.1, nan_ok=True)


def test_a_real_ecg_that_is_thinned_to_90_hz_keeps_its_rmssd_only_if_it_is_timed_between_samples():
    values, times = mit_bih(116)[0][:43200], clock(360, 120)
    full = heart(times, values).span(0, 120)["rmssd_ms"]
    fine, coarse = (heart(times[::4], values[::4], between_samples=it).span(0, 120)["rmssd_ms"] for it in (None, False))
    assert fine == pytest.approx(full, rel=0.01) and coarse > 1.05 * full
