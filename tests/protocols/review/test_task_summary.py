"""What `check` and the ethics summary say of a task."""

import base64
import io
import json
import re

import pytest
from PIL import Image

from flashbook.protocols import load_protocol, summarise
from flashbook.protocols.review.screens.fonts import font_mistakes
from flashbook.protocols.review.wording import describe
from flashbook.protocols.settings.rig import Rig
from support.commands import flashbook
from support.protocols import TINY, tiny
from support.task_protocols import TASK, small_task, task_text

CROSS, WORD, BLANK = TASK["screens"]
NO_FONT_HAS = "\U0010fffd"


def warnings(task=None, rig=None, **top):
    return "\n".join(summarise(small_task(task, **top), rig=rig).warnings)


def test_flankers_has_its_published_counts_and_its_codes():
    summary = summarise(load_protocol("flankers"))
    found = [(event.name, event.count, event.codes, event.right_answers) for event in summary.conditions[0].events]
    half = {"left": 100, "right": 100}
    assert found == [("congruent", 200, [11, 12], half), ("incongruent", 200, [21, 22], half)]
    assert [mapping.keys for mapping in summary.keys] == [{"left": "f", "right": "j"}]
    assert summary.sessions[0].duration_s == pytest.approx(400 * 1.5 + 10 * 4 + 2, abs=4)


def test_a_length_lies_between_quick_responses_and_deadlines_and_further_practice_stands_apart():
    asks = WORD | {"for": "until response", "response": {"correct": "{side}", "within": "2 s"}}
    feedback = {"task": {"feedback": {"wrong": "No", "for": "1 s"}}}
    phases = [{"kind": "practice", "until": "80%", "most_rounds": 4, "settings": feedback}, {"kind": "task"}]
    summary = summarise(small_task({"screens": [CROSS, asks, BLANK]}, phases=phases))
    (session,) = summary.sessions
    assert (session.trials, session.practice_trials) == (8, 4)
    assert session.length.shortest_s == pytest.approx(8 * (0.1 + 0.2 + 0.8) + 2)
    assert session.duration_s == pytest.approx(8 * (0.1 + 2 + 0.8) + 4 * 1 + 2)
    assert session.length.further_practice_s == pytest.approx(3 * 4 * (0.1 + 2 + 0.8 + 1))
    assert [time.frames for time in summary.conditions[1].times] == [(6, 6), (1, 120), (48, 48)]


@pytest.mark.parametrize(
    ("screens", "expected"),
    [
        ([CROSS | {"for": "25 ms"}, WORD, BLANK], "task.screens.1: 25 ms is 1.50 frames at 60 Hz"),
        ([{"event": "prime", "text": "a", "for": "1 frames"}, WORD, BLANK], "task.screens.1: this event lasts one"),
        ([WORD | {"for": "until response"}], "task.screens.1: this waits for a response without a limit"),
        ([CROSS, WORD], "task.screens.2: a response has 200 ms or less"),
        ([WORD | {"response": {"correct": "{side}", "within": "2 s"}}, BLANK], "before the deadline of 2000 ms"),
        ([WORD | {"colour": "gray"}, BLANK], "has the background's colour"),
        ([WORD | {"at": ["0", "100 px to 530 px"]}, BLANK], "a 16:9 screen has 1920 x 1080"),
        ([WORD | {"at": ["-900 px", "-480 px"]}, BLANK], "reaches under the light sensor's square in the bottom left"),
    ],
)
def test_each_doubtful_screen_gets_one_warning(screens, expected):
    found = warnings({"screens": screens})
    assert expected in found and "\n" not in found


def test_what_looks_like_those_but_is_sound_gets_none():
    on_a_card = {"show": [{"shape": "square", "size": "200 px"}, {"text": "a", "colour": "gray"}], "for": "1 s"}
    prime = {"event": "prime", "text": "a", "for": "2 frames"}
    rig = Rig.model_validate({"format": 1, "patch": {"corner": "top left"}})
    assert warnings({"screens": [on_a_card, prime, WORD | {"at": ["-900 px", "-480 px"]}, BLANK]}, rig) == ""


