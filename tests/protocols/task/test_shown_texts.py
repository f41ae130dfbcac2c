"""No text reaches a participant with a placeholder in it."""

import pytest

from flashbook.protocols import InputError, make_plan
from flashbook.protocols.planning.steps import Ask, Wait
from flashbook.protocols.planning.timeline import timeline
from support.protocols import tiny
from support.task_protocols import TASK, mistakes_in, small_task

HANDS = {"hand": {"varies": "between participants", "levels": {"left": {}, "right": {}}}}


def question(text="How was it?", after="trial", **more):
    return {"name": after, "after": after, "kind": "choice" if more else "rating", "text": text} | more


def practised(text):
    return [{"kind": "practice", "until": "80%", "again_text": text}, {"kind": "task"}]


def test_a_question_names_its_trials_columns_and_its_blocks_levels():
    questions = [question("Was {{the}} {Word} {hand}?"), question("{keys.left}?", "block", options=["{hand}", "no"])]
    protocol = small_task({"order": "fixed", "keys": {"left": "f", "right": "j"}}, questions=questions, factors=HANDS)
    asked = [step.question for step in timeline(make_plan(protocol, 2)) if isinstance(step, Ask)]
    assert [each.text for each in asked] == ["Was {the} cat right?"] * 2 + ["Was {the} dog right?"] * 2 + ["f?"]
    assert asked[-1].options == ["right", "no"]


def test_the_text_before_more_practice_names_a_key():
    protocol = small_task({"keys": {"left": "f", "right": "j"}}, phases=practised("Left is {keys.left}."))
    assert protocol.study.phases[0].again_text == "Left is f."


@pytest.mark.parametrize("text", ["Was it {nosuch}?", "Was it {word?", "Was it word}?"])
@pytest.mark.parametrize(
    ("key", "written"),
    [
        ("questions.1.text", lambda text: {"questions": [question(text)]}),
        ("questions.1.text", lambda text: {"questions": [question(text, "session")]}),
        ("questions.1.options.2", lambda text: {"questions": [question(options=["a", text])]}),
        ("breaks.text", lambda text: {"breaks": {"text": text}}),
        ("instructions.proceed", lambda text: {"instructions": {"proceed": text}}),
        ("instructions.end", lambda text: {"instructions": {"end": text}}),
        ("phases.1.again_text", lambda text: {"phases": practised(text)}),
        ("task.feedback.wrong.1.text", lambda text: {"task": {"feedback": {"wrong": text}}}),
        ("task.block_feedback.1", lambda text: {"task": {"block_feedback": text}}),
        ("task.lead_in.1.text", lambda text: {"task": {"lead_in": [{"text": text, "for": "1 s"}]}}),
    ],
)
def test_a_placeholder_that_cannot_be_filled_is_a_mistake(text, key, written):
    (mistake,) = mistakes_in(**written(text))
    assert mistake.key.startswith(key) and ("nosuch" in mistake.message or "lacks a brace" in mistake.message)


@pytest.mark.parametrize("asked", [question("{word}?", "block"), question(options=["{word}", "other"])])
def test_only_the_text_of_a_question_after_a_trial_may_name_what_differs_between_trials(asked):
    (mistake,) = mistakes_in(questions=[asked])
    assert '"word" has no single value' in mistake.message


def test_a_placeholder_within_a_cell_is_refused_where_it_would_be_shown(tmp_path):
    (tmp_path / "list.csv").write_text("word,side,note\ncat,left,{word}\nPress {side},right,\n")
    (mistake,) = mistakes_in({"list": "list.csv", "cross": None, "screens": TASK["screens"]}, tmp_path)
    assert (mistake.file, mistake.line, mistake.key) == ("list.csv", 3, "word")


def test_a_spellers_texts_name_its_levels():
    protocol = tiny(instructions={"block": "Now in {ink}."}, questions=[question("Was {ink} hard?")])
    steps = timeline(make_plan(protocol, 1))
    shown = {
        step.question.text if isinstance(step, Ask) else step.text
        for step in steps
        if step.waits_for_key or isinstance(step, Wait)
    }
    assert {"Now in white.", "Now in red.", "Was white hard?", "Was red hard?"} <= shown
    with pytest.raises(InputError, match='instructions.block: .*"nosuch"'):
        tiny(instructions={"block": "{nosuch}"})
