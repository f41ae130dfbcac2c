"""Spans that are marked bad count for every analyser, however they are marked."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, analyse, cut_epochs, export_bids, read_file
from flashbook.analysis.report.methods import methods
from flashbook.protocols import InputError
from flashbook.protocols.settings.analysis import Analysis
from flashbook.records import verify_study, withdraw
from flashbook.runner import simulate_study
from support import body
from support.body import ONSETS, clock
from support.erps import P3, Planted, analysed
from support.recordings import Stream, write_xdf
from support.task_protocols import small_task

SKIN = Analysis.model_validate({"body": {"skin": {"channel": "EDA", "unit": "uS", "range_correct": True}}})
SIZES = np.array([0.3, 0.3, 3, 0.3, 0.3, 0.3, 0.3, 0.3])
COUGH = ONSETS[2]


def write(path, **columns):
    pd.DataFrame(columns).to_csv(path, sep="\t" if path.suffix == ".tsv" else ",", index=False, na_rep="n/a")
    return path


def marked(trials):
    return trials["left_out"].fillna("").str.contains("marked bad")


@pytest.fixture
def skin(tmp_path):
    write(tmp_path / "a_events.tsv", onset=ONSETS, duration=0, trial_type="tone")
    return write(tmp_path / "a.csv", time=clock(20), EDA=body.skin(clock(20), ONSETS, SIZES))


@pytest.mark.parametrize(
    "marks",
    [
        [(COUGH - 1, 10, "BAD_cough")],
        [(COUGH - 1, 10, "bad")],
        [(COUGH + 2, None, "Bad_cough")],
        [(COUGH, 4, "BAD"), (COUGH + 2, 5, "Bad Interval"), (500, 10, "BAD"), (134, 60, "artifact")],
    ],
)
def test_a_cough_is_in_no_mean_and_is_not_the_largest_response(marks, skin):
    onset, duration, name = zip(*[(onset, 0, "tone") for onset in ONSETS], *marks, strict=True)
    write(skin.with_name("a_events.tsv"), onset=onset, duration=duration, trial_type=name)
    results = analyse(skin, recipe=SKIN)
    assert results.tables["body"][["value", "trials"]].values.tolist() == [pytest.approx([1, 7], abs=0.05)]
    assert results.tables["trials"]["left_out"].dropna().to_dict() == {2: "scr: marked bad"}


@pytest.mark.parametrize("name", ["a_bad.tsv", "a_bad.csv"])
def test_a_table_of_marks_in_a_folder_is_no_recording(name, skin):
    write(skin.with_name(name), onset=[COUGH - 1], duration=10, reason="a cough")
    results = analyse(skin.parent, recipe=SKIN)
    assert not results.failures and results.tables["body"]["trials"].tolist() == [7]
    assert "One span of 10.0 s in all was marked bad" in " ".join(paragraph.text for paragraph in methods(results))


@pytest.mark.parametrize(("onset", "duration"), [(42_000, 10), (42, -1), (None, 3)])
def test_a_mark_that_cannot_be_meant_is_refused_with_its_line(onset, duration, skin):
    write(skin.with_name("a_bad.tsv"), onset=[1, onset], duration=[1, duration])
    with pytest.raises(InputError, match="a_bad.tsv:3: this span"):
        analyse(skin, recipe=SKIN)


def test_no_beat_breath_or_level_is_taken_from_an_annotated_span(tmp_path):
    """For 30 s the heart and the breath race, and the skin and the pupil jump."""
    times = clock(250)

    def racing(times):
        return body.after(times, [50], 0, 30)

    signals = {
        "ECG": body.ecg(times, body.cycle_times(lambda times: 60 + 15 * racing(times))),
        "Belt": body.breath(times, lambda times: 15 + 10 * racing(times)),
        "EDA": 5 + 4 * racing(times) + 0.001 * np.sin(times),
        "Pupil": 4 + 2 * racing(times) + 0.001 * np.sin(times),
    }
    raw = mne.io.RawArray(list(signals.values()), mne.create_info(list(signals), 250, "misc"), verbose="error")
    raw.set_annotations(mne.Annotations([*ONSETS, 49], [*0 * ONSETS, 33], ["tone"] * 8 + ["bad movement"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    named = {"heart": "ECG", "breath": "Belt", "skin": {"channel": "EDA", "unit": "uS"}, "pupil": "Pupil"}
    tables = analyse(tmp_path / "a_raw.fif", recipe=Analysis.model_validate({"body": named})).tables
    whole = tables["body_levels"].iloc[0]
    found = whole[["heart_rate", "breath_rate", "skin_level", "pupil_size", "seconds"]].tolist()
    assert found == pytest.approx([60, 15, 5, 4, 135 - 33], rel=0.01) and whole["sdnn_ms"] < 5
    assert not any(tables[name]["time_s"].between(49, 82).any() for name in ("beats", "breaths"))
    inside = tables["body_trials"][tables["body_trials"]["onset_s"].between(49, 82)]
    assert len(inside) == 8 and set(inside["status"]) == {"marked bad"}


def test_marks_follow_the_clock_of_their_stream_and_no_lag(tmp_path):
    times, labels = clock(20), np.array(["tone"] * 8 + ["BAD_cough"])
    signal = Stream("Wrist", "EDA", 20, times, body.skin(times, ONSETS, SIZES)[:, None], ["EDA"])
    stamps = np.append(ONSETS, COUGH + 2)
    markers = Stream("Stimuli", "Markers", 0, np.sort(stamps) + 5000, labels[stamps.argsort()][:, None])
    options = ReadOptions(marker_offset_s=-5000, lag_ms=40, named=("tone",))
    recording = read_file(write_xdf(tmp_path / "a.xdf", signal, markers), options)
    assert recording.bad_spans == [pytest.approx((COUGH + 2, COUGH + 2), abs=1e-3)]


def test_a_table_of_trials_has_marks_too_and_the_word_bad_is_a_stimulus_there(tmp_path):
    names, times = ["good", "bad", "BAD_sneeze", "good", "bad"], [0.4, 0.5, None, 0.9, 0.7]
    path = write(tmp_path / "t.csv", onset=[0, 2, 4.5, 4, 6], duration=1, event=names, rt=times, correct=1)
    table = analyse(path).tables["behaviour"].set_index("event")
    assert table[["mean_rt_ms", "marked_bad"]].T.to_dict("list") == {"bad": [600, 0], "good": [400, 1]}


@pytest.mark.parametrize(("names", "times"), [(["good_news", "bad_news"], [0.4, None]), (["NICE", "BAD"], [0.4, 0.5])])
def test_a_stimulus_with_a_good_twin_or_a_response_is_no_mark(tmp_path, names, times):
    path = write(tmp_path / "t.csv", onset=[0, 2, 4, 6], duration=1, event=names * 2, rt=times * 2, correct=1)
    assert analyse(path).tables["behaviour"].set_index("event")["trials"].to_dict() == dict.fromkeys(names, 2)


@pytest.mark.parametrize("is_lasting", [False, True])
def test_no_filter_spreads_a_marked_artefact_to_the_epochs_beside_it(tmp_path, is_lasting):
    """An electrode pops by 20 mV for a second or for good. Amplitudes and features stay as they are without that."""
    eeg, found = Planted(count=24), []
    start_s = eeg.add(eeg.rare, 5, 400).onsets[9]
    for size_uv in (0, 20_000):
        eeg.data[2, (eeg.times > start_s + 0.1) & ((eeg.times < start_s + 0.9) | is_lasting)] += size_uv
        path = eeg.save(tmp_path / str(size_uv))
        write(path.with_name("planted_bad.tsv"), onset=[start_s], duration=1)
        trials = analysed(path, components={"P3": P3}).tables["trials"]
        epochs = cut_epochs(read_file(path, ReadOptions("rare")), Analysis.model_validate({}))
        found.append(np.append(trials["P3"], epochs.features[epochs.kept]))
        assert trials["left_out"].dropna().to_dict() == {9: "P3: marked bad"}
    assert found[1] == pytest.approx(found[0], abs=0.2, nan_ok=True)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    screens = [{"event": "{word}", "text": "{word}", "for": "1 s", "response": {"correct": "{word}"}}, {"for": "1 s"}]
    task = {"cross": {"word": ["good", "bad"]}, "keys": {"good": "f", "bad": "j"}, "screens": screens}
    component = {"wave": "bad - good", "channels": "Pz", "window": "300 ms to 600 ms"}
    protocol = small_task(
        task,
        parts={"trials": 24},
        streams={"eeg": {"type": "EEG"}, "eyes": {"type": "Gaze"}},
        simulation={"channels": ["Pz"], "responses": [{"errors": "0%"}]},
        analysis={"erp": {"reject": "none"}, "components": {"LPP": component}, "body": {"pupil": "Pupil"}},
    )
    (outcome,) = simulate_study(protocol, [1], tmp_path_factory.mktemp("marks") / "study")
    return outcome.folder.study


def test_a_study_with_marks_verifies_is_analysed_anew_exports_them_and_is_withdrawn(recorded, tmp_path):
    study = shutil.copytree(recorded, tmp_path / "study")
    before = analyse(study, cache=tmp_path).tables["trials"]
    assert not marked(before).any()
    marks = study / "sub-01/ses-1/sub-01_ses-1_run-1_bad.tsv"
    write(marks, onset=[before["onset_s"][4] - 0.1], duration=4, reason="Ann sneezed")
    results = analyse(study, cache=tmp_path)
    trials = results.tables["trials"]
    assert not results.reused and not verify_study(study).problems
    for scope, rows in {"LPP": [4, 5, 6], "behaviour": [4, 5], "pupil": [4, 5, 6]}.items():
        assert trials.index[trials["left_out"].str.contains(f"{scope}: marked bad")].tolist() == rows, scope
    export_bids(study, tmp_path / "bids")
    exported = analyse(tmp_path / "bids").tables
    for name in ("behaviour", "body", "components"):
        pd.testing.assert_frame_equal(exported[name], results.tables[name], rtol=1e-4)
    assert "Ann" not in next((tmp_path / "bids").rglob("*_events.tsv")).read_text("utf-8")
    withdraw(study, 1)
    assert not marks.exists() and not verify_study(study).problems


def test_marked_flashes_train_no_decoder_and_give_no_reaction_time_and_a_lag_comes_off_the_others(tmp_path):
    """The first two targets are marked, and answered late. To call them non-targets must change no other score."""
    found = []
    for label in ("nontarget", "target"):
        eeg = Planted(count=60)
        times_s = np.where(eeg.names == "rare", np.where(eeg.onsets <= eeg.rare[1], 0.9, 0.4), np.nan)
        marks = eeg.add(eeg.rare, 5, 300).rare[:2]
        eeg.names = np.where(np.isin(eeg.onsets, marks), label, np.where(eeg.names == "rare", "target", "nontarget"))
        bids = eeg.into_bids(tmp_path / label, 1, response_time=times_s)
        events = next(bids.rglob("*_events.tsv"))
        write(events.with_name(events.name.replace("events", "bad")), onset=marks - 0.3, duration=1.3)
        found.append(analyse(bids, options=ReadOptions(lag_ms=30)).tables)
    relabelled, trials = (tables["trials"] for tables in found)
    assert trials["left_out"].str.contains("decoding: marked bad").tolist() == [at in (3, 7) for at in range(60)]
    assert trials["decoder_score"].count() == 58
    pd.testing.assert_series_equal(trials["decoder_score"], relabelled["decoder_score"])
    assert found[1]["responses"][["targets", "reaction_time_ms"]].values.tolist() == [pytest.approx([13, 370])]
    assert trials["rt_ms"].dropna().tolist() == pytest.approx([370] * 13)
