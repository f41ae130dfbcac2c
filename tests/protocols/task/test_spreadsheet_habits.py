"""Lists as people really keep them in a spreadsheet."""

import openpyxl
import pytest

from flashbook.protocols import make_plan
from support.task_protocols import mistakes_in, small_task

WORD = {"event": "word", "text": "{word}", "for": "1 s"}


def listed(folder, name, screen=WORD):
    protocol = small_task({"cross": None, "list": name, "order": "fixed", "screens": [screen]}, folder)
    return [list(trial.columns.values()) for trial in make_plan(protocol, 1).trials]


def save(folder, rows, number_format="General", merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for (cell,) in book.active["B2:B3"]:
        cell.number_format = number_format
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(folder / "list.xlsx")
    return "list.xlsx"


@pytest.mark.parametrize("number_format", ["0.00;[Red]0.00", "0_);(0)", '0 "deg"', "0.000"])
def test_a_number_that_nobody_reads_is_taken_as_it_is_stored(tmp_path, number_format):
    name = save(tmp_path, [["word", "x"], ["a", -4], ["b", 4]], number_format)
    assert listed(tmp_path, name, WORD | {"at": ["{x} deg", 0]}) == [["a", "-4"], ["b", "4"]]


def test_a_negative_number_that_only_its_colour_tells_is_not_shown(tmp_path):
    name = save(tmp_path, [["kind", "word"], ["a", -4], ["b", 4]], "0;[Red]0")
    assert "B2 holds -4" in str(mistakes_in({"cross": None, "list": name, "screens": [WORD]}, tmp_path)[0])


def test_a_merged_cell_stands_in_each_of_its_rows(tmp_path):
    name = save(tmp_path, [["word", "kind"], ["cat", "animal"], ["dog"], ["cup"]], merged=["B2:B3"])
    assert listed(tmp_path, name) == [["cat", "animal"], ["dog", "animal"], ["cup", ""]]


@pytest.mark.parametrize("total", ["Total,3,", "Ergebnis,,30", "Sum of trials,,30"])
def test_a_total_is_no_trial_whatever_it_counts(tmp_path, total):
    (tmp_path / "list.csv").write_text(f"word,kind,n\ncat,a,10\ndog,a,10\ncup,b,10\n{total}\n")
    assert [row[0] for row in listed(tmp_path, "list.csv")] == ["cat", "dog", "cup"]


def test_a_total_above_a_note_is_refused(tmp_path):
    (tmp_path / "list.csv").write_text("word,kind,n\ncat,a,10\ndog,a,10\nTotal,,20\nMinutes,,1\n")
    assert "list.csv:4" in str(mistakes_in({"cross": None, "list": "list.csv", "screens": [WORD]}, tmp_path)[0])


def test_no_further_list_is_read_once_the_cells_are_used_up_even_by_a_refused_one(tmp_path, monkeypatch):
    monkeypatch.setattr("flashbook.protocols.task.lists.MOST_CELLS_IN_ALL", 3)
    (tmp_path / "a.csv").write_text("word,n\ncat,1\ndog,1\nTotal,\n")
    (tmp_path / "b.csv").write_text("word\ncup\n")
    levels = {name: {"task": {"list": f"{name}.csv"}} for name in "ab"}
    factors = {"version": {"varies": "between blocks", "levels": levels}}
    mistakes = mistakes_in({"cross": None, "screens": [WORD]}, tmp_path, factors=factors, parts={"blocks": 2})
    assert any("cells in all, the limit" in str(mistake) for mistake in mistakes)


def test_a_row_with_the_headers_words_is_a_trial_if_other_rows_have_them_too(tmp_path):
    (tmp_path / "list.csv").write_text("left,right\nleft,right\nright,left\n")
    assert listed(tmp_path, "list.csv", WORD | {"text": "{left} {right}"}) == [["left", "right"], ["right", "left"]]
