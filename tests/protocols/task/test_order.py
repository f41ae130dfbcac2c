"""Orders are checked by counting in the planned table, apart from the code that makes them."""

import hashlib
import itertools
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flashbook.protocols import MistakesError, make_plan
from support.task_protocols import mistakes_in, small_task, table_of

SCREENS = [{"event": "x", "for": "3 frames to 9 frames"}]


def ordered(cross, order, **parts):
    return small_task({"cross": cross, "order": order, "screens": SCREENS}, parts=parts)


def column(protocol, name, participant=1):
    return [trial.columns[name] for trial in make_plan(protocol, participant).trials]


def longest_run(values):
    return max(len(list(run)) for _, run in itertools.groupby(values))


def least_gap(values):
    places = [[at for at, value in enumerate(values) if value == one] for one in set(values)]
    return min((b - a - 1 for own in places for a, b in itertools.pairwise(own)), default=len(values))


@given(st.lists(st.integers(1, 3), min_size=2, max_size=3), st.integers(1, 2), st.booleans(), st.integers(1, 999))
def test_an_order_is_found_if_and_only_if_one_exists(counts, limit, is_gap, participant):
    cross = {"kind": dict(zip("abc", map(str, counts), strict=False))}
    cards = [kind for kind, count in zip("abc", counts, strict=False) for _ in range(count)]

    def holds(values):
        return least_gap(values) >= limit if is_gap else longest_run(values) <= limit

    name = "least_gap" if is_gap else "most_in_a_row"
    if any(map(holds, set(itertools.permutations(cards)))):
        drawn = column(ordered(cross, {name: {"kind": limit}}), "kind", participant)
        assert sorted(drawn) == cards and holds(drawn)
    else:
        with pytest.raises(MistakesError, match=name):
            ordered(cross, {name: {"kind": limit}})


