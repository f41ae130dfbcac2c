"""A plug-in's activity, from `check` to the report. It is the manual's staircase."""

import json
import random
import time

import pandas as pd
import pytest

from acme.staircase import Staircase
from flashbook.analysis import analyse
from flashbook.analysis.report.methods import methods
from flashbook.core import registry
from flashbook.core.errors import InputError, MistakesError
from flashbook.protocols import load_protocol, make_plan, protocol_schema, summarise
from flashbook.protocols.loading import parsing
from flashbook.protocols.review.wording import describe
from flashbook.protocols.settings import activities
from flashbook.records import planned_table, read_flash_table, read_log
from flashbook.records.study.folder import SessionFolder, table_beside
from flashbook.records.study.session_plan import session_plan
from flashbook.runner.presentation.messages import Pause, Repeat, Stop
from flashbook.runner.presentation.resume import read_history
from flashbook.runner.session.trying import shortened_plan
from support import sittings
from support.commands import finish, flashbook, start
from support.plug_in import register
from support.sittings import Sitting, resume, right, wrong

CACHES = (
    registry._installed,
    registry._entries,
    parsing._only,
    activities.activities,
    activities._sections,
    activities.section_owners,
    activities.protocol_file,
)
WRONG_AT = (5, 6)
LEVELS = [8, 8, 7, 7, 6, 7, 8, 8, 7, 7]
"""Two down, one up, for someone who is wrong in the trials `WRONG_AT`."""


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch, request):
    metadata = register(tmp_path / "site", monkeypatch, "activities")
    monkeypatch.syspath_prepend(tmp_path / "site")
    for cached in CACHES:
        cached.cache_clear()
        request.addfinalizer(cached.cache_clear)
    return metadata


def written(folder, **changes):
    top = {"format": 1, "title": "Dots", "seed": 4, "staircase": {}, "parts": {"trials": 10}, "streams": {}}
    (folder / "dots.yaml").write_text(json.dumps(top | changes, indent=1))
    return folder / "dots.yaml"


def answer(marker):
    return wrong(marker) if marker.trial in WRONG_AT else right(marker)


def levels(table):
    return table[table["status"] == "complete"]["level"].astype(int).tolist()


def test_each_trial_follows_from_the_earlier_responses_and_feedback_from_its_own(tmp_path):
    sitting = Sitting(load_protocol(written(tmp_path)), tmp_path / "study", answer)
    assert levels(sitting.table) == LEVELS
    screens = [step for step in sitting.screens if step.event == "screen"]
    assert tuple(step.trial.number for step in screens if step.screen.shown.screen.text == "Wrong side") == WRONG_AT


@pytest.mark.parametrize("message", [Pause(), Repeat()])
@pytest.mark.parametrize("time_s", [1.3, 3.25, 4.7, 6.5, 8.3])
def test_an_interruption_never_makes_a_response_count_twice(tmp_path, message, time_s):
    table = Sitting(load_protocol(written(tmp_path)), tmp_path / "study", answer, at=[(time_s, message)]).table
    whole = table[table["status"] == "complete"]
    expected, level, run = [], 8, 0
    for correct in whole["correct"]:
        expected.append(level)
        run = run + 1 if correct else 0
        level = min(level + 1, 8) if not correct else level - (run % 2 == 0)
    assert levels(table) == expected and len(whole) >= 9


def test_a_resume_goes_on_at_the_level_that_the_recorded_responses_give(tmp_path):
    protocol = load_protocol(written(tmp_path, streams={"eeg": {"type": "EEG"}}))
    sitting = Sitting(protocol, tmp_path / "study", answer, lambda marker: [Stop()] * (marker.trial == 6))
    folder = sitting.outcome.folder
    assert resume(make_plan(protocol, 1), folder, lambda rig, connections: None).trials_done == 10
    later = read_flash_table(table_beside(folder.recording(2), "events"))
    assert (levels(sitting.table), levels(later)[0]) == (LEVELS[:5], LEVELS[5])


