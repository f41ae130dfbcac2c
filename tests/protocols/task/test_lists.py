"""Lists as people save them, and mistakes named where they stand."""

import importlib.util
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy.io import wavfile

from flashbook.core import assets
from flashbook.protocols import InputError, load_protocol, make_plan
from flashbook.records.study.new_session import create_session
from support.protocols import SAVED_AS, tiny
from support.task_protocols import mistakes_in, small_task, table_of, task_text

WORDS = 'word,Right Key,seconds\ncafé,left,0.5\n"one, two",right,1\nNO,,0.25\n'
SHOW_WORD = [{"event": "word", "text": "{word}", "for": "{seconds} s", "response": {"correct": "{right_key}"}}]


def listed(name, screens, **more):
    return {"list": name, "cross": None, "order": "fixed", "screens": screens} | more


def assert_are_the_words(name, folder):
    table = table_of(small_task(listed(name, SHOW_WORD), folder))
    expected = [["café", "left", 0.5], ["one, two", "right", 1], ["NO", "none", 0.25]]
    assert table[["word", "expected", "duration"]].values.tolist() == expected


FORMS = SAVED_AS | {
    "Excel in Germany": lambda _: (
        "word;Right Key;seconds;;\r\ncafé;left;0,5;;\r\none, two;right;1;;\r\nNO;;0,25;;\r\n;;;;\r\n".encode(
            "utf-8-sig"
        )
    ),
    "with a title": lambda text: ("Words of study 2\n" + text).encode(),
    "from pandas": lambda _: ',word,Right Key,seconds\n0,café,left,0.5\n1,"one, two",right,1\n2,NO,None,.25\n'.encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(form, tmp_path):
    (tmp_path / "words.csv").write_bytes(FORMS[form](WORDS))
    assert_are_the_words("words.csv", tmp_path)


def test_of_a_workbook_the_first_sheet_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["word", "Right Key", "seconds"], ["café", "left", 0.5], ["one, two", "right", 1], ["NO", None, 0.25]):
        book.active.append(row)
    book.create_sheet("notes").append(["made", "in", "2020"])
    book.save(tmp_path / "words.xlsx")
    assert_are_the_words("words.xlsx", tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "stroop/trialTypes.csv",
        "stroopExtended/trialTypes.xlsx",
        "stroopExtended/trialTypesReverse.xlsx",
        "stroopVoice/conditions.xlsx",
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning:openpyxl")
def test_psychopys_stroop_conditions_are_lists_as_they_are(name, tmp_path):
    source = Path(importlib.util.find_spec("psychopy").origin).parent / "demos/builder/Experiments" / name
    shutil.copy(source, tmp_path)
    screen = {"event": "{congruent}", "text": "{text}", "colour": "{letterColor}", "response": {"correct": "{corrAns}"}}
    keys = {"red": "r", "green": "g", "blue": "b"} if "Voice" in name else None
    plan = make_plan(small_task(listed(source.name, [screen], keys=keys), tmp_path), 1)
    shown = [trial.screens[0].shown for trial in plan.trials]
    theirs = (pd.read_csv if source.suffix == ".csv" else pd.read_excel)(source).dropna(how="all")
    assert [[one.screen.text, one.screen.colour, one.answers.expected] for one in shown] == theirs.values[
        :, :3
    ].tolist()
    assert {len(one.answers.keys) for one in shown} == {3}


def test_psychopys_colours_and_places_are_understood():
    rows = [{"ink": "$[1, -1, -1]", "pos": "[-0.5, 2]"}]
    screens = [{"event": "x", "text": "x", "colour": "{ink}", "at": "{pos} deg", "for": "1 s"}]
    (placed,) = make_plan(small_task(listed(rows, screens)), 1).trials[0].screens[0].placed
    assert (placed.item.colour, placed.x, placed.y, placed.item.unit) == ("#ff0000", -0.5, 2, "deg")


def pictures_in(folder, *names):
    for shade, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("L", (4, 4), shade).save(folder / name, "PNG")


def test_a_folder_gives_a_row_for_each_picture_and_is_frozen_with_the_session(tmp_path, monkeypatch):
    monkeypatch.setattr(assets, "MOST_KEPT_MB", 0)
    pictures_in(tmp_path, "set/faces/B.PNG", "set/faces/a.jpg", "set/cars/c.png", "set/cars/._c.png", "set/Thumbs.db")
    protocol = small_task(listed("set", [{"event": "{folder}", "picture": "{picture}", "for": "1 s"}]), tmp_path)
    assert table_of(protocol)[["trial_type", "list_name"]].values.tolist() == [
        ["cars", "c"],
        ["faces", "B"],
        ["faces", "a"],
    ]
    session = create_session(tmp_path / "study", make_plan(protocol, 1), simulated=True)
    assert load_protocol(session.protocol) == protocol
    shutil.rmtree(tmp_path / "set")
    assert protocol.assets[0].data == (session.path / "set/cars/c.png").read_bytes()
    (session.path / "set/cars/c.png").write_bytes(b"other")
    with pytest.raises(InputError, match="has changed or gone"):
        _ = protocol.assets[0].data


def test_lists_and_key_mappings_rotate_over_participants_and_make_no_conditions():
    rows = [{"version": version, "word": word, "side": "yes"} for version, word in ("1a", "1b", "2c", "2d")]
    keys = {"f": {"task": {"keys": {"yes": "f", "no": "j"}}}, "j": {"task": {"keys": {"yes": "j", "no": "f"}}}}
    factors = {
        "group": {"varies": "between participants", "levels": {"1": {}, "2": {}}},
        "mapping": {"varies": "between participants", "levels": keys},
    }
    protocol = small_task({"list": rows, "cross": None, "where": {"version": "{group}"}}, factors=factors)
    found = []
    for participant in range(1, 6):
        trials = make_plan(protocol, participant).trials
        found.append(("".join(sorted(t.columns["word"] for t in trials)), trials[0].screens[1].shown.answers.keys["f"]))
    assert found == [("ab", "yes"), ("ab", "no"), ("cd", "yes"), ("cd", "no"), ("ab", "yes")]
    assert (protocol.group_size, list(protocol.conditions)) == (4, ["all"])


def test_columns_with_our_own_names_keep_their_values_and_braces_stay_text():
    rows = [{"target": "{x}", "onset": "soon", "Condition": "=1+1", "list_onset": "too"}]
    protocol = small_task(listed(rows, [{"event": "x", "text": "{{{target}}}", "for": "1 s"}]))
    assert protocol.screens[0].text == "{{x}}"
    (row,) = table_of(protocol).to_dict("records")
    assert [row[f"list_{name}"] for name in rows[0]] == ["{x}", "soon", "=1+1", "too"]
    assert (row["onset"], row["condition"]) == (0, "all")


def test_an_empty_cell_leaves_out_its_screen_sound_or_setting():
    rows = [{"probe": "white", "extra": "yes", "ink": "red"}, {"probe": "", "extra": "", "ink": ""}]
    probe = {"noise": "{probe}", "for": "50 ms", "after": "500 ms", "event": "probe"}
    screens = [
        {"event": "cue", "shape": "star", "colour": "{ink}", "sound": probe, "for": "1 s"},
        {"event": "extra", "when": "{extra}", "for": "2 s"},
    ]
    table = table_of(small_task(listed(rows, screens)))
    assert table[["trial_type", "modality", "onset"]].values.tolist() == [
        ["cue", "light", 0],
        ["probe", "sound", 0.5],
        ["extra", "light", 1],
        ["cue", "light", 3],
    ]


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("TRUE", "FALSE"), ("1.0", "0.0"), ("1", "")])
def test_a_sound_that_is_left_out_needs_no_file(tmp_path, yes, no):
    wavfile.write(tmp_path / "ba.wav", 44100, 0.5 * np.sin(np.arange(4410, dtype=np.float32) / 9))
    rows = [{"word": "ba", "spoken": yes}, {"word": "da", "spoken": no}]
    sound = {"file": "{word}.wav", "when": "{spoken}", "event": "speech"}
    screens = [{"event": "print", "text": "{word}", "sound": sound, "for": "1 s"}]
    table = table_of(small_task(listed(rows, screens), tmp_path))
    assert table[["trial_type", "word"]].values.tolist() == [["print", "ba"], ["speech", "ba"], ["print", "da"]]


