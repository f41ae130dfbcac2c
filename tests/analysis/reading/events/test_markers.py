from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, read_file
from flashbook.analysis.reading.labels import DENIED, is_bad, is_response, matching
from flashbook.protocols import InputError
from support.recordings import NAMES, Run, Stream, write_xdf

RUN = Run()


def read(tmp_path, *streams, **options):
    (tmp_path / "a.xdf").unlink(missing_ok=True)
    return read_file(write_xdf(tmp_path / "a.xdf", RUN.amplifier(), *streams), ReadOptions(**options))


@pytest.mark.parametrize("pattern", ["2", "02", "2.0", "S  2", "S2", "^2$", "^(2|9)$"])
def test_a_code_matches_however_either_side_writes_it_and_never_a_response(pattern):
    same = ["2", "2.0", "S  2", "S002", "Stimulus/S  2", "trigger 2"]
    others = ["12", "S102", "20", "2.5", "R  2", "Response/R  2", "Response/2", "block 2"]
    assert matching(same + others, pattern, "--target").tolist() == [True] * len(same) + [False] * len(others)


@pytest.mark.parametrize("counting", [np.arange(1, 61), np.arange(60) % 12 + 1, np.arange(60) // 20 + 1])
@pytest.mark.parametrize("order", [1, -1])
def test_a_running_number_beside_the_code_is_never_taken_for_it(tmp_path, counting, order):
    values = np.column_stack([counting, RUN.labels(2, 1)])[:, ::order]
    assert RUN.is_found_in(read(tmp_path, RUN.markers(values), target="2"))


def test_two_channels_that_both_fit_are_refused_until_one_is_chosen(tmp_path):
    markers = RUN.markers(np.column_stack([np.random.default_rng(0).integers(1, 7, 60), RUN.labels(2, 1)]))
    with pytest.raises(InputError, match="channels 1 and 2.*--markers"):
        read(tmp_path, markers, target="2")
    assert RUN.is_found_in(read(tmp_path, markers, target="2", markers="Stimuli:2"))


@pytest.mark.parametrize(("copies", "refresh_hz"), [(2, 1e6), (3, 30), (12, 144), (30, 60)])
def test_a_marker_that_is_sent_on_every_frame_counts_once(tmp_path, copies, refresh_hz):
    times = (RUN.onsets[:, None] + np.arange(copies) / refresh_hz).ravel()
    assert RUN.is_found_in(read(tmp_path, RUN.markers(np.repeat(RUN.labels(), copies), times)))


def test_a_rapid_stream_of_stimuli_is_no_repetition(tmp_path):
    labels = ["target" if at % 10 == 5 else "standard" for at in range(600)]
    assert len(read(tmp_path, RUN.markers(labels, 5 + np.arange(600) / 30)).flashes) == 600


def test_a_doubled_stream_counts_once_and_fills_in_what_the_first_lost(tmp_path):
    first = RUN.markers(RUN.labels("S  2", "S  1")[:-3], RUN.onsets[:-3])
    second = RUN.markers(RUN.labels(2, 1), RUN.onsets + 0.012, name="Relay")
    assert RUN.is_found_in(read(tmp_path, first, second, target="2"))


def test_a_trigger_channel_comes_before_markers_of_the_same_events(tmp_path):
    eeg = RUN.amplifier(RUN.line(), labels=[*NAMES, "TRIGGER"])
    path = write_xdf(tmp_path / "a.xdf", RUN.markers(RUN.labels(7, 4), RUN.onsets - 0.03), eeg)
    assert RUN.is_found_in(read_file(path, ReadOptions("7")))


def test_two_sources_with_different_targets_are_refused_until_one_is_chosen(tmp_path):
    streams = RUN.markers(), RUN.markers(times=RUN.onsets + 0.45, name="Sound")
    with pytest.raises(InputError, match="--markers: Stimuli, Sound"):
        read(tmp_path, *streams)
    assert RUN.is_found_in(read(tmp_path, *streams, markers="Stimuli"))


def test_codes_in_a_sampled_stream_of_their_own(tmp_path):
    line = Stream("Port", "Markers", RUN.rate, RUN.times, RUN.line()[:, None])
    assert RUN.is_found_in(read(tmp_path, line, target="7"))


def test_a_zero_is_a_code_unless_it_only_clears_the_port(tmp_path):
    assert RUN.is_found_in(read(tmp_path, RUN.markers(RUN.labels(1, 0), rate=500), target="1"))
    values = np.column_stack([RUN.labels(2, 1), np.zeros(60)]).ravel()
    assert RUN.is_found_in(read(tmp_path, RUN.markers(values, (RUN.onsets[:, None] + [0, 0.1]).ravel()), target="2"))


def test_responses_are_kept_as_events_and_a_mistyped_label_is_counted(tmp_path):
    labels = [*RUN.labels("oddball", "standard"), "standrad", *["button 1"] * 15]
    times = np.concatenate([RUN.onsets, [65], RUN.onsets[RUN.is_target] + 0.4])
    recording = read(tmp_path, RUN.markers(np.array(labels)[times.argsort()], np.sort(times)), target="oddball")
    assert RUN.is_found_in(recording)
    assert (len(recording.events), recording.events["is_response"].sum()) == (76, 15)
    assert [note.severity for note in recording.notes if '"standrad" (1)' in note.text] == ["warning"]


def test_named_events_need_no_targets(tmp_path):
    recording = read(tmp_path, RUN.markers(RUN.labels("face", "car")), named=("face", "car"), lag_ms=20)
    assert not len(recording.flashes)
    assert recording.events["onset"].to_numpy() == pytest.approx(RUN.onsets + 0.02)


def test_a_table_beside_any_file_gives_its_events_their_columns_and_its_bad_spans(tmp_path):
    rows = pd.DataFrame(
        {"onset": RUN.onsets, "trial_type": "stimulus", "value": RUN.labels(11.0, 12.0), "side": "left"}
    )
    presses = pd.DataFrame({"onset": RUN.onsets[:5] + 0.4, "trial_type": "response", "value": 11})
    bad = pd.DataFrame({"onset": [10], "duration": [2.5], "trial_type": "BAD_movement"})
    pd.concat([rows, presses, bad]).to_csv(tmp_path / "a_events.tsv", sep="\t", na_rep="n/a", index=False)
    recording = read(tmp_path, target="11")
    assert RUN.is_found_in(recording) and set(recording.flashes["side"]) == {"left"}
    assert (len(recording.events), recording.bad_spans) == (65, [pytest.approx((10, 12.5))])


def test_of_several_eeg_streams_one_is_chosen_by_its_number(tmp_path):
    second = replace(RUN.amplifier(), values=2 * RUN.eeg.T)
    with pytest.raises(InputError, match='--eeg.*1 "Amp".*2 "Amp"'):
        read(tmp_path, second, RUN.markers())
    assert np.allclose(read(tmp_path, second, RUN.markers(), eeg="2").data, 2 * RUN.eeg)


@pytest.mark.parametrize(("declared", "kind"), [(1, "Markers"), (2, "stim"), (5, "")])
def test_numeric_markers_that_declare_about_their_own_pace(tmp_path, declared, kind):
    markers = replace(RUN.markers(RUN.labels(7, 4), rate=declared), type=kind)
    assert RUN.is_found_in(read(tmp_path, markers, target="7"))


def test_a_flash_number_beside_the_code_in_a_stream_with_a_rate(tmp_path):
    markers = replace(RUN.markers(np.c_[RUN.labels(7, 4), np.arange(60)], rate=100), type="stim")
    assert RUN.is_found_in(read(tmp_path, markers, target="7"))


def test_codes_that_happen_to_rise_by_ones_are_no_counter(tmp_path):
    codes = np.array(RUN.labels(2, 1))
    codes[2::12] = 3
    assert RUN.is_found_in(read(tmp_path, RUN.markers(np.c_[np.arange(60), codes]), target="2"))


def test_a_marker_stream_that_sends_zeros_between_its_codes(tmp_path):
    markers = RUN.markers(RUN.line(length_s=0.005), RUN.times)
    assert RUN.is_found_in(read(tmp_path, markers, target="7"))


def test_markers_on_every_frame_of_a_film(tmp_path):
    markers = RUN.markers(np.repeat(RUN.labels(), 3), (RUN.onsets[:, None] + np.arange(3) / 24).ravel())
    assert RUN.is_found_in(read(tmp_path, markers))


def test_a_stream_of_responses_with_the_stimulis_codes(tmp_path):
    keys = RUN.markers(RUN.labels(2, 1), RUN.onsets + 0.22, name="Keyboard")
    recording = read(tmp_path, keys, RUN.markers(RUN.labels(2, 1)), target="2")
    assert RUN.is_found_in(recording)
    assert recording.events["is_response"].sum() == 60


def test_two_streams_of_one_name_do_not_add_up(tmp_path):
    streams = RUN.markers(), RUN.markers(times=RUN.onsets + 0.3)
    with pytest.raises(InputError, match="--markers: Stimuli, Stimuli-1"):
        read(tmp_path, *streams)
    assert RUN.is_found_in(read(tmp_path, *streams, markers="Stimuli"))


def test_a_trigger_channel_for_each_kind(tmp_path):
    amplifier = RUN.amplifier(RUN.line(1, 0), RUN.line(0, 1), labels=[*NAMES, "TRIG1", "TRIG2"])
    assert RUN.is_found_in(read_file(write_xdf(tmp_path / "a.xdf", amplifier), ReadOptions("TRIG1", "TRIG2")))


def test_channels_for_single_bits_give_way_to_their_sum(tmp_path):
    info = mne.create_info([*NAMES, "STI001", "STI003", "STI101"], RUN.rate, ["eeg"] * 6 + ["stim"] * 3)
    values = np.vstack([RUN.eeg * 1e-6, RUN.line(5, 5), RUN.line(5, 0), RUN.line(5, 1)])
    mne.io.RawArray(values, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    assert RUN.is_found_in(read_file(tmp_path / "a_raw.fif", ReadOptions("5")))


def test_a_marker_stream_that_sends_minus_one_between_its_codes(tmp_path):
    line = RUN.line(length_s=0.005)
    assert RUN.is_found_in(read(tmp_path, RUN.markers(np.where(line, line, -1).astype(str), RUN.times), target="7"))


def test_a_refusal_says_why_a_trigger_channel_gave_nothing(tmp_path):
    amplifier = RUN.amplifier(
        1000 * RUN.line() + np.random.default_rng(0).normal(0, 3, len(RUN.times)), labels=[*NAMES, "Trigger"]
    )
    with pytest.raises(InputError, match="changes all the time"):
        read_file(write_xdf(tmp_path / "a.xdf", amplifier), ReadOptions("7000"))


def test_a_pattern_that_finds_the_ends_of_stimuli_too_takes_only_their_starts(tmp_path):
    labels = np.c_[RUN.labels("rare_on", "usual_on"), RUN.labels("rare_off", "usual_off")].ravel()
    markers = RUN.markers(labels, np.c_[RUN.onsets, RUN.onsets + 0.1].ravel())
    recording = read(tmp_path, markers, target="rare", nontarget="usual")
    assert RUN.is_found_in(recording)
    assert any('not used: "usual_off" (45), "rare_off" (15)' in note.text for note in recording.notes)


def test_a_row_without_an_onset_is_counted(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\ttrial_type\n1\ttarget\nn/a\ttarget\n3\tstandard\n")
    recording = read(tmp_path)
    assert recording.flashes["onset"].tolist() == pytest.approx([1, 3])
    assert any("no onset, and are left out. Line 3" in note.text for note in recording.notes)


def test_a_refusal_does_not_speak_of_a_target_that_nobody_gave(tmp_path):
    (tmp_path / "a_250Hz.csv").write_text("Pz,Marker\n1.5,Ziel\n2.5,Rest\n")
    with pytest.raises(InputError, match='no marker says "target"'):
        read_file(tmp_path / "a_250Hz.csv")


def test_codes_in_a_list_or_as_python_prints_them():
    assert matching(["2", "S  3", "12", "31"], "2|3", "").tolist() == [True, True, False, False]
    assert not matching(["12", "31"], "2|3", "").any()
    assert matching(["[2]", "b'2'", "2.000e+00", "[12]"], "2", "").tolist() == [True, True, True, False]


def test_responses_as_programs_name_them():
    assert all(map(is_response, ["key_resp", "ButtonPress", "respLeft"]))
    assert not any(map(is_response, ["respect", "RESPECT", "buttonhole"]))


def test_marks_of_faults_as_programs_name_them():
    assert all(map(is_bad, ["BADblink", "badsegment", "Artifact_eye", "BAD_ACQ_SKIP"]))
    assert not any(map(is_bad, ["badge", "BADGE", "BAD boundary"]))


def test_a_table_of_bad_spans_keeps_the_files_events_and_ends_its_spans_after_a_gap(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n67\t12\tBAD\n")
    amplifier = replace(RUN.amplifier(), times=RUN.times + 10 * (RUN.times >= 68))
    recording = read_file(write_xdf(tmp_path / "a.xdf", amplifier, RUN.markers()))
    assert RUN.is_found_in(recording)
    assert recording.bad_spans == [pytest.approx((67, 69))]


def test_labels_are_matched_as_words(tmp_path):
    assert not any(map(is_bad, ["badspaniel", "badge"]))
    labels = ["cannon target", "isNonTarget", "stim_non-target"]
    assert matching(labels, DENIED, "").tolist() == [False, True, True]


def test_the_headings_of_bad_spans_may_name_their_unit(tmp_path):
    (tmp_path / "a_bad.tsv").write_text("Onset (ms)\tduration_ms\n10000\t2500\n")
    assert read(tmp_path, RUN.markers()).bad_spans == [pytest.approx((10, 12.5))]