def test_trials_that_are_no_whole_passes_are_warned_of_but_not_in_practice():
    assert "6 trials of a list of 4, so some rows come more often" in warnings(parts={"trials": 6})
    assert "some rows are never shown" in warnings(parts={"trials": 3})
    assert warnings(phases=[{"kind": "practice", "settings": {"parts": {"trials": 3}}}, {"kind": "task"}]) == ""


@pytest.mark.parametrize(
    ("last_row", "expected"),
    [
        ("cat.,tame", '"cat" and "cat." are two events'),
        ("ｃａｔ,tame", '"cat" and "ｃａｔ" are two events'),
        ("Cat,tame", '"cat" and "Cat" are two events'),
        ("word,kind", "words.csv:4: this row repeats the header"),
        ("total,tame", None),
        ("cat+,", None),
    ],
)
def test_a_slip_in_the_spreadsheet_is_warned_of(tmp_path, last_row, expected):
    (tmp_path / "words.csv").write_text(f"word,kind\ncat,tame\nfox,wild\n{last_row}\n", "utf-8")
    task = {"list": "words.csv", "cross": None, "screens": [{"event": "{word}", "text": "x", "for": "1 s"}, BLANK]}
    found = summarise(small_task(task, tmp_path)).warnings
    assert [expected in text for text in found] == [True] if expected else found == []


def test_events_that_differ_in_the_finger_too_are_a_confound_until_the_keys_are_swapped():
    task = {"screens": [WORD | {"response": {"correct": "{word}"}}, BLANK], "keys": {"cat": "f", "dog": "j"}}
    assert '"cat" is always answered with f and "dog" with j' in warnings(task)
    levels = {"one": {}, "other": {"task": {"keys": {"cat": "j", "dog": "f"}}}}
    protocol = small_task(task, factors={"mapping": {"varies": "between participants", "levels": levels}})
    summary = summarise(protocol)
    assert summary.warnings == []
    assert [(mapping.levels, mapping.keys["cat"]) for mapping in summary.keys] == [("one", "f"), ("other", "j")]


def test_conditions_that_differ_in_two_things_or_in_none():
    def of_level(changes, screens=TASK["screens"]):
        factors = {"load": {"varies": "between blocks", "levels": {"low": {}, "high": changes}}}
        return warnings({"screens": screens}, factors=factors, parts={"blocks": 2})

    slower = [CROSS, WORD, {"for": "2 s"}]
    assert of_level({"task": {"screens": slower}}) == ""
    found = of_level({"task": {"screens": slower, "background": "black"}})
    assert "in the background (task.background) and in the timing of the screens (task.screens.3.for)" in found
    assert "low and high are shown alike" in of_level({})
    assert of_level({}, [{"text": "{load}", "for": "1 s"}, WORD, BLANK]) == ""


def test_a_missing_character_or_font_is_a_mistake_with_its_line_but_the_protocol_still_opens(tmp_path):
    (tmp_path / "words.csv").write_text(f"word,side\ncat,left\nd{NO_FONT_HAS}g,right\n", "utf-8")
    text = task_text({"cross": None, "list": "words.csv", "screens": [WORD, {"text": "a", "font": "Nonesuch"} | BLANK]})
    (path := tmp_path / "task.yaml").write_text(text, "utf-8")
    ran = flashbook("check", path, "--json")
    found = [(mistake["file"], mistake["line"], mistake["key"]) for mistake in json.loads(ran.out)["mistakes"]]
    line = next(number for number, each in enumerate(text.splitlines(), 1) if "Nonesuch" in each)
    assert (ran.status, found) == (1, [("words.csv", 3, "word"), (str(path), line, "task.screens.2.font")])
    assert load_protocol(path).activity_name == "task"
    assert font_mistakes(small_task({"cross": {"word": ["Ärger", "λόγος"], "side": ["left"]}}), "task.yaml") == []


