"""What was stored in format 1 opens whole. The archive is a simulated study, and is never made anew."""

import hashlib
import shutil
from pathlib import Path

import pytest

from flashbook.analysis import analyse, load_decoder
from flashbook.core.tables import table_text
from flashbook.protocols import load_protocol, make_plan
from flashbook.protocols.settings.rig import load_rig
from flashbook.records import SessionFolder, planned_table, verify_study
from flashbook.runner import replay_session


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), folder := tmp_path_factory.mktemp("format-1"))
    return folder


def test_a_study_verifies_analyses_and_replays(stored):
    folder = SessionFolder(stored / "study", 1, 1)
    assert verify_study(folder.study).problems == []
    tables = analyse(folder.study).tables
    assert (tables["accuracy"]["trials"].max(), tables["online"]["selections"].item()) == (4, 2)
    assert [one.same for one in replay_session(folder)] == [True, True]
    assert load_decoder(folder.decoders()[0]).calibration.trials == 4
    assert load_rig(stored / "rig.yaml").sensor.lag == pytest.approx(0.024)


def test_protocols_give_the_plans_that_they_gave(stored):
    lines = (stored / "plans.sha256").read_text().splitlines()
    assert len(lines) == 7
    for digest, name in map(str.split, lines):
        table = planned_table(make_plan(load_protocol(stored / name), 3))
        text = table_text(table[["onset", "duration", "trial", "target", "cells", "condition"]], tabs=True)
        assert hashlib.sha256(text.encode()).hexdigest() == digest, name
