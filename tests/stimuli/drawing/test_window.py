"""The real window, each time on a virtual screen of its own."""

import contextlib
import json
import math
import os
import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from flashbook.runner.devices.virtual_screen import start_virtual_screen
from support.protocols import ROOT

pytestmark = [pytest.mark.live, pytest.mark.skipif(not shutil.which("Xvfb"), reason="it needs Xvfb")]


@pytest.fixture(autouse=True)
def _own_screen(monkeypatch):
    monkeypatch.setenv("DISPLAY", os.environ.get("DISPLAY", ""))  # So that it is put back.
    start_virtual_screen("1600x1000x24")


def seen(what, folder):
    command = [sys.executable, "-m", "support.screens", what, folder]
    return json.loads(subprocess.check_output(command, cwd=ROOT / "tests", timeout=200).splitlines()[-1])


def grey(path):
    return np.asarray(Image.open(path).convert("L"))


def test_on_retina_the_symbols_have_their_size_and_the_patch_its_corner(tmp_path):
    assert seen("retina", tmp_path) == [1, 2]
    for event in ("cue", "flash"):
        assert np.array_equal(grey(tmp_path / f"retina-{event}.png"), grey(tmp_path / f"plain-{event}.png"))
    picture = grey(tmp_path / "retina-flash.png")
    assert (picture[:50, -50:].min(), picture[50:60, -50:].max(), picture[:50, -60:-50].max()) == (255, 0, 0)
    # The rig has 27 cm across, seen from 60 cm. B stands 2.5 degrees above the centre, and E as far below.
    degree_px = 60 * math.tan(math.radians(1)) * 1600 / 27
    rows = np.flatnonzero(picture[:500, 750:850].any(axis=1))
    assert 500 - rows.mean() == pytest.approx(2.5 * degree_px, abs=3)
    assert len(rows) == pytest.approx(0.73 * 2 * degree_px, abs=3)  # The height of DejaVu's capitals.


def test_keys_have_their_own_times_focus_is_followed_and_the_screen_saver_is_held_off(tmp_path):
    found = seen("keys", tmp_path)
    assert [name for name, _ in found["presses"]] == ["a", "return", "7", "ctrl+p"]
    for (_, stamp), (before, after) in zip(found["presses"], found["sent"], strict=True):
        assert before - 0.002 < stamp < after + 0.05  # They were read 0.1 to 0.4 s later.
    assert found["saver"] == [1, 0]


def _split_the_screen():
    """Into two monitors side by side. python-xlib's own request for that fails to pack its fields."""
    from Xlib import display
    from Xlib.protocol import rq

    with contextlib.closing(display.Display()) as server:
        root = server.screen().root
        outputs = root.xrandr_get_screen_resources().outputs

        class SetMonitor(rq.Request):
            _request = rq.Struct(rq.Card8("opcode"), rq.Opcode(43), rq.RequestLength(), rq.Binary("fields"))

        for name, x, width, own in (("right", 1000, 600, outputs), ("left", 0, 1000, [])):
            place = (x, 0, width, 1000, 1, 1)
            fields = struct.pack(f"=IIxxHhhHHII{len(own)}I", root.id, server.intern_atom(name), len(own), *place, *own)
            SetMonitor(server.display, opcode=server.display.get_extension_major("RANDR"), fields=fields)
        server.sync()


def test_each_screen_shows_the_number_under_which_it_is_listed(tmp_path):
    _split_the_screen()
    screens, refusal = seen("screens", tmp_path)
    assert "asks for screen 3, and the computer has 2" in refusal
    middles = {"1000 × 1000 at 0, 0": 500, "600 × 1000 at 1000, 0": 1300}
    assert sorted(screens) == sorted(middles)
    for number, words in enumerate(screens, 1):
        columns = np.flatnonzero(grey(tmp_path / f"{number}.png").any(axis=0))
        assert (columns[0] + columns[-1]) / 2 == pytest.approx(middles[words], abs=10)


def test_freeing_one_blocks_pictures_leaves_those_of_the_next(tmp_path):
    assert seen("blocks", tmp_path) == [[255, 0, 0], [0, 255, 0], [0, 0, 255]]