def test_a_mistake_in_a_sound_is_named_at_that_sound_though_an_earlier_one_is_left_out():
    sounds = [{"tone": "{pitch}", "for": "50 ms"}, {"noise": "white", "for": "50"}]
    screens = [{"event": "cue", "shape": "star", "sound": sounds, "for": "1 s"}]
    with pytest.raises(InputError) as caught:
        small_task(listed([{"pitch": ""}, {"pitch": "1 kHz"}], screens))
    assert [mistake.key for mistake in caught.value.mistakes] == ["task.screens.1.sound.2.for"]


def test_bad_cells_are_named_with_their_file_line_and_column(tmp_path):
    pictures_in(tmp_path, "a.png")
    (tmp_path / "broken.png").write_bytes((tmp_path / "a.png").read_bytes()[:40])
    for name, size in (("soft.wav", 0.5), ("loud.wav", 1.5)):
        wavfile.write(tmp_path / name, 44100, size * np.sin(np.arange(4410, dtype=np.float32) / 9))
    lines = ["a.png,soft.wav,red,f", "b.png,soft.wav,red,f", "", "broken.png,loud.wav,rde,f", "a.png,soft.wav,red,ff"]
    (tmp_path / "list.csv").write_text("\n".join(["image,audio,ink,key", *lines]))
    screens = [
        {"event": "x", "picture": "{image}", "for": "1 s", "response": {"correct": "{key}"}},
        {"text": "x", "colour": "{ink}", "sound": "{audio}", "for": "1 s"},
    ]
    found = mistakes_in(listed("list.csv", screens), tmp_path)
    places = [(3, "image"), (5, "image"), (5, "ink"), (5, "audio"), (6, "key")]
    assert [(one.file, one.line, one.key) for one in found] == [("list.csv", *place) for place in places]
    causes = ["b.png", "cannot be read as a picture", '"red"', "clips", '"ff" is none of the keys']
    assert [cause in one.message for cause, one in zip(causes, found, strict=True)] == [True] * 5


