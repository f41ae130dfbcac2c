from collections import Counter

import numpy as np
import pytest

from flashbook.protocols import InputError, load_protocol, make_plan
from flashbook.protocols.planning.timeline import timeline
from flashbook.records import planned_table
from support.protocols import tiny


def calibration(plan):
    return [block for block in plan.blocks if not block.phase.online]


@pytest.mark.parametrize("participant", [1, 2])
def test_fongs_plan_is_the_papers(participant):
    plan = make_plan(load_protocol("random-vs-deterministic"), participant)
    first, second = ["random", "deterministic"][:: 1 if participant == 1 else -1]
    assert [block.levels["order"] for block in plan.blocks] == [first] * 4 + [second] * 4
    assert [len(block.trials) for block in plan.blocks] == [24] * 8
    assert np.all(np.sort(np.reshape([trial.target for trial in plan.trials], (-1, 4))) == [0, 1, 2, 3])
    for trial in plan.trials:
        assert (set(trial.lit_frames), set(trial.dark_frames), set(trial.lit.sum(axis=1))) == ({8}, {2}, {1})
        assert trial.lit.sum(axis=0).tolist() == [12] * 4
        cells = trial.lit.argmax(axis=1)
        assert np.diff(cells).all()
        assert (cells.tolist() == [0, 1, 2, 3] * 12) == (trial.condition == "deterministic")
    assert plan.trials[0].settings.layout.labels == list("左上右下")


def test_hills_plan_is_the_papers():
    blocks = calibration(make_plan(load_protocol("flash-vs-flip"), 1))
    assert [block.levels["stimulus"] for block in blocks] == ["flash", "flip"] * 8
    for block in blocks:
        assert list(Counter(trial.condition for trial in block.trials).values()) == [4] * 5
        assert {len(trial.lit) for trial in block.trials} == {72}
    assert list(Counter(trial.condition for block in blocks for trial in block.trials).values()) == [32] * 10


def test_under_suppression_no_neighbour_flashes_and_target_times_are_those_of_the_other_session():
    sup, cbp = (calibration(make_plan(load_protocol("sup-vs-cbp"), 1, session)) for session in (1, 2))
    lit_beside = Counter()
    for one, other in zip(*([t for block in blocks for t in block.trials] for blocks in (sup, cbp)), strict=True):
        assert np.array_equal(one.lit[:, one.target], other.lit[:, other.target])
        for trial in (one, other):
            around = trial.settings.layout.grid.neighbours(trial.target, diagonal=True)
            lit_beside[trial.condition] += trial.lit[trial.lit[:, trial.target]][:, around].sum()
    assert lit_beside["sup"] == 0 < lit_beside["cbp"]


def test_a_plan_depends_on_the_participant_and_not_on_the_screen_or_on_shortening():
    def flashes(participant, **options):
        table = planned_table(make_plan(tiny(), participant, **options))
        return table[["block", "target", "cells"]].groupby("block").head(18).values.tolist()

    assert flashes(1) == flashes(1, refresh_hz=144) == flashes(1, trials=1) != flashes(3)


@pytest.mark.parametrize(
    ("participant", "session", "cause"), [(0, 1, "numbered from 1"), (1, 2, "there is no session 2")]
)
def test_a_session_that_the_protocol_lacks_is_refused(participant, session, cause):
    with pytest.raises(InputError, match=f"(?i){cause}"):
        make_plan(tiny(), participant, session)


@pytest.mark.parametrize("name", ["oddball", "flash-vs-flip", "sup-vs-cbp"])
def test_a_trial_is_as_long_with_its_flashes_as_one_step(name):
    plan = make_plan(load_protocol(name), 1, trials=2)
    frames = {True: Counter(), False: Counter()}
    for each_flash, of_trial in frames.items():
        for step in timeline(plan, each_flash=each_flash):
            of_trial[step.trial] += step.frames or 0
    assert frames[True] == frames[False] and len(frames[True]) > 2
