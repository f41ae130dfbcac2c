"""A reader that another package adds, installed as a folder on the path."""

import json

import numpy as np
import pytest

from flashbook.analysis import analyse, inspect_file, read_file
from flashbook.core import registry
from flashbook.protocols import InputError, load_protocol
from flashbook.records import list_sessions, read_log
from flashbook.runner import simulate_study
from support.plug_in import register


def forget_plug_ins():
    for cached in (registry._installed, registry._entries, registry.load):
        cached.cache_clear()


@pytest.fixture(autouse=True)
def installed(tmp_path_factory, monkeypatch):
    site = tmp_path_factory.mktemp("site")
    register(site, monkeypatch, "readers")
    monkeypatch.syspath_prepend(site)
    forget_plug_ins()
    yield
    forget_plug_ins()


def write(path):
    """A minute at 100 Hz, in which 10 of 50 markers are targets."""
    samples = 10 * np.random.default_rng(0).standard_normal((2, 6000))
    stored = {"rate": 100.0, "channels": ["Cz", "Pz"], "samples": samples.tolist(), "times": list(range(5, 55))}
    path.write_text("ACME" + json.dumps(stored | {"labels": (["target"] + 4 * ["nontarget"]) * 10}))
    return path


@pytest.mark.parametrize("name", ["run.acme", "RUN.ACME", "run.csv"])
def test_a_file_is_read_by_its_suffix_or_header_and_names_its_reader(tmp_path, name):
    recording = read_file(write(tmp_path / name))
    assert (recording.reader, recording.channels, recording.rate_hz) == ("acme", ["Cz", "Pz"], 100)
    assert recording.flashes.query("trial_type == 'target'")["onset"].tolist() == list(range(5, 55, 5))
    assert inspect_file(tmp_path / name).obstacle == ""


def test_a_file_whose_header_the_plug_in_does_not_know_stays_with_flashbook(tmp_path):
    rows = [f"{at / 100},{at % 7},{1 + (at % 500 == 0) if at % 100 == 0 else 0}" for at in range(1, 3000)]
    (tmp_path / "run.csv").write_text("\n".join(["time,Pz,marker", *rows]))
    assert read_file(tmp_path / "run.csv").reader == "csv"


def test_a_folder_of_such_files_is_analysed(tmp_path):
    write(tmp_path / "run.acme")
    results = analyse([tmp_path], jobs=1)
    assert ([path.name for path in results.files], results.failures) == (["run.acme"], [])


def test_an_error_in_the_reader_names_the_plug_in(tmp_path):
    (tmp_path / "run.acme").write_text("ACME{}")
    with pytest.raises(InputError, match=r'cannot be read by the reader "acme" of acme 1\.2: KeyError'):
        read_file(tmp_path / "run.acme")


def test_a_session_logs_each_plug_in_with_its_version(tmp_path):
    simulate_study(load_protocol("oddball"), [1], tmp_path / "study", trials=1)
    start = next(entry for entry in read_log(list_sessions(tmp_path / "study")[0].log) if entry["event"] == "start")
    assert start["plug_ins"][0] == {"kind": "readers", "name": "acme", "package": "acme", "version": "1.2"}
