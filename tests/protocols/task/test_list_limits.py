"""However large its counts, columns or files, a task is refused in words before it fills the memory."""

import io
import zipfile

import openpyxl
import pytest

from support.task_protocols import mistakes_in, small_task

SCREENS = [{"event": "x", "text": "{w}", "for": "1 s"}]
TEN_TIMES = {"c0": "x" * 10} | {f"c{at}": f"{{c{at - 1}}}" * 10 for at in range(1, 11)}
NUMBERS = {"n": [str(number) for number in range(5000)]}


def task(**more):
    return {"list": [{"w": "a", "times": "9" * 12}], "cross": None, "screens": SCREENS} | more


@pytest.mark.parametrize(
    ("shares", "counts"),
    [(["33.333333%", "66.666667%"], [1, 2]), (["0.3333333"] * 3, [1, 1, 1]), (["33.3%", "66.7%"], [333, 667])],
)
def test_a_share_with_many_digits_is_the_fraction_that_it_stands_for(shares, counts):
    protocol = small_task(task(cross={"c": dict(zip("abc", shares, strict=False))}))
    assert [count for _, count, _ in protocol.rows] == counts


@pytest.mark.parametrize(
    ("more", "key", "words"),
    [
        ({"counts": "times"}, "task.counts", "999,999,999,999 trials"),
        ({"cross": {"c": {"a": "1", "b": "9" * 12}}}, "task.cross.c", "1,000,000,000,000 trials"),
        ({"cross": {name: {"a": "33.33%", "b": "66.67%"} for name in "cd"}}, "task.cross.d", "100,000,000 trials"),
        ({"columns": TEN_TIMES}, "task.columns.c5", "200,000 characters"),
        ({"columns": {f"c{at}": "x" for at in range(1000)}}, "task", "1,002 columns"),
        ({"cross": NUMBERS, "columns": {"c": "x" * 30_000}}, "task.columns.c", "100,000,000 characters"),
        ({"cross": NUMBERS, "columns": {"c": "{w}" * 500}}, "task.columns.c", "2,000,000 look-ups"),
        ({"cross": NUMBERS, "screens": SCREENS * 100}, "task.screens", "300,000 screens"),
    ],
)
def test_a_task_that_multiplies_is_refused_at_its_setting(more, key, words):
    (mistake,) = mistakes_in(task(**more))
    assert mistake.key == key and words in mistake.message


@pytest.mark.parametrize(("row", "times"), [("a\n", 1_000_000), ("\n", 3_000_000), ("a,", 2_000_000)])
def test_a_huge_table_is_refused(tmp_path, row, times):
    (tmp_path / "list.csv").write_text("w\n" + row * times)
    (mistake,) = mistakes_in(task(list="list.csv"), tmp_path)
    assert "list.csv is too large" in mistake.message


@pytest.mark.parametrize(
    ("end", "element", "times"), [(b"</row>", b"<c/>", 3_000_000), (b"</cellXfs>", b"<xf/>", 200_000)]
)
def test_a_small_workbook_that_unpacks_to_much_is_refused_unread(tmp_path, end, element, times):
    book = openpyxl.Workbook()
    book.active.append(["w"])
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as before, zipfile.ZipFile(tmp_path / "list.xlsx", "w", zipfile.ZIP_DEFLATED) as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(end, element * times + end))
    (mistake,) = mistakes_in(task(list="list.xlsx"), tmp_path)
    assert "too many cells, sheets or styles" in mistake.message