def one_screen(**screen):
    return {"screens": [{"event": "x", "for": "1 s"} | screen]}


@pytest.mark.parametrize(
    ("task", "top", "key", "words"),
    [
        (one_screen(text="{wrod}"), {}, "task.screens.1.text", 'no column "wrod". Did you mean "word"?'),
        (one_screen(txet="a"), {}, "task.screens.1.txet", 'Did you mean "text"?'),
        (one_screen(picture="none.png"), {}, "task.screens.1.picture", "Cannot read"),
        (one_screen(text="a", shape="star"), {}, "task.screens.1.shape", '"show"'),
        (one_screen(sound={"tone": "1 kHz", "for": "1 s", "level": "3 dB"}), {}, "task.screens.1.sound.level", "clips"),
        (one_screen(sound={"tone": "1 kHz", "for": "1 s", "after": "1 s"}), {}, "task.screens.1.for", "after its end"),
        (one_screen(**{"for": "until response"}), {}, "task.screens.1.for", "No response could end"),
        (one_screen(**{"for": "200"}), {}, "task.screens.1.for", "has no unit"),
        (one_screen(response={"keys": ["f", "shift"]}), {}, "task.screens.1.response.keys", '"shift"'),
        (one_screen(response={}), {}, "task.screens.1.response", "which keys count"),
        (one_screen(text="a", count=9, at=["0 px to 9 px", 0], apart="5 px"), {}, "task.screens.1.apart", "no room"),
        (one_screen(event=""), {}, "task.screens", "needs an event"),
        (one_screen() | {"feedback": {"wrong": "No"}}, {}, "task.feedback", "needs a response"),
        ({"lead_in": [{"event": "go", "for": "1 s"}]}, {}, "task.lead_in.1", "belongs to no trial"),
        ({"list": "absent.csv"}, {}, "task.list", "Cannot read"),
        ({"list": "../words.csv"}, {}, "task.list", "outside the protocol's folder"),
        ({"cross": {"word": {"a": "50%", "b": "40%"}}}, {}, "task.cross.word", "add up to 90"),
        ({"columns": {"kind": {"word": {"cat": "x"}}}}, {}, "task.columns.kind", 'may be "dog"'),
        ({"where": {"word": "cow"}}, {}, "task.where.word", 'No row has "cow"'),
        ({"codes": {"cta": 1}}, {}, "task.codes.cta", 'Did you mean "cat"?'),
        ({}, {"parts": {"blocks": 3}}, "parts.blocks", "4 trials cannot be shared evenly by 3 blocks"),
        ({}, {"instructions": {"start": "Find {word}."}}, "instructions.start", '"word"'),
        ({}, {"stimulus": {"lit": "1 s"}}, "stimulus", "belongs to a speller"),
        ({}, {"phases": [{"kind": "calibration"}]}, "phases.1.kind", "belongs to a speller"),
        ({}, {"phases": [{"kind": "practice"}]}, "phases", "Practice is not analysed"),
        ({}, {"simulation": {"responses": [{"event": "cow"}]}}, "simulation.responses.1.event", 'no event "cow"'),
    ],
)
def test_a_mistake_is_named_once_at_its_key(task, top, key, words):
    (mistake,) = mistakes_in(task, **top)
    assert (mistake.file, mistake.key) == ("task.yaml", key) and words in mistake.message
    line = task_text(task, **top).splitlines()[mistake.line - 1]
    assert key.split(".")[-1] in line or key.split(".")[-1].isdecimal()


def test_a_spellers_factor_may_be_pooled_and_its_practice_is_marked():
    factors = {"hand": {"varies": "between participants", "levels": {"left": {}, "right": {"trial": {"sequences": 1}}}}}
    protocol = tiny(factors=factors, phases=[{"kind": "practice"}, {"kind": "calibration"}])
    tables = [table_of(protocol, participant) for participant in (1, 2)]
    assert [table["sequence"].max() for table in tables] == [3, 1]
    assert tables[1].groupby(["phase", "condition"])["trial"].nunique().to_dict() == {
        ("calibration", "all"): 4,
        ("practice", "all"): 4,
    }
