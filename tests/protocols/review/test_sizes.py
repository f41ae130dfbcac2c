"""`check` and the ethics summary answer or refuse in words, and in 2 GB, however large a stimulus is."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile
from PIL import Image

from flashbook.stimuli import picture as pictures
from flashbook.stimuli.sound import stimulus as sound
from support.task_protocols import mistakes_in, task_text

LIMITED = """
import resource, runpy
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
runpy.run_module("flashbook.cli", run_name="__main__")
"""
FAR = [{"shape": "square", "at": [f"{at} px", f"{at} px"]} for at in (-90_000, 90_000)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a limit of memory")
@pytest.mark.parametrize(
    ("screen", "said"),
    [
        ({"shape": "circle", "size": "60000 px"}, "needs 60000 x 60000 pixels"),
        ({"show": FAR}, "needs 180054 x 180054 pixels"),
        ({"text": "Hello", "size": "90000 px"}, "No session starts on a screen that is too small"),
        ({"text": "ab " * 4000}, "a screen can hold 10,000"),
        ({"picture": "dot.png", "size": "90000 px"}, "needs 90000 x 90000 pixels"),
        ({"text": "x", "sound": {"tone": "1 kHz", "for": "600 s"}}, "tone of 600000 ms"),
    ],
)
def test_a_huge_stimulus_gets_an_answer(tmp_path, screen, said):
    Image.new("RGB", (2, 2), "white").save(tmp_path / "dot.png")
    screens = [{"event": "e", "for": "3 frames"} | screen, {"for": "3 frames"}]
    (tmp_path / "p.yaml").write_text(task_text({"screens": screens, "repeats": 3}))
    command = [sys.executable, "-c", LIMITED, "check", "p.yaml", "--ethics", "ethics.html"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Traceback" not in ran.stderr and said in ran.stdout + ran.stderr


def refusal(screen, folder, **task):
    return mistakes_in({"screens": [{"event": "e", "for": "1 s"} | screen]} | task, folder)[0].message


def test_a_picture_of_too_many_pixels_is_refused_before_it_is_decoded(tmp_path):
    Image.new("1", (8000, 7000)).save(tmp_path / "large.png")
    assert "8000 x 7000 pixels, which is over 50 million" in refusal({"picture": "large.png"}, tmp_path)


def test_pictures_count_together_and_each_once(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_MEGAPIXELS_IN_ALL", 2.5)
    for shade in range(3):
        Image.new("L", (1000, 1000), shade).save(tmp_path / f"{shade}.png")
    cross = {"name": ["0", "1", "2"], "size": ["1 deg", "2 deg"]}
    assert refusal({"picture": "{name}.png", "size": "{size}"}, tmp_path, cross=cross).startswith('With "2.png"')


def test_sounds_count_together_and_once_at_all_their_levels(tmp_path, monkeypatch):
    monkeypatch.setattr(sound, "MOST_WORK_S", 2.5)
    cross = {"pitch": ["500 Hz", "600 Hz", "700 Hz"], "level": ["-20 dB", "-30 dB"]}
    tone = {"tone": "{pitch}", "level": "{level}", "for": "1 s"}
    assert refusal({"sound": tone}, tmp_path, cross=cross).startswith('"700 Hz tone" makes')


def test_a_long_chord_of_many_tones_is_refused_before_it_is_made(tmp_path):
    chord = {"tone": [f"{hz} Hz" for hz in range(100, 600)], "for": "600 s"}
    assert "may last 3 hours" in refusal({"sound": chord}, tmp_path)


def test_a_file_at_an_absurd_rate_is_refused_before_it_is_resampled(tmp_path):
    soundfile.write(tmp_path / "odd.wav", np.ones(100) / 2, 999_999_937)
    assert "Save it at 48,000 Hz" in refusal({"sound": "odd.wav"}, tmp_path)
