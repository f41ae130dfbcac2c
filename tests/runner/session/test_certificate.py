import getpass
import re
import socket

import numpy as np
import pytest

from flashbook.analysis.onsets.verdict import TimingCheck
from flashbook.protocols.settings.rig import parse_rig
from flashbook.runner.devices.inlet import StreamFacts
from flashbook.runner.session.certificate import Measured, ScreenFacts, write_certificate
from flashbook.runner.session.checks import Check
from support.commands import flashbook

RIG = parse_rig("format: 1\ntriggers: {kind: serial, port: /dev/SECRET, pulse: 5 ms}", "rig.yaml")


def test_it_has_the_figures_and_no_names(tmp_path):
    screen = ScreenFacts((1920, 1080), "Card <b>", 100.01, 100, list(np.delete(np.arange(102), 50) / 100))
    stream = StreamFacts("SECRET", "EEG", ["SECRET", "Cz"], ["", ""], 500, "float32", 1, False, "SECRET")
    checks = [Check("streams", "ok", 'eeg: "SECRET"'), Check("fonts", "failed", "/home/SECRET")]
    timing = TimingCheck("pass", "light", 30, 29, lag_ms=23.46, jitter_ms=0.42)
    write_certificate(tmp_path / "rig.html", RIG, checks, Measured(screen=screen, timing=timing, streams=[stream]))
    page = (tmp_path / "rig.html").read_text("utf-8")
    words = " ".join(re.sub(r"<[^>]*>", " ", page).split())
    # 99 intervals of 10 ms and one of 20 have an SD of the root of 0.99.
    expected = ["not ready", "100.01 Hz", "100 frames", "median 10.00 ms, SD 0.99 ms, longest 20.0", "frames: 1."]
    expected += ["29 of 30", "23.5 ms", "0.4 ms", "EEG 2 500 Hz", "pulses of 5 ms", "Card &lt;b&gt;"]
    assert [text for text in expected if text not in words] == []
    assert "SECRET" not in page and "simulated" not in page
    assert not {socket.gethostname(), getpass.getuser()} & set(re.findall(r"[\w.-]+", words))


def test_it_says_what_could_not_be_measured(tmp_path):
    write_certificate(tmp_path / "rig.html", RIG, [], Measured())
    page = (tmp_path / "rig.html").read_text("utf-8")
    assert all(text in page for text in ("screen could not be measured", "Not measured", "streams could not be opened"))


@pytest.mark.parametrize(("name", "cause"), [("old.html", "already exists"), ("none/new.html", "There is no folder")])
def test_a_bad_place_is_refused_before_anything_is_measured(tmp_path, name, cause):
    (tmp_path / "old.html").write_text("filed")
    ran = flashbook("doctor", "--simulate", "--report", tmp_path / name)
    assert (ran.status, cause in ran.err, (tmp_path / "old.html").read_text()) == (2, True, "filed")