@pytest.mark.parametrize("value", [-3, 0.1 + 0.2, True, None, "", "n/a", "NA", "=x", " é ", "007"])
def test_any_value_of_a_trial_is_found_again_in_the_event_table(tmp_path, monkeypatch, value):
    monkeypatch.setattr(Staircase, "bounds", lambda self: [{"level": 8, "side": "left", "name": value}])
    monkeypatch.delattr(Staircase, "trials")
    sitting = Sitting(load_protocol(written(tmp_path, parts={"trials": 2})), tmp_path / "study", right)
    (past,) = read_history(sitting.outcome.folder, sitting.plan).past.values()
    assert past[2] == ({"level": 8, "side": "left", "name": value}, "f", True, 0.4)


def test_a_try_adapts_too_and_a_sound_is_handed_over_in_time(tmp_path, monkeypatch):
    plain, tone = Staircase.steps, {"sound": {"tone": "1 kHz", "for": "50 ms"}, "for": "100 ms"}
    monkeypatch.setattr(Staircase, "steps", lambda self, trial: [{"for": "200 ms"}, tone, *plain(self, trial)])
    monkeypatch.setattr(sittings, "make_plan", lambda *given: shortened_plan(make_plan(*given)))
    sitting = Sitting(load_protocol(written(tmp_path)), tmp_path / "study", lambda one: one.keys and answer(one) or [])
    assert levels(sitting.table.query("trial_type == 'dot'")) == LEVELS
    assert min(sitting.handed_ahead_s) == pytest.approx(0.15)


def test_check_the_plan_and_the_ethics_page_describe_it(tmp_path):
    path = written(tmp_path, parts={"trials": 100}, phases=[{"kind": "practice", "until": "80%"}, {"kind": "task"}])
    ran = flashbook("check", path, "--ethics", tmp_path / "ethics.html")
    assert ran.status == 0 and "Flash safety: within" in ran.out
    assert "gets fainter after 2 right answers" in (tmp_path / "ethics.html").read_text("utf-8")
    length = summarise(load_protocol(path)).sessions[0].length
    # A trial takes 1.6 s on average, and 0.3 s more after a wrong answer. The last screen takes 2 s.
    assert (length.shortest_s, length.longest_s) == pytest.approx((322, 382), abs=3)
    assert planned_table(make_plan(load_protocol(path), 1))["level"].tolist()[:6] == list("887766")


def test_a_flash_that_only_wrong_answers_reach_is_found(tmp_path, monkeypatch):
    def steps(self, trial):
        colour = "white" if trial["level"] == 1 else "black"
        yield {
            "event": "dot",
            "shape": "square",
            "size": "12 deg",
            "colour": "black",
            "for": "6 frames",
            "response": {"correct": "f", "keys": ["f"]},
        }
        yield {"shape": "square", "size": "12 deg", "colour": colour, "for": "6 frames"}

    def trials(self, history, rng):
        while True:
            yield {"level": 1 if history and not history[-1].correct else 2, "side": "left"}

    monkeypatch.setattr(Staircase, "steps", steps)
    monkeypatch.setattr(Staircase, "trials", trials)
    assert summarise(load_protocol(written(tmp_path, staircase={"levels": 2}))).unsafe == ["all"]


def test_an_aversive_event_counts_as_if_every_trial_gave_it(tmp_path, monkeypatch):
    plain = Staircase.steps
    shock = {"event": "shock", "text": "!", "aversive": True, "for": "1 s"}
    monkeypatch.setattr(
        Staircase, "steps", lambda self, trial: [shock] * (trial["level"] == 1) + list(plain(self, trial))
    )
    assert [(each.name, each.a_session) for each in summarise(load_protocol(written(tmp_path))).aversive] == [
        ("shock", 10)
    ]


SHOCK = {"event": "shock", "text": "!", "aversive": True, "for": "500 ms"}


def replace_with(monkeypatch, bounds, steps, trials=None):
    monkeypatch.setattr(Staircase, "bounds", lambda self: bounds)
    monkeypatch.setattr(Staircase, "steps", lambda self, trial: steps(trial))
    monkeypatch.delattr(Staircase, "trials")
    if trials:
        monkeypatch.setattr(Staircase, "trials", lambda self, history, rng: iter(lambda: trials(history), None))


def test_a_screen_or_a_sound_whose_when_is_false_is_left_out(tmp_path, monkeypatch):
    noise = {"sound": {"noise": "white", "for": "100 ms", "when": False}}
    cue = {"event": "cue", "text": "x", "for": "1 s"}
    replace_with(
        monkeypatch, [{"plus": True}, {"plus": False}], lambda one: [cue, SHOCK | {"when": one["plus"]}, noise]
    )
    table = Sitting(load_protocol(written(tmp_path)), tmp_path / "study", lambda marker: []).table
    assert table.query("trial_type != 'cue'")[["trial_type", "plus"]].values.tolist() == [["shock", "True"]] * 5


