"""Sounds are planted at known times by plain arithmetic, and passed through what a lab's wiring does to them."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from flashbook.analysis.onsets.sound import measure_sound, rise_s
from flashbook.analysis.onsets.verdict import judge_timing
from flashbook.records.clock.timebase import even_timebase
from support.commands import flashbook

RATE = 16_000
COUNT = 30


def burst(seconds=0.1, ramp_s=0.005, hz=1000.0):
    times = np.arange(round(seconds * RATE)) / RATE
    edge = np.clip(np.minimum(times, seconds - times) / max(ramp_s, 1e-9), 0, 1)
    carrier = np.sin(2 * np.pi * hz * times) if hz else np.random.default_rng(0).standard_normal(len(times))
    return carrier * (1 - np.cos(np.pi * edge)) / 2


def scene(sounds, *, seed=0, apart_s=(0.45, 0.6), lag_s=0.023, levels_db=(0, -10, -25), missing=()):
    """Markers, each one's true lag, and the air."""
    rng = np.random.default_rng(seed)
    markers = 1 + np.cumsum(rng.uniform(*apart_s, COUNT))
    starts = np.round((markers + lag_s + rng.normal(0, 0.003, COUNT)) * RATE).astype(int)
    air = np.zeros(starts[-1] + 2 * RATE)
    for index, start in enumerate(starts):
        sound = sounds[index % len(sounds)]
        if index not in missing:
            air[start : start + len(sound)] += sound * 10 ** (rng.choice(levels_db) / 20)
    return markers, starts / RATE - markers, air


def errors_ms(values, rate_hz, markers, truth, sounds):
    rises = np.resize([rise_s(sound[:, None], RATE) for sound in sounds], COUNT)
    return 1000 * (measure_sound(values, even_timebase(len(values), rate_hz), markers, rises).lags - truth)


def hiss(values, size):
    return values + size * np.random.default_rng(1).standard_normal(len(values))


def follower(air):
    return signal.resample_poly(np.abs(air), 1, 32, window=("gaussian", 16))


def in_a_room(air):
    echo = 0.01 * np.random.default_rng(2).standard_normal(4000) * np.exp(-np.arange(4000) / 700)
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(len(air)) / RATE)
    return hiss(air + signal.fftconvolve(air, echo)[: len(air)], 0.002) + hum


WIRINGS = {
    "a cable": (lambda air: air, RATE, 0.5),
    "16-bit numbers": (lambda air: (hiss(air, 0.001) * 30000).astype(np.int16), RATE, 0.5),
    "a room with echo and hum": (in_a_room, RATE, 1.5),
    "an envelope on an offset": (lambda air: 5000 + hiss(follower(air), 0.001), 500, 1.5),
    "an envelope upside down": (lambda air: -hiss(follower(air), 0.001), 500, 1.5),
    # It becomes 280 Hz, whose samples are all near zero every 12.5 ms. Half of that is the most that can be asked.
    "an aliased tone": (lambda air: hiss(air[::25], 0.001) + np.linspace(3, 3.2, len(air[::25])), 640, 6.25),
}


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("seed", range(2))
def test_tones_25_db_apart_are_all_timed_and_a_missing_one_is_not(wiring, seed):
    wire, rate_hz, most_ms = WIRINGS[wiring]
    markers, truth, air = scene([burst()], seed=seed, missing=[7])
    errors = errors_ms(wire(air), rate_hz, markers, truth, [burst()])
    assert np.flatnonzero(np.isnan(errors)).tolist() == [7]
    assert np.nanmax(np.abs(errors)) < most_ms


def test_clicks_noise_slow_ramps_and_words_that_begin_late_give_the_same_lag():
    word = np.concatenate([np.zeros(1500), 0.03 * burst(0.08, hz=0), burst(0.1, 0.02, 300), np.zeros(800), burst()])
    sounds = [burst(0.002, 0), burst(0.05, 0, hz=0), burst(0.3, 0.1), word, burst(hz=250)]
    markers, truth, air = scene(sounds, apart_s=(0.6, 0.8), levels_db=(0, -15))
    assert np.abs(errors_ms(hiss(air, 0.001), RATE, markers, truth, sounds)).max() < 2.5


@pytest.mark.parametrize("lag_s", [-0.02, 0.01, 0.2])
def test_an_envelope_that_is_mostly_high_is_timed_by_its_starts(lag_s):
    markers, truth, air = scene([burst(0.4)], lag_s=lag_s, levels_db=[0])
    assert np.abs(errors_ms(hiss(follower(air), 0.002), 500, markers, truth, [burst(0.4)])).max() < 1.5


