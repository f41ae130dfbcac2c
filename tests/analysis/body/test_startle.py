"""The startle blink, on arrays into which the answer was put."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis.body.startle.methods import startle_methods
from flashbook.analysis.body.startle.scorer import StartleScorer, t_scores
from flashbook.analysis.body.startle.settings import Startle
from flashbook.analysis.body.trace import UnusableError
from support import body
from support.body import SIZES, after, clock, noise


def startle(times, values, **rules):
    return StartleScorer(times, values, 1.0, Startle.model_validate(rules))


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


TIMES, PROBES = clock(1000, 22), 1.0 + np.arange(20)
REST, BURST, CARRIER = noise(TIMES, 2), noise(TIMES, 1, seed=1), np.pi / 2 * np.sin(2 * np.pi * 137 * TIMES)


def blinks(size, peak=0.075, width=0.014):
    """A blink after each probe, whose rectified mean at its peak is `size`."""
    return size * CARRIER * np.exp(-0.5 * ((TIMES[:, None] - PROBES - peak) / width) ** 2).sum(axis=1)


BLINKS = blinks(1)


def scored(values, **rules):
    return startle(TIMES, values, **rules).trials(PROBES).table


@pytest.mark.parametrize(
    ("burst", "window", "reason"),
    [
        (14, (-0.045, -0.015), "noisy baseline"),
        (4, (-0.045, -0.015), "noisy baseline"),
        (28, (0.01, 0.02), "early blink"),
    ],
)
def test_what_comes_before_a_blink_is_judged_without_regard_to_the_blink(burst, window, reason):
    before = REST + burst * BURST * after(TIMES, PROBES, *window)
    none, *others = (scored(before + size * BLINKS)["status"].tolist() for size in (0, 40, 300, 2000))
    assert others == [none] * 3
    assert none.count(reason) == 20 if burst > 4 else 3 < none.count(reason) < 20


def test_a_huge_and_sudden_blink_does_not_spoil_its_own_baseline():
    table = scored(REST + 2000 * CARRIER * after(TIMES, PROBES, 0.025, 0.08))
    assert table["value"].to_numpy() == pytest.approx(2000, rel=0.08)


@pytest.mark.parametrize(
    "artefact",
    [
        900 * after(TIMES, PROBES, -0.001, 0.002),
        100 * BURST * after(TIMES, PROBES, 0, 0.01),
        200 * np.exp(-(TIMES % 1) / 0.003),
    ],
)
def test_an_artefact_of_the_probe_changes_no_score_even_if_it_is_clipped(artefact):
    for size in (0, 40):
        values = REST + size * BLINKS
        assert scored((values + artefact).clip(max=300))["value"].tolist() == pytest.approx(
            scored(values)["value"].tolist(), abs=0.2
        )


def test_a_slow_blink_that_fills_the_baseline_is_no_tension():
    assert set(scored(REST + 25 * BURST * after(TIMES, PROBES, -0.35, 0.05))["status"]) == {"noisy baseline"}


def test_a_blink_that_begins_too_soon_is_early_whether_it_is_small_or_large():
    for size in (8, 400):  # The blink reaches a fifth of its size at 13 ms.
        assert (scored(REST / 2 + blinks(size, 0.049, 0.02))["status"] == "early blink").sum() >= 17


def test_a_blink_that_is_half_way_up_when_the_window_opens_is_early():
    for size in (10, 300):
        assert set(scored(REST + size * CARRIER * after(TIMES, PROBES, 0.017, 0.08))["status"]) == {"early blink"}
    twitch = 25 * CARRIER * after(TIMES, PROBES, 0.017, 0.027)
    table = scored(REST + twitch + blinks(30, 0.09), noisy_sd=100)
    assert table["latency_s"].tolist() == pytest.approx([0.09 - 1.79 * 0.0145] * 20, abs=0.005)


def test_a_small_blink_begins_no_later_than_a_large_one():
    # A bell reaches a fifth of its height 1.79 SDs before its peak.
    for size in (30, 400):
        latencies = scored(REST + size * BLINKS, threshold="20 uV")["latency_s"]
        assert latencies.median() == pytest.approx(0.075 - 1.79 * 0.0145, abs=0.003)


def test_a_muscle_that_is_tense_in_one_condition_loses_no_trials_and_makes_no_blinks():
    tense = REST * np.where(TIMES > 14.5, 5, 1)
    assert scored(tense + 60 * BLINKS)["value"].to_numpy() == pytest.approx(55, rel=0.2)
    assert scored(tense)["responded"].sum() <= 1


def test_a_restless_muscle_keeps_most_trials():
    tension = np.exp(0.7 * np.interp(TIMES, np.arange(0, 22, 0.2), noise(np.arange(110), 1)))
    assert (scored(REST * tension + 100 * BLINKS)["status"] == "kept").sum() >= 17


def test_hum_is_removed_unless_the_recipe_says_none():
    values, hum = REST + 40 * BLINKS, 30 * np.sin(2 * np.pi * 59.9 * TIMES)
    scorer = startle(TIMES, values + hum)
    assert scorer.trials(PROBES).table["value"].to_numpy() == pytest.approx(scored(values)["value"], rel=0.01)
    assert scorer.cleaning.facts == {"rate_hz": 1000, "mains_hz": pytest.approx(59.9, abs=0.05)}
    assert scored(values + hum, mains="none")["value"].mean() < 30
    assert "hum at 60 Hz" in startle_methods(Startle(), pd.DataFrame([scorer.cleaning.facts]), has_trials=True)[0]


@pytest.mark.parametrize(
    ("rules", "size"),
    [
        ({}, 38),
        ({"threshold": "45 uV"}, 0),
        ({"threshold_sd": 200}, 0),
        ({"onset": "21 ms to 40 ms"}, 0),
        ({"onset": "21 ms to 60 ms", "peak_by": "61 ms"}, 23),  # One SD before the peak, a bell has 61% of its height.
        ({"band": "250 Hz to 450 Hz"}, 0),
        ({"smooth": "5 Hz"}, 14),  # The bell's area, times the height of the filter's response, 2.2 times 5 Hz.
    ],
)
def test_the_settings_of_a_blink(rules, size):
    assert scored(REST + 40 * BLINKS, **rules)["value"].median() == pytest.approx(size, abs=2)


def test_the_settings_of_a_baseline():
    values = REST + 40 * BLINKS + 10 * CARRIER * after(TIMES, PROBES, -0.15, -0.1)
    assert set(scored(values)["status"]) == {"kept"}
    assert set(scored(values, baseline="-150 ms to -100 ms")["status"]) == {"noisy baseline"}
    assert scored(values, baseline="-150 ms to -100 ms", noisy_sd=100)["baseline"].mean() == pytest.approx(9.5, abs=0.7)
    with pytest.raises(ValueError, match="must end before"):
        Startle(baseline="-50 ms to 30 ms")
    with pytest.raises(ValueError, match="later time"):
        Startle(peak_by="100 ms")


def test_a_score_follows_the_scale_and_not_the_sign_the_offset_or_the_clock():
    values = REST + 40 * BLINKS
    moved = StartleScorer(TIMES + 1234.5, 7 - values / 1000, 1000.0, Startle()).trials(PROBES + 1234.5).table
    pd.testing.assert_frame_equal(moved, scored(values), rtol=1e-4)


def test_a_dead_stretch_and_a_gap_cost_only_their_own_trials():
    values = np.where(TIMES < 15.5, 0, REST + 40 * BLINKS + 14 * BURST * after(TIMES, [19], -0.045, -0.015))
    values[17_010:17_020] = np.nan
    table = startle(TIMES, values).trials(np.array([3.0, 17, 18, 19, 40])).table
    assert table["status"].tolist() == ["flat", "incomplete", "kept", "noisy baseline", "incomplete"]
    assert table["value"][2] == pytest.approx(38, abs=2)


@pytest.mark.parametrize(
    "rules", [{"baseline": "-0.8 ms to -0.2 ms"}, {"onset": "21.2 ms to 21.5 ms", "peak_by": "21.8 ms"}]
)
def test_a_window_between_two_samples_gives_no_value(rules):
    assert set(scored(REST, **rules)["status"]) == {"incomplete"}


def test_a_channel_that_cannot_be_an_emg_is_refused_and_a_poor_one_is_noted():
    for times, values, why in [(TIMES[::10], REST[::10], "too few for an EMG"), (TIMES, TIMES // 1, "stands still")]:
        with pytest.raises(UnusableError, match=why):
            startle(times, values)
    with pytest.raises(UnusableError, match="names no unit"):
        StartleScorer(TIMES, REST, None, Startle(threshold="5 uV"))
    notes = StartleScorer(TIMES[::2], REST[::2], None, Startle()).cleaning.notes
    assert len(notes) == 2 and "names no unit" in str(notes[0]) and "500 samples a second" in str(notes[1])


def test_t_scores_have_a_mean_of_50_and_an_sd_of_10():
    assert t_scores(pd.Series([1.0, 2, 3])).tolist() == [40, 50, 60]
    assert t_scores(pd.Series([0.0, 0])).isna().all()
