"""Breathing, on arrays into which the answer was put."""

import numpy as np
import pytest

from flashbook.analysis.body.breath.scorer import BreathScorer
from flashbook.analysis.body.breath.settings import Breath
from flashbook.analysis.body.trace import UnusableError
from support import body
from support.body import ONSETS, SECONDS, after, clock, noise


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
