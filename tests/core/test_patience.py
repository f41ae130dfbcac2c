import contextlib
import stat

import pytest

from flashbook.core import patience
from flashbook.core.patience import Exchange, FileHeldError, building, delete, read_patiently, write_whole
from support.holding import BACKUP, SCANNER, contents, held

OLD = {"a.csv": b"old a", "b.csv": b"old b", "c 左.csv": b"old c"}


@pytest.fixture
def folder(tmp_path):
    for name, content in OLD.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


@pytest.mark.parametrize(
    ("action", "program", "after"),
    [
        (lambda path: write_whole(path, b"new"), SCANNER, b"new"),
        (delete, SCANNER, None),
        (read_patiently, BACKUP, b"old a"),
    ],
)
def test_a_program_that_lets_go_is_waited_for(folder, monkeypatch, action, program, after):
    with contextlib.ExitStack() as holder:
        holder.enter_context(held(folder / "a.csv", program))
        waits = []
        monkeypatch.setattr(patience.time, "sleep", lambda seconds: waits.append(holder.close()))
        action(folder / "a.csv")
    assert waits
    assert contents(folder).get("a.csv") == after


def test_a_file_that_stays_held_is_named_and_kept_and_nothing_is_left_beside_it(folder, impatient):
    with held(folder / "a.csv"), pytest.raises(FileHeldError, match="a.csv is open in another program.* Close it"):
        write_whole(folder / "a.csv", b"new")
    assert contents(folder) == OLD


def test_another_error_comes_as_it_is_with_the_users_name_for_the_file(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        write_whole(tmp_path / "none" / "a.csv", b"")
    assert caught.value.filename == str(tmp_path / "none" / "a.csv")


def test_deleting_takes_read_only_files_and_says_what_is_left(folder, impatient):
    (folder / "a.csv").chmod(stat.S_IREAD)
    with held(folder / "b.csv"):
        assert delete(folder) == [folder / "b.csv"]
    assert list(contents(folder)) == ["b.csv"]
    assert (delete(folder), folder.exists()) == ([], False)


def test_an_exchange_is_whole_or_names_every_held_file(folder, impatient):
    new = {folder / name: b"new" for name in ("b.csv", "c 左.csv", "d.csv")}

    def exchange():
        with Exchange(folder / "all") as together:
            together.change(write=new, remove=[folder / "a.csv"], otherwise="Nothing is changed.")

    message = "b.csv, .*c 左.csv are open .* Nothing is changed. Close them"
    with held(folder / "b.csv"), held(folder / "c 左.csv"), pytest.raises(FileHeldError, match=message):
        exchange()
    assert contents(folder) == OLD
    exchange()
    assert contents(folder) == {path.name: b"new" for path in new}


def test_an_error_after_an_exchange_undoes_it(folder):
    with pytest.raises(KeyboardInterrupt), Exchange(folder / "all") as together:
        together.change(write={folder / "a.csv": b"new", folder / "d.csv": b"new"}, remove=[], otherwise="")
        raise KeyboardInterrupt
    assert contents(folder) == OLD


def test_an_exchange_that_cannot_be_undone_keeps_the_old_files_and_says_where(folder, impatient):
    half_done = pytest.raises(FileHeldError, match="half done.* are in .*partial")
    with contextlib.ExitStack() as holder, half_done, Exchange(folder / "all") as together:
        together.change(write={}, remove=[folder / "a.csv"], otherwise="")
        holder.enter_context(held(next(folder.glob(".*/*a.csv"))))
        raise KeyboardInterrupt
    assert sorted(contents(folder).values()) == sorted(OLD.values())


def test_a_new_folder_comes_to_stand_while_a_file_in_it_is_held(tmp_path, impatient):
    with contextlib.ExitStack() as holder, building(tmp_path / "ses-1") as scratch:
        (scratch / "plan.tsv").write_bytes(b"plan")
        holder.enter_context(held(scratch / "plan.tsv"))
    assert contents(tmp_path / "ses-1") == {"plan.tsv": b"plan"}


def test_a_folder_whose_building_fails_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), building(tmp_path / "ses-1") as scratch:
        (scratch / "plan.tsv").touch()
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []
