"""Values that differ stay different, equal ones match, and only trials are trials."""

import pytest

from flashbook.analysis import analyse
from flashbook.protocols import InputError, make_plan, summarise
from flashbook.records import read_flash_table
from flashbook.records.study.folder import table_beside
from flashbook.runner.session.windowless import simulate_session
from support.task_protocols import mistakes_in, small_task, table_of

SHOW = {"event": "x", "text": "{v}", "for": "500 ms"}
PAIRS = [("A", "a"), ("1.1", "1.10"), ("TABLE", "table"), ("007", "7"), ("1e2", "100"), ("Maße", "Masse")]


def task(values, screens=(SHOW,), **more):
    rows = values if isinstance(values, str) else [{"v": value} for value in values]
    return {"list": rows, "cross": None, "order": "fixed", "screens": list(screens)} | more


def column(name, written, folder=None, **top):
    return table_of(small_task(written, *filter(None, [folder]), **top))[name].tolist()


@pytest.mark.parametrize(("one", "other"), PAIRS)
def test_look_ups_where_and_answers_tell_values_apart(one, other):
    both = [one, other]
    assert column("c", task(both, columns={"c": {"v": {one: "1st", other: "2nd"}}})) == ["1st", "2nd"]
    assert column("c", task(both, columns={"c": {"v": {other: "2nd", "otherwise": "rest"}}})) == ["rest", "2nd"]
    assert column("c", task([other], columns={"c": {"v": {one: "1st", other: "2nd"}}})) == ["2nd"]
    assert column("v", task(both, where={"v": other})) == [other]
    asking = task(both, [SHOW | {"response": {"correct": "{v}"}}], keys={one: "f", other: "j"})
    answers = [trial.screens[0].shown.answers for trial in make_plan(small_task(asking), 1).trials]
    assert [(each.expected, each.keys) for each in answers] == [(value, {"f": one, "j": other}) for value in both]


def test_a_look_up_tells_apart_the_levels_of_a_factor_and_the_cells_of_two_columns():
    factors = {"cue": {"varies": "between participants", "levels": {"A": {}, "a": {}}}}
    protocol = small_task(
        task("", list=[{"v": "x"}], columns={"c": {"cue": {"A": "big", "otherwise": "small"}}}), factors=factors
    )
    assert [table_of(protocol, number)["c"].item() for number in (1, 2)] == ["big", "small"]
    rows = [{"v": "A", "probe": "A"}, {"v": "a", "probe": "A"}]
    assert column("c", task("", list=rows, columns={"c": {"v": {"{probe}": "same", "otherwise": "not"}}})) == [
        "same",
        "not",
    ]


def test_a_value_that_no_cell_equals_stands_for_those_like_it():
    assert column("v", task(["Rare", "0.50", "x"], where={"v": ["rare", "0.5"]})) == ["Rare", "0.50"]
    assert column("c", task(["1", "1.0", "2.0"], columns={"c": {"v": {"1": "one", "2": "two"}}})) == [
        "one",
        "one",
        "two",
    ]


def test_a_value_that_is_spelled_in_two_ways_is_warned_of_where_it_counts():
    found = summarise(small_task(task(["go", "Go", "stop"], where={"v": "go"}))).warnings
    assert any('"go" and "Go" are two values of v' in text for text in found)


@pytest.mark.parametrize("more", [{}, {"keys": ["1", "2"]}, {"keys": ["{v}", "1.0", "2,0"]}])
def test_a_digit_key_may_be_written_as_a_float(more):
    asking = task(["1.0", "2.00"], [SHOW | {"response": {"correct": "{v}"} | more}])
    answers = [trial.screens[0].shown.answers for trial in make_plan(small_task(asking), 1).trials]
    assert [(each.expected, each.keys) for each in answers] == [(key, {"1": "1", "2": "2"}) for key in "12"]


