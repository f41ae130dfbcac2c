"""Constrained orders put rare trials early as often as late. benchmarks/orders.py has the same with 1,000 people."""

import hashlib

import numpy as np
import pytest

from flashbook.protocols import make_plan
from support.orders import ORDERS, oddball, rare_trials

GAP = {"least_gap": {"kind": {"rare": 2}}}


def factor(tier, balance):
    return {"f": {"varies": f"between {tier}", "balance": balance, "levels": {"a": {}, "b": {}}}}


def lateness(rare):
    """How far the rare trials' mean place lies from the middle, in standard errors over participants."""
    places = rare @ (np.arange(rare.shape[1]) - (rare.shape[1] - 1) / 2)
    return places.mean() / places.std() * np.sqrt(len(places))


@pytest.mark.parametrize(
    ("order", "blocks", "trials", "more"),
    [
        *((order, 2, 50, {}) for order in ORDERS.values()),
        ({"least_gap": {"kind": {"rare": 4}}}, 1, 100, {}),
        (GAP, 1, 15, {}),
        (GAP, 1, 80, {"factors": factor("trials", "latin square")}),
        (GAP | {"all_before_again": True}, 1, 50, {}),
        (GAP | ORDERS["opening"] | ORDERS["all_before_again"] | ORDERS["equal_in_blocks"], 2, 25, {}),
    ],
)
def test_rare_trials_come_early_as_often_as_late(order, blocks, trials, more):
    assert abs(lateness(rare_trials(oddball(order, blocks, trials, **more), 60))) < 3


def test_no_participant_has_the_rare_trials_crowded_into_one_half():
    """Of all orders of 40 among 200 with 3 between, the first half's count has an SD of about 1.1."""
    rare = rare_trials(oddball(ORDERS["least_gap"], 1, 200), 30)
    assert np.sqrt(np.mean((rare[:, :100].sum(axis=1) - 20) ** 2)) < 1.6


def test_an_order_with_almost_no_room_is_found_and_differs_between_participants():
    protocol = oddball({"least_gap": {"picture": 18}}, 1, 200)
    orders = [[trial.columns["picture"] for trial in make_plan(protocol, number).trials] for number in (1, 2)]
    assert orders[0] != orders[1]
    assert all(len(set(order[at : at + 19])) == 19 for order in orders for at in range(182))


@pytest.mark.parametrize(
    ("order", "factors", "digest"),
    [
        ("shuffled", {}, "f74437f60ba5"),
        ("fixed", factor("trials", "shuffled"), "a834570ccb48"),
        ("shuffled", factor("trials", "latin square"), "04123ddf0ad1"),
        ("shuffled", factor("trials", "shuffled"), "07d803c80991"),
        ("shuffled", factor("blocks", "shuffled"), "10c2824e66b9"),
        ({"all_before_again": True}, {}, "53dda7d093af"),
    ],
)
def test_orders_that_were_even_are_those_of_the_first_release(order, factors, digest):
    """The hashes were made with Flashbook 0.1.0. Never change them."""
    plan = make_plan(oddball(order, 4, 12, factors=factors), 3)
    assert hashlib.sha256(repr([dict(trial.columns) for trial in plan.trials]).encode()).hexdigest()[:12] == digest
