import pytest

from flashbook.core.delimited import split_rows
from flashbook.stimuli.patterns.codes import read_codebook


@pytest.mark.parametrize(
    "text", ["1,0,1\n0,1,1\n", "My code\n\nsymbol;f1;f2;f3\nB;0;1;1\nA;1,0;0;1;\n;;;\n", "1\t0\t1\r\n0\t1\t1"]
)
def test_a_codebook_is_read_as_spreadsheets_save_it(text):
    assert read_codebook(split_rows(text.replace("\r", ""), "code.csv"), "code.csv", ["A", "B"]).tolist() == [
        [1, 0, 1],
        [0, 1, 1],
    ]


def test_a_codebook_may_have_digits_for_symbols():
    assert read_codebook(split_rows("1,1,0\n0,0,1\n2,1,1", "c.csv"), "c.csv", ["0", "1", "2"]).tolist() == [
        [0, 1],
        [1, 0],
        [1, 1],
    ]
