"""A session that has begun keeps its plan, whatever planning would make of its protocol by now."""

import pytest

from flashbook.protocols import InputError, make_plan
from flashbook.records.study.new_session import create_session
from flashbook.records.study.session_plan import session_plan
from support.protocols import tiny
from support.task_protocols import small_task

AWKWARD = ["-4", "'-4", "=1+1", "a\tb", 'say "no"', "A", "a", "é"]
DOTS = {"shape": "circle", "size": "5 px", "count": 2, "at": ["-99 px to 99 px", "0 px to 99 px"]}


def task():
    screens = [{"event": "x", "show": [DOTS], "for": "100 ms to 900 ms", "response": {"correct": "f"}}]
    return small_task(
        {"cross": {"name": AWKWARD}, "order": {"least_gap": {"name": 2}}, "screens": screens},
        factors={"load": {"varies": "between trials", "levels": {"low": {}, "high": {}}}},
        phases=[{"kind": "practice", "until": "80%"}, {"kind": "task"}],
    )


def drawn(plan):
    trials = [trial for block in plan.all_blocks for trial in block.trials]
    return [(one.columns, one.screens[0].frames, [each[1:] for each in one.screens[0].placed]) for one in trials]


@pytest.mark.parametrize("trials", [None, 5])
def test_the_order_of_all_rounds_outlives_a_change_of_planning_and_of_screen(tmp_path, monkeypatch, trials):
    protocol = task()
    folder = create_session(tmp_path, make_plan(protocol, 1, trials=trials), simulated=True)
    expected = drawn(make_plan(protocol, 1, refresh_hz=144, trials=trials))
    monkeypatch.setattr("flashbook.protocols.task.planning.ROWS", 99)
    assert drawn(make_plan(protocol, 1, refresh_hz=144, trials=trials)) != expected
    assert drawn(session_plan(folder, protocol, refresh_hz=144)) == expected


@pytest.mark.parametrize(
    ("make", "stream"),
    [(task, "task.planning.PLACES"), (task, "task.planning.TIMING"), (tiny, "speller.planning.TARGETS")],
)
def test_what_cannot_be_drawn_again_as_it_was_is_refused(tmp_path, monkeypatch, make, stream):
    folder = create_session(tmp_path, make_plan(protocol := make(), 1), simulated=True)
    monkeypatch.setattr(f"flashbook.protocols.{stream}", 99)
    with pytest.raises(InputError, match="never goes on with another plan"):
        session_plan(folder, protocol)


def test_a_changed_table_is_not_followed(tmp_path):
    folder = create_session(tmp_path, plan := make_plan(task(), 1), simulated=True)
    folder.plan.write_bytes(folder.plan.read_bytes().replace(b"low", b"high"))
    assert drawn(session_plan(folder, plan.protocol)) == drawn(plan)
