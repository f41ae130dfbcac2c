"""The removal of mains hum, and the filtering that the signals of the muscles share."""

import numpy as np
import pandas as pd
import pytest

from flashbook.analysis.body.emg import emg_facts, emg_without_hum, hum_sentence, rectified_emg
from flashbook.analysis.body.hum import without_hum
from flashbook.analysis.body.startle.settings import Startle
from flashbook.analysis.body.trace import UnusableError, even_trace
from support.body import clock, noise


def bursts(times):
    """Rest of 2 µV, and every 3 s a burst of 300 µV."""
    return noise(times, 1) * (2 + 300 * np.exp(-0.5 * ((times % 3 - 1.07) / 0.015) ** 2))


def hum(times, hz, sizes):
    """The mains wanders by 0.02 Hz. `sizes` are those of its harmonics."""
    phases = 2 * np.pi * hz * times + 0.4 * np.sin(2 * np.pi * times / 20)
    return sum(size * np.sin(number * (phases + 1)) for number, size in enumerate(sizes, 1))


@pytest.mark.parametrize(
    ("rate", "hz", "sizes"),
    [
        (1000, 50, [100]),
        (1000, 49.7, [100, 0, 30, 0, 10, 0, 10]),
        (2048, 60.2, [0, 20, 40]),  # The amplifier's own notch has left the harmonics.
        (250, 50.1, [100]),  # The fifth harmonic of 60 Hz would appear at 50 Hz too.
        (200, 50.12, [100]),  # At exactly 50 Hz, every odd harmonic would appear there.
        (256, 60, [100, 0, 30, 0, 10]),  # The harmonics appear at 76 and 44 Hz.
        (200, 49.95, [100, 0, 30]),  # The harmonic appears at 50.15 Hz.
    ],
)
def test_hum_of_a_changing_size_goes_and_the_bursts_stay(rate, hz, sizes):
    times = clock(rate, 20.03)
    emg = 500 + bursts(times)
    trace, removed = without_hum(even_trace(times, emg + hum(times, hz, sizes) * (1 + np.sin(times) / 2), 0), "auto")
    errors = trace.values - emg
    assert removed[0] == pytest.approx(hz, abs=0.06)
    assert errors.std() < 1.5 and errors[np.abs(times % 3 - 1.03) < 0.08].std() < 1.5


@pytest.mark.parametrize("seconds", [0.05, 0.5, 3, 20])
def test_a_signal_without_hum_is_left_as_it_is(seconds):
    times = clock(1000, seconds)
    trace = even_trace(times, bursts(times) + 50 * np.sin(2 * np.pi * 37 * times), 0)
    assert without_hum(trace, "auto") == (trace, [])


def test_a_slow_wave_is_not_taken_for_an_aliased_harmonic():
    times = clock(256, 20)
    trace = even_trace(times, noise(times, 1) + 5 * np.sin(2 * np.pi * 6 * times), 0)
    assert without_hum(trace, "auto") == (trace, [])
    humming = even_trace(times, trace.values + hum(times, 60, [0.5]), 0)
    assert without_hum(humming, "auto")[1][0] == pytest.approx(60, abs=0.1)


def test_a_stated_frequency_is_fitted_and_none_removes_nothing():
    times = clock(1000, 10)
    plain, humming = (even_trace(times, bursts(times) + hum(times, 16.7, [size]), 0) for size in (0, 50))
    trace, removed = without_hum(humming, 16.7)
    assert removed == pytest.approx([16.7], abs=0.1) and np.std(trace.values - plain.values) < 0.5
    assert without_hum(plain, 60.0)[1] == [60] and without_hum(humming, None) == (humming, [])


def test_each_stretch_is_fitted_alone_however_short():
    times = clock(1000, 12)
    times = times[(times < 5) | (np.abs(times - 5.5) < 0.03) | (np.abs(times - 6) < 0.06) | (times > 6.507)]
    emg = noise(times, 2)
    errors = without_hum(even_trace(times, emg + hum(times, 50, [100]), 0), "auto")[0].values - emg
    assert np.abs(errors[np.abs(times - 5.5) > 0.1]).max() < 2


def test_the_band_is_kept_and_a_rate_that_is_too_low_for_it_is_refused():
    times = clock(2000, 2)
    slow, kept, fast = (np.sin(2 * np.pi * hz * times) for hz in (5, 137, 900))
    trace, removed = emg_without_hum(even_trace(times, slow + kept + fast, 0), (28, 500), None)
    assert rectified_emg(trace, (28, 500)).values[500:-500] == pytest.approx(np.abs(kept[500:-500]), abs=0.01)
    assert emg_facts(trace, removed) == {"rate_hz": 2000}
    for step, band, why in [(20, (28, 500), "for an EMG"), (8, (110, 500), "for its band")]:
        with pytest.raises(UnusableError, match=why):
            emg_without_hum(even_trace(times[::step], kept[::step], 0), band, None)


def test_mains_is_auto_none_or_a_frequency():
    assert [Startle(mains=word).mains for word in ("Auto", "none", None, "50 Hz")] == ["auto", None, None, 50]
    with pytest.raises(ValueError, match="Write auto, none, or a frequency"):
        Startle(mains="50")


@pytest.mark.parametrize(
    ("mains", "found_hz", "words"),
    [
        (None, [np.nan], "was not removed"),
        ("auto", [np.nan], "none was found"),
        ("auto", [49.93, 50.02, np.nan], "at 50 Hz, .* in the 2 of 3 recordings"),
        (16.7, [16.68], r"at 16.7 Hz, .* subtracted\.$"),
    ],
)
def test_methods_tells_which_hum_was_removed(mains, found_hz, words):
    assert pd.Series([hum_sentence(mains, pd.DataFrame({"mains_hz": found_hz}))]).str.contains(words)[0]
