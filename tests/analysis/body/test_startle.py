"""The startle blink, on arrays into which the answer was put."""

import numpy as np
import pytest

from flashbook.analysis.body.startle.scorer import StartleScorer
from flashbook.analysis.body.startle.settings import Startle
from support import body
from support.body import SIZES, clock, noise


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
