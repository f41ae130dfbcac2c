"""BciPy's files, by the rules in its source."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.analysis import ReadOptions, inspect_file, read_file
from flashbook.analysis.reading.inspection import files_to_inspect
from flashbook.protocols import InputError
from support.damage import damaged
from support.makers import bcipy


@pytest.mark.parametrize("with_eyes", [False, True])
def test_a_session_is_one_recording_with_its_triggers_and_its_eye_tracker(tmp_path, with_eyes):
    path, eyes = bcipy.sample(tmp_path), bcipy.write_eyes(tmp_path)
    (tmp_path / "markers_data_switch.csv").write_text(
        "daq_type,Switch\nsample_rate,0\ntimestamp,Marker,lsl_timestamp\n"
    )
    assert files_to_inspect(tmp_path) == [path]
    recording = read_file(path, ReadOptions(beside=(eyes,) if with_eyes else ()))
    assert (recording.channels, recording.rate_hz) == (["Pz", "Oz"], pytest.approx(300))
    assert recording.data == pytest.approx(bcipy.EEG)
    assert recording.flashes["onset"].tolist() == pytest.approx(bcipy.ONSETS_S, abs=1e-6)
    assert recording.flashes["trial_type"].tolist() == bcipy.KINDS
    assert "".join(recording.flashes["symbol"]) == "ABCDEFGH<_"
    assert [signal.channels for signal in recording.signals[1:]] == [["left_x", "left_pupil", "right_pupil"]]


def test_the_eye_trackers_events_count_from_its_own_first_sample(tmp_path):
    bcipy.sample(tmp_path)
    recording = inspect_file(bcipy.write_eyes(tmp_path)).recording
    assert recording.signals[0].timebase.rate_hz == pytest.approx(60)
    assert recording.flashes["onset"].tolist() == pytest.approx(bcipy.ONSETS_S + 0.5, abs=1e-6)


def test_version_1_comes_at_its_declared_rate_and_has_letters_in_its_trigger_column(tmp_path):
    letters = np.full(1200, "0", object)
    letters[[300, 600]] = ["A", "B"]
    path = bcipy.write_device(tmp_path / "raw_data.csv", "DSI", 300, {"Pz": bcipy.EEG[0], "TRG": letters})
    (tmp_path / "triggers.txt").write_text("A target 7.5\noffset offset_correction 2.1\n")
    recording = read_file(path, ReadOptions("A", "B"))
    assert recording.events[["onset", "name"]].to_numpy().tolist() == [[1, "A"], [2, "B"]]
    assert any("no line starting_offset" in note.text for note in recording.notes)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["raw_data.csv", "triggers.txt"]))
def test_damage_gives_a_result_or_a_refusal(tmp_path_factory, seed, name):
    path = bcipy.sample(tmp_path_factory.mktemp("bcipy"))
    path.with_name(name).write_bytes(damaged(path.with_name(name).read_bytes(), seed))
    try:
        read_file(path)
    except InputError as error:
        assert path.name in str(error) or name in str(error)


def test_its_clock_may_be_named_and_its_triggers_may_be_in_capitals(tmp_path):
    path = bcipy.sample(tmp_path)
    (tmp_path / "triggers.txt").rename(tmp_path / "triggers.TXT")
    flashes = read_file(path, ReadOptions(time_columns={"lsl_timestamp": ""})).flashes
    assert flashes["onset"].tolist() == pytest.approx(bcipy.ONSETS_S, abs=1e-6)
    with pytest.raises(InputError, match="lsl_timestamp"):
        read_file(path, ReadOptions(time_columns={"timestamp": ""}))
