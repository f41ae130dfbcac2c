import math

import pytest
from PIL import Image

from flashbook.protocols import load_protocol, summarise
from flashbook.protocols.loading.bundled import bundled_names
from flashbook.protocols.settings.rig import Rig
from flashbook.protocols.speller.safety import screen_flashes
from flashbook.runner.session.checks import safety_check
from support.protocols import tiny, tiny_file


@pytest.mark.parametrize(
    ("size", "dark", "unsafe"), [("1 deg", "4 frames", 0), ("4 deg", "4 frames", 2), ("4 deg", "1 s", 0)]
)
def test_flashes_are_unsafe_only_if_both_large_and_fast(size, dark, unsafe):
    protocol = tiny(layout={"rows": ["A B", "C D"], "size": size}, stimulus={"lit": "4 frames", "dark": dark})
    assert len(summarise(protocol).unsafe) == unsafe


@pytest.mark.parametrize("name", bundled_names())
def test_the_bundled_protocols_are_within_the_thresholds_for_flashes(name):
    assert summarise(load_protocol(name)).unsafe == []


LARGE = {"rows": ["A B", "C D"], "size": "4 deg"}


@pytest.mark.parametrize(("colour", "lit_colour", "red"), [("blue", "#440000", True), ("blue", "#004400", False)])
def test_a_dark_red_against_blue_is_a_red_flash(colour, lit_colour, red):
    stimulus = {"lit": "4 frames", "dark": "4 frames", "colour": colour, "lit_colour": lit_colour}
    found = screen_flashes(tiny(layout=LARGE, stimulus=stimulus, factors={}).conditions["all"])
    assert (found.saturated_red, found.passes) == (red, not red)


@pytest.mark.parametrize(("colour", "red"), [("#440000", True), ("#004400", False)])
def test_a_picture_that_covers_the_cells_is_searched_for_red(tmp_path, colour, red):
    Image.new("RGB", (40, 40), colour).save(tmp_path / "cover.png")
    stimulus = {"kind": "picture", "picture": "cover.png", "lit": "4 frames", "dark": "4 frames"}
    protocol = load_protocol(tiny_file(tmp_path, layout=LARGE, stimulus=stimulus, factors={}))
    found = screen_flashes(protocol.conditions["all"])
    assert (found.saturated_red, found.passes) == (red, False)


def in_pixels(size):
    layout = {"shape": "cross", "symbols": "A B C D", "size": f"{size} px", "radius": "300 px"}
    return tiny(layout=layout, pattern={"kind": "single"}, factors={})


RIG = Rig.model_validate({"format": 1, "screen": {"width": "53 cm", "distance": "50 cm"}})


@pytest.mark.parametrize("width_px", [None, 1280, 3840])
def test_pixels_are_as_large_as_the_rig_and_the_window_make_them(width_px):
    px_per_deg = 2 * 50 * math.tan(math.radians(0.5)) * (width_px or 1920) / 53
    found = screen_flashes(in_pixels(160).conditions["all"], rig=RIG, width_px=width_px)
    assert found.area == pytest.approx((160**2 + 50**2) / px_per_deg**2 / (25 * math.pi))
    assert ("width_px 1920" in found.assumed) == (width_px is None)


def test_a_pass_that_hangs_on_an_assumed_screen_is_warned_of():
    summary = summarise(in_pixels(120), rig=RIG)
    assert summary.unsafe == []
    assert "With larger pixels, the flashes would be unsafe" in summary.warnings[0]


def test_a_session_is_screened_at_its_windows_width_whatever_the_rig_file_says():
    rig = RIG.model_copy(update={"screen": RIG.screen.model_copy(update={"width_px": 3840})})
    statuses = [safety_check(in_pixels(160), rig, 60, simulated=False, width_px=px).status for px in (None, 1920)]
    assert statuses == ["ok", "failed"]