@pytest.mark.parametrize("message", [Pause(), Stop()])
def test_an_aversive_trial_that_was_cut_is_not_chosen_again(tmp_path, monkeypatch, message):
    def steps(trial):
        return [SHOCK if trial["kind"] == "shock" else {"event": "safe", "text": "x", "for": "500 ms"}, {"for": "2 s"}]

    def third(history):
        return {"kind": "shock" if len(history) == 2 else "safe"}

    replace_with(monkeypatch, [{"kind": "safe"}, {"kind": "shock"}], steps, third)
    protocol = load_protocol(written(tmp_path, parts={"trials": 5}, streams={"eeg": {"type": "EEG"}}))
    sitting = Sitting(protocol, tmp_path / "study", lambda one: [], lambda one: [message] * (one.name == "shock"))
    folder = sitting.outcome.folder
    if sitting.outcome.stopped:
        resume(make_plan(protocol, 1), folder, lambda rig, connections: None)
    table = pd.concat(read_flash_table(table_beside(each, "events")) for each in folder.recordings())
    assert table["trial_type"].tolist() == ["safe", "safe", "shock", "safe", "safe"]


def test_columns_and_factors_may_have_capitals_and_spaces(tmp_path, monkeypatch):
    replace_with(monkeypatch, [{"Set Size": 2}, {"Set Size": 4}], lambda trial: [SHOCK])
    path = written(tmp_path, factors={"Load": {"varies": "between parts", "levels": {"a": {}}}})
    sitting = Sitting(load_protocol(path), tmp_path / "study", lambda marker: [])
    (past,) = read_history(sitting.outcome.folder, sitting.plan).past.values()
    assert sorted(each.trial["Set Size"] for each in past.values()) == [2] * 5 + [4] * 5


def test_an_unsafe_pair_among_many_bounds_is_found(tmp_path, monkeypatch):
    """Of the greys, only 108 and 145 differ by a tenth in luminance."""
    greys = [128, 128, 128, 108, 128, 145] + [128] * 34
    patch = {"event": "patch", "shape": "square", "size": "12 deg", "for": "100 ms"}
    bounds = [{"grey": grey, "number": number} for number, grey in enumerate(greys)]
    replace_with(
        monkeypatch, bounds, lambda one: [patch | {"colour": "#" + 3 * f"{one['grey']:x}"}], lambda history: bounds[0]
    )
    assert summarise(load_protocol(written(tmp_path))).unsafe == ["all"]


def test_trials_of_different_lengths_are_described_apart(tmp_path, monkeypatch):
    digit, probe = {"text": "7", "for": "1 s"}, {"event": "probe", "text": "?", "for": "2 s"}
    replace_with(monkeypatch, [{"digits": 1}, {"digits": 2}], lambda trial: [digit] * trial["digits"] + [probe])
    told = '"7" for 1 s; then "?" for 2 s. Or else: "7" for 1 s; then "7" for 1 s; then "?" for 2 s.'
    assert f"A trial consists of {told}" in describe(load_protocol(written(tmp_path))).design


@pytest.mark.parametrize(
    ("screen", "choose", "cause"),
    [
        ({"event": "x", "sound": {"tone": "1 kHz", "for": "50 ms"}}, None, "Begin the trial with a silent screen"),
        (SHOCK | {"response": {"keys": ["f"], "within": "3 s"}}, None, "ends before this deadline"),
        (SHOCK, lambda history: {"n": random.randrange(4)}, 'Draw only from "rng"'),
    ],
)
def test_what_would_delay_a_trial_or_keep_a_session_from_resuming_is_refused(
    tmp_path, monkeypatch, screen, choose, cause
):
    replace_with(monkeypatch, [{"n": n} for n in range(4)], lambda trial: [screen], choose)
    with pytest.raises(MistakesError, match=cause):
        load_protocol(written(tmp_path))


