import pytest

from flashbook.protocols import load_protocol, make_plan, summarise
from flashbook.protocols.loading.bundled import bundled_names
from flashbook.protocols.settings.rig import Rig
from support.commands import flashbook
from support.protocols import tiny

PINK = {"lit_colour": "pink"}


def warnings(one, other, balance="latin square", **changes):
    factors = {"f": {"varies": "between parts", "balance": balance, "levels": {"one": one, "other": other}}}
    return summarise(tiny(factors=factors, **changes)).warnings


@pytest.mark.parametrize(
    ("one", "other", "said"),
    [
        ({}, {"stimulus": PINK | {"dark": "9 frames"}}, "the timing of the flashes (stimulus.dark)"),
        ({}, {"stimulus": PINK, "layout": {"size": "30 px"}}, "the layout (layout.size)"),
        ({}, {"stimulus": PINK, "trial": {"sequences": 5}}, "the length of a trial"),
        ({}, {"pattern": {"kind": "rc-scattered"}}, "two families of groups take turns"),
        ({"pattern": {"kind": "rc-separate"}}, {"pattern": {"kind": "no-neighbours"}}, "groups are drawn anew"),
    ],
)
def test_levels_that_differ_in_two_things_are_warned_of(one, other, said):
    (warning,) = warnings(one, other)
    assert said in warning


@pytest.mark.parametrize(
    "other",
    [
        {"stimulus": PINK, "instructions": {"part": "Now in pink."}, "simulation": {"p300_gain": 3}},
        {"stimulus": {"lit": "8 frames", "dark": "8 frames"}},
        {"pattern": {"kind": "single"}, "trial": {"sequences": 2}},  # 18 flashes on both sides
    ],
)
def test_one_thing_may_take_several_settings(other):
    assert warnings({}, other) == []


def test_a_fixed_order_and_a_contrast_across_two_factors_are_warned_of():
    assert "fixed order" in warnings({}, {"stimulus": PINK}, balance="fixed")[0]
    factors = {
        "ink": {"varies": "between parts", "levels": {"white": {}, "pink": {"stimulus": PINK}}},
        "size": {"varies": "between blocks", "levels": {"big": {}, "small": {"layout": {"size": "30 px"}}}},
    }
    (warning,) = summarise(tiny(factors=factors, analysis={"contrasts": [["white/big", "pink/small"]]})).warnings
    assert "more than one factor" in warning


@pytest.mark.parametrize("name", bundled_names())
def test_no_bundled_study_has_a_confound_or_a_layout_that_does_not_fit(name):
    usual = Rig.model_validate({"format": 1, "screen": {"width": "53 cm", "distance": "60 cm", "width_px": 1920}})
    found = summarise(load_protocol(name), rig=usual).warnings
    assert [warning for warning in found if "will be shown as" not in warning] == []


def test_every_condition_of_scattered_groups_keeps_its_12_groups():
    groups = {}
    for trial in make_plan(load_protocol("scattered-groups"), 1, trials=2).trials:
        groups.setdefault(trial.condition, set()).update(flash.tobytes() for flash in trial.lit)
    assert [len(own) for own in groups.values()] == [12, 12, 12]


def test_patterns_warns_if_only_some_are_drawn_anew():
    words = ("patterns", "--pattern", "rc-mixed", "--pattern", "no-neighbours", "--letters", 10)
    assert "--redraw never" in flashbook(*words).err
    assert flashbook(*words, "--redraw", "never").err == ""


SLOW = {"lit": "4 frames", "dark": "1 s"}
RIG = Rig.model_validate({"format": 1, "screen": {"width": "30 cm", "distance": "60 cm", "width_px": 1200}})


@pytest.mark.parametrize(
    ("layout", "said"),
    [
        ({"rows": ["A B", "C D"], "size": "2 deg", "spacing": "1.5 deg"}, "overlap"),
        ({"rows": ["A B", "C D"], "size": "100 px", "spacing": "2 deg"}, "overlap"),  # 2 degrees are 84 pixels.
        ({"shape": "ring", "symbols": "A B C D E F G H", "size": "2 deg", "radius": "2 deg"}, "overlap"),
        ({"rows": ["A B C D E F", "G H I J K L"], "size": "4 deg"}, "leave the screen"),  # 34 of 28 degrees
        ({"shape": "cross", "symbols": "A B C D", "size": "40 px", "radius": "350 px"}, "leave the screen"),
        ({"rows": ["A B", "C D"], "size": "2 deg", "spacing": "2 deg"}, None),
    ],
)
def test_symbols_that_overlap_or_leave_the_screen_are_warned_of(layout, said):
    found = summarise(tiny(layout=layout, stimulus=SLOW, pattern={"kind": "single"}), rig=RIG).warnings
    assert [said in warning for warning in found] == ([True] if said else [])


def test_sessions_that_have_different_phases_are_warned_of():
    factors = {"ink": {"varies": "between sessions", "levels": {"white": {}, "pink": {"stimulus": PINK}}}}
    phases = [{"kind": "calibration", "sessions": [1]}, {"kind": "copy", "sessions": [2], "trained_on": "all sessions"}]
    assert "no phase in common" in summarise(tiny(factors=factors, phases=phases)).warnings[0]
