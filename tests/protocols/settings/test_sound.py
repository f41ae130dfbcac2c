import io
import wave

import numpy as np
import pytest
import soundfile
from pydantic import ValidationError
from scipy import signal

from flashbook.core.section import explain
from flashbook.stimuli.sound.stimulus import Sound

RATE = 48_000


def sound(folder=None, **keys):
    written = {key.rstrip("_"): value for key, value in keys.items()}
    return Sound.model_validate(written, context={"folder": folder, "assets": {}})


def mistake(folder=None, **keys):
    with pytest.raises(ValidationError) as caught:
        sound(folder, **keys)
    ((key, message, _),) = explain(Sound, caught.value)
    return f"{key[0]}: {message}"


def sine(rate_hz, size=0.5, hz=440, seconds=0.5):
    return size * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def rms(values):
    return np.sqrt(np.mean(np.square(values, dtype=float)))


def test_a_tone_is_a_sine_under_a_tukey_window():
    samples = sound(tone="1 kHz", for_="100 ms", level="-20 dB", ramp="5 ms", side="Left").samples()
    expected = sine(RATE, 0.1, 1000, 0.1) * signal.windows.tukey(4800, 0.1)
    assert samples[:, 0] == pytest.approx(expected, abs=1e-4)
    assert not samples[:, 1].any()


@pytest.mark.parametrize("source", [{"tone": "500 Hz + 1500 Hz"}, {"tone": ["500 Hz"]}, {"noise": "pink"}])
def test_sounds_of_one_level_have_the_power_of_a_sine_of_that_size(source):
    samples = sound(**source, for_="1 s", level="-30 dB", ramp="0 ms").samples()
    assert rms(samples[:, 1]) == pytest.approx(10**-1.5 / np.sqrt(2), rel=1e-5)


@pytest.mark.parametrize(("colour", "db_an_octave"), [("white", 0), ("pink", -3.01)])
def test_noise_has_its_slope_and_follows_its_seed(colour, db_an_octave):
    first, same, other = (sound(noise=colour, for_="2 s", seed=seed).samples()[:, 0] for seed in (1, 1, 2))
    hz, power = signal.welch(first, RATE, nperseg=1024)
    assert np.polyfit(np.log2(hz[4:400]), 10 * np.log10(power[4:400]), 1)[0] == pytest.approx(db_an_octave, abs=0.1)
    assert (first == same).all() and abs(np.corrcoef(first, other)[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("name", "subtype", "rate_hz", "error"),
    [
        ("a.wav", "PCM_U8", 8000, 0.01),
        ("a.wav", "PCM_16", 44100, 1e-4),
        ("a.wav", "PCM_24", 96000, 1e-4),
        ("a.wav", "PCM_32", 22050, 1e-4),
        ("a.wav", "FLOAT", 48000, 1e-6),
        ("a.flac", "PCM_16", 11025, 1e-4),
        ("a.ogg", "VORBIS", 44100, 0.02),
        ("a.mp3", "MPEG_LAYER_III", 44100, 0.02),
    ],
)
def test_a_file_plays_as_it_was_saved_at_any_rate(tmp_path, name, subtype, rate_hz, error):
    soundfile.write(tmp_path / name, np.column_stack([sine(rate_hz), sine(rate_hz, 0.25)]), rate_hz, subtype)
    played = sound(tmp_path, file=name)
    assert played.length_s == pytest.approx(0.5, abs=1e-3)
    assert rms(played.samples()[2000:22000] - np.column_stack([sine(RATE), sine(RATE, 0.25)])[2000:22000]) < error
    assert played.measures.level_db == pytest.approx(-6.02, abs=0.2)


def test_a_file_can_be_cut_scaled_and_moved_to_one_side(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(sine(RATE, 20000, 1000).astype("<i2").tobytes())
    samples = sound(tmp_path, file="a.wav", for_="100 ms", level="-40 dB", side="right").samples()
    assert samples == pytest.approx(np.column_stack([np.zeros(4800), sine(RATE, 0.01, 1000, 0.1)]), abs=1e-5)
    assert sound(tmp_path, file="a.wav", for_="9 s").length_s == 0.5


def test_a_file_saved_at_full_scale_does_not_clip_by_being_resampled(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.sign(sine(44100)), 44100, "PCM_16")
    assert np.abs(sound(tmp_path, file="a.wav").samples()).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"tone": "24 kHz", "for_": "1 s"}, "tone: 24000 Hz cannot be played"),
        ({"tone": "1000", "for_": "1 s"}, 'tone: "1000" has no unit'),
        ({"tone": "1 kHz"}, "for: Say how long"),
        ({"tone": "1 kHz", "fro": "1 s"}, 'fro: Unknown key. Did you mean "for"?'),
        ({"tone": "1 kHz", "for_": "0 s"}, "for: A sound lasts over 0 ms"),
        ({"tone": "1 kHz", "for_": "8 ms", "ramp": "5 ms"}, "ramp: Both ramps must fit in the sound's 8 ms"),
        ({"tone": "1 kHz", "for_": "1 s", "level": "80 dB"}, "level: 80 dB clips. A level is relative to full scale"),
        ({"tone": "1 kHz", "noise": "white", "for_": "1 s"}, "noise: A sound is one of"),
        ({"tone": "1 kHz", "for_": "1 s", "after": "-1 ms"}, "after: This cannot be negative"),
        ({"for_": "1 s"}, "tone: Say what sounds"),
    ],
)
def test_a_mistake_is_named_by_its_key(keys, expected):
    assert mistake(**keys).startswith(expected)


def test_the_level_that_a_clipping_sound_is_advised_to_take_is_the_highest_that_fits():
    advised = mistake(noise="white", for_="50 ms", level="-3 dB").split('"')[-2].removeprefix("level: ")
    assert 0.98 < np.abs(sound(noise="white", for_="50 ms", level=advised).samples()).max() <= 1


def saved(values, subtype="FLOAT"):
    file = io.BytesIO()
    soundfile.write(file, values, RATE, subtype, format="WAV")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"RIFF and then nothing", "cannot be read as a sound"),
        (saved(np.zeros(0)), "holds no samples"),
        (saved(np.full(9, np.nan)), "no numbers"),
        (saved(np.zeros((9, 6))), "has 6 channels"),
        (saved(sine(RATE, 2)), "clips: its peak is 6 dB over"),
    ],
    ids=["junk", "empty", "nan", "surround", "clipping"],
)
def test_a_file_that_cannot_be_played_is_named(tmp_path, content, expected):
    (tmp_path / "a.wav").write_bytes(content)
    message = mistake(tmp_path, file="a.wav")
    assert message.startswith('file: "a.wav"') and expected in message
    assert "b.wav" in mistake(tmp_path, file="b.wav")
