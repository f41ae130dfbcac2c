"""The rules that every signal of the body shares: even stretches, gaps, clipping, and a trial's status."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis.body.scores import Cleaning, course_times, judged, reach
from flashbook.analysis.body.trace import (
    UnusableError,
    any_between,
    at_ceiling,
    clipped,
    even_trace,
    held,
    live_trace,
    require_change,
)
from support.body import clock, noise

TIMES = clock(100, 10)


def without(*holes):
    """A line of slope 1, which is empty from the start up to the end of each hole."""
    values = TIMES.copy()
    for start, end in holes:
        values[round(100 * start) : round(100 * end)] = np.nan
    return values


def test_a_short_hole_is_bridged_and_a_long_one_is_a_gap():
    trace = even_trace(TIMES, without((2, 2.05), (5, 6)), 0.1)
    assert (trace.bounds, trace.rate_hz) == ([0, 500, 900], 100)
    assert trace.values == pytest.approx(trace.times_s)
    assert even_trace(TIMES, without((2, 2.01), (5, 5.02)), 0).bounds == [0, 500, 998]


def test_uneven_samples_are_made_even():
    times = TIMES + np.random.default_rng(0).uniform(-0.003, 0.003, len(TIMES))
    trace = even_trace(times, 2 * times, 0.1)
    assert np.ptp(np.diff(trace.times_s)) < 1e-9 and trace.values[:-1] == pytest.approx(2 * trace.times_s[:-1])


def test_a_stretch_that_is_too_short_to_filter_is_dropped():
    assert even_trace(TIMES, without((2, 3), (3.29, 4)), 0.1).bounds == [0, 200, 800]
    with pytest.raises(UnusableError, match="too few samples"):
        even_trace(TIMES, without((0.29, 10)), 0.1)
    with pytest.raises(UnusableError, match="no unbroken stretch"):
        even_trace(TIMES, without((0.2, 1), (1.2, 10)), 0.1)


def test_nothing_is_read_in_a_gap_or_beyond_an_end():
    trace = even_trace(TIMES, without((5, 6)), 0.1)
    assert trace.at(np.array([-1, 2.005, 5.5, 7, 11])) == pytest.approx([np.nan, 2.005, np.nan, 7, np.nan], nan_ok=True)
    starts, ends = np.array([[1, 4.99], [4, 7], [5.2, 5.8], [9, 10.1], [-0.004, 1]]).T
    assert trace.covers(starts, ends).tolist() == [True, False, False, False, True]
    assert trace.between(1, 1.03) == pytest.approx([1, 1.01, 1.02])


def test_a_filter_has_no_delay_and_crosses_no_gap():
    wave = np.sin(np.pi * TIMES) + 100 * (TIMES > 5.5) + 0 * without((5, 6))
    trace = even_trace(TIMES, wave, 0.1)
    assert trace.filtered("lowpass", 5, 2).values == pytest.approx(trace.values, abs=0.01)
    assert trace.filtered("lowpass", 50, 2) is trace


@pytest.mark.parametrize(("values", "why"), [([np.nan, np.nan], "has no values"), ([3, np.nan, 3], "is flat")])
def test_a_channel_that_never_changes_is_refused(values, why):
    with pytest.raises(UnusableError, match=why):
        require_change(np.array(values))


def test_a_value_that_is_held_long_enough_is_a_gap_with_a_note():
    values, cleaning = TIMES.copy(), Cleaning("mV")
    assert live_trace(TIMES, values, 0.5, 0.1, cleaning).bounds == [0, 1000] and not cleaning.notes
    values[100:120] = values[500:600] = -1
    assert np.flatnonzero(held(TIMES, values, 0.5)).tolist() == list(range(500, 600))
    assert live_trace(TIMES, values, 0.5, 0.1, cleaning).bounds == [0, 500, 900]
    assert "10.0% of its samples" in str(cleaning.notes[0])


def test_clipping_at_either_end_is_told_from_the_top_of_a_wave_in_coarse_steps():
    values = noise(TIMES, 1)
    assert clipped(values.clip(-1, 1.5), 6).tolist() == ((values < -1) | (values > 1.5)).tolist()
    assert not clipped(np.round(5 * np.sin(2 * np.pi * TIMES)), 6).any()
    assert not at_ceiling(values.clip(max=np.sort(values)[-8]), 10).any()
    assert at_ceiling(np.ones(10), 6).all()


def test_a_window_holds_the_times_at_both_of_its_ends():
    found = any_between(np.array([1.0, 5]), np.array([0, 1, 2, 6.0]), np.array([1, 2, 4, 7.0]))
    assert found.tolist() == [True, True, False, False]


def test_a_trial_has_its_first_reason_and_then_no_number():
    reasons = {"first": np.array([False, True, False]), "second": np.array([False, True, True])}
    table = judged(pd.DataFrame({"value": [1, 2, 3]}), reasons)
    assert table["status"].tolist() == ["kept", "first", "second"]
    assert table["value"].tolist() == pytest.approx([1, np.nan, np.nan], nan_ok=True)


def test_a_trial_is_drawn_at_round_times_that_cover_its_windows():
    assert reach((0.5, 1.5), (-0.52, 0)) == (-0.52, 1.5)
    assert course_times(-0.52, 1.5) == pytest.approx(np.arange(-11, 31) * 0.05)
