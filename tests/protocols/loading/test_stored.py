"""Lists that Flashbook 0.1.0 froze keep the words that its participants saw.

That release made the archive, which is never made anew. Each folder has the user's own files, a study with one
complete and one interrupted session, and its BIDS export.
"""

import shutil
import tarfile
from pathlib import Path

import pytest

from flashbook.analysis import analyse, export_bids
from flashbook.protocols import InputError, load_protocol, make_plan
from flashbook.protocols.loading.stored import for_new_session, load_as_begun
from flashbook.records import SessionFolder, verify_study
from flashbook.records.study.new_session import amendment, create_session
from flashbook.records.study.session_plan import session_plan
from flashbook.runner import Request
from flashbook.runner.session.request import admit
from support.commands import flashbook

SEEN = {
    "code-page": ["Mädchen", "-4", "cœur", "café"],
    "slips": ["a", "cat", "Total", "A"],
    "open-quote": ["two", "three", "four\nf,five", "one"],
    "workbook": ["0.5", "01:30:00", "3.14159", "7"],
}
"""As in the plan.tsv of the interrupted session."""


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(Path(__file__).with_name("lists-0.1.0.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def words(protocol):
    return sorted(screen.text for screen in protocol.screens if screen.text)


@pytest.mark.parametrize("name", SEEN)
def test_a_study_and_its_exports_open_with_the_same_words(stored, name):
    study = stored / name / "study"
    assert verify_study(study).problems == []
    assert export_bids(study, stored / name / "again") == []
    for copy in ("study/protocols/1", "study/sub-01/ses-1", "bids/code", "again/code"):
        assert words(load_protocol(stored / name / copy / "protocol.yaml")) == sorted(SEEN[name])
    for folder in ("study", "bids"):
        assert analyse(stored / name / folder).tables["behaviour"]["trials"].tolist() == [4, 2]


@pytest.mark.parametrize("given", ["p.yaml", "study/sub-02/ses-1/protocol.yaml"])
@pytest.mark.parametrize("name", SEEN)
def test_a_begun_session_goes_on_with_its_trials(stored, name, given):
    folder = SessionFolder(stored / name / "study", 2, 1)
    protocol = load_as_begun(stored / name / given, folder.protocol)
    request = admit(Request(protocol, 2, folder.study, simulate=True, resume=True))
    trials = session_plan(folder, request.protocol).trials
    assert [trial.screens[0].shown.screen.text for trial in trials] == SEEN[name]
    assert name != "slips" or [trial.columns["answer"] for trial in trials] == ["f", "j", "j", "f"]


@pytest.mark.parametrize("name", ["code-page", "open-quote", "workbook"])
def test_a_new_session_is_held_to_todays_rules_also_with_the_frozen_copy(stored, name):
    for given in ("p.yaml", "study/protocols/1/protocol.yaml"):
        ran = flashbook(
            "simulate", stored / name / given, "--participants", 1, "--first", 3, "--out", stored / name / "study"
        )
        assert ran.status == 2 and ("leave it as it is" in ran.err) == (given != "p.yaml")
    assert not (stored / name / "study/sub-03").exists()


def test_a_list_that_has_changed_since_is_not_taken_for_the_frozen_one(stored):
    (stored / "workbook/list.xlsx").write_bytes(b"word,answer\n\xe9,f\n")
    with pytest.raises(InputError, match="not UTF-8"):
        load_as_begun(stored / "workbook/p.yaml", stored / "workbook/study/protocols/1/protocol.yaml")


def test_the_same_files_with_other_trials_are_an_amendment_and_each_copy_keeps_its_reading(stored):
    study = stored / "slips/study"
    protocol = for_new_session(load_protocol(study / "protocols/1/protocol.yaml"))
    assert words(protocol) == ["A", "a", "cat"] and "0.1.0" in amendment(study, protocol)
    session = create_session(study, make_plan(protocol, 3), simulated=True, amend="No totals.")
    assert amendment(study, protocol) is None
    shutil.copytree(study / "sub-01/ses-1", stored / "by itself")
    copies = [study / "protocols/1", stored / "by itself", study / "protocols/2", session.path]
    assert ["Total" in words(load_protocol(copy / "protocol.yaml")) for copy in copies] == [True, True, False, False]