def test_values_stay_apart_in_the_simulation_the_event_table_and_the_analysis(tmp_path):
    values = ["A", "a", "1.1", "1.10", "TABLE", "table", "-4", "=1+1", "NA"]
    times = {value: 250 + 50 * at for at, value in enumerate(values[:6])}
    rows = [{"v": value, "self": value, "=x": value} for value in values]
    asking = task("", [SHOW | {"response": {"correct": "f"}}, {"for": "1 s"}], list=rows, repeats=3)
    events = {f"e{at}": {"where": {"v": value}} for at, value in enumerate(times)}
    planted = [{"where": {"v": "a"}, "errors": "100%"}, {"where": {"v": "A"}, "errors": "0%"}]
    analysis = {"events": events, "behaviour": {"events": list(events)}}
    protocol = small_task(asking, streams={}, analysis=analysis, simulation={"responses": planted})
    folder = simulate_session(make_plan(protocol, 1), tmp_path).folder
    path = table_beside(folder.recording(), "events")
    header, *lines = (line.split("\t") for line in path.read_text().splitlines())
    assert [line[header.index("'=x")] for line in lines[6:8]] == ["-4", "'=1+1"]
    table = read_flash_table(path)
    assert [table[name].tolist() for name in rows[0]] == [values * 3] * 3
    assert table.groupby("v")["correct"].sum()[["A", "a"]].tolist() == [3, 0]
    scored = analyse(tmp_path).tables["behaviour"]
    assert dict(zip(scored["event"], scored["trials"], strict=True)) == dict.fromkeys(events, 3)


WORDS = "v,kind,n\ncat,animal,10\ndog,animal,20\ncup,thing,5\npen,thing,5\n"


@pytest.mark.parametrize(
    "text",
    [
        WORDS + "Total,,40\n",
        WORDS + ",TOTAL:,40.0\n",
        WORDS + "\nTotal trials,,40\nAverage,,10\n",
        WORDS.replace(",", ";") + "Summe;;40,0\n",
        WORDS.replace("cup", "animal Total,,30\ncup") + "thing Total,,10\nGrand Total,,40\n",
        WORDS.replace("cat", "Total,,40\ncat"),
        WORDS.replace("cup", "v,kind,n\ncup"),
        "v,n\ncat,1\ndog,2\ncup,3\npen,4\nSum,10\n",
    ],
)
def test_a_total_or_a_repeated_header_is_no_trial_and_check_says_so(tmp_path, text):
    (tmp_path / "list.csv").write_text(text)
    assert column("v", task("list.csv"), tmp_path) == ["cat", "dog", "cup", "pen"]
    assert any("so it is no trial" in text for text in summarise(small_task(task("list.csv"), tmp_path)).warnings)


@pytest.mark.parametrize("last", ["Total,,41", "Total:,,", ",,40", "Total,all,40"])
def test_a_last_row_that_may_be_a_total_is_refused(tmp_path, last):
    (tmp_path / "list.csv").write_text(f"{WORDS}{last}\n")
    (mistake,) = mistakes_in(task("list.csv"), tmp_path)
    assert "list.csv:6: this row may be a spreadsheet's total" in mistake.message


@pytest.mark.parametrize(
    "text", [WORDS + "total,thing,5\n", WORDS + "stop,,40\n", WORDS.replace("dog,animal", "sum,"), "v\na\nb\ntotal\n"]
)
def test_a_trial_that_only_resembles_a_total_stays(tmp_path, text):
    (tmp_path / "list.csv").write_text(text)
    assert column("v", task("list.csv"), tmp_path) == [line.split(",")[0] for line in text.splitlines()[1:]]


@pytest.mark.parametrize(
    ("words", "saved", "named"),
    [
        (["ręka", "mąka"], "cp1250", "Windows-1250"),
        (["cœur", "5 €"], "cp1252", "latin1"),
        (["顔", "単語"], "cp932", "shift_jis"),
    ],
)
def test_a_list_in_a_code_page_is_read_once_that_is_named(tmp_path, words, saved, named):
    text = "\r\n".join(["v", *words])
    (tmp_path / "list.csv").write_bytes(text.encode(saved))
    with pytest.raises(InputError, match='list.csv:2: this is not UTF-8 text. Save it as UTF-8.* "encoding: '):
        small_task(task("list.csv"), tmp_path)
    for encoding in (saved, "utf-8-sig", "utf-16"):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        assert column("v", task("list.csv", encoding=named), tmp_path) == words
    (tmp_path / "list.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match="list.csv is UTF-8 text"):
        small_task(task("list.csv", encoding=named), tmp_path)


def test_an_unknown_encoding_is_named():
    (mistake,) = mistakes_in({"encoding": "ansi"})
    assert mistake.key == "task.encoding" and "windows-1252" in mistake.message


@pytest.mark.parametrize("cell", ["#NAME?", "#REF!", "caf\ufffd"])
def test_a_spoilt_cell_is_never_shown(tmp_path, cell):
    (tmp_path / "list.csv").write_text(f"v,note\ncat,{cell}\n{cell},\n", "utf-8")
    (mistake,) = mistakes_in(task("list.csv"), tmp_path)
    assert (mistake.line, mistake.key) == (3, "v") and "spoilt" in mistake.message
