"""Lists are saved as they were found, but for the rows that were edited."""

import pytest

from flashbook.core.text import decode, encode_like
from flashbook.protocols import InputError
from flashbook.protocols.editing.tables import TextTable, inline_grid, inline_rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_keeps_its_title_marks_quotes_encoding_and_line_ends(encoding, ending):
    text = 'My list;;\nword; ink;n\n"été";red;1,5\n\nblé;"a;b";2\n'
    saved = text.replace("\n", ending).encode(encoding)
    named = "cp1252" if encoding == "cp1252" else "utf-8"
    table = TextTable(decode(saved, "list.csv", named))
    assert (table.grid, table.lines) == ([["word", "ink", "n"], ["été", "red", "1,5"], ["blé", "a;b", "2"]], [2, 3, 5])
    edited = table.text_with([*table.grid, ["thé", "x;y", ""]])
    assert encode_like(edited, saved, named) == f'{text}thé;"x;y";\n'.replace("\n", ending).encode(encoding)


def test_a_letter_that_the_code_page_lacks_turns_the_file_to_utf_8():
    assert encode_like("blé\n左\n", "blé\r\n".encode("cp1252"), "cp1252") == "blé\r\n左\r\n".encode("utf-8-sig")


def test_an_edit_after_which_another_row_would_be_the_header_is_refused():
    table = TextTable("word,ink\nRED,red")
    assert table.text_with([["word", "ink"], ["RED", "blue"], ["", ""]]) == "word,ink\nRED,blue\n,"
    with pytest.raises(InputError, match="Give each column a name"):
        table.text_with([["word", ""], ["RED", "red"]])


def test_rows_in_the_protocol_keep_their_gaps():
    rows = [{"word": "a", "ink": "red"}, {"ink": "blue"}]
    grid = inline_grid(rows)
    assert grid == [["word", "ink"], ["a", "red"], ["", "blue"]]
    assert inline_rows([*grid, ["b", ""]], rows) == [*rows, {"word": "b", "ink": ""}]
