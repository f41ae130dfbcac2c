"""What the launcher makes of a stream's samples."""

import numpy as np
import pytest

from flashbook.records.xdf.reader import Channel
from flashbook.runner.launcher.helpers.scope import EPOCH_S, Scope, unpack

RATE = 500
TIMES = np.arange(60 * RATE) / RATE


@pytest.mark.parametrize(("unit", "factor"), [("microvolts", 1), ("volts", 1e-6), ("", 1e-6)])
def test_each_fault_is_named_and_offsets_and_blinks_are_none(unit, factor):
    times = TIMES[: 8 * RATE]
    eeg = 10 * np.random.default_rng(0).standard_normal(len(times))
    channels = [
        ("", eeg),
        ("", eeg + 50_000),
        ("", eeg + 200 * np.exp(-(((times - 7) / 0.08) ** 2))),
        ("flat", 0 * eeg),
        ("railed", 0 * eeg + 187_500),
        ("railed", np.clip(900 * np.sin(9 * times), -500, 500)),
        ("mains", eeg + 40 * np.sin(2 * np.pi * 50 * times)),
        ("mains", eeg + 40 * np.sin(2 * np.pi * 60 * times)),
        ("noisy", 25 * eeg),
        ("missing", eeg * np.nan),
    ]
    scope = Scope([*[Channel("", "EEG", unit)] * len(channels), Channel("Photodiode", "", "")], RATE)
    scope.feed(factor * np.column_stack([*(values for _, values in channels), 0 * eeg]), times[-1])
    assert scope.picture().faults == [*(fault for fault, _ in channels), ""]


def test_the_average_finds_a_response_that_only_targets_have():
    onsets = np.arange(2, 58, 1.0)
    signal = sum(10 * np.exp(-(((TIMES - onset - 0.3) / 0.03) ** 2)) for onset in onsets[::4])
    scope = Scope([Channel("Pz", "EEG", "microvolts")], RATE)
    for at, onset in enumerate(onsets):
        scope.event(onset, "nontarget" if at % 4 else "target")
    for chunk in np.split(np.arange(len(TIMES)), 60):
        scope.feed(signal[chunk, None], TIMES[chunk[-1]])
        picture = scope.picture()
    (target,), (other,) = unpack(picture.averages)
    assert picture.counts == [[14], [42]]
    assert EPOCH_S[target.argmax()] == pytest.approx(0.31, abs=0.021)
    assert target.max() > 6 and np.abs(other).max() < 1


def test_any_events_are_averaged_by_name_and_of_too_many_the_most_frequent():
    names = ["face", "car"] * 10 + [f"word {number}" for number in range(20)]
    onsets = 2.0 + np.arange(len(names))
    signal = sum(-10 * np.exp(-(((TIMES - onset - 0.17) / 0.03) ** 2)) for onset in onsets[:20:2])
    scope = Scope([Channel("PO8", "EEG", "microvolts")], RATE)
    for onset, name in zip(onsets, names, strict=True):
        scope.event(onset, name)
    for chunk in np.split(np.arange(len(TIMES)), 30):
        scope.feed(signal[chunk, None], TIMES[chunk[-1]])
        picture = scope.picture()
    assert picture.kinds[:2] == ["car", "face"] and picture.counts == [[10], [10], *[[1]] * 6]
    (car,), (face,) = unpack(picture.averages)[:2]
    assert face.min() < -6 and np.abs(car).max() < 1
