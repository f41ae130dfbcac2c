"""A task's flash safety, against arithmetic. A 10° field has 78.5 square degrees, so a square of 4.43° is 25%."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from flashbook.protocols import make_plan, summarise
from flashbook.protocols.review.screens.flashing import screen_task
from flashbook.protocols.settings.rig import Rig
from flashbook.runner.session.checks import planned_seconds, pulse_checks, safety_check
from support.task_protocols import small_task

FIELD = math.pi * 25
SCREEN = {"width": "53 cm", "distance": "60 cm", "width_px": 1920}
RIG = Rig.model_validate({"format": 1, "screen": SCREEN, "patch": {"size": "1 deg"}})
PATCH = 1 / FIELD


def task(screens, folder=Path(), top=None, **more):
    first, *others = screens
    section = {"cross": None, "repeats": 12, "background": "black", "screens": [{"event": "e"} | first, *others]}
    return small_task(section | more, folder, **(top or {}))


def screened(screens, folder=Path(), rig=RIG, **more):
    (condition,) = summarise(task(screens, folder, **more), rig=rig).conditions
    return condition.safety


def square(frames, size=6, colour="white", **more):
    return {"shape": "square", "size": f"{size} deg", "colour": colour, "for": f"{frames} frames"} | more


def blank(frames):
    return {"for": f"{frames} frames"}


@pytest.mark.parametrize(("size", "passes"), [(2, True), (4, True), (4.5, False), (8, False)])
def test_a_white_square_at_10_hz_flashes_on_its_own_area_and_the_patch(size, passes):
    found = screened([square(3, size), blank(3)])
    assert (found.flashes_per_s, found.passes, found.saturated_red) == (10, passes, False)
    assert found.area == pytest.approx(size**2 / FIELD + PATCH, rel=0.06)
    assert found.luminance_change == pytest.approx(1)


@settings(max_examples=12)
@given(st.integers(1, 19), st.integers(0, 6))
def test_up_to_three_flashes_a_second_pass_at_any_size(lit, spare):
    (found,) = screen_task([make_plan(task([square(lit, 12), blank(20 - lit + spare)], repeats=5), 1)], RIG).values()
    assert found.passes and found.area is None


def test_a_frame_less_fails_though_the_second_spans_several_trials():
    assert not screened([square(10), blank(9)]).passes


WAITS = {"for": "until response", "response": {"keys": ["f"], "within": "5 s"}}


def test_a_jitter_counts_at_its_shortest():
    assert not screened([square(5), {"for": "5 frames to 200 frames"}], repeats=5).passes


@pytest.mark.parametrize(
    ("frames", "per_s", "passes"), [(1, 12, False), (9, 6, False), (18, 3.5, False), (19, 3, True)]
)
def test_a_response_counts_on_its_screens_first_frame(frames, per_s, passes):
    """Twelve trials, each of one frame and then the blank."""
    found = screened([square(1) | WAITS, blank(frames)])
    assert (found.flashes_per_s, found.passes) == (pytest.approx(per_s, abs=0.5), passes)
    assert ("drums on the keys" in found.remark) != passes


@pytest.mark.parametrize(
    "top",
    [
        {"questions": [{"name": "q", "after": "trial", "kind": "rating", "text": "How was it?"}]},
        {"breaks": {"every": 1}},
        {"parts": {"blocks": 12, "trials": 1}, "instructions": {"block": "Ready?"}},
    ],
)
def test_a_screen_that_waits_for_a_key_stands_for_one_frame(top):
    assert not screened([square(12)], top=top).passes


def test_a_later_screen_that_waits_for_an_earlier_response_stands_for_one_frame():
    asks = square(12) | {"response": {"keys": ["f"], "within": "5 s"}}
    assert not screened([asks, {"for": "until response"}]).passes


def test_words_at_the_participants_own_pace_pass():
    words = {"cross": {"word": [f"word {number}" for number in range(40)]}, "repeats": 1}
    assert screened([{"text": "{word}"} | WAITS], **words).passes


def test_a_row_that_only_a_further_round_of_practice_shows_is_screened():
    rows = [{"n": 1}, {"n": 60}]
    practice = {"kind": "practice", "until": "80%", "most_rounds": 20, "settings": {"parts": {"trials": 1}}}
    slow = {"kind": "task", "settings": {"task": {"where": {"n": "60"}}}}
    screens = [square("{n}", event="e"), blank(1)] * 4 + [{"response": {"correct": "f"}}, blank(60)]
    protocol = task(screens, list=rows, top={"phases": [practice, slow]})
    plans = [make_plan(protocol, participant) for participant in range(1, 9)]
    plan = next(plan for plan in plans if plan.trials[0].columns["n"] == "60")
    assert not screen_task([plan], RIG)[0, "all"].passes


@pytest.mark.parametrize(
    ("background", "colour", "passes", "red"),
    [
        ("black", "#555555", True, False),  # A luminance of 0.091.
        ("black", "#5e5e5e", False, False),  # 0.112.
        ("#ebebeb", "white", True, False),  # The darker is over 0.8.
        ("#7f7f7f", "red", False, True),  # Both have 0.21.
        ("black", "#800000", False, True),  # Only 0.046, but saturated.
        ("#0000ff", "#440000", False, True),  # 0.46 apart in the UCS diagram, and 0.06 in luminance.
        ("black", "#200000", False, True),  # Black counts as a grey, from which red is 0.26 away.
        ("black", "#030000", True, False),  # That is black to the eye.
        ("#cc0000", "red", False, True),  # The same hue, but WCAG 2.0's redness changes by 127.
        ("#402010", "#440000", True, False),  # 0.17 apart.
        ("#0000ff", "#004400", True, False),  # Far apart, and neither is red.
    ],
)
def test_the_thresholds_of_luminance_and_red(background, colour, passes, red):
    found = screened([square(3, colour=colour), blank(3)], background=background)
    assert (found.passes, found.saturated_red) == (passes, red)


def test_small_steps_of_hue_add_up_to_a_red_flash():
    """Each is under 0.2 from the next in the UCS diagram, and only the first is a saturated red."""
    hues = ["#400000", "#400030", "#400058", "#200060", "#400058", "#400030"]
    found = screened([square(2, colour=hue) for hue in hues])
    assert (found.passes, found.saturated_red) == (False, True)


def test_dark_red_and_blue_pictures_flash(tmp_path):
    for name, colour in {"a.png": "#440000", "b.png": "blue"}.items():
        Image.new("RGB", (50, 50), colour).save(tmp_path / name)
    found = screened([{"picture": name, "size": "8 deg", "for": "6 frames"} for name in ("a.png", "b.png")], tmp_path)
    assert (found.passes, found.saturated_red) == (False, True)


@pytest.mark.parametrize(("size", "passes"), [(3, True), (8, False)])
def test_what_is_too_much_to_measure_counts_as_flashing_all_over(monkeypatch, size, passes):
    dim = [square(3, size, colour="#303030"), blank(3)]
    assert screened(dim).passes
    monkeypatch.setattr("flashbook.protocols.review.screens.rendering.MOST_WORK", 0)
    found = screened(dim)
    assert (found.passes, "too many or too large" in found.remark) == (passes, not passes)
    assert found.area == pytest.approx(size**2 / FIELD + PATCH, rel=0.15)


def test_small_steps_add_up_to_a_flash_but_a_fade_is_only_one():
    greys = ["#494949", "#656565", "#494949", "#000000"]  # 0.067, 0.130, 0.067, 0.
    assert not screened([square(2, colour=grey) for grey in greys]).passes
    fade = [square(2, colour=f"#{level:02x}{level:02x}{level:02x}") for level in range(95, 256, 16)]
    assert screened([*fade, blank(60)], repeats=3).passes


@pytest.mark.parametrize(("kind", "passes"), [("plain", False), ("checks", False), ("dim", True), ("small", True)])
def test_pictures_count_by_their_pixels(tmp_path, kind, passes):
    """The checks reverse, so that the picture's mean never changes."""
    checks = np.kron(np.indices((20, 20)).sum(axis=0) % 2, np.ones((10, 10)))
    one = {"checks": 255 * checks, "dim": 120 + 15 * checks}.get(kind, 0 * checks)
    for name, pixels in {"a.png": one, "b.png": 255 - one}.items():
        Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / name)
    size = "3 deg" if kind == "small" else "10 deg"
    screens = [{"picture": name, "size": size, "for": "3 frames"} for name in ("a.png", "b.png")]
    assert screened(screens, tmp_path).passes == passes


