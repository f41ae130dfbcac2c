"""Sessions that Flashbook 0.1.0 began go on with the plans that they stored. The archive is never made anew.

That release made all of it. `words` has a cp1252 list whose halves go to two sessions, a constrained order, practice
with rounds in reserve, and a factor between trials. Its sub-02 was stopped in trial 28 of 36. `speller` was stopped in
trial 6 of 8. plans.json has everything that was drawn for those two sessions, at 60 Hz and at 144 Hz.
"""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from flashbook.analysis import analyse
from flashbook.analysis.report import render_report
from flashbook.protocols import InputError, load_protocol, make_plan
from flashbook.protocols.loading.stored import for_new_session
from flashbook.protocols.speller.steps import SpellerTrial
from flashbook.records import SessionFolder, read_flash_table, verify_study
from flashbook.records.study.folder import table_beside
from flashbook.records.study.session_plan import session_plan
from flashbook.runner.session.windowless import simulate_session
from support.commands import finish, start

INTERRUPTED = {"words": 2, "speller": 1}


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("release-0.1.0.zip"), tmp_path)
    return tmp_path


def as_stored(trial):
    """Flashbook 0.1.0 had one type of trial, with the speller's values and the task's side by side."""
    if isinstance(trial, SpellerTrial):
        return [
            trial.settings.stimulus.lit_colour,
            trial.target,
            trial.lit.astype(int).tolist(),
            trial.dark_frames.tolist(),
            [],
        ]
    return [False, 0, [], [], [[screen.frames, [[one.x, one.y] for one in screen.placed]] for screen in trial.screens]]


def drawn(plan):
    return [
        [trial.number, dict(trial.columns), *as_stored(trial)] for block in plan.all_blocks for trial in block.trials
    ]


def test_the_studies_verify_and_analyse(stored):
    assert [verify_study(stored / name).problems for name in INTERRUPTED] == [[], []]
    results = analyse(stored / "words")
    counts = results.tables["behaviour_trials"].groupby("participant").size().to_dict()
    assert counts == {"sub-01": 24, "sub-02": 27 - 12}
    assert "Its order followed a Williams Latin square, which repeats" in render_report(results)[0]


@pytest.mark.parametrize("refresh_hz", [60, 144])
@pytest.mark.parametrize("name", INTERRUPTED)
def test_a_begun_session_keeps_its_order_levels_lengths_and_places(stored, name, refresh_hz):
    folder = SessionFolder(stored / name, INTERRUPTED[name], 1)
    plan = session_plan(folder, load_protocol(folder.protocol), refresh_hz=refresh_hz)
    assert drawn(plan) == json.loads((stored / "plans.json").read_text())[f"{name} {refresh_hz}"]


def test_the_order_is_read_from_the_table_however_it_would_be_drawn_today(stored):
    folder = SessionFolder(stored / "words", 2, 1)
    as_today = replace(load_protocol(folder.protocol), first_release=False)
    then = json.loads((stored / "plans.json").read_text())["words 60"][:36]
    assert drawn(make_plan(as_today, 2))[:36] != then
    assert drawn(session_plan(folder, as_today))[:36] == then


def test_other_flashes_than_those_stored_are_refused(stored):
    folder = SessionFolder(stored / "speller", 1, 1)
    with pytest.raises(InputError, match="never goes on with another plan"):
        session_plan(folder, for_new_session(load_protocol(folder.protocol)))


def test_a_lost_table_is_refused(stored):
    folder = SessionFolder(stored / "words", 2, 1)
    folder.plan.unlink()
    with pytest.raises(InputError, match=r"plan\.tsv is missing or changed"):
        session_plan(folder, load_protocol(folder.protocol))


def test_a_second_session_gets_the_other_half_of_the_list_in_an_order_of_today(stored):
    words = stored / "words.csv"
    words.write_text(words.read_text("cp1252"), "utf-8")
    folder = SessionFolder(stored / "words", 1, 2)
    plan = session_plan(folder, load_protocol(stored / "task.yaml"))
    first = pd.read_csv(SessionFolder(folder.study, 1, 1).plan, sep="\t")
    assert len(set(first["word"]) | {trial.columns["word"] for trial in plan.trials}) == 12
    loads = [trial.columns["load"] for trial in plan.trials]
    assert any(now == before for before, now in zip(loads, loads[2:], strict=False))


def test_methods_tell_the_old_sessions_from_the_new(stored):
    simulate_session(make_plan(load_protocol(stored / "speller.yaml"), 2), stored / "speller")
    page = render_report(analyse(stored / "speller"))[0]
    assert "In one session its order followed a Williams" in page and "In the rest it was drawn" in page


@pytest.mark.live
@pytest.mark.usefixtures("screen")
@pytest.mark.skipif(sys.platform != "linux", reason="it needs Xvfb")
@pytest.mark.parametrize(
    ("name", "protocol", "columns"),
    [("words", "task.yaml", ["trial", "word", "load"]), ("speller", "speller.yaml", ["trial", "target", "cells"])],
)
def test_an_interrupted_session_resumes_with_its_stored_plan(stored, name, protocol, columns):
    folder = SessionFolder(stored / name, INTERRUPTED[name], 1)
    words = ["run", stored / protocol, "--participant", folder.participant, "--out", folder.study]
    ran = finish(start(*words, "--simulate", "--resume"))
    assert ran.status == 0, ran.err
    shown = pd.concat(read_flash_table(table_beside(path, "events")) for path in folder.recordings())
    whole = shown[shown["status"] == "complete"].sort_values("trial", kind="stable")
    planned = read_flash_table(folder.plan)
    assert whole[columns].values.tolist() == planned[columns].values.tolist()
    assert verify_study(folder.study).problems == []
