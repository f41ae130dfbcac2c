"""Rows of samples read alike, however they were saved, and a fault is named by its line."""

import bz2
import gzip
import lzma
import zipfile
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis.reading.formats import columns
from flashbook.analysis.reading.formats.columns import SampleTable
from flashbook.core.text import results_blocks
from flashbook.protocols import InputError
from support.damage import damaged

HEADINGS = ["t", "a", "note"]
STAMPS = 1_760_000_000.123456 + np.arange(60) / 8
VALUES = np.where(np.arange(60) == 40, np.nan, np.arange(60) * -1.25)
NOTES = ["Übung für Jürgen" if row == 50 else "go" if row % 7 == 0 else "" for row in range(60)]
CLEAN = "t,a,note\n" + "".join(f"{t},{a},{note}\n" for t, a, note in zip(STAMPS, VALUES, NOTES, strict=True))


def quoted(text, mark=","):
    return "".join(mark.join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN.encode(),
    "Windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "line ends doubled": CLEAN.replace("\n", "\r\r\n").encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German Excel": CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
    "quoted": quoted(CLEAN).encode(),
    "quoted, with spaces": quoted(CLEAN, ", ").encode(),
    "quoted decimal commas": quoted(CLEAN).replace(".", ",").encode(),
    "spaces after commas": CLEAN.replace(",", ", ").encode(),
    "trailing delimiters": CLEAN.replace("\n", ",,\n").encode(),
    "rows that end early": CLEAN.replace(",\n", "\n").encode(),
    "blank lines": CLEAN.replace("go\n", "go\n\n,,\n  \n").encode(),
    "no last line end": CLEAN[:-1].encode(),
    "cut in a stamp": (CLEAN + "17600").encode(),
    "cut in a quote": (CLEAN + '1760000008,1,"g').encode(),
    "zeros after a crash": CLEAN.encode() + bytes(50),
    "columns of spaces": CLEAN.replace(",", "   ").replace(NOTES[50], f'"{NOTES[50]}"').replace("\n", "\n  ").encode(),
    **{word: CLEAN.replace("nan", word).encode() for word in ("", "NA", " n/a", "#N/A", "None", "Infinity")},
}


@pytest.fixture(params=[400, 2**20])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr(columns, "results_blocks", partial(results_blocks, size=request.param))


def table_of(path, content, headings=HEADINGS, as_text=(2,)):
    path.write_bytes(content)
    return SampleTable(path, 2, headings, as_text)


def is_right(table):
    is_equal = np.array_equal(table.values([0, 1]), [STAMPS, VALUES], equal_nan=True)
    return is_equal and table.texts(2).fillna("").tolist() == NOTES


@pytest.mark.parametrize("way", SAVED)
def test_rows_read_alike_however_they_were_saved(tmp_path, any_blocks, way):
    assert is_right(table_of(tmp_path / "a.csv", SAVED[way]))


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("1,x,", 'a is "x"'),
        ("1,2,go,3", "this row has 4 fields"),
        ('1,2,"go', "a quote opens"),
        ('1,"2,5",', "a has both points and commas"),
    ],
)
def test_a_fault_is_named_by_its_line(tmp_path, any_blocks, row, fault):
    lines = CLEAN.splitlines()
    with pytest.raises(InputError, match=f"a.csv:47: {fault}"):
        table_of(tmp_path / "a.csv", "\n".join([*lines[:45], "", row, *lines[45:]]).encode()).values([0, 1])


def test_a_comma_in_a_single_column_is_decimal_unless_it_may_mark_thousands(tmp_path):
    assert table_of(tmp_path / "a.csv", b"a\n1,5\n2,25\n", ["a"], ()).numbers(0).tolist() == [1.5, 2.25]
    with pytest.raises(InputError, match="thousands"):
        table_of(tmp_path / "a.csv", b"a\n950\n1,050\n", ["a"], ()).numbers(0)


def zipped(path, **files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path.read_bytes()


@pytest.mark.parametrize("ending", [".gz", ".bz2", ".xz", ".zip"])
def test_a_compressed_file_is_read_whole_or_refused(tmp_path, monkeypatch, ending):
    path = tmp_path / f"a.csv{ending}"
    pack = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}.get(ending)
    packed = pack(SAVED["clean"]) if pack else zipped(path, **{"a.csv": CLEAN, "__MACOSX/._a.csv": ""})
    assert is_right(table_of(path, packed))
    for content in (packed[:-30], SAVED["clean"], packed[:60] + bytes(20) + packed[80:]):
        with pytest.raises(InputError, match="cannot be unpacked"):
            table_of(path, content)
    monkeypatch.setattr(columns, "MAX_SAMPLES_MB", 0.001)
    with pytest.raises(InputError, match="is larger than"):
        table_of(path, packed)


def test_an_archive_of_two_tables_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds 2 files"):
        table_of(tmp_path / "a.zip", zipped(tmp_path / "a.zip", a=CLEAN, b=CLEAN))


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 2), min_size=1, max_size=9), st.sampled_from(",;\t"))
def test_what_is_written_is_read_back_to_the_last_digit(tmp_path_factory, rows, mark):
    text = "".join(mark.join(map(str, row)) + "\n" for row in [("a", "b"), *rows])
    table = table_of(tmp_path_factory.getbasetemp() / "floats.csv", text.encode(), ["a", "b"], ())
    assert np.array_equal(table.values([0, 1]).T, rows, equal_nan=True)


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["clean", "UTF-16", "German Excel", "quoted", "columns of spaces"]))
def test_damage_gives_rows_or_names_the_file(tmp_path_factory, seed, way):
    try:
        table = table_of(tmp_path_factory.getbasetemp() / "damaged.csv", damaged(SAVED[way], seed))
        assert table.values([0, 1]).shape == (2, len(table.texts(2)))
    except InputError as error:
        assert "damaged.csv" in str(error)