@pytest.mark.parametrize("participant", [1, 2, 77])
def test_all_constraints_hold_at_once(participant):
    order = {
        "most_in_a_row": {"kind": 2, "side": 3},
        "least_gap": {"item": 3},
        "all_before_again": True,
        "equal_in_blocks": ["kind", "side"],
    }
    cross = {"kind": ["a", "b"], "side": ["l", "r"], "item": list("12345678")}
    table = table_of(ordered(cross, order, blocks=6, trials=16), participant)
    assert longest_run(table["kind"]) <= 2 and longest_run(table["side"]) <= 3 and least_gap(list(table["item"])) >= 3
    assert table.groupby(["block", "kind", "side"]).size().tolist() == [4] * 24
    assert not table.assign(turn=table.index // 32).duplicated(["turn", "kind", "side", "item"]).any()


@pytest.mark.parametrize(
    ("cross", "order", "trials", "pattern"),
    [
        ({"kind": ["a", "b"]}, {"most_in_a_row": {"kind": 1}}, 400, {"ab" * 200, "ba" * 200}),
        ({"kind": {"a": 101, "b": 300}}, {"least_gap": {"kind": {"a": 3}}}, 401, {"abbb" * 100 + "a"}),
    ],
)
def test_an_order_with_no_room_to_spare_is_found(cross, order, trials, pattern):
    assert "".join(column(ordered(cross, order, trials=trials), "kind")) in pattern


def test_each_allowed_order_is_about_as_likely_as_any_other():
    """2 of 6 with none side by side: 10 orders. Chi-square with 9 degrees of freedom passes 27.9 once in 1,000."""
    protocol = ordered({"kind": {"a": 2, "b": 4}}, {"most_in_a_row": {"kind": {"a": 1}}})
    counts = Counter("".join(column(protocol, "kind", participant)) for participant in range(1, 401))
    assert len(counts) == 10
    assert sum((count - 40) ** 2 / 40 for count in counts.values()) < 27.9


def test_each_block_has_its_opening_and_the_table_marks_it():
    opening = [{"trials": 2, "where": {"kind": "b"}}, {"where": {"kind": "a"}}]
    table = table_of(ordered({"kind": {"a": "1/3", "b": "2/3"}}, {"opening": opening}, blocks=3, trials=9))
    assert table.groupby("block")["kind"].sum().str[:3].tolist() == ["bba"] * 3
    assert table["opening"].tolist() == [1, 1, 1, 0, 0, 0, 0, 0, 0] * 3
    assert (table["kind"] == "a").sum() == 9


def test_a_fixed_order_is_the_lists_and_starts_again():
    assert column(ordered({"kind": ["a", "b", "c"]}, "sequential", trials=5), "kind") == list("abcab")


def test_fewer_trials_than_rows_keep_the_shares_of_the_events():
    task = {"cross": {"word": ["cat", "dog"], "side": ["left"], "item": [str(item) for item in range(50)]}}
    for participant in range(1, 6):
        table = table_of(small_task(task, parts={"trials": 10}), participant)
        assert table["trial_type"].value_counts().tolist() == [5, 5]


def test_a_factor_between_trials_is_crossed_with_the_list():
    factors = {"ink": {"varies": "between trials", "balance": "shuffled", "levels": {"red": {}, "blue": {}}}}
    table = table_of(small_task({"repeats": 3, "order": {"most_in_a_row": {"word": 2}}}, factors=factors))
    assert table.groupby(["condition", "word", "side"]).size().tolist() == [3] * 8
    assert table["ink"].equals(table["condition"]) and longest_run(table["word"]) <= 2


@pytest.mark.parametrize(
    ("order", "key", "words"),
    [
        ({"most_in_a_row": {"kind": 2}}, "most_in_a_row.kind", '16 trials have "b" in kind'),
        ({"least_gap": {"kind": {"a": 6}}}, "least_gap.kind", "they need 22 trials, and there are 20"),
        ({"opening": {"trials": 3, "where": {"kind": "a"}}}, "opening", "takes 15 such trials in all, and there are 4"),
        ({"opening": {"trials": 5, "where": {"kind": "b"}}}, "opening", "a block has 4"),
        ({"equal_in_blocks": "kind"}, "equal_in_blocks", '4 trials with kind "a" cannot be shared by 5 blocks'),
        ({"most_in_a_row": {"knd": 2}}, "most_in_a_row.knd", 'Did you mean "kind"?'),
        ({"least_gap": {"kind": {"c": 2}}}, "least_gap.kind", 'No row has "c"'),
        ({"kind": "fixed", "least_gap": {"kind": 1}}, "least_gap", "A fixed order is as listed"),
        (
            {"most_in_a_row": {"kind": {"b": 4}}, "least_gap": {"kind": {"a": 5}}},
            "most_in_a_row.kind",
            "meets most_in_a_row of kind and least_gap of kind together",
        ),
    ],
)
def test_an_impossible_constraint_is_refused_by_name(order, key, words):
    task = {"cross": {"kind": {"a": "20%", "b": "80%"}}, "order": order, "screens": SCREENS}
    (mistake,) = mistakes_in(task, parts={"blocks": 5, "trials": 4})
    assert mistake.key == f"task.order.{key}" and words in mistake.message


def test_the_refresh_rate_and_shortening_change_no_order():
    protocol = small_task({"repeats": 5, "order": {"most_in_a_row": {"word": 2}}}, parts={"blocks": 2})
    whole = table_of(protocol)[["block", "word", "side"]]
    assert table_of(protocol, refresh_hz=144)[["block", "word", "side"]].equals(whole)
    assert table_of(protocol, trials=3)[list(whole)].values.tolist() == whole.groupby("block").head(3).values.tolist()


def test_a_task_that_the_first_release_froze_gives_the_same_plan_for_ever():
    """The hash was made with Flashbook 0.1.0. Never change it."""
    scattered = {"shape": "bar", "size": "20 px", "turn": [0, 90], "count": 3, "at": ["-99 px to 99 px", "0 to 99 px"]}
    ring = {"text": "T", "ring": "200 px", "count": 4}
    task = {
        "cross": {"kind": {"a": 2, "b": 3}, "item": list("xyz")},
        "order": {"least_gap": {"item": 1}, "all_before_again": "kind", "opening": {"where": {"kind": "b"}}},
        "screens": [{"event": "{kind}", "show": [scattered, ring], "for": "100 ms to 400 ms"}],
    }
    factors = {"hand": {"varies": "between participants", "levels": {"left": {}, "right": {}}}}
    protocol = small_task(task, parts={"blocks": 2, "trials": 20}, factors=factors)
    plan = make_plan(replace(protocol, first_release=True), 2)
    drawn = [(dict(t.columns), t.screens[0].frames, [one[1:] for one in t.screens[0].placed]) for t in plan.trials]
    assert hashlib.sha256(repr(drawn).encode()).hexdigest()[:16] == "ae86c788f07aa32a"
