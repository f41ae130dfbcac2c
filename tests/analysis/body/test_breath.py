"""Breathing, on arrays into which the answer was put."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import analyse
from flashbook.analysis.body.breath.methods import breath_methods
from flashbook.analysis.body.breath.ripple import at_working_rate
from flashbook.analysis.body.breath.scorer import BreathScorer
from flashbook.analysis.body.breath.settings import Breath
from flashbook.analysis.body.breath.sway import without_sway
from flashbook.analysis.body.breath.swings import find_swings, noise_swing
from flashbook.analysis.body.trace import UnusableError, even_trace
from flashbook.protocols import Analysis
from support import body
from support.body import ONSETS, SECONDS, after, clock, noise
from support.protocols import shared

TIMES = clock(25, 160)
USUAL = (1.5, 0, 2, 1.5)
"""The seconds of breathing in, of a pause at the top, of breathing out, and of the pause after that."""


def chest(parts=USUAL, depths=1.0, times=TIMES):
    """A volume, and when each inspiration ends. `parts` is like USUAL, or has such a row for each breath."""
    parts = np.resize(np.asarray(parts, float), (300, 4))
    edges = 0.5 + np.append(0, np.cumsum(parts + 1e-9))
    turns = np.interp(times, edges, np.append(0, np.cumsum(np.tile([1, 0, 1, 0], 300))))
    starts = edges[:-1:4]
    depths = np.resize(depths(starts) if callable(depths) else depths, 300)
    ends = edges[1::4]
    return (1 - np.cos(np.pi * turns)) / 2 * depths[(turns // 2).astype(int)], ends[ends < times[-1] - 1]


def paced(per_minute):
    return np.array([0.4, 0, 0.5, 0.1]) * 60 / per_minute


def with_hold(seconds, *, at_top=False):
    """The thirteenth breath is held, from 62 s on at the top or from 64 s on after it."""
    parts = np.tile(np.array(USUAL, float), (300, 1))
    parts[12, 1 if at_top else 3] = seconds
    return chest(parts)


def airflow(volume):
    return 25 * np.gradient(volume)


def ripple(per_minute, unevenness=0.03, seed=0):
    """The heart's ripple, which is 1 from trough to peak."""
    beats = np.cumsum(60 / per_minute * np.random.default_rng(seed).lognormal(0, unevenness, 600)) - 2
    return np.sin(2 * np.pi * np.interp(TIMES, beats, np.arange(600))) / 2


def drift(seed):
    """Noise with an SD of 1, whose power falls as 1/f."""
    spectrum = np.fft.rfft(noise(TIMES, 1, seed))
    values = np.fft.irfft(spectrum / np.sqrt(np.arange(1, len(spectrum) + 1)))
    return values / values.std()


def scored(values, name="RESP", times=TIMES, **rules):
    return BreathScorer(times, values + noise(times, 0.004), name.split(","), Breath.model_validate(rules))


def listed(scorer):
    return scorer.cleaning.tables["breaths"]


def assert_found(scorer, ends, within=0.3):
    """Every breath is found, and nothing else. A breath that an end of the recording cuts may be missing."""
    found = listed(scorer)["time_s"].to_numpy()
    assert np.abs(found[:, None] - ends[(ends > 5) & (ends < 150)]).min(axis=0).max() < within
    assert np.abs(found[found < 150, None] - ends).min(axis=1).max() < within
    assert np.diff(found).min() > within


@pytest.mark.parametrize("rate", [5, 100])
def test_breathing_that_quickens_is_measured(rate):
    times = clock(rate, 200)
    values = body.breath(times, lambda times: 12 + 6 * after(times, [100], 0, 200)) + noise(times, 0.02)
    scorer = BreathScorer(
        times, values, [], Breath.model_validate({"window": "5 s to 15 s", "baseline": "-15 s to -5 s"})
    )
    assert [scorer.span(*span)["breath_rate"] for span in ((0, 98), (102, 200))] == pytest.approx([12, 18], abs=0.1)
    trial = scorer.trials(np.array([100.0])).table.iloc[0]
    assert (trial["value"], trial["depth_change"]) == (pytest.approx(6, abs=0.5), pytest.approx(0, abs=5))