def test_only_what_shares_a_field_adds_up():
    def pair(apart):
        show = [{"shape": "square", "size": "3.5 deg", "at": [f"{x} deg", "0"]} for x in (-apart / 2, apart / 2)]
        return screened([{"show": show, "for": "3 frames"}, blank(3)]).passes

    assert (pair(5), pair(20)) == (False, True)


def test_places_that_flash_in_turn_add_up():
    places = [["-2 deg", "0"], ["2 deg", "0"]]
    screens = [screen for at in places for screen in (square(3, 3.5, at=at), blank(3))]
    assert screened(screens).area == pytest.approx(2 * 3.5**2 / FIELD + PATCH, rel=0.06)


def test_a_large_patch_fails_alone_as_events_follow_each_other():
    rig = Rig.model_validate({"format": 1, "screen": SCREEN, "patch": {"size": "5 deg"}})
    found = screened([blank(12)], rig=rig)
    assert (found.flashes_per_s, found.passes) == (5, False)
    assert found.area == pytest.approx(25 / FIELD)


def test_feedback_counts_whichever_is_given():
    asks = {"text": "x", "for": "6 frames", "response": {"keys": ["f", "j"], "correct": "f"}}
    assert not screened([asks], feedback={"wrong": square(6, colour="red")}).passes


def test_a_level_that_the_first_participant_lacks_is_screened_and_stops_its_own_session():
    levels = {"slow": {}, "fast": {"task": {"screens": [square(3, event="e"), blank(3)]}}}
    factors = {"pace": {"varies": "between participants", "levels": levels}}
    protocol = task([square(30), blank(30)], top={"factors": factors})
    assert summarise(protocol).unsafe == ["all"]
    found = [safety_check(protocol, RIG, 60, simulated=False, plan=make_plan(protocol, one)) for one in (1, 2)]
    assert [check.status for check in found] == ["ok", "failed"]


def test_a_size_in_pixels_says_what_was_assumed():
    found = screened([square(3) | {"size": "130 px"}, blank(3)], rig=None)
    assert (found.passes, found.doubtful, "is assumed" in found.assumed) == (True, True, True)


def test_a_pulse_must_end_before_the_next_event_and_a_sound_is_one():
    sound = {"tone": "1 kHz", "for": "50 ms", "after": "40 ms", "event": "probe"}
    plan = make_plan(task([square(30, 1, sound=sound), blank(30)]), 1)
    assert planned_seconds(plan) == 12 + 2

    def messages(pulse):
        rig = Rig.model_validate({"format": 1, "triggers": {"kind": "serial", "port": "COM3", "pulse": pulse}})
        return [check.message for check in pulse_checks(plan, rig)]

    assert messages("30 ms") == []
    assert "the next event, 40 ms later" in messages("50 ms")[0]
