"""Sounds as arrays: tones, noise and decoded files, and their levels and ramps. No device is touched here.

A level is in dB relative to full scale, as in AES17: the RMS of the louder channel, before the ramps, over that of
the largest sine that fits. So a tone at 0 dB just reaches 1, and all sounds at one level have the same power.
"""

import contextlib
import io
import math
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from ..errors import StimulusError

RATE_HZ = 48_000
"""Every sound is made and played at this rate, so what was checked is what is played."""
LONGEST_S = 600
PINK_FROM_HZ = 20
_HALF_MINUTE = 30 * RATE_HZ

Colour = Literal["white", "pink"]


def sample_count(length_s: float) -> int:
    """A length in samples, at least one."""
    return max(round(length_s * RATE_HZ), 1)


def tones(frequencies_hz: Sequence[float], length_s: float) -> np.ndarray:
    """Sines of equal size, added, each rising from zero: (samples, 1)."""
    times = np.arange(sample_count(length_s)) / RATE_HZ
    wave = np.zeros(len(times))
    for frequency_hz in frequencies_hz:
        phases = 2 * np.pi * (times * frequency_hz)
        wave += np.sin(phases, out=phases)
    return wave[:, None]


def noise(colour: Colour, length_s: float, seed: int) -> np.ndarray:
    """Gaussian noise: (samples, 1). White has the same power in each Hz, and pink in each octave from 20 Hz."""
    count = sample_count(length_s)
    if colour == "white":
        return np.random.RandomState(seed).standard_normal(count)[:, None]
    # The transform of an awkward length takes many times the memory, so long noise is made in whole half minutes.
    made = count if count <= 2 * _HALF_MINUTE else math.ceil(count / _HALF_MINUTE) * _HALF_MINUTE
    spectrum = np.fft.rfft(np.random.RandomState(seed).standard_normal(made))
    frequencies = np.fft.rfftfreq(made, 1 / RATE_HZ)
    first = np.searchsorted(frequencies, PINK_FROM_HZ)
    spectrum[:first] = 0
    spectrum[first:] *= frequencies[first:] ** -0.5
    del frequencies
    return np.fft.irfft(spectrum, made)[:count, None]


@contextlib.contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    import soundfile

    try:
        with soundfile.SoundFile(io.BytesIO(data)) as file:
            if file.channels > 2:
                raise StimulusError(f"has {file.channels} channels. Save it as mono or stereo.")
            yield file
    except soundfile.SoundFileError as error:
        raise StimulusError("cannot be read as a sound. Save it as WAV, FLAC, OGG or MP3.") from error


def _frames_to_read(file: Any, longest_s: float | None) -> int:
    return min(int(file.frames), math.ceil((longest_s or LONGEST_S + 1) * file.samplerate))


def file_facts(data: bytes, longest_s: float | None = None) -> tuple[float, int, int]:
    """From a sound file's header: the seconds that `decoded` would read, the rate in Hz, and the channels."""
    with _opened(data) as file:
        return _frames_to_read(file, longest_s) / file.samplerate, file.samplerate, file.channels


def decoded(data: bytes, longest_s: float | None = None) -> np.ndarray:
    """A sound file at `RATE_HZ`, cut after `longest_s`: (samples, 1 or 2).

    Resampling and lossy coding lift the peaks of a file that was saved at full scale a little over it. Such a file
    is turned down to fit. One that itself holds numbers over full scale stays so.
    """
    with _opened(data) as file:
        rate_hz, holds_floats = file.samplerate, file.subtype in ("FLOAT", "DOUBLE")
        wave: np.ndarray = file.read(_frames_to_read(file, longest_s), always_2d=True)
    if not len(wave):
        raise StimulusError("holds no samples. Save it again.")
    if not np.isfinite(wave).all():
        raise StimulusError("holds samples that are no numbers. Save it again.")
    if len(wave) > LONGEST_S * rate_hz:
        raise StimulusError(f"lasts over {LONGEST_S // 60} minutes. Cut it into shorter files.")
    clips = holds_floats and peak(wave) > 1
    if rate_hz != RATE_HZ:
        from scipy.signal import resample_poly

        wave = resample_poly(wave, RATE_HZ, rate_hz, window=("kaiser", 9.0))
    if longest_s:
        wave = wave[: sample_count(longest_s)]
    if not clips:
        wave /= max(peak(wave), 1)
    return wave


def peak(wave: np.ndarray) -> float:
    """The largest sample. Over 1, a sound clips."""
    return float(max(wave.max(), -wave.min()))


def level_db(wave: np.ndarray) -> float:
    """Return the level of a wave, `(samples, channels)`. The level of silence is minus infinity."""
    power = float(np.einsum("ij,ij->j", wave, wave, dtype=float).max()) / len(wave)
    return 10 * math.log10(2 * power) if power else -math.inf


def ramped(wave: np.ndarray, ramp_s: float) -> np.ndarray:
    """A sound that rises and falls as a raised cosine. Both ramps lie within its length."""
    count = min(round(ramp_s * RATE_HZ), len(wave) // 2)
    rise = np.sin(np.pi / 2 * np.arange(count) / max(count, 1))[:, None] ** 2
    shaped = wave.astype(float)
    shaped[:count] *= rise
    shaped[len(wave) - count :] *= rise[::-1]
    return shaped
