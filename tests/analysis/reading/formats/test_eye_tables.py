"""Eye trackers' samples as labs keep them: in tables of their own, in many blocks, and with tables of events."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis import ReadOptions, read_file
from flashbook.protocols import Analysis, InputError
from support.makers import eyelink, pupil_core, tobii
from support.makers.eyes import ONSETS_S, blinks, sizes_mm

TIMES = np.arange(360) / 60
SIZES, SURE = sizes_mm(TIMES, "left").round(4), np.where(blinks(TIMES), 0.2, 0.9)
TONES = np.where(np.isin(TIMES, ONSETS_S), "tone", "")


def read(path, **told):
    return read_file(path, ReadOptions(**told).with_recipe(Analysis.model_validate({"body": {"pupil": {}}})))


def written(path, columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def onsets_s(recording):
    return recording.seconds(recording.events["onset"].to_numpy(float))


@pytest.mark.parametrize(
    ("columns", "told", "unit"),
    [
        ({"Time": TIMES, "Confidence": SURE, "Diameter0_3d": SIZES}, {}, "mm"),
        ({"pupil_timestamp": TIMES, "confidence": SURE, "diameter_2d": SIZES}, {}, "px"),
        ({"time": TIMES, "confidence": SURE, "diameter": SIZES}, {}, ""),
        ({"timestamp": 1000 * TIMES, "eye_id": 1, "confidence": SURE, "diameter_3d": SIZES}, {}, "mm"),
        ({"Zeit": 1000 * TIMES, "confidence": SURE, "diameter1_3d": SIZES}, {"time_columns": {"Zeit": "ms"}}, "mm"),
        ({"confidence": SURE, "diameter0_3d": SIZES}, {"rate_hz": 60}, "mm"),
        ({"time": TIMES // 1, "confidence": SURE, "diameter0_3d": SIZES}, {"rate_hz": 60}, "mm"),
    ],
)
def test_a_labs_table_with_pupil_labs_names_is_timed_as_a_plain_one(tmp_path, columns, told, unit):
    recording = read(written(tmp_path / "a.csv", columns | {"marker": TONES}), **told)
    eye = recording.signals[-1]
    assert onsets_s(recording) == pytest.approx(ONSETS_S, abs=1e-3) and eye.declared[0].unit == unit
    np.testing.assert_allclose(eye.samples(0), [TIMES, np.where(blinks(TIMES), np.nan, SIZES)], atol=1e-3)


def test_a_rate_cannot_time_the_rows_of_two_eyes(tmp_path):
    table = pupil_core.relayed()
    assert len(read(written(tmp_path / "a.csv", table), rate_hz=60).signals) == 3
    with pytest.raises(InputError, match="each eye.*--time"):
        read(written(tmp_path / "a.csv", table.drop(columns="time")), rate_hz=60)


def test_the_eeg_in_a_table_with_pupils_is_kept(tmp_path):
    eeg = np.random.default_rng(0).normal(0, 10, len(TIMES))
    columns = {"time": TIMES, "Cz": eeg, "confidence": SURE, "diameter0_3d": SIZES, "marker": TONES}
    assert "Cz" in read(written(tmp_path / "a.csv", columns)).channels


def test_a_labs_table_with_tobiis_names_keeps_its_clock_and_its_other_signals(tmp_path):
    table = tobii.sdk().iloc[:, :5].assign(EDA=SIZES)
    table.insert(0, "time", TIMES)
    events = written(tmp_path / "e.csv", {"time": ONSETS_S, "marker": "tone"})
    recording = read(written(tmp_path / "a.csv", table), events=events)
    assert "EDA" in recording.channels and onsets_s(recording) == pytest.approx(ONSETS_S, abs=1e-3)
    assert np.isnan(recording.data[0]).tolist() == blinks(TIMES).tolist()


def test_a_tobii_export_without_its_own_events_takes_a_column_of_markers(tmp_path):
    table = tobii.pro_lab().dropna(subset="Validity left").drop(columns=["Event", "Event value"])
    assert onsets_s(read(tobii.write(tmp_path, table.assign(marker=TONES)))) == pytest.approx(ONSETS_S, abs=1e-3)


def test_pauses_that_are_longer_than_eyelinks_blocks_are_gaps(tmp_path):
    starts_s = 3.0 * np.arange(24)
    recording = read(eyelink.write(tmp_path, *(eyelink.block(start_s, start_s + 0.5) for start_s in starts_s)))
    assert recording.signals[0].samples(0)[0] == pytest.approx((starts_s[:, None] + np.arange(125) / 250).ravel())


@pytest.mark.parametrize(
    ("write", "times"),
    [
        (eyelink.sample, eyelink.START_MS + 1000 * ONSETS_S),
        (tobii.sample, 1000 * ONSETS_S),
        (lambda folder: tobii.write(folder, tobii.sdk()), 1e6 * (1.7e6 + ONSETS_S)),
    ],
)
def test_a_table_of_events_may_count_as_the_tracker_does(tmp_path, write, times):
    recording = read(write(tmp_path), events=written(tmp_path / "e.csv", {"time": times, "marker": "tone"}))
    assert onsets_s(recording) == pytest.approx(ONSETS_S, abs=1e-3)
