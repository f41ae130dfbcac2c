"""No error of Python or of a library reaches the user as it is, from whichever reader."""

import errno
import zipfile
from dataclasses import replace

import pytest

from flashbook.analysis import read_file
from flashbook.analysis.reading import formats
from flashbook.analysis.reading.inspection import files_to_inspect
from flashbook.protocols import InputError
from support.makers import biopac


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (KeyError("secret"), "damaged, or has a layout"),
        (MemoryError("secret"), "more memory than is free"),
        (OSError(errno.EIO, "Input/output error"), "Input/output error"),
        (OSError("secret"), "damaged"),
        (zipfile.BadZipFile("secret"), "cut short"),
        (UnicodeDecodeError("utf-8", b"", 0, 1, "secret"), "no text"),
    ],
)
def test_an_error_in_one_of_our_readers_is_told_in_plain_words(tmp_path, monkeypatch, error, cause):
    def fail(path):
        raise error

    readers = formats._readers()
    readers |= {
        "biopac": replace(readers["biopac"], unpack=fail, companions=fail),
        "other": replace(readers["biopac"], recognises=fail),
    }
    monkeypatch.setattr(formats, "_readers", lambda: readers)
    with pytest.raises(InputError, match=rf"graph\.acq cannot be read .*{cause}") as caught:
        read_file(*files_to_inspect(biopac.sample(tmp_path).parent))
    assert "secret" not in str(caught.value)
    assert caught.value.__cause__ is error


def test_a_cut_graph_is_refused_and_bioread_prints_nothing(tmp_path, caplog):
    path = biopac.sample(tmp_path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cut short or damaged"):
        read_file(path)
    assert not caplog.records


def test_an_unknown_file_and_a_folder_without_recordings_are_told_what_is_read(tmp_path):
    (tmp_path / "a.docx").write_text("words")
    with pytest.raises(InputError, match=r"a\.docx is in no format that Flashbook knows.*\.acq.*\.xdf"):
        read_file(tmp_path / "a.docx")
    with pytest.raises(InputError, match=r"holds no recording.*\.acq") as caught:
        files_to_inspect(tmp_path)
    assert ".gz" not in str(caught.value)
    assert len(str(caught.value).replace(str(tmp_path), "")) < 250
