"""The pupil, on arrays into which the answer was put."""

import numpy as np
import pytest

from flashbook.analysis.body.pupil.scorer import PupilScorer
from flashbook.analysis.body.pupil.settings import Pupil
from support import body
from support.body import ONSETS, SIZES, after, clock, noise


def pupils(*eyes, **rules):
    return PupilScorer({str(at): eye for at, eye in enumerate(eyes)}, "mm", Pupil.model_validate(rules))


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