def test_check_and_the_ethics_summary_describe_stroop_without_a_word_of_spellers(tmp_path):
    ran = flashbook("check", "stroop", "--ethics", tmp_path / "ethics.html")
    page = (tmp_path / "ethics.html").read_text("utf-8")
    words = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert ran.status == 0 and re.search(r"incongruent +light +blue 32, green 32, red 32 +96 +2", ran.out)
    assert not re.search(r"flashes|cell|pattern is|symbol|spell|calibration", ran.out + words, re.IGNORECASE)
    for fact in ("until it reaches 80% right responses", "The deadline is 2000 ms", "Too slow", "5 to 11"):
        assert fact in words
    cross, word, _ = [Image.open(io.BytesIO(base64.b64decode(png))) for png in re.findall(r'base64,([^"]*)', page)[:3]]
    inks = {(255, 0, 0), (0, 128, 0), (0, 0, 255)}
    assert [len(inks & {colour for _, colour in screen.getcolors(10_000)}) for screen in (cross, word)] == [0, 1]


def test_a_users_text_stays_text_in_the_ethics_summary(tmp_path):
    (path := tmp_path / "task.yaml").write_text(task_text({"cross": {"word": ['"><b>'], "side": ["left"]}}), "utf-8")
    assert flashbook("check", path, "--ethics", tmp_path / "ethics.html").status == 0
    assert "<b>" not in (tmp_path / "ethics.html").read_text("utf-8")


def test_ratings_and_withheld_responses_are_put_in_words():
    rates = {"text": "How sure?", "response": {"scale": "1 to 5", "within": "3 s"}}
    rows = [{"word": "go", "side": "space"}, {"word": "stop", "side": ""}]
    protocol = small_task({"cross": None, "list": rows, "screens": [WORD, BLANK, rates]})
    assert describe(protocol).design[1:] == [
        'A trial consists of "go" or "stop" for 12 frames; then an empty screen for 48 frames; then "How sure?" until '
        "the response."
    ]
    assert describe(protocol).task[1:4] == [
        "Participants answer by key with “space”.",
        "In some trials it is right to press nothing.",
        "Participants give ratings from 1 to 5 by key.",
    ]


def test_an_item_that_some_rows_lack_keeps_its_own_colour_and_size():
    show = [
        {"shape": "circle", "count": "{n}", "size": "8 deg", "colour": "yellow"},
        {"text": "{w}", "colour": "{ink}"},
    ]
    rows = [{"w": "cat", "n": 0, "ink": "red"}, {"w": "dog", "n": 1, "ink": ""}]
    protocol = small_task({"cross": None, "list": rows, "screens": [{"event": "e", "for": "1 s", "show": show}]})
    assert describe(protocol).design[1] == (
        'A trial consists of a circle (yellow, 8° high) in some trials and "cat" or "dog" (red or white) for 1 s.'
    )


def test_a_speller_with_practice_and_a_factor_between_participants_has_a_row_for_each():
    size = {"varies": "between participants", "levels": {"small": {}, "huge": {"layout": {"size": "5 deg"}}}}
    protocol = tiny(factors=TINY["factors"] | {"size": size}, phases=[{"kind": "practice"}, {"kind": "calibration"}])
    summary = summarise(protocol)
    assert [(one.label, one.trials) for one in summary.conditions[:2]] == [
        ("white/small (practice)", 2),
        ("white/huge (practice)", 2),
    ]
    assert summary.unsafe == ["white/huge (practice)", "red/huge (practice)", "white/huge", "red/huge"]
    assert "There is a round of practice, which is not analysed." in describe(protocol).task


def test_levels_with_screens_of_their_own_and_a_screen_of_some_trials_are_told_apart():
    probe = {"shape": "arrow", "for": "1 s", "when": "{probed}"}
    levels = {"plain": {}, "probed": {"task": {"screens": [WORD, probe]}}}
    task = {"screens": [WORD, BLANK], "cross": {"word": ["cat"], "side": ["left"], "probed": ["yes", "no"]}}
    protocol = small_task(task, factors={"kind": {"varies": "between parts", "levels": levels}})
    assert describe(protocol).design[2:] == [
        'For plain, a trial consists of "cat" for 12 frames; then an empty screen for 48 frames.',
        'For probed, a trial consists of "cat" for 12 frames; then in some trials an arrow for 1 s.',
    ]
