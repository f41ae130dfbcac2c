"""The package of docs/plug-ins.md, copied out of the source tree and installed by pip."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from flashbook.records import SessionFolder, read_log
from support.commands import finish, start
from support.plug_in import ACME
from support.protocols import ROOT, TINY, tiny_file

FORM = """
import sys
from pathlib import Path
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QApplication
from flashbook.runner.launcher.window import Launcher
from support.driving import Driver

application = QApplication([])
window = Launcher(QSettings("settings.ini", QSettings.Format.IniFormat))
window.show()
user = Driver(window)
for folder, key, text in [
    ("dots", ("staircase", "down"), "3"),
    ("dots", ("analysis", "spread", "channel"), "Pz"),
    ("bars", ("task", "screens", 0, "grating", "cycles"), "6"),
]:
    window.study.open(Path(folder).resolve())
    user.activate()
    user.wait_for_check()
    user.fill_in(key, text)
    print(user.wait_for_check())
    window.study.editor.settle()
window.close()
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug-in")
    source = shutil.copytree(ACME, folder / "source")
    words = ["install", "--no-index", "--no-build-isolation", "--target", folder / "site", source]
    subprocess.run([sys.executable, "-m", "pip", *words], check=True, capture_output=True)
    return folder / "site"


@pytest.fixture
def flashbook(site, tmp_path, monkeypatch):
    """Runs a command in a folder that has the package's protocols, and returns what it printed."""
    paths = [site, ROOT / "tests", os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, filter(None, paths))))
    monkeypatch.chdir(tmp_path)
    for path in ACME.glob("*.yaml"):
        shutil.copy(path, tmp_path)

    def run(line):
        ran = finish(start(*line.split()))
        assert ran.status == 0, ran.out + ran.err
        return ran.out

    return run


def test_the_page_is_the_package_and_each_plug_in_is_short():
    page = (ROOT / "docs/plug-ins.md").read_text("utf-8")
    files = [ACME / "pyproject.toml", *ACME.glob("*.yaml"), *ACME.glob("acme/[a-z]*.py")]
    assert len(files) == 8
    for text in (path.read_text("utf-8") for path in files):
        assert f"\n{text}```" in page and len(text.splitlines()) < 60


@pytest.mark.parametrize(
    ("name", "words"),
    [("dots", "The dot gets fainter after 2 right answers"), ("bars", "a grating of 4 cycles that flickers at 2 Hz")],
)
@pytest.mark.slow
def test_check_and_the_ethics_page_have_its_words(flashbook, tmp_path, name, words):
    assert words in flashbook(f"check {name}.yaml --ethics ethics.html")
    assert words in (tmp_path / "ethics.html").read_text("utf-8")


@pytest.mark.slow
def test_its_measure_is_the_primary_test(flashbook, tmp_path):
    assert "fast against slow" in flashbook("power bars.yaml --dz 1")
    flashbook("simulate bars.yaml --participants 4 --out study")
    assert "EEG spread (µV): higher in fast than in slow" in flashbook("analyse study --out results")
    test = pd.read_csv("results/tests.csv").iloc[0]
    assert (test["status"], test["family"], test["n"]) == ("primary", "spread", 4)
    means = pd.read_csv("results/trials.csv").groupby(["event", "participant"])["spread_uv"].mean()
    assert (means["fast"] - means["slow"]).mean() == pytest.approx(test["mean_difference"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "used"), [("dots", 'activity "staircase" of acme 1.2'), ("bars", 'stimulus "grating" of acme 1.2')]
)
@pytest.mark.live
def test_a_live_session_is_analysed_and_the_log_and_methods_name_the_plug_ins(flashbook, tmp_path, name, used):
    flashbook(f"run {name}.yaml --participant 1 --out study --simulate --trials 4")
    began = next(entry for entry in read_log(SessionFolder(tmp_path / "study", 1, 1).log) if entry["event"] == "start")
    assert [(each["package"], each["version"]) for each in began["plug_ins"]] == [("acme", "1.2")] * 5
    flashbook("analyse study --out results")
    assert pd.read_csv("results/trials.csv")["spread_uv"].count() >= 2
    page = (tmp_path / "results/report.html").read_text("utf-8").replace("&#34;", '"')
    assert used in page and 'analyser "spread" of acme 1.2' in page
    assert "standard deviation of each epoch at Oz" in page


@pytest.mark.live
def test_its_decoder_spells_in_a_live_session(flashbook, tmp_path):
    copy = {"kind": "copy", "settings": {"parts": {"blocks": 1, "trials": 3}}}
    changes = {"factors": {}, "parts": {"blocks": 2, "trials": 3}, "phases": [{"kind": "calibration"}, copy]}
    tiny_file(tmp_path, simulation=TINY["simulation"] | {"p300_gain": 8}, analysis={"decoder": "nearest"}, **changes)
    flashbook("run tiny.yaml --participant 1 --out study --simulate")
    flashbook("analyse study --out results")
    online = pd.read_csv("results/online.csv").iloc[0]
    assert (online["selections"], online["correct"] >= 2) == (3, True)


@pytest.mark.slow
def test_its_reader_hands_a_file_to_its_decoder_and_its_analyser(flashbook, tmp_path):
    """Each target has a step of 20 µV, in noise of 5 µV."""
    rng = np.random.default_rng(0)
    labels = (["target"] + 4 * ["nontarget"]) * 30
    samples = 5 * rng.standard_normal((2, 16000))
    for second in range(5, 155, 5):
        samples[:, 100 * second + 30 : 100 * second + 50] += 20
    stored = {"rate": 100, "channels": ["Cz", "Pz"], "samples": samples.tolist(), "times": list(range(5, 155))}
    (tmp_path / "run.acme").write_text("ACME" + json.dumps(stored | {"labels": labels}))
    (tmp_path / "recipe.yaml").write_text("format: 1\ndecoder: nearest\nspread: {channel: Pz}\n")
    flashbook("analyse run.acme --recipe recipe.yaml --out results")
    assert pd.read_csv("results/auc.csv")["auc"].min() > 0.99
    spread = pd.read_csv("results/trials.csv").groupby("event")["spread_uv"].mean()
    # The step fills a third of the window, so its SD is 20 * sqrt(2) / 3. The filter keeps 2/3 of the noise's power.
    assert spread["target"] == pytest.approx(np.sqrt(800 / 9 + 25 * 2 / 3), rel=0.1)
    page = (tmp_path / "results/report.html").read_text("utf-8").replace("&#34;", '"')
    assert 'reader "acme" of acme 1.2' in page and 'decoder "nearest" of acme 1.2' in page


@pytest.mark.live
@pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")
def test_its_settings_are_typed_into_the_launchers_form(flashbook, screen, tmp_path):
    for name in ("dots", "bars"):
        (tmp_path / name).mkdir()
        shutil.copy(f"{name}.yaml", tmp_path / name / "protocol.yaml")
    done = subprocess.run([sys.executable, "-c", FORM], capture_output=True, encoding="utf-8", timeout=200)
    assert done.stdout.count("No mistakes") == 3, done.stdout + done.stderr
    dots, bars = ((tmp_path / name / "protocol.yaml").read_text("utf-8") for name in ("dots", "bars"))
    assert "down: 3" in dots and "spread: {channel: Pz}" in dots and "cycles: 6" in bars
