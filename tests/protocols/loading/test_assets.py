"""The files that a protocol names: their links, their names and their accents."""

import shutil
import unicodedata

import pytest
from PIL import Image

from flashbook.core.assets import is_kept_for_study
from flashbook.protocols import load_protocol, make_plan
from flashbook.runner.session.windowless import simulate_session
from support.task_protocols import mistakes_in, small_task, table_of

WORD = [{"event": "x", "text": "{word}", "for": "100 ms"}]
PICTURE = [{"event": "x", "picture": "{picture}", "for": "100 ms"}]


def task(name, screens=WORD):
    return {"list": name, "cross": None, "order": "fixed", "screens": screens}


def link(path, target):
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("This account may make no links.")


def picture(path, shade=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("L", (4, 4), shade).save(path, "PNG")


@pytest.mark.parametrize(
    ("name", "target", "written", "top"),
    [
        ("list.csv", "private/list.csv", task("list.csv"), {}),
        ("lists", "private", task("lists/list.csv"), {}),
        ("set", "private", task("set", PICTURE), {}),
        ("set/b.png", "private/face.png", task("set", PICTURE), {}),
        ("set/more", "private", task("set", PICTURE), {}),
        ("b.png", "private/face.png", task([{"picture": "b.png"}], PICTURE), {}),
        ("b.wav", "private/list.csv", task([{"a": "b"}], [{"sound": "b.wav", "for": "1 s"}]), {}),
        ("recipe.yaml", "private/list.csv", None, {"analysis": {"recipe": "recipe.yaml"}}),
    ],
)
def test_a_link_out_of_the_folder_is_refused(tmp_path, name, target, written, top):
    picture(tmp_path / "private/face.png")
    (tmp_path / "private/list.csv").write_text("word\nPRIVATE\n")
    link(tmp_path / "own" / name, tmp_path / target)
    if name.startswith("set/"):
        picture(tmp_path / "own/set/a.png")
    (mistake,) = mistakes_in(written, tmp_path / "own", **top)
    assert "is a link" in mistake.message and "PRIVATE" not in mistake.message


def test_a_link_within_the_folder_and_a_link_to_the_folder_are_followed(tmp_path):
    link(tmp_path / "own/list.csv", "version-2.csv")
    link(tmp_path / "shortcut", "own")
    (tmp_path / "own/version-2.csv").write_text("word\ncat\n")
    assert small_task(task("list.csv"), tmp_path / "shortcut").screens[0].text == "cat"


def test_a_frozen_copy_may_link_to_a_store_within_its_study_as_git_annex_does(tmp_path):
    (tmp_path / "list.csv").write_text("word\ncat\n")
    protocol = small_task(task("list.csv"), tmp_path, streams={})
    session = simulate_session(make_plan(protocol, 1), tmp_path / "study").folder
    shutil.move(session.path / "list.csv", tmp_path / "study/.stored")
    link(session.path / "list.csv", "../../.stored")
    assert load_protocol(session.protocol) == protocol


@pytest.mark.parametrize(
    "name", ["plan.tsv", "Plan.TSV", "./log.jsonl", "PROTOCOL.yaml", "plan.tsv/a.csv", "sub-01_ses-1_run-1_events.tsv"]
)
def test_a_name_that_a_session_uses_is_refused(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("word\ncat\n")
    (mistake,) = mistakes_in(task(name), tmp_path)
    assert "has a file of its own called" in mistake.message


def test_every_file_of_a_session_has_such_a_name_and_a_folder_may_hold_one(tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "lists/plan.tsv").write_text("word\ncat\n")
    question = {"name": "q", "after": "block", "kind": "rating", "text": "How was it?"}
    protocol = small_task(task("lists/plan.tsv"), tmp_path, streams={}, questions=[question])
    session = simulate_session(make_plan(protocol, 1), tmp_path / "study").folder
    assert [path.name for path in session.path.iterdir() if not is_kept_for_study(path.name)] == ["lists"]
    assert load_protocol(session.protocol) == protocol


def test_a_file_name_from_a_mac_is_the_name_that_the_list_has(tmp_path):
    picture(tmp_path / unicodedata.normalize("NFD", "été/café.png"))
    assert small_task(task([{"picture": "été/café.png"}], PICTURE), tmp_path).assets[0].name == "été/café.png"
    protocol = small_task(task("été", PICTURE) | {"where": {"name": "café"}}, tmp_path, streams={})
    assert table_of(protocol)[["picture", "folder"]].values.tolist() == [["été/café.png", "été"]]
    assert load_protocol(simulate_session(make_plan(protocol, 1), tmp_path / "study").folder.protocol) == protocol
