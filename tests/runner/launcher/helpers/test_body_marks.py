"""The launcher's marks for signals of the body: none on sound recordings, and the right one on a spoilt copy."""

import numpy as np
import pandas as pd
import pytest

from flashbook.records.xdf.reader import Channel
from flashbook.runner.launcher.helpers.monitor_messages import Scored
from flashbook.runner.launcher.helpers.quality import body_mark, heart_rate
from flashbook.runner.launcher.helpers.scope import BodyScope, unpack
from flashbook.runner.simulation.body import Body
from flashbook.runner.simulation.person import Person
from support.body_protocols import body_task
from support.protocols import shared

RATE_HZ = 500
TIMES = np.arange(10 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).standard_normal(len(TIMES))
MAINS = np.sin(2 * np.pi * 50 * TIMES)
SIGNALS = {"ecg": "heart", "pulse": "heart"}


def simulated(kind, participant=1):
    streams = {"chest": {"type": "ECG"}, "finger": {"type": "PPG"}}
    body = Body(Person.of(body_task(streams=streams, body=None), participant, 1))
    return body, getattr(body, kind)(TIMES)


@pytest.mark.parametrize(
    ("kind", "spoil", "fault"),
    [
        *[(kind, lambda values: values, "") for kind in ("skin", "ecg", "pulse", "breath", "startle", "pupil")],
        ("skin", lambda values: 0 * values + 5, "flat"),
        ("skin", lambda values: values / 1000, "out of range"),
        ("skin", lambda values: values * 100, "out of range"),
        ("skin", lambda values: np.round(values, 1) + (TIMES > 9) / 10, ""),
        ("ecg", lambda values: -values + 100 * MAINS, ""),
        ("ecg", lambda values: np.minimum(values, 300), "clipped"),
        ("ecg", lambda values: 50 * NOISE, "no beats"),
        ("ecg", lambda values: 500 * MAINS + NOISE, "no beats"),
        ("pulse", lambda values: np.cumsum(NOISE), "no beats"),
        ("breath", lambda values: np.clip(values, -0.5, 0.5), "clipped"),
        ("breath", lambda values: np.where(TIMES > 9, np.nan, values), "missing"),
        ("startle", lambda values: values + 20 * MAINS, "mains"),
        ("pupil", lambda values: np.where(TIMES > 8, 0, values), "pupil lost"),
        ("pupil", lambda values: np.where(TIMES > 9.5, np.nan, values), ""),
    ],
)
def test_each_fault_gets_its_mark(kind, spoil, fault):
    assert body_mark(spoil(simulated(kind)[1]), RATE_HZ, "uS", Scored(SIGNALS.get(kind, kind), "")).fault == fault


def test_the_skin_is_read_in_the_unit_that_the_protocol_gives():
    kohm = 200 + NOISE / 100
    assert body_mark(kohm, RATE_HZ, "", Scored("skin", "", "kohm")) == ("", "5.0 µS")
    assert body_mark(np.round(2000 + 5 * NOISE), RATE_HZ, "", Scored("skin", "")).fault == "not calibrated"


@pytest.mark.parametrize("kind", ["ecg", "pulse"])
def test_the_heart_rate_is_that_of_each_simulated_person(kind):
    for participant in range(1, 9):
        body, values = simulated(kind, participant)
        assert heart_rate(values, RATE_HZ) == pytest.approx(body.heart_bpm, abs=6)


def test_a_real_recording_has_no_mark():
    table = pd.read_csv(shared("pictures-body") / "bio_eventrelated_100hz.csv")
    for column, signal in {"ECG": "heart", "EDA": "skin", "RSP": "breath"}.items():
        windows = table[column].to_numpy().reshape(-1, 1000)
        assert {body_mark(window, 100, "", Scored(signal, "")).fault for window in windows} == {""}


def test_a_row_keeps_every_beat_and_an_uneven_stream_its_last_ten_seconds():
    spikes = np.zeros((30_000, 1))
    spikes[499::1000] = 1
    scope = BodyScope([Channel("Aux", "", "")], ["Aux"], 1000)
    scope.feed(spikes, np.arange(30_000) / 1000)
    (row,) = scope.rows("amplifier", {}, only_scored=False)
    assert (unpack(row.points) > 0).sum() == 10
    stamps = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.03, 1000))
    scope = BodyScope([Channel("Pupil", "", "mm")], ["Pupil"], 0)
    scope.feed(np.where(stamps < stamps[-1] - 10, 0, 4 + NOISE[:1000] / 1000)[:, None], stamps)
    (row,) = scope.rows("eyes", {}, only_scored=False)
    assert (row.fault, row.reading) == ("", "4 mm") and unpack(row.points).min() > -0.1