def test_without_the_sounds_own_shape_the_onset_is_half_way_up_the_ramp():
    markers, truth, air = scene([burst(ramp_s=0.01)])
    lags = measure_sound(air, even_timebase(len(air), RATE), markers).lags
    assert lags - truth == pytest.approx(np.full(COUNT, 0.005), abs=0.0003)


def test_key_clicks_between_the_sounds_do_no_harm_and_alone_match_nothing():
    markers, truth, air = scene([burst()])
    clicks = np.zeros(len(air))
    for start in np.round((markers + np.random.default_rng(3).uniform(0.17, 0.38, COUNT)) * RATE).astype(int):
        clicks[start : start + 80] = burst(0.005, 0, hz=0)
    assert np.abs(errors_ms(hiss(air + clicks, 0.001), RATE, markers, truth, [burst()])).max() < 0.5
    assert np.isnan(errors_ms(hiss(np.roll(clicks, 7 * RATE), 0.001), RATE, markers, truth, [burst()])).all()


@pytest.mark.parametrize("values", [np.zeros(5000), np.full(5000, np.nan), hiss(np.zeros(5000), 1), np.zeros(3)])
def test_an_unplugged_microphone_hears_nothing(values):
    assert measure_sound(values, even_timebase(len(values), 250), np.arange(1, 18, 0.5)).matched == 0


def test_two_sounds_that_begin_together_share_an_edge():
    markers, truth, air = scene([burst()])
    lags = measure_sound(air, even_timebase(len(air), RATE), np.repeat(markers, 2), 0.0025).lags
    assert lags == pytest.approx(np.repeat(truth, 2), abs=0.0005)


def mixed_table(sound_lags, timing="microphone"):
    light = pd.DataFrame({"onset": [1.0, 2, 3], "modality": "light", "timing": "light", "lag": 0.04})
    sound = pd.DataFrame({"onset": [1.5, 2.5, 3.5], "modality": "sound", "timing": timing, "lag": sound_lags})
    return pd.concat([light, sound], ignore_index=True).sort_values("onset")


def test_light_and_sound_are_judged_apart():
    check = judge_timing(mixed_table([0.009, 0.011, 0.010]))
    assert check.verdict == "pass"
    assert str(check) == (
        "Timing passes: 3 of 3 stimuli seen, lag 40.0 ms, jitter 0.0 ms, 0 with dropped frames. "
        "Sound timing passes: 3 of 3 sounds heard, lag 10.0 ms, jitter 1.0 ms."
    )


def test_the_worse_of_the_two_is_the_verdict():
    check = judge_timing(mixed_table([0.01, np.nan, 0.01]))
    assert [check.verdict, *(part.verdict for part in check.parts)] == ["fail", "pass", "fail"]
    assert list(map(str, check.warnings)) == [
        "1 of 3 sounds were not heard, beyond the tolerance of 0%.",
        "Not heard: sound 2.",
    ]
    stored = judge_timing(mixed_table(0.012, "stored lag"))
    assert stored.verdict == "unchecked"
    assert "no microphone, so onsets are the markers' times plus the stored lag of 12 ms" in str(stored)


def test_another_labs_file_is_checked_by_its_audio_channel(tmp_path):
    markers, truth, air = scene([burst(ramp_s=0)], missing=[4])
    eeg = 1e-5 * np.random.default_rng(0).standard_normal(len(air))
    raw = mne.io.RawArray([eeg, in_a_room(air)], mne.create_info(["Cz", "Mic"], RATE, ["eeg", "misc"]), verbose="error")
    raw.set_annotations(mne.Annotations(markers, 0, "tone")).save(tmp_path / "lab_raw.fif", verbose="error")
    words = ["timing", tmp_path / "lab_raw.fif", "--microphone", "Mic", "--onset", "tone"]
    ran = flashbook(*words, "--json", "--plot", tmp_path / "lags.png")
    check = json.loads(ran.out)
    assert (ran.status, check["modality"], check["matched"], check["unseen"]) == (1, "sound", 29, ["sound 5"])
    assert check["lag_ms"] == pytest.approx(1000 * np.delete(truth, 4).mean(), abs=0.7)
    assert check["jitter_ms"] == pytest.approx(1000 * np.delete(truth, 4).std(ddof=1), abs=0.3)
    assert (tmp_path / "lags.png").exists()


@pytest.mark.parametrize("lag_s", [-0.015, 0.0, 0.06])
def test_a_short_sound_is_not_timed_by_its_end(lag_s):
    short = burst(0.04, 0)
    markers, truth, air = scene([short], lag_s=lag_s, levels_db=[0])
    envelope = np.sqrt(np.square(air[: len(air) // 16 * 16]).reshape(-1, 16).mean(axis=1))
    assert np.abs(errors_ms(envelope, 1000, markers, truth, [short])).max() < 1
