"""Skin conductance, on arrays into which the answer was put."""

import numpy as np
import pytest

from flashbook.analysis.body.skin.scorer import SkinScorer
from flashbook.analysis.body.skin.settings import Skin
from support import body
from support.body import ONSETS, SECONDS, SIZES, clock, noise


def skin(times, values, declared="uS", **rules):
    return SkinScorer(times, values, declared, Skin.model_validate(rules))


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