def test_another_version_resumes_nothing_needs_an_amendment_and_does_not_speak_for_the_first(tmp_path, installed):
    path, study = written(tmp_path), tmp_path / "study"
    assert flashbook("simulate", path, "--participants", 1, "--out", study).status == 0
    installed.write_text(installed.read_text().replace("1.2", "2.0"))
    registry._installed.cache_clear()
    with pytest.raises(InputError, match="begun with .* acme 1.2"):
        session_plan(SessionFolder(study, 1, 1), load_protocol(path))
    ran = flashbook("simulate", path, "--participants", 1, "--first", 2, "--out", study)
    assert ran.status == 2 and "acme 1.2" in ran.err and "acme 2.0" in ran.err
    text = " ".join(map(str, methods(analyse(study, jobs=1))))
    assert "of acme 1.2" in text and "acme 2.0" not in text and "A trial consisted" not in text


def test_without_its_plug_in_a_protocol_says_so(tmp_path, installed):
    (installed.parent / "entry_points.txt").unlink()
    with pytest.raises(MistakesError, match="staircase: Unknown key.*install that plug-in.$"):
        load_protocol(written(tmp_path))


def test_a_trial_outside_the_bounds_is_refused_when_the_protocol_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(Staircase, "bounds", lambda self: [{"level": 8, "side": side} for side in ("left", "right")])
    with pytest.raises(MistakesError, match="'level': '7'.* not among its bounds"):
        load_protocol(written(tmp_path))


def test_its_section_is_in_the_schema_and_its_mistakes_have_their_line(tmp_path):
    schema = protocol_schema()
    assert "fainter" in schema["properties"]["staircase"]["description"]
    assert "staircase" in schema["$defs"]["Phase"]["properties"]["settings"]["properties"]
    with pytest.raises(MistakesError, match=r"dots.yaml:6: staircase.levels: .* 12 or less"):
        load_protocol(written(tmp_path, staircase={"levels": 13}))


def test_levels_change_its_settings_and_the_analysis_treats_its_events_as_a_tasks(tmp_path):
    rule = {"varies": "between trials", "levels": {"two": {}, "three": {"staircase": {"down": 3}}}}
    erp = {"components": {"P3": {"wave": "dot", "channels": ["Pz"], "window": "300 ms to 500 ms"}}}
    path = written(
        tmp_path,
        factors={"rule": rule},
        parts={"trials": 40},
        streams={"eeg": {"type": "EEG"}},
        simulation={"channels": ["Cz", "Pz"]},
        analysis={"primary": "P3", **erp},
    )
    assert flashbook("simulate", path, "--participants", 3, "--out", tmp_path / "study").status == 0
    ran = flashbook("analyse", tmp_path / "study", "--out", tmp_path / "results")
    assert ran.status == 0, ran.err
    assert (tmp_path / "results" / "report.html").exists()
    folders = [SessionFolder(tmp_path / "study", number, 1) for number in (1, 2, 3)]
    trials = pd.concat(
        read_flash_table(table_beside(each.recording(), "events")).assign(participant=each.participant)
        for each in folders
    )
    assert len(trials) == 120 and {"level", "side", "rule", "correct"} <= set(trials)
    assert trials[trials["rule"] == "three"].groupby("participant").head(3)["level"].eq("8").all()
    results = analyse(tmp_path / "study")
    assert {"two", "three"} <= set(results.tables["tests"].iloc[0]) and len(results.tables["behaviour"])
    text = " ".join(map(str, methods(results)))
    assert 'the activity "staircase" of acme 1.2' in text and "after 3 right answers" in text


@pytest.mark.live
def test_a_live_session_is_resumed_after_a_kill(tmp_path):
    path, folder = written(tmp_path, parts={"blocks": 2, "trials": 4}), SessionFolder(tmp_path / "study", 1, 1)
    words = ["run", path, "--participant", 1, "--out", folder.study, "--simulate"]
    process = start(*words)
    while not (folder.log.exists() and any(entry.get("block") == 2 for entry in read_log(folder.log))):
        assert process.poll() is None, finish(process).err
        time.sleep(0.1)
    process.kill()
    finish(process)
    time.sleep(2)
    ran = finish(start(*words, "--resume"))
    assert ran.status == 0, ran.err
    table = pd.concat(read_flash_table(table_beside(each, "events")) for each in folder.recordings())
    whole = table[table["status"] == "complete"]
    assert whole["trial"].tolist() == list(range(1, 9))
    assert not whole["correct"].all() or levels(whole) == [8, 8, 7, 7, 6, 6, 5, 5]
