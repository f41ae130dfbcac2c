"""A task's sessions, without a window. Keys are pressed at known times, and the recording is read back."""

import json
from collections import defaultdict

import pytest
import pyxdf

from flashbook.protocols import make_plan
from flashbook.records import read_flash_table, read_xdf
from flashbook.records.events.marker_kinds import EventMarker
from flashbook.records.events.markers import read_markers
from flashbook.records.study.folder import table_beside
from flashbook.runner.presentation.messages import Stop
from flashbook.runner.presentation.resume import read_history, remaining_steps
from flashbook.runner.session.windowless import simulate_session
from support.sittings import Sitting, in_order, right, wrong
from support.task_protocols import small_task

FRAME_S = 1 / 60


def test_the_first_key_in_time_is_the_response(tmp_path):
    screens = [{"event": "go", "for": "200 ms", "response": {"correct": "{side}", "within": "800 ms"}}, {"for": "1 s"}]
    task = in_order(["yes", "yes", "no", "no", "", "", "n/a"], screens, keys={"yes": "f", "no": "j"})
    presses = [[("f", 0.4321)], [("x", 0.1), ("j", 0.25), ("f", 0.3)], [("j", 0.81)], [("j", 0.79)], [], [("f", 0.5)]]
    presses.append([("j", 0.05)])
    sitting = Sitting(small_task(task), tmp_path, lambda marker: presses[marker.trial - 1])
    assert sitting.columns("expected", "response", "response_time", "correct") == [
        ["yes", "yes", 0.4321, 1],
        ["yes", "no", 0.25, 0],
        ["no", "none", "n/a", 0],
        ["no", "no", 0.79, 1],
        ["none", "none", "n/a", 1],
        ["none", "yes", 0.5, 0],
        ["n/a", "no", 0.05, "n/a"],
    ]
    assert sitting.table["duration"].tolist() == pytest.approx([0.2] * 7, abs=1e-5)
    (stream,) = [s for s in pyxdf.load_xdf(sitting.outcome.folder.recording())[0] if s["info"]["type"] == ["Markers"]]
    events = [marker for (text,) in stream["time_series"] if (marker := json.loads(text))["event"] == "event"]
    assert [marker["columns"]["side"] for marker in events] == ["yes", "yes", "no", "no", "", "", "n/a"]


def test_a_screen_waits_for_the_response_or_its_deadline_and_feedback_follows(tmp_path):
    screens = [
        {"event": "go", "for": "200 ms", "response": {"correct": "{side}", "keys": ["f", "j"], "within": "1 s"}},
        {"for": "until response"},
    ]
    feedback = {name: {"event": name, "text": name} for name in ("correct", "wrong", "missed")}
    presses = [[("f", 0.51)], [("j", 0.71)], [("f", 1.1)], [("f", 0.1)]]
    protocol = small_task(in_order("ffff", screens, feedback=feedback))
    sitting = Sitting(protocol, tmp_path, lambda marker: presses[marker.trial - 1] if marker.keys else [])
    assert sitting.table["trial_type"][1::2].tolist() == ["correct", "wrong", "missed", "correct"]
    # A press is seen after the next flip, and the screen changes on the one after that.
    frames = (sitting.table["onset"].diff()[1::2] / FRAME_S).round().tolist()
    assert frames == [32, 44, 60, 13]
    assert sitting.outcome.timing.parts[0].matched == 8


def test_a_rating_is_one_digit_and_each_event_has_its_own_response(tmp_path):
    screens = [
        {"event": "picture", "for": "1 s", "response": {"keys": ["1", "2"], "within": "5 s"}},
        {"event": "liking", "text": "How much?", "response": {"scale": "1 to 5"}},
    ]
    presses = {"picture": [], "liking": [("7", 0.5), ("2", 30)]}
    sitting = Sitting(small_task(in_order("a", screens)), tmp_path, lambda marker: presses[marker.name])
    assert sitting.columns("response", "rating", "response_time") == [["none", "n/a", "n/a"], ["2", 2, 30]]


def test_the_sensor_sees_each_of_events_that_follow_each_other_directly(tmp_path):
    protocol = small_task({"screens": [{"event": "{word}", "text": "{word}", "for": "6 frames"}], "repeats": 5})
    sitting = Sitting(protocol, tmp_path)
    assert (sitting.outcome.timing.parts[0].matched, sitting.outcome.timing.verdict) == (20, "pass")
    assert sitting.table["duration"].tolist() == pytest.approx([0.1] * 20, abs=1e-5)
    assert sitting.table["light_duration"].tolist() == pytest.approx([0.05] * 20, abs=0.002)


