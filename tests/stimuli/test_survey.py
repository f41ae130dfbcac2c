from fractions import Fraction

import numpy as np
import pytest

from flashbook.stimuli import Grid, describe_pattern, spell_with
from flashbook.stimuli.survey import pattern_statistics


@pytest.mark.parametrize(
    ("name", "printed"),
    [("rc-mixed", "4 6.9 5.4 0.4 0.17"), ("rc-separate", "4 6.9 6.0 0.1 0.17"), ("rc-scattered", "4 6.9 6.0 0.1 0.17")],
)
def test_row_column_codes_give_hills_table_1(name, printed):
    s = describe_pattern(name, Grid(6, 6))
    assert f"{s.dmin} {s.mean_distance:.1f} {s.mean_tti:.1f} {s.double_flashes:.1f} {s.target_rate:.2f}" == printed


@pytest.mark.parametrize(("name", "dmin", "doubles"), [("d10", 10, 3.1), ("d8", 8, 0)])
def test_our_codes_are_as_good_as_hills(name, dmin, doubles):
    found = describe_pattern(name, Grid(6, 6))
    assert (found.length, found.dmin) == (24, dmin)
    assert found.double_flashes <= doubles


@pytest.mark.parametrize(
    ("name", "side", "rate", "accuracy", "flashes"),
    [
        ("riprand", 6, 6, 0.969, 69),
        ("rip", 6, 6, 0.897, 87),
        ("rc-separate", 6, None, 0.908, 90),
        ("riprand", 8, 8, 0.89, 84),
        ("riprand", 8, 6, 0.955, 77),
        ("rip", 8, 6, 0.852, 94),
        ("rc-separate", 8, None, 0.806, 95),
    ],
)
def test_simulated_spelling_gives_thomas_table_i(name, side, rate, accuracy, flashes):
    options = {"rate": Fraction(1, rate)} if rate else {}
    found = spell_with(name, Grid(side, side), letters=5000, margin=3, max_flashes=96, **options)
    assert found.accuracy == pytest.approx(accuracy, abs=0.035)
    assert found.flashes_mean == pytest.approx(flashes, abs=5)


def test_one_sequence_of_two_cells_is_right_as_often_as_arithmetic_says():
    # The target alone gets a vote in 0.6 * 0.9 of the letters; both or neither in 0.06 + 0.36, of which half are won.
    found = spell_with("single", Grid(1, 2), letters=40_000, max_flashes=2)
    assert found.accuracy == pytest.approx(0.54 + 0.21, abs=0.01)
    assert (found.flashes_mean, found.flashes_sd) == (2, 0)


def test_draws_of_different_lengths_count_alike():
    short, long = np.array([[1, 0], [0, 1]], dtype=bool), np.array([[1, 0], [1, 0], [0, 1], [1, 0]], dtype=bool)
    found = pattern_statistics([short] * 120 + [long] * 40)
    assert (found.dmin, found.mean_distance, found.mean_tti) == pytest.approx((2, 2.5, 1.5))
    assert (found.double_flashes, found.target_rate) == pytest.approx((0.125, 0.5))
