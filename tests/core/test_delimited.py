"""The delimiter is the one that parses, and no quote swallows rows."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.core.delimited import opening_rows, split_rows
from flashbook.protocols import InputError


def cells(text, **options):
    return [fields for _, fields in split_rows(text, "list.csv", **options)]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ('"rt","shown"\n' + '"500","&larr;&larr;"\n' * 3, ["500", "&larr;&larr;"]),
        ("rt,shown\n" + "500,&larr;&larr;\n" * 3, ["500", "&larr;&larr;"]),
        ('"rt","a;b"\n' + '"500","c;d"\n' * 3, ["500", "c;d"]),
        ("rt,shown\n" + '500,"a\tb"\n' * 3, ["500", "a\tb"]),
        ("rt;shown\n" + "0,5;one, two\n" * 3, ["0,5", "one, two"]),
        ("Study 1, pilot\nrt;shown\n" + "0,5;a\n" * 3, ["0,5", "a"]),
        ("rt|shown\n" + "0,5|a;b\n" * 3, ["0,5", "a;b"]),
        ("0,5;0,7\n" * 3, ["0,5", "0,7"]),
        ("word;rt;note\n" + "a;0,5\n" * 3, ["a", "0,5"]),
        ("sentence\n" + '"Well; he said, no"\n' * 3, ["Well; he said, no"]),
        ("rt,shown\n" + '500,"<p>\n  a;\n  b;\n  c;\n</p>"\n' * 3, ["500", "<p>\n  a;\n  b;\n  c;\n</p>"]),
    ],
)
def test_the_delimiter_is_the_one_that_parts_the_header_and_the_rows_alike(text, last):
    assert cells(text)[-1] == last


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.lists(st.lists(st.text('ab,;|"\t ', max_size=6), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(rows, mark, quoting):
    rows = [["trial", "one", "two"], *(["x", *row] for row in rows)]
    written = io.StringIO()
    csv.writer(written, delimiter=mark, quoting=quoting, lineterminator="\n").writerows(rows)
    assert cells(written.getvalue(), exact=True) == [[cell.strip() for cell in row] for row in rows]


@pytest.mark.parametrize("mark", ",;\t")
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("later", ["Last one.", '"Go on.', 'he said."', '"Go," she said.'])
def test_a_quote_that_would_swallow_rows_is_refused_at_its_line(mark, exact, later):
    lines = ["kind|sentence", "a|The cat sat.", 'b|"Stop he said.', "a|The dog ran.", f"b|{later}", "a|The end."]
    with pytest.raises(InputError, match="list.csv:3: a quote opens on this line"):
        cells("\n".join(lines).replace("|", mark), exact=exact)


def test_an_open_quote_is_refused_in_the_last_row_and_before_a_long_table():
    with pytest.raises(InputError, match="list.csv:3: a quote opens"):
        cells('word\ncat\n"dog\n')
    with pytest.raises(InputError, match="list.csv:3: .* quote that is not closed"):
        cells('word\ncat\n"dog\n' + "another word\n" * 20_000)


def test_quotation_marks_reach_a_participant_or_are_refused():
    assert cells('a,b\n1,"""Stop,"" he said."\n2,a 5" nail\n3, "x" \n', exact=True)[1:] == [
        ["1", '"Stop," he said.'],
        ["2", 'a 5" nail'],
        ["3", "x"],
    ]
    with pytest.raises(InputError, match="list.csv:2: a cell goes on after its closing quote"):
        cells('a\tb\n1\t"Stop," he said.\n', exact=True)


def test_a_cell_may_hold_lines_of_prose():
    assert cells('kind,story\na,"One day, it rained.\nThen, it stopped."\nb,x\n', exact=True)[1:] == [
        ["a", "One day, it rained.\nThen, it stopped."],
        ["b", "x"],
    ]


def test_the_opening_of_a_table_may_be_cut_inside_a_quote():
    assert opening_rows('rt,shown\n500,"a"\n600,"<p', 20)[0] == (1, ["rt", "shown"])
