"""A plug-in's stimulus that changes from frame to frame, through `check`, the ethics page and a real window."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from flashbook.protocols import MistakesError, load_protocol
from flashbook.runner.devices.virtual_screen import start_virtual_screen
from flashbook.stimuli.stimulus import cycle
from support.plug_in import register

SAFETY = """
import json, sys
from flashbook.protocols import load_protocol, summarise
found = []
for path in sys.argv[1:]:
    protocol = load_protocol(path)
    safety = summarise(protocol).conditions[0].safety
    used = protocol.plug_ins
    found.append([safety.passes, safety.flashes_per_s, safety.area, used])
print(json.dumps(found))
"""


@pytest.fixture
def python(tmp_path, monkeypatch):
    """Runs a Python that has the manual's grating."""
    register(tmp_path / "site", monkeypatch, "stimuli")

    def run(*arguments):
        return subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=200)

    return run


def written(folder, screens, name="study", **more):
    path = folder / f"{name}.yaml"
    task = {"screens": screens, "background": "black"} | more
    path.write_text(json.dumps({"format": 1, "title": "x", "seed": 1, "task": task}, indent=1))
    return path


def grating(flicker, size="12 deg", length="2 s", **more):
    return {"event": "tag", "grating": {"cycles": 1, "flicker": flicker}, "size": size, "for": length} | more


@pytest.mark.parametrize(
    ("hertz", "refresh_hz", "expected"), [(15, 60, (4, 1)), (7, 60, (60, 7)), (15, 59.94, (4, 1)), (10, 144, (72, 5))]
)
def test_a_period_that_is_no_whole_number_of_frames_keeps_its_frequency(hertz, refresh_hz, expected):
    assert cycle(1 / hertz, refresh_hz) == expected


def test_a_stimulus_that_flickers_is_screened_as_the_same_flicker_of_still_screens(python, tmp_path):
    square = {"event": "x", "shape": "square", "size": "12 deg", "for": "2 frames"}
    asking = grating("15 Hz", length="until response", response={"keys": ["f"]})
    cases = {
        "stills": [square, {"for": "2 frames"}] * 30,
        "large": [grating("15 Hz")],
        "asking": [asking, {"for": "1 s"}],
        "small": [grating("15 Hz", "2 deg")],
        "slow": [grating("2 Hz")],
    }
    done = python("-c", SAFETY, *(written(tmp_path, screens, name) for name, screens in cases.items()))
    found = dict(zip(cases, json.loads(done.stdout or pytest.fail(done.stderr)), strict=True))
    assert found["stills"] == [False, 15, 1, []]
    assert found["large"] == [False, 15, 1, ['the stimulus "grating" of acme 1.2']]
    assert found["asking"][:3] == [False, 15, 1]
    assert (found["small"][:2], found["slow"][0]) == ([True, 15], True)


def test_a_moving_stimulus_that_a_key_ends_is_screened_at_the_pace_of_the_responses(python, tmp_path):
    """Light, dark after 125 ms, and a response at 200 ms make five flashes a second. Left alone it makes two."""
    code = f"""
from acme.grating import Grating
draw = Grating.draw
Grating.draw = lambda self, thing: draw(self, thing).point(lambda _: 255 * (thing.time_s < 0.125))
{SAFETY}"""
    asking = grating("2 Hz", length="until response", response={"keys": ["f"]})
    paths = written(tmp_path, [asking], "a", repeats=20), written(tmp_path, [grating("2 Hz")], "b", repeats=20)
    assert [each[0] for each in json.loads(python("-c", code, *paths).stdout)] == [False, True]


def test_check_draws_it_and_names_the_screen_of_a_failure(python, tmp_path):
    code = "import acme.grating, flashbook.cli; acme.grating.Grating.draw = lambda *_: 1 / 0; flashbook.cli.main()"
    done = python("-c", code, "check", written(tmp_path, [grating("2 Hz")]))
    assert 'task.screens.1: "a grating of 1 cycles that flickers at 2 Hz" gave no picture' in done.stdout + done.stderr


def test_check_and_the_ethics_page_have_its_words_its_columns_and_its_verdict(python, tmp_path):
    path = written(
        tmp_path,
        [{"event": "x", "show": [{"grating": {"flicker": "{rate} Hz"}, "size": "12 deg"}], "for": "2 s"}],
        cross={"rate": [15]},
    )
    done = python("-m", "flashbook.cli", "check", path, "--ethics", "page.html")
    assert "it is not safe to run" in done.stdout
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "a grating of 4 cycles that flickers at 15 Hz (12° high)" in page
    assert "<strong>exceeds</strong>" in page


def test_its_settings_are_in_the_schema_and_their_mistakes_have_their_keys(python, tmp_path):
    definitions = json.loads(python("-m", "flashbook.cli", "schema").stdout)["$defs"]
    assert definitions["Item"]["properties"]["grating"]["description"].startswith("Upright bars")
    assert definitions["Grating"]["properties"]["cycles"]["description"] == "How many pairs of bars there are."
    done = python("-m", "flashbook.cli", "check", written(tmp_path, [grating("15 Hz") | {"grating": {"cycle": 2}}]))
    assert 'grating.cycle: Unknown key. Did you mean "cycles"?' in done.stdout + done.stderr


def test_too_many_frames_are_refused(python, tmp_path):
    done = python("-m", "flashbook.cli", "check", written(tmp_path, [grating("0.05 Hz", "1 deg", "30 s")]))
    assert "this screen has 1,200 different frames" in done.stdout + done.stderr


def test_a_flicker_that_the_screen_cannot_show_is_refused(python, tmp_path):
    done = python("-m", "flashbook.cli", "check", written(tmp_path, [grating("40 Hz")]))
    assert "a screen of 60 Hz can show at most 30" in done.stdout + done.stderr


def test_without_its_plug_in_a_protocol_says_so(tmp_path):
    with pytest.raises(MistakesError, match=r"grating: Unknown key.*install that plug-in"):
        load_protocol(written(tmp_path, [grating("15 Hz")]))


@pytest.mark.live
@pytest.mark.skipif(not shutil.which("Xvfb"), reason="it needs Xvfb")
def test_each_flip_shows_its_frame_across_the_hold_and_until_a_response(python, tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", os.environ.get("DISPLAY", ""))  # So that it is put back.
    start_virtual_screen("640x480x24")
    asking = grating("10 Hz", "100 px", "until response", event="probe", response={"keys": ["f"], "within": "2 s"})
    path = written(tmp_path, [grating("15 Hz", "100 px", "19 frames"), asking], repeats=2)
    done = python("-m", "support.flips", path, tmp_path / "study")
    flips = json.loads((done.stdout or pytest.fail(done.stderr)).splitlines()[-1])
    for trial in (1, 2):
        timed, until_response = ([flip for flip in flips if flip[:2] == [trial, screen]] for screen in (0, 1))
        assert [flip[2] for flip in timed] == ["screen"] * 6 + ["hold"] * 13
        assert [flip[3] for flip in timed] == ([255, 255, 0, 0] * 5)[:19]
        assert len(until_response) > 6
        assert [flip[3] for flip in until_response] == ([255, 255, 255, 0, 0, 0] * 20)[: len(until_response)]
