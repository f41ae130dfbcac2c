"""A task's screens as pixels."""

import io
import math
from collections import namedtuple

import numpy as np
import pytest
from PIL import Image

from flashbook.protocols import Rig, make_plan
from flashbook.protocols.planning.scenes import Scenes
from flashbook.stimuli import StimulusError, Thing
from flashbook.stimuli.drawing import scene
from flashbook.stimuli.drawing.scene import check_fit, render_scene
from flashbook.stimuli.grid.look import Look, render_tiles
from flashbook.stimuli.picture import Picture
from flashbook.stimuli.shape import Shape
from flashbook.stimuli.text import typesetting as text
from flashbook.stimuli.text.stimulus import Text
from support.task_protocols import small_task

File = namedtuple("File", "name data")


def saved(picture, form="PNG", **options):
    file = io.BytesIO()
    picture.save(file, form, **options)
    return File("picture", file.getvalue())


def shown(file):
    return Picture.model_construct(picture=file)


def ink(*things):
    return np.asarray(render_scene(things)[0])[..., 3] / 255


@pytest.mark.parametrize(
    ("shape", "share"), [("square", 1), ("circle", math.pi / 4), ("triangle", 0.5), ("cross", 0.19)]
)
def test_a_shape_has_its_area(shape, share):
    assert ink(Thing(Shape(shape=shape), height=100)).sum() == pytest.approx(share * 100**2, rel=0.03)


def test_a_gap_is_on_its_side_and_a_turn_is_clockwise():
    def middles(drawn):
        return [drawn[1, 30], drawn[30, -2], drawn[-2, 30], drawn[30, 1], drawn[30, 30]]

    assert middles(ink(Thing(Shape(shape="square", gap="top"), height=60))) == [0, 1, 1, 1, 0]
    assert middles(ink(Thing(Shape(shape="square", gap="left"), height=60))) == [1, 1, 1, 0, 0]
    assert middles(ink(Thing(Shape(shape="square", gap="top"), height=60, turn=90))) == [1, 0, 1, 1, 0]


def test_a_picture_keeps_its_pixels_and_its_place():
    pixels = np.random.default_rng(0).integers(0, 256, (5, 7, 3), dtype=np.uint8)
    picture, x, y = render_scene((Thing(shown(saved(Image.fromarray(pixels))), x=-100, y=40),))
    assert np.array_equal(np.asarray(picture)[:5, :7, :3], pixels)
    assert (picture.size, x, y) == ((8, 6), -99, 39)  # The odd sides are filled up, on the right and below.


def test_sixteen_bits_of_grey_and_a_cameras_turn_are_heeded():
    grey = saved(Image.fromarray(np.full((4, 4), 257 * 100, dtype=np.uint16)))
    assert render_scene((Thing(shown(grey)),))[0].getpixel((1, 1)) == (100, 100, 100, 255)
    exif = Image.Exif()
    exif[0x0112] = 6
    upright = Thing(shown(saved(Image.new("RGB", (40, 20)), "JPEG", exif=exif)), height=100)
    assert render_scene((upright,))[0].size == (50, 100)
    check_fit(upright, 50, 100)
    with pytest.raises(StimulusError, match="needs a screen of 50 x 100 pixels"):
        check_fit(upright, 100, 99)


def test_a_spellers_picture_of_sixteen_bits_is_not_shown_white():
    grey = saved(Image.fromarray(np.full((4, 4), 257 * 100, dtype=np.uint16)))
    look = Look((grey.data,), np.zeros((1, 2)), 4, 8, "flash", "white", "white", "white")
    assert render_tiles(look)[0, 1, 1, 1].tolist() == [100, 100, 100, 255]


def test_degrees_become_the_pixels_that_trigonometry_gives():
    screen = Rig.model_validate({"format": 1, "screen": {"width": "50 cm", "distance": "60 cm"}}).screen
    star = {"event": "x", "shape": "star", "size": "2 deg", "at": ["-6 deg", "8 deg"], "for": "1 s"}
    trial = make_plan(small_task({"screens": [star]}), 1).trials[0]
    (thing,) = Scenes(screen, 2000, 1200).of(trial.screens[0], trial.settings.task)
    away_px = 40 * 60 * math.tan(math.radians(10))
    assert (thing.x, thing.y) == (round(-0.6 * away_px), round(0.8 * away_px))
    assert thing.height == pytest.approx(40 * 2 * 60 * math.tan(math.radians(1)))


@pytest.mark.parametrize("can_shape", [True, False])
def test_hebrew_and_arabic_run_from_right_to_left_with_or_without_fribidi(can_shape, monkeypatch):
    scene._drawn.cache_clear()
    if not can_shape:
        monkeypatch.setattr(text.features, "check_feature", lambda name: False)
    # The lamed rises above the other letters, and stands first.
    top_row = np.flatnonzero((drawn := ink(Thing(Text(text="לבב"), height=60)))[drawn.any(axis=1)][2] > 0.5)
    assert top_row.mean() > 0.6 * drawn.shape[1]
    # Joined, three Arabic letters have no empty column between them.
    columns = np.flatnonzero(ink(Thing(Text(text="بيت"), height=60)).any(axis=0))
    assert len(columns) == columns[-1] - columns[0] + 1


def test_a_script_that_cannot_be_shaped_is_refused_and_not_drawn_wrongly(monkeypatch):
    monkeypatch.setattr(text.features, "check_feature", lambda name: False)
    with pytest.raises(StimulusError, match="FriBiDi"):
        check_fit(Thing(Text(text="हिन्दी"), height=40), 800, 600)


def test_any_kind_of_line_end_in_a_cell_starts_a_line():
    text.check_text("one\ntwo")
    assert np.array_equal(
        ink(Thing(Text(text="one\u2029two"), height=20)), ink(Thing(Text(text="one\ntwo"), height=20))
    )