def test_planted_faults_are_found_among_a_tasks_events(tmp_path):
    faults = {"channels": ["Cz"], "late_flashes": [2], "missing_flashes": [3], "screen_lag": "20 ms"}
    outcome = simulate_session(make_plan(small_task({"repeats": 2}, simulation=faults), 1), tmp_path)
    table = read_flash_table(table_beside(outcome.folder.recording(), "events"))
    assert table["dropped_frames"].tolist() == [0, 1, 0, 0, 0, 0, 0, 0]
    assert table["lag"].isna().tolist() == [False, False, True, *[False] * 5]
    assert outcome.timing.parts[0].lag_ms == pytest.approx(20, abs=1)


def test_each_sound_is_handed_over_ahead_and_starts_on_its_flip(tmp_path):
    tone = {"tone": "1 kHz", "for": "20 ms"}
    screens = [
        {"event": "seen", "text": "x", "sound": [tone, tone | {"after": "25 ms", "event": "late"}], "for": "3 frames"},
        {"for": "2 frames"},
    ]
    sitting = Sitting(small_task({"screens": screens}), tmp_path)
    by_event = defaultdict(list)
    for time, marker in read_markers(read_xdf(sitting.outcome.folder.recording())):
        if isinstance(marker, EventMarker):
            by_event[marker.name].append(time)
    assert by_event["sound"] == pytest.approx(by_event["seen"], abs=1e-5)
    assert by_event["late"] == pytest.approx([flip + 0.025 for flip in by_event["seen"]], abs=1e-5)
    assert len(sitting.handed_ahead_s) == 8 and min(sitting.handed_ahead_s) > 0.149


PRACTISED = [{"kind": "practice", "until": "75%", "most_rounds": 3}, {"kind": "task"}]


@pytest.mark.parametrize(("wrong_trials", "rounds"), [({1}, [0.75]), ({1, 2}, [0.5, 1]), (set(range(99)), [0, 0, 0])])
def test_practice_is_repeated_until_its_criterion_or_its_last_round(wrong_trials, rounds, tmp_path):
    def answer(marker):
        return wrong(marker) if marker.trial in wrong_trials else right(marker)

    sitting = Sitting(small_task(phases=PRACTISED), tmp_path, answer)
    assert [entry["accuracy"] for entry in sitting.logged("practice")] == rounds
    assert sitting.table["phase"].tolist() == ["practice"] * 4 * len(rounds) + ["task"] * 4
    assert sitting.table["trial"].is_unique and len(sitting.texts) == len(rounds) - 1
    assert (sitting.outcome.stopped, sitting.outcome.trials_done, sitting.outcome.trials_planned) == (None, 8, 8)


def test_a_block_ends_with_the_first_feedback_that_fits(tmp_path):
    feedback = [
        {"errors_below": "25%", "text": "Faster than {reaction_time}!"},
        {"errors_above": "25%", "text": "{errors} wrong"},
        "{{{accuracy}}} with {keys.left}",
    ]
    task = {"block_feedback": feedback, "keys": {"left": "f", "right": "j"}}

    def answer(marker):
        return wrong(marker) if marker.trial in (5, 9, 10) else right(marker)

    sitting = Sitting(small_task(task, parts={"blocks": 3, "trials": 4}), tmp_path, answer)
    assert sitting.texts == ["Faster than 400 ms!", "{75%} with f", "50% wrong"]


def test_a_stopped_session_knows_its_results_and_goes_on_with_the_lead_in(tmp_path):
    def upset(marker):
        return [Stop()] if marker.trial == 3 else []

    protocol = small_task({"lead_in": [{"text": "Ready", "for": "1 s"}]}, phases=PRACTISED)
    sitting = Sitting(protocol, tmp_path, lambda marker: wrong(marker) if marker.trial == 1 else right(marker), upset)
    assert sitting.table["status"].tolist() == ["complete", "complete", "interrupted"]
    history = read_history(sitting.outcome.folder, sitting.plan)
    assert history.results == {1: [(False, 0.4)], 2: [(True, 0.4)]}
    left = list(remaining_steps(sitting.plan, history))
    assert [(step.screen.shown.screen.text, step.trial and step.trial.number) for step in left[1:3]] == [
        ("Ready", None),
        ("", 3),
    ]
    assert [step.event for step in left].count("judge") == 1
