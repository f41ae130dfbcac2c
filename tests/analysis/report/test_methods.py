"""Methods says what happened, and not what was meant to."""

import shutil

import pytest

from flashbook.analysis import analyse, export_bids
from flashbook.analysis.report.methods import methods
from flashbook.protocols import make_plan
from flashbook.protocols.review.wording import describe
from flashbook.records import withdraw
from flashbook.records.study.new_session import _add_protocol_version
from flashbook.runner import simulate_study
from flashbook.runner.session.windowless import simulate_session
from support.protocols import TINY, shared, tiny
from support.task_protocols import small_task

pytestmark = pytest.mark.slow

ODD_TIMES = {"lit": "62.5 ms", "dark": "30 ms"}
BY_SESSION = {"ink": TINY["factors"]["ink"] | {"varies": "between sessions"}}


def written(path):
    return {paragraph.heading: paragraph.text for paragraph in methods(analyse(path, jobs=1))}


def varying(path):
    return [tuple(row) for paragraph in methods(analyse(path, jobs=1)) for row in paragraph.varying]


def test_durations_are_those_shown_at_each_participants_refresh_rate_also_in_an_export(tmp_path):
    protocol = tiny(stimulus=ODD_TIMES, cue={"kind": "box", "duration": "205 ms"})
    simulate_study(protocol, [1], tmp_path / "study")
    text = written(tmp_path / "study")
    assert "lasted 66.7 ms. The gap after a stimulus was 33.3 ms. Onsets were 100 ms apart" in text["Stimuli"]
    assert "around the target for 200 ms" in text["Procedure"]
    simulate_study(protocol, [2], tmp_path / "study", refresh_hz=144)
    export_bids(tmp_path / "study", tmp_path / "bids")
    for folder in ("study", "bids"):
        lit = [row[1:] for row in varying(tmp_path / folder) if row[0] == "Stimulus duration"]
        assert lit == [("sub-01", "66.7 ms"), ("sub-02", "62.5 ms")]


def test_a_jittered_time_is_a_range_and_a_levels_own_time_is_named(tmp_path):
    levels = {"quick": {}, "slow": {"stimulus": {"dark": "100 ms to 200 ms"}}}
    simulate_study(tiny(factors={"pace": {"varies": "between blocks", "levels": levels}}), [1, 2], tmp_path)
    assert varying(tmp_path)[:2] == [("Gap", "quick", "66.7 ms"), ("Gap", "slow", "100 to 200 ms")]


def test_each_of_two_tasks_is_described_in_the_ethics_pages_words(tmp_path):
    rest = {"screens": [{"event": "rest", "cross": True, "for": "1 s"}]}
    protocol = small_task(
        factors={"doing": {"varies": "between parts", "levels": {"word": {}, "rest": {"task": rest}}}}
    )
    simulate_study(protocol, [1, 2], tmp_path)
    assert "For rest, a trial consists of a fixation cross for 1 s." in describe(protocol).design
    assert ("Trial", "rest", "a fixation cross for 1000 ms") in varying(tmp_path)
    text = written(tmp_path)["Procedure"]
    assert "For rest, the trials took no response." in text and "For word, participants answered by key" in text


def test_only_orders_that_were_completed_count_as_counterbalanced(tmp_path):
    simulate_study(tiny(factors=BY_SESSION), [1, 2, 3, 4], tmp_path)
    assert "counterbalanced, by a Williams Latin square" in written(tmp_path)["Design"]
    shutil.rmtree(tmp_path / "sub-04/ses-2")
    withdraw(tmp_path, 2)
    text = written(tmp_path)
    assert "not balanced in this sample: both participants completed the same order, white then red" in text["Design"]
    assert "counterbalanced" not in text["Design"]
    assert "One further participant withdrew" in text["Participants"]


def test_sessions_that_were_run_out_of_order_count_as_they_were_run(tmp_path):
    protocol = tiny(factors=BY_SESSION)
    for participant, session in [(1, 1), (1, 2), (2, 2), (2, 1)]:
        simulate_session(make_plan(protocol, participant, session), tmp_path)
    assert "both participants completed the same order, white then red" in written(tmp_path)["Design"]


def test_each_version_of_an_amended_protocol_is_described(tmp_path):
    simulate_study(tiny(), [1], tmp_path)
    amended = tiny(stimulus={"lit": "6 frames", "dark": "4 frames"}, analysis={"primary": "Pz positive window mean"})
    _add_protocol_version(tmp_path, amended, reason="too fast", before="sub-02/ses-1")
    simulate_study(amended, [2], tmp_path, trials=1)
    text = written(tmp_path)
    assert "amended once in mid-study (“too fast”)" in text["Design"]
    assert "changed after data had been collected, in primary" in text["Design"]
    assert "The primary test, named by an amendment" in text["Statistics"]
    assert ("Stimulus duration", "protocol version 2", "100 ms") in varying(tmp_path)
    assert "Each participant completed 1 to 2 trials (18 to 36 stimuli) in each condition" in text["Procedure"]
    assert "cut short of the protocol in one session" in text["Procedure"]


def test_another_labs_files_give_what_they_hold_and_the_rest_is_marked():
    paragraphs = {paragraph.heading: paragraph for paragraph in methods(analyse(shared("bci2000"), jobs=1))}
    # The header has StimulusDuration 125 ms and ISIMinDuration 125 ms.
    assert "lasted 125 ms. The gap after a stimulus was 125 ms" in paragraphs["Stimuli"].text
    assert "the task and the instructions" in paragraphs["Procedure"].to_add
    assert "impedances" in paragraphs["Recording"].to_add


def test_late_frames_are_counted_and_make_no_range_of_a_steady_time(tmp_path):
    simulate_study(tiny(simulation=TINY["simulation"] | {"late_flashes": list(range(2, 60, 4))}), [1], tmp_path)
    text = written(tmp_path)
    assert "lasted 66.7 ms. The gap after a stimulus was 66.7 ms" in text["Stimuli"]
    assert "Frames were dropped in 15 of 72 stimuli" in text["Recording"]