def test_a_clipped_belt_keeps_its_rate_and_noise_has_none():
    times = clock(25)
    values = np.minimum(body.breath(times, lambda times: 15 + 0 * times) + noise(times, 0.01), 0.5)
    scorer = BreathScorer(times, values, [], Breath.model_validate({}))
    assert scorer.span(0, SECONDS)["breath_rate"] == pytest.approx(15, abs=0.2)
    assert scorer.trials(ONSETS).table["depth_change"].isna().all()
    with pytest.raises(UnusableError):
        BreathScorer(times, noise(times, 1), [], Breath.model_validate({}))


@pytest.mark.parametrize(
    ("breaths", "beats", "unevenness", "size"),
    [
        (4, 45, 0.03, 0.5),
        (6, 45, 0.2, 0.5),
        (15, 45, 0.03, 1),
        (20, 70, 0.2, 1),
        (38, 90, 0.03, 1),
        (70, 150, 0.03, 0.5),
    ],
)
def test_the_hearts_ripple_is_no_breath(breaths, beats, unevenness, size):
    volume, ends = chest(paced(breaths))
    assert_found(scored(volume + size * ripple(beats, unevenness), sensor="belt"), ends, within=15 / breaths)


@pytest.mark.parametrize(("per_minute", "depth"), [(40, 1), (70, 0.5)])
def test_a_bout_of_fast_breathing_is_followed_and_ripple_in_a_later_hold_is_not(per_minute, depth):
    parts = [*[paced(15)] * 12, *[paced(per_minute)] * (per_minute // 2), *[paced(15)] * 5, (1.6, 0, 2, 25)]
    volume, ends = chest([*parts, *[paced(15)] * 20], lambda at: np.where((at > 48) & (at < 78), depth, 1))
    assert_found(scored(volume + 0.15 * ripple(85)), ends)


@pytest.mark.parametrize("moved", [3 * np.exp(-0.5 * ((TIMES % 80 - 40) / 3) ** 2), 2 * np.sin(TIMES / 8)])
def test_an_infants_breaths_are_followed_through_movements_and_drift(moved):
    volume, ends = chest([paced(rate) for rate in (60, 54, 66)])
    assert_found(scored(volume + moved), ends)


@pytest.mark.parametrize(("per_minute", "size"), [(20, 2), (35, 1)])
def test_quick_breaths_are_followed_on_a_slow_sway(per_minute, size):
    volume, ends = chest(paced(per_minute))
    assert_found(scored(volume + size / 2 * np.sin(0.2 * np.pi * TIMES)), ends)


def test_box_breathing_is_no_sway_with_quick_breaths_on_it():
    volume, ends = chest((1.6, 4, 1, 4.4))
    assert_found(scored(volume), ends)


def test_a_hold_is_not_levelled_with_a_sway_and_a_sigh_is_no_sway():
    sigh = chest([*[paced(20)] * 20, (1, 2, 1, 0), *[paced(20)] * 40], [1] * 20 + [2] + [1] * 40)[0]
    assert np.array_equal(without_sway(even_trace(TIMES, sigh, 0.5)).values, sigh)
    held = chest([*[paced(20)] * 20, (1.2, 0, 1.5, 25), *[paced(20)] * 40])[0] + 0.8 * np.sin(0.2 * np.pi * TIMES) * (
        np.abs(TIMES - 75) > 15
    )
    taken_off = held - without_sway(even_trace(TIMES, held, 0.5)).values
    assert np.ptp(taken_off[TIMES < 50]) > 1 and np.ptp(taken_off[np.abs(TIMES - 75) < 8]) == 0


def test_a_real_chest_played_at_33_breaths_a_minute_loses_no_tenth_of_them():
    path = shared("labelled/bidmc/10.hea")
    values = np.fromfile(path.with_suffix(".dat"), "<i2").reshape(-1, 3)[:, 1].astype(float)
    scorer = BreathScorer(np.arange(len(values)) / 125 / 1.75, values, [], Breath())
    labels = pd.read_csv(shared("labelled/bidmc/10_breaths.csv")).query("source == 'annotator 2'")
    assert len(listed(scorer)) == pytest.approx(len(labels), rel=0.05)


def test_a_few_seconds_of_panting_are_followed():
    volume, ends = chest([*[paced(15)] * 10, *[paced(45)] * 4])
    assert_found(scored(volume + 0.1 * ripple(75)), ends)


def test_fast_swings_that_may_be_either_breaths_or_ripple_give_no_value():
    with pytest.raises(UnusableError, match="no steady breathing"):
        scored(chest(paced(6))[0] + ripple(45))
    with pytest.raises(UnusableError, match="as even as heartbeats"):
        scored(ripple(60))


def test_a_long_interval_is_doubtful_if_large_ripple_may_hide_a_breath_in_it():
    volume = chest(paced(15), [1] * 15 + [0.02] + [1] * 30)[0]
    assert listed(scored(volume + ripple(70))).query("doubtful")["reason"].tolist() == ["ripple"]


def test_drift_after_a_belt_has_come_off_is_doubtful():
    scorer = scored(np.where(TIMES < 90, chest(paced(20))[0], 0.5 + 0.6 * drift(0)))
    assert "erratic" in set(listed(scorer)["reason"]) and not scorer.span(95, 160)
    assert scorer.span(0, 85)["breath_rate"] == pytest.approx(20, abs=0.05)


def test_a_few_swings_must_be_more_alike_than_many_and_speech_may_be_more_uneven():
    uneven = chest([(1.5, 0, 2, 0.5), (1.5, 0, 2, 1.5)], [1, 1.3])[0]
    assert scored(uneven).span(0, 160)
    with pytest.raises(UnusableError):
        scored(uneven[:600], times=TIMES[:600])
    speech, ends = chest([(0.6, 0, seconds, 0) for seconds in (3, 6)], [1, 1.2])
    assert_found(scored(speech), ends)
    with pytest.raises(UnusableError):
        scored(airflow(speech) + noise(TIMES, 0.02, 1), "Flow")


def test_a_short_rest_tells_the_size_of_the_ripple_in_a_hold_after_exercise():
    volume, ends = chest([*[paced(50)] * 90, (0.5, 0, 0.6, 20), *[paced(15)] * 20])
    assert_found(scored(volume + 0.2 * ripple(75)), ends)


@pytest.mark.parametrize(("depth", "seconds"), [(0.29, 100), (0.15, 12), (0.15, 5), (0.04, 45)])
def test_breaths_that_turn_shallow_are_followed(depth, seconds):
    volume, ends = chest(depths=lambda at: np.where((at > 60) & (at < 60 + seconds), depth, 1 + 0.2 * np.sin(at)))
    assert_found(scored(volume), ends)


def test_the_shallowest_of_some_shallow_breaths_counts_too():
    volume, ends = chest(depths=[1] * 12 + [0.15, 0.08, 0.15] + [1] * 20)
    assert_found(scored(volume), ends)


def test_a_few_very_shallow_breaths_give_no_rate_rather_than_a_low_one():
    scorer = scored(chest(depths=lambda at: np.where((at > 60) & (at < 75), 0.06, 1))[0])
    assert listed(scorer).query("doubtful")[["time_s", "reason"]].values.tolist() == [
        [pytest.approx(77, 0.01), "faint"]
    ]
    assert not scorer.span(50, 90) and scorer.span(0, 160)["breath_rate"] == pytest.approx(12, abs=0.05)


def test_one_faint_swing_in_a_pause_is_no_breath_and_casts_no_doubt():
    volume, ends = chest(depths=lambda at: np.where((at > 60) & (at < 65), 0.06, 1))
    scorer = scored(volume)
    assert_found(scorer, np.delete(ends, 12))
    assert not listed(scorer)["doubtful"].any()


@pytest.mark.parametrize(
    ("around", "between", "size", "breaths", "faint"),
    [
        ([4], [4, 4], 0.15, 1, 0),
        ([4], [4, 9], 0.15, 0, 1),
        ([4], [9, 4], 0.15, 0, 1),
        ([3, 5], [4, 4], 0.15, 0, 1),
        ([4], [4, 4], 0.02, 0, 0),
        ([4], [5, 5, 5, 5, 5, 5, 5], 0.02, 0, 6),
        ([4], [12, 20, 12], 0.02, 0, 0),
    ],
)
def test_a_small_swing_is_a_breath_or_faint_or_nothing_by_its_rhythm_and_size(around, between, size, breaths, faint):
    """Small swings with the intervals `between` stand amid 24 full breaths with the intervals `around`."""
    peaks = np.cumsum([*np.resize(around, 12), *between, *np.resize(around, 11)])
    sizes = [*np.ones(12), *np.full(len(between) - 1, size), *np.ones(12)]
    values = np.exp(-2 * (TIMES[:, None] - peaks) ** 2) @ sizes
    found, faint_s = find_swings(TIMES, values, 0 * TIMES, 0.001, 0.3)
    assert (len(found) - 24, len(faint_s)) == (breaths, faint)


def test_one_large_swing_and_two_small_swings_are_no_breathing():
    values = np.exp(-2 * (TIMES[:, None] - [4, 8, 12]) ** 2) @ [0.1, 1, 0.1]
    assert not len(find_swings(TIMES, values, 0 * TIMES, 0.001, 0.3)[0])


def test_noise_is_measured_above_the_breathing_and_under_the_recorded_rate():
    """White noise with an SD of 1 at 5 Hz has an SD of the root of 0.6 / 2.5 under 0.6 Hz."""
    times = clock(5, 400)
    slow = even_trace(times, noise(times, 30, 1), 0.5).filtered("lowpass", 0.8, 8).values
    trace = at_working_rate(even_trace(times, slow + noise(times, 1), 0.5))
    assert noise_swing(trace, 5) == pytest.approx(6 * np.sqrt(0.6 / 2.5), rel=0.15)


def test_faint_swings_before_a_gap_do_not_make_the_gap_doubtful():
    volume = chest(depths=lambda at: np.where((at > 60) & (at < 75), 0.06, 1))[0]
    assert not listed(scored(np.where((TIMES > 75) & (TIMES < 90), np.nan, volume)))["doubtful"].any()


def test_a_jagged_wave_as_fast_as_a_pulse_is_breathing_only_if_it_is_named_as_airflow():
    flow = airflow(chest(np.array(USUAL) / 4)[0])
    assert scored(flow, "Flow").span(0, 160)["breath_rate"] == pytest.approx(48, abs=0.1)
    with pytest.raises(UnusableError):
        scored(flow)


def test_sighs_hide_no_breath_between_them():
    parts = np.tile(paced(15), (300, 1))
    volume, ends = chest(parts, np.where(np.isin(np.arange(300), [10, 13, 16, 19, 22]), 15, 1))
    assert_found(scored(volume), ends)


def test_uneven_breaths_count_if_they_are_deep():
    volume, ends = chest([paced(rate) for rate in (20, 9, 14, 24, 11, 16, 8)])
    assert_found(scored(volume), ends)


@pytest.mark.parametrize(("least_depth", "rate"), [("30%", 6), ("10%", 12)])
def test_a_small_swing_between_breaths_counts_only_above_the_least_depth(least_depth, rate):
    volume = chest((2, 0, 2, 1), [1, 0.2])[0]
    assert scored(volume, least_depth=least_depth).span(0, 160)["breath_rate"] == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize("at_top", [False, True])
@pytest.mark.parametrize("dirt", [noise(TIMES, 0.15, 1), ripple(45), 0.02 * drift(1), 0.02 * drift(2)])
def test_nothing_is_counted_in_a_breath_hold(dirt, at_top):
    volume, ends = with_hold(45, at_top=at_top)
    found = listed(scored(volume + dirt))["time_s"]
    assert not found.between(64, 106).any() and len(found[found < 150]) == (ends < 150).sum()


def test_a_hold_is_one_long_breath_up_to_the_longest_interval():
    volume, ends = with_hold(16.5)
    assert scored(volume).span(0, 160)["breath_rate"] == pytest.approx(60 / np.diff(ends).mean(), abs=0.05)
    scorer = scored(volume, intervals="1 s to 15 s")
    assert scorer.span(0, 160)["breath_rate"] == pytest.approx(12, abs=0.05)
    assert listed(scorer)["reason"].value_counts()["interval"] == 1
    with pytest.raises(UnusableError, match="no steady breathing"):
        scored(volume, intervals="6 s to 30 s")
    strict = scored(volume, intervals="1 s to 15 s", doubtful_above="5%")
    assert not strict.span(0, 160) and strict.trials(np.array([30.0, 70.0])).table["status"][1] == "doubtful"


@pytest.mark.parametrize("parts", [USUAL, (1.5, 2, 2, 0), (1, 0, 1.2, 0.8), (2, 0, 2, 0), (4, 4, 4, 4)])
@pytest.mark.parametrize("sensor", ["belt", "airflow"])
def test_an_inspiration_has_no_pause_in_it_and_its_end_times_the_breath(parts, sensor):
    volume, ends = chest(parts, 2)
    scorer = scored(volume if sensor == "belt" else airflow(volume) + 3 + TIMES / 400, sensor=sensor)
    assert_found(scorer, ends, within=0.08 * parts[0])
    assert scorer.span(0, 160)["inspiration_s"] == pytest.approx(parts[0], rel=0.05)
    assert listed(scorer)["depth"].median() == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("dirt", [0.3 * ripple(70), noise(TIMES, 0.05, 1)])
def test_ripple_and_noise_hardly_change_the_inspiration_time(dirt):
    assert scored(chest()[0] + dirt).span(0, 160)["inspiration_s"] == pytest.approx(1.5, abs=0.15)


def test_the_blur_of_a_filter_is_taken_off_an_inspiration_or_leaves_it_untimed():
    volume = chest((1, 0.5, 1.2, 1.5))[0]
    assert scored(volume + 0.3 * ripple(70)).span(0, 160)["inspiration_s"] == pytest.approx(1, rel=0.12)
    assert np.isnan(scored(chest(paced(28))[0] + 0.8 * ripple(65)).span(0, 160)["inspiration_s"])


def test_a_jump_in_the_level_of_airflow_costs_at_most_one_breath():
    volume, ends = chest()
    assert len(listed(scored(airflow(volume) + 9 * (TIMES > 79.7), "Flow"))) >= len(ends) - 1


@pytest.mark.parametrize("halted", [[0, 0.5, 0.5, 1, 0, 0], [0, 1, 0.5, 0.5, 0, 0]])
def test_a_halt_in_the_flow_adds_no_breath(halted):
    flow = airflow(np.interp(TIMES % 9, 1.5 * np.arange(6), halted))
    assert scored(flow, "Flow", polarity="upright").span(0, 160)["breath_rate"] == pytest.approx(60 / 9, abs=0.05)


def test_an_inspiration_in_two_steps_is_one():
    steps = np.interp(TIMES % 6, [0, 1, 1.5, 2.5, 4.5], [0, 0.7, 0.7, 1, 0])
    assert scored(steps).span(0, 160)["inspiration_s"] == pytest.approx(2.5, abs=0.4)


@pytest.mark.parametrize(
    ("name", "parts", "sensor"),
    [
        ("L/s", (1.5, 0, 2.5, 0), "airflow"),
        ("Nasal pressure", (1.5, 0, 2.5, 0), "pressure"),
        ("Flow,°C", (1.5, 0, 2.5, 0), "thermistor"),
        ("RESP", USUAL, "airflow"),
        ("RESP", (1.5, 0, 2.5, 0), "belt"),
        ("Chest belt", USUAL, "belt"),
    ],
)
def test_airflow_is_told_by_its_name_or_else_by_resting_midway(name, parts, sensor):
    scorer = scored(airflow(chest(parts)[0]), name)
    assert scorer.cleaning.facts["sensor"] == sensor
    assert scorer.span(0, 160)["breath_rate"] == pytest.approx(60 / sum(parts), abs=0.1)
    if sensor in ("pressure", "thermistor"):
        assert listed(scorer)[["inspiration_s", "depth"]].isna().all(axis=None)


def test_airflow_that_only_dies_away_is_told_by_its_long_rise():
    flow = np.interp(TIMES % 3.6, [0, 0.4, 1, 1.4, 1.7, 2.8, 3.6], [0, 1, 1, 0, -1.2, -0.1, 0])
    assert scored(flow).span(0, 160)["inspiration_s"] == pytest.approx(1.4, rel=0.1)


def test_a_trace_that_rises_for_longer_than_a_chest_has_no_inspiration_time_until_it_is_called_upright():
    volume = chest((2.6, 0, 1.4, 0))[0]
    assert np.isnan(scored(volume).span(0, 160)["inspiration_s"])
    assert scored(volume, polarity="upright").span(0, 160)["inspiration_s"] == pytest.approx(2.6, rel=0.1)


def test_a_belt_that_mostly_rests_is_no_airflow():
    assert scored(chest((0.6, 0, 0.6, 14))[0]).cleaning.facts["sensor"] == "belt"


@pytest.mark.parametrize("parts", [USUAL, (1.5, 0, 2.5, 0), (1.5, 0, 1.5, 2)])
def test_airflow_is_turned_upright(parts):
    volume, ends = chest(parts)
    scorer = scored(-airflow(volume), "Flow")
    assert_found(scorer, ends)
    assert scorer.cleaning.facts["inverted"]


def test_a_stated_polarity_holds_and_a_belt_is_never_turned_by_itself():
    volume, ends = chest()
    assert_found(scored(-volume, polarity="inverted"), ends)
    assert not scored(-volume).cleaning.facts["inverted"]
    assert scored(-airflow(volume), polarity="upright").span(0, 160)["inspiration_s"] == pytest.approx(2, abs=0.1)


def test_a_clipped_belt_has_no_inspiration_time_and_clipped_airflow_has():
    volume = chest(depths=lambda at: np.where((at > 80) | (at == at[3]), 2, 1))[0] + noise(TIMES, 0.004)
    belt = BreathScorer(TIMES, np.minimum(volume, 1.2), [], Breath())
    assert [belt.span(*span)["inspiration_s"] for span in ((0, 80), (70, 160))] == pytest.approx(
        [1.5, np.nan], abs=0.1, nan_ok=True
    )
    assert belt.trials(np.array([17.0, 50.0])).table["depth_change"].isna().tolist() == [True, False]
    assert "clipped in 17 breaths" in str(belt.cleaning.notes[0])
    flow = BreathScorer(TIMES, np.minimum(airflow(chest()[0]) + noise(TIMES, 0.004), 0.9), ["Flow"], Breath())
    assert flow.span(0, 160)["inspiration_s"] == pytest.approx(1.5, abs=0.1) and listed(flow)["depth"].isna().all()


def test_depth_is_compared_in_percent_in_kept_trials_only():
    scorer = scored(
        chest(depths=lambda at: np.where(at > 80, 1.5, 1))[0], window="5 s to 10 s", baseline="-9 s to -4 s"
    )
    assert scorer.trials(np.array([80.0])).table["depth_change"][0] == pytest.approx(50, abs=3)
    # The first deep breath begins 0.5 s after the event, and must stay out of the baseline.
    prompt = scored(chest(depths=lambda at: np.where(at > 80, 1.5, 1))[0]).trials(np.array([80.0])).table
    assert prompt["depth_change"][0] == pytest.approx(50 * 5.5 / 6, abs=3)
    held = scored(with_hold(40)[0]).trials(np.array([80.0])).table
    assert held["status"][0] == "doubtful" and np.isnan(held["depth_change"][0])


def test_nothing_is_measured_across_a_gap_or_from_a_cut_inspiration():
    volume, _ = chest()
    volume[(TIMES > 49) & (TIMES < 80.9) & ((TIMES < 60) | (TIMES > 61.5))] = np.nan
    scorer = scored(volume, intervals="1 s to 20 s")
    first = listed(scorer).query("time_s > 50").iloc[0]
    assert first["time_s"] == pytest.approx(82, abs=0.1) and not listed(scorer)["doubtful"].any()
    assert first[["interval_ms", "inspiration_s", "depth"]].isna().all()
    assert scorer.span(0, 160)["breath_rate"] == pytest.approx(12, abs=0.05)


@pytest.mark.parametrize(
    "values",
    [
        np.cumsum(noise(TIMES, 1)),
        drift(0),
        body.pulse(TIMES, np.arange(0, 160, 0.85)),
        body.ecg(TIMES, np.arange(0, 160, 0.84)) + 0.2 * chest()[0],
        body.skin(TIMES, ONSETS, body.SIZES),
        TIMES,
        -TIMES,
        np.where(TIMES < 5, chest()[0], np.nan),
        np.where(TIMES < 11, chest()[0], np.nan),
    ],
)
@pytest.mark.filterwarnings("error")
def test_drift_and_other_signals_show_no_breathing(values):
    with pytest.raises(UnusableError):
        scored(values, "Flow" if values is TIMES else "RESP")


@pytest.mark.parametrize("seed", range(4))
def test_scale_offset_rate_and_clock_change_no_breath(seed):
    rng = np.random.default_rng(seed)
    times, start_s, scale = clock([4, 31.25, 100, 512][seed], 160), rng.uniform(0, 1e4), 10 ** rng.uniform(-6, 6)
    volume, ends = chest(paced(15) * rng.uniform(0.8, 1.25, (300, 1)), rng.uniform(0.7, 1.3, 300), times)
    scorer = BreathScorer(start_s + times, scale * (volume + noise(times, 0.005) + 1000), [], Breath())
    assert listed(scorer)["time_s"][:35].to_numpy() - start_s == pytest.approx(ends[:35], abs=0.15)
    assert listed(scorer)["inspiration_s"][1:35].mean() == pytest.approx(0.4 * np.diff(ends[:35]).mean(), abs=0.08)


@pytest.mark.slow
def test_the_tables_and_methods_name_the_sensor_and_the_heart_changes_no_breath(tmp_path):
    times = clock(100, 60)
    volume, ends = chest(times=times)
    columns = {"time": times, "Airflow": -100 * np.gradient(volume), "ECG": body.ecg(times, np.arange(0, 60, 0.8))}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    alone, both = (
        analyse(tmp_path / "a.csv", recipe=Analysis.model_validate({"body": {"breath": {}, **more}})).tables
        for more in ({}, {"heart": "ECG"})
    )
    pd.testing.assert_frame_equal(alone["breaths"], both["breaths"])
    assert set(both["beats"]) <= set(both["breaths"])
    assert alone["breaths"]["time_s"].to_numpy() == pytest.approx(ends, abs=0.1)
    assert "read as airflow. It was inverted first." in " ".join(
        breath_methods(Breath(), alone["body_channels"], False)
    )


@pytest.mark.parametrize("record", ["bidmc/13", "bidmc/19", "marsh/2655", "marsh/1337"])
def test_real_chests_with_ripple_spikes_and_movements_give_the_labelled_breaths(record):
    """The rates are those of the data sets' own labels."""
    path = shared(f"labelled/{record}.hea")
    values = np.fromfile(path.with_suffix(".dat"), "<i2").reshape(-1, 3)[:, 1].astype(float)
    times = np.arange(len(values)) / float(path.read_text().split()[2])
    labels = pd.read_csv(shared(f"labelled/{record}_breaths.csv")).query("source in ('impedance', 'annotator 2')")
    scorer, true = BreathScorer(times, values, ["RESP"], Breath()), labels["time_s"].to_numpy()
    apart_s = np.abs(listed(scorer)["time_s"].to_numpy()[:, None] - true)
    assert (apart_s.min(axis=0) < 1).mean() > 0.93 and (apart_s.min(axis=1) < 1).mean() > 0.97
    assert scorer.span(0, times[-1])["breath_rate"] == pytest.approx(60 / np.diff(true).mean(), rel=0.05)
