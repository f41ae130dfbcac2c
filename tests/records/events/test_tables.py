import pandas as pd
import pytest

from flashbook.core.tables import read_table, write_table
from flashbook.protocols import InputError
from flashbook.records import read_flash_table
from support.protocols import SAVED_AS, shared

EVENTS = (
    "onset\tduration\ttrial\ttarget\tcells\ttrial_type\n1.5\t0.1\t1\t2\t2 3\ttarget\n2.25\t0.1\t1\t2\t0 1\tnontarget\n"
)
AS_TABLES = SAVED_AS | {
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "semicolons and decimal commas": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "other headers": lambda text: text.replace("onset", " Onset ").replace("trial_type", "Trial Type").encode(),
    "a title in a Windows code page": lambda text: ("Séance du matin\n\n" + text).encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n\t\t\n").encode(),
}


@pytest.mark.parametrize("way", AS_TABLES)
@pytest.mark.parametrize("real", [False, True])
def test_an_event_table_is_the_same_however_it_is_saved(way, real, tmp_path):
    text = min(shared("lebci").rglob("*events.tsv")).read_text() if real else EVENTS
    (tmp_path / "clean.tsv").write_text(text)
    (tmp_path / "saved.tsv").write_bytes(AS_TABLES[way](text))
    clean = read_flash_table(tmp_path / "clean.tsv")
    assert len(clean) == text.count("\n") - 1
    pd.testing.assert_frame_equal(read_flash_table(tmp_path / "saved.tsv"), clean)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2.25", "2,25", ":3: onset has both points and commas"),
        ("2.25", "soon", ':3: onset is "soon"'),
        ("2 3", "3 4", ":2: trial_type is target, but target 2 and cells 3 4"),
        ("onset", "time", 'no column "onset"'),
        ("duration", "Onset", 'two columns called "onset"'),
    ],
)
def test_a_doubtful_table_is_refused_with_its_line(old, new, cause, tmp_path):
    (path := tmp_path / "events.tsv").write_text(EVENTS.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_flash_table(path)


def test_symbols_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path):
    symbols = ["=1+1", "+", "@A1", "<", "'=", "NA"]
    write_table(pd.DataFrame({"symbol": symbols, "value": -1.5}), path := tmp_path / "table.csv")
    assert path.read_text().splitlines()[1:5] == ["'=1+1,-1.5", "'+,-1.5", "'@A1,-1.5", "<,-1.5"]
    assert read_table(path, ["symbol"])["symbol"].tolist() == symbols


@pytest.mark.parametrize("rest", ["", "\tcells"])
def test_onset_and_trial_type_are_enough(tmp_path, rest):
    empty = "\tn/a" * bool(rest)
    (path := tmp_path / "events.tsv").write_text(f"onset\ttrial_type{rest}\n1\ttarget{empty}\n2\tnontarget{empty}\n")
    assert read_flash_table(path)[["onset", "trial_type"]].values.tolist() == [[1, "target"], [2, "nontarget"]]
