"""ERP CORE's six tasks against their published figures: Kappenman et al. (2021), and that study's event logs."""

import itertools
import math
import re

import numpy as np
import pandas as pd
import pytest

from flashbook.protocols import load_protocol, make_plan
from flashbook.protocols.loading.bundled import FOLDER
from flashbook.records import planned_table
from support.protocols import ROOT

# Blocks, trials in each, and the shortest and longest of each screen in ms.
PUBLISHED = {
    "n170": (8, 40, [(300, 300), (1100, 1300)]),
    "mmn": (1, 1000, [(100, 100), (450, 550)]),
    "n2pc": (8, 40, [(500, 500), (900, 1100)]),
    "n400": (6, 20, [(200, 200), (900, 1100), (200, 200), (1400, 1600)]),
    "p3": (5, 40, [(200, 200), (1200, 1400)]),
    "flankers": (10, 40, [(200, 200), (1200, 1400)]),
}


def rows_of(plan):
    own = [{"block": block.number, **trial.columns} for block in plan.blocks for trial in block.trials]
    return pd.DataFrame(own)


def check_n170(plans):
    for rows in map(rows_of, plans):
        for _, of_kind in rows.groupby("folder"):
            assert [part.nunique() for part in (of_kind["picture"][:40], of_kind["picture"][40:])] == [40, 40]
        assert rows["picture"].value_counts().tolist() == [2] * 160
        assert (rows["kind"] == "texture").equals(rows["folder"].str.startswith("scrambled"))
    assert [plan.blocks[0].settings.task.keys["object"] for plan in plans] == ["up", "down"] * 20


def check_mmn(plans):
    tones = np.array([rows_of(plan)["tone"] == "deviant" for plan in plans])
    assert (tones.sum(axis=1) == 200).all() and not tones[:, :15].any() and not (tones[:, 1:] & tones[:, :-1]).any()
    # Deviants are as likely early as late: 200 of 985, with a standard error of 0.004 in each fifth.
    assert tones[:, 15:].reshape(40, 5, 197).mean(axis=(0, 2)) == pytest.approx([200 / 985] * 5, abs=0.015)
    heard = {(sound.tone, sound.ramp, sound.length, sound.level) for sound in plans[0].protocol.sounds}
    assert heard == {((1000,), 0.005, 0.1, -20), ((1000,), 0.005, 0.1, -30)}


def check_n2pc(plans):
    for rows in map(rows_of, plans):
        assert rows.groupby(["attend", "side", "gap"]).size().tolist() == [40] * 8
        assert rows["attend"][:160].nunique() == 1
    assert [plan.blocks[0].levels["attend"] for plan in plans] == ["pink", "blue"] * 20
    for trial in plans[0].trials:
        target, other, *black = squares = trial.screens[0].placed
        assert sum(square.x < 0 for square in squares) == sum(square.x > 0 for square in squares) == 12
        assert (target.x < 0, target.variant) == (trial.columns["side"] == "left", trial.columns["gap"])
        assert target.x * other.x < 0 and other.variant in ("top", "bottom")
        assert {square.variant for square in black} <= {"left", "right"}
        assert min(math.dist(one[1:3], two[1:3]) for one, two in itertools.combinations(squares, 2)) > 0.799


def check_n400(plans):
    for rows in map(rows_of, plans):
        halves = [half.set_index("word")["relatedness"].sort_index() for half in (rows[:60], rows[60:])]
        assert halves[0].index.is_unique and (halves[0] != halves[1]).all()
        assert (rows["relatedness"] == "related").sum() == 60
    firsts = pd.DataFrame([plan.blocks[0].levels for plan in plans])
    assert firsts.groupby(["half", "mapping"]).size().tolist() == [10] * 4


def check_p3(plans):
    for rows in map(rows_of, plans):
        assert (rows["kind"] == "rare").equals(rows["letter"] == rows["sought"])
        assert rows.groupby(["block", "letter"]).size().tolist() == [8] * 25
        assert sorted(rows["sought"][::40]) == list("ABCDE")
    assert len({tuple(block.levels["sought"] for block in plan.blocks) for plan in plans}) > 25
    block = plans[0].blocks[0]
    assert f"the target is {block.levels['sought']}. Press up for it" in block.settings.instructions.block


def check_flankers(plans):
    for rows in map(rows_of, plans):
        assert rows.groupby(["block", "arrows"]).size().tolist() == [10] * 40
        assert (rows["arrows"].str[2] == "<").equals(rows["middle"] == "left")
        assert (rows["arrows"].str[2] == rows["arrows"].str[0]).equals(rows["flankers"] == "congruent")


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_forty_participants_get_the_published_trials_timing_and_order(name):
    blocks, trials, times_ms = PUBLISHED[name]
    protocol = load_protocol(name)
    plans = [make_plan(protocol, participant) for participant in range(1, 41)]
    assert {tuple(len(block.trials) for block in plan.blocks) for plan in plans} == {(trials,) * blocks}
    frames = np.array([[screen.frames for screen in trial.screens] for plan in plans for trial in plan.trials])
    assert list(zip(frames.min(axis=0) * 1000 / 60, frames.max(axis=0) * 1000 / 60, strict=True)) == times_ms
    assert frames.mean(axis=0) * 1000 / 60 == pytest.approx(np.mean(times_ms, axis=1), abs=4)
    globals()[f"check_{name}"](plans)


def test_each_is_one_short_file_and_no_source_names_one():
    assert max(len((FOLDER / f"{name}.yaml").read_text("utf-8").splitlines()) for name in PUBLISHED) <= 80
    named = re.compile(rf"[\"']({'|'.join(PUBLISHED)})[\"']")
    packages = ("core", "stimuli", "protocols", "records", "analysis", "runner", "cli")
    sources = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in sources if named.search(path.read_text("utf-8"))] == []


def test_the_rsvp_speller_shows_ten_letters_a_sequence_one_each_200_ms():
    table = planned_table(make_plan(load_protocol("rsvp"), 1, trials=1)).groupby("trial").get_group(1)
    assert table.groupby("sequence").size().tolist() == [10] * 11
    assert np.diff(table["onset"]) == pytest.approx(0.2, abs=1e-5)
    assert table["cells"][:28].nunique() == 28
