"""Other labs' files in shapes that are valid, or damaged, and must never give a wrong number in silence."""

import mne
import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, read_file
from flashbook.records import SessionFolder
from support.commands import flashbook


def rewrite_events(bids, change):
    (path,) = bids.glob("sub-01/*/eeg/*events.tsv")
    change(pd.read_csv(path, sep="\t").drop(columns="status")).to_csv(path, sep="\t", index=False, na_rep="n/a")


def annotated(folder, labels, durations=0):
    raw = mne.io.RawArray(
        np.random.default_rng(0).normal(0, 1e-5, (1, 128 * (2 * len(labels) + 2))), mne.create_info(["Pz"], 128, "eeg")
    )
    raw.set_annotations(mne.Annotations(1 + 2 * np.arange(len(labels)), durations, labels))
    raw.save(folder / "one_raw.fif.gz")
    return folder / "one_raw.fif.gz"


@pytest.fixture(scope="module")
def as_exported(_bids):
    """The first participant's tables, before any change."""
    return analyse(_bids / "sub-01").tables


def test_trials_without_eeg_are_named_and_not_guessed(bids):
    (samples,) = bids.glob("sub-01/*/eeg/*.eeg")
    samples.write_bytes(samples.read_bytes()[: samples.stat().st_size // 160 * 140])
    results = analyse(bids / "sub-01")
    trials = results.tables["accuracy"].query("sequences == 1")["trials"].sum()
    assert trials == 14  # Seven eighths of 16.
    assert any("trials, as their EEG is missing" in note.text for note in results.notes)
    assert any("after the EEG's end" in note.text for note in results.notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.drop(columns="sequence"),
        lambda table: table.assign(trial=(table["trial"] - 1) % 4 + 1),
        lambda table: pd.concat([table, table]),
        lambda table: table.replace("nontarget", "standard"),
    ],
    ids=["no sequences", "trials counted by block", "every row twice", "standard"],
)
def test_other_ways_to_write_the_events_give_the_same_accuracy(bids, as_exported, change):
    rewrite_events(bids, change)
    pd.testing.assert_frame_equal(analyse(bids / "sub-01").tables["accuracy"], as_exported["accuracy"])


def test_a_target_is_found_in_the_value_column_and_conditions_are_kept(bids, as_exported):
    before = as_exported["auc"]
    rewrite_events(bids, lambda table: table.assign(value=11 + (table["trial_type"] != "target"), trial_type="flash"))
    pd.testing.assert_frame_equal(analyse(bids / "sub-01", options=ReadOptions("11")).tables["auc"], before)


def test_tables_are_inherited_and_a_recording_without_its_header_is_named(bids):
    next(bids.glob("sub-01/*/eeg/*channels.tsv")).unlink()
    (bids / "task-speller_channels.tsv").write_text("name\ttype\tstatus\nCz\tEEG\tbad\n")
    (bids / "task-other_channels.tsv").write_text("name\ttype\tstatus\nPz\tEEG\tbad\n")
    assert read_file(next(bids.glob("sub-01/*/eeg/*.vhdr"))).bad_channels == ["Cz"]
    next(bids.glob("sub-02/*/eeg/*.vhdr")).unlink()
    assert analyse(bids / "sub-01").notes[0].text.startswith("sub-02_ses-1_task-speller_run-1_eeg is left out")


@pytest.mark.parametrize("options", [("Target",), ("Target", "NonTarget"), ("Target", "Non"), ("^T", "^(?!Rest)")])
def test_nontarget_is_no_target(tmp_path, options):
    flashes = read_file(annotated(tmp_path, ["Target", "NonTarget", "Rest"]), ReadOptions(*options)).flashes
    assert flashes["trial_type"].tolist() == ["target", "nontarget"]


def test_spans_marked_bad_are_rejected_and_are_no_flashes(tmp_path):
    labels = ["rare", "frequent"] * 10 + ["BAD_movement"] + ["rare", "frequent"] * 10
    annotated(tmp_path, labels, [5 * (label == "BAD_movement") for label in labels])
    counts = analyse(tmp_path, options=ReadOptions("rare")).tables["epochs"]
    assert counts[["kept", "rejected"]].values.tolist() == [[19, 1], [19, 1]]


def test_a_changed_file_of_a_study_is_named_first(study, tmp_path):
    (events,) = SessionFolder(study, 1, 1).path.glob("*events.tsv")
    events.write_text("".join(events.read_text().splitlines(keepends=True)[:200]))
    assert f"{events.name} was changed or cut short" in analyse(study / "sub-01").notes[0].text
    assert f"{events.name} was changed or cut short" in flashbook("export", study, "--bids", tmp_path / "bids").err
