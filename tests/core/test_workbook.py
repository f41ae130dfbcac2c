"""A workbook's cells reach the participant as the spreadsheet shows them, or are refused."""

import datetime

import openpyxl
import pytest

from flashbook.core.tables import read_table
from support.task_protocols import mistakes_in, small_task, table_of

ACCOUNTING = r'_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)'


def task_with(folder, value, form, text="{cell}", **more):
    book = openpyxl.Workbook()
    book.active.append(["word", "cell"])
    book.active.append(["cat", value])
    book.active["B2"].number_format = form
    book.save(folder / "list.xlsx")
    return {"list": "list.xlsx", "cross": None, "screens": [{"event": "x", "text": text, "for": "1 s"}]} | more


@pytest.mark.parametrize(
    ("value", "form", "shown"),
    [
        (7, "000", "007"),
        (0.5, "0%", "50%"),
        (0.07, "0.00%", "7.00%"),
        (1.1, "0.00", "1.10"),
        (0.5, "#.##", ".5"),
        (1.5, '"$"0.00', "$1.50"),
        (-1.5, '"$"#,##0.00', "-$1.50"),
        (-1.5, '"$"#,##0.00_);[Red]\\("$"#,##0.00\\)', "($1.50)"),
        (1.5, ACCOUNTING, "$1.50"),
        ("free", ACCOUNTING, "free"),
        (2, "0.00\\ [$€-407]", "2.00 €"),
        (4, "+0;-0;0", "+4"),
        (0, "+0;-0;0", "0"),
        (5, '0" kg"', "5 kg"),
        (0.1 + 0.2, "General", "0.3"),
        (0.00001, "General", "0.00001"),
        (-4, "General", "-4"),
        (12, "@", "12"),
        (True, "General", "TRUE"),
        ("one_x000D_\ntwo", "General", "one\ntwo"),
        ("cafe\u0301", "General", "café"),
        (datetime.time(1, 30), "h:mm", "1:30"),
        (datetime.time(0, 5, 7), "mm:ss", "05:07"),
        (datetime.timedelta(hours=25, minutes=3), "[h]:mm:ss", "25:03:00"),
        (datetime.datetime(2020, 3, 1), "yyyy\\-mm\\-dd;@", "2020-03-01"),
    ],
)
def test_a_cell_is_shown_in_its_format(tmp_path, value, form, shown):
    assert small_task(task_with(tmp_path, value, form), tmp_path).screens[0].text == shown


@pytest.mark.parametrize(
    ("value", "form"),
    [
        (3.14159, "0.00"),
        (1 / 3, "General"),
        (1500, "#,##0"),
        (0.5, "# ?/?"),
        (12000, "0.00E+00"),
        (5551234, "000-0000"),
        (5, "[>3]0;0.0"),
        (5, ";;;"),
        (datetime.datetime(2020, 3, 1), "d-mmm"),
        (datetime.datetime(2020, 3, 1), "mm-dd-yy"),
        (datetime.time(13, 30), "h:mm AM/PM"),
        (datetime.time(1, 30, 20), "h:mm"),
        ("#N/A", "General"),
    ],
)
def test_a_cell_whose_look_is_not_certain_is_refused_where_it_would_be_shown(tmp_path, value, form):
    (mistake,) = mistakes_in(task_with(tmp_path, value, form), tmp_path)
    assert (mistake.file, mistake.line, mistake.key) == ("list.xlsx", 2, "cell") and "B2 holds" in mistake.message


def test_such_a_cell_is_found_behind_a_further_column_and_in_a_question(tmp_path):
    behind = task_with(tmp_path, 3.14159, "0.00", "{offer}", columns={"offer": "Take {Cell}?"})
    question = {"name": "q", "after": "trial", "kind": "rating", "text": "Is {cell} fair?"}
    asked = mistakes_in(task_with(tmp_path, 3.14159, "0.00", "{word}"), tmp_path, questions=[question])
    assert [one.key for one in mistakes_in(behind, tmp_path) + asked] == ["cell", "cell"]


def test_a_number_that_nobody_reads_keeps_all_its_digits(tmp_path):
    task = task_with(tmp_path, 0.05, "0.0", "{word}")
    task["screens"][0]["for"] = "{cell} s"
    assert table_of(small_task(task, tmp_path))[["cell", "duration"]].values.tolist() == [["0.05", 0.05]]


def test_a_table_of_results_has_the_stored_numbers(tmp_path):
    task_with(tmp_path, 0.505, "0%")
    assert read_table(tmp_path / "list.xlsx", ["cell"])["cell"].tolist() == ["0.505"]
