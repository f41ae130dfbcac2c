"""A reader that another package adds, installed as a folder on the path."""

import json
import sys

import numpy as np
import pytest

from flashbook.analysis import analyse, inspect_file, read_file
from flashbook.core import registry
from flashbook.protocols import InputError, load_protocol
from flashbook.records import list_sessions, read_log
from flashbook.runner import simulate_study

READERS = """
import json
import numpy as np
from flashbook.analysis import Channel, Markers, Reader, Signal, Unpacked

def unpack(path):
    stored = json.loads(path.read_text().removeprefix("ACME"))
    channels = [Channel(name, unit="uV") for name in stored["channels"]]
    signal = Signal(path.name, "EEG", stored["rate"], channels, np.array(stored["samples"]))
    return Unpacked(path.name, [signal], [Markers("events", np.array(stored["times"]), [stored["labels"]])])

ACME = Reader((".acme",), unpack)
ACME_CSV = Reader((".csv",), unpack, recognises=lambda path: path.read_text().startswith("ACME"))
"""


def forget_plug_ins():
    for cached in (registry._installed, registry._entries, registry.load):
        cached.cache_clear()
    sys.modules.pop("acme_readers", None)


@pytest.fixture(autouse=True)
def installed(tmp_path_factory, monkeypatch):
    site = tmp_path_factory.mktemp("site")
    (site / "acme_readers.py").write_text(READERS)
    (info := site / "acme-1.2.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.2\n")
    entries = "[flashbook.readers]\nacme = acme_readers:ACME\nacme-csv = acme_readers:ACME_CSV\n"
    (info / "entry_points.txt").write_text(entries)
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


@pytest.mark.parametrize(("name", "reader"), [("run.acme", "acme"), ("RUN.ACME", "acme"), ("run.csv", "acme-csv")])
def test_a_file_is_read_by_its_suffix_or_header_and_names_its_reader(tmp_path, name, reader):
    recording = read_file(write(tmp_path / name))
    assert (recording.reader, recording.channels, recording.rate_hz) == (reader, ["Cz", "Pz"], 100)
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
