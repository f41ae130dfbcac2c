"""A sound of a task: a tone, noise or a file. It is made once when it is read, so that none fails in a session."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from ...core.assets import File
from ...core.section import SettingError, Text, typed
from ...core.units import Decibels, Seconds, pitch
from ..errors import StimulusError
from ..stimulus import Stimulus
from . import synthesis

USUAL_LEVEL_DB = -20.0
USUAL_RAMP_S = 0.005
LOWEST_LEVEL_DB = -120
HIGHEST_FILE_HZ = 384_000
ONSET_SHARE = 0.1
"""A sound has begun where it first reaches this share of its peak."""
MOST_WORK_S = 3 * 3600
"""The limit for all different sounds of a protocol together, as `_work_s` counts them."""
SOURCES = ("tone", "noise", "file")


def _frequencies(written: Any) -> tuple[float, ...]:
    parts = written if isinstance(written, list | tuple) and written else str(written).split("+")
    found = tuple(pitch(part) for part in parts)
    highest_hz = synthesis.RATE_HZ / 2
    if max(found) >= highest_hz:
        raise ValueError(
            f"{max(found):g} Hz cannot be played at {synthesis.RATE_HZ} samples a second. Stay below {highest_hz:g} Hz."
        )
    return found


Frequencies = Annotated[
    tuple[float, ...],
    PlainValidator(_frequencies),
    WithJsonSchema({"type": ["string", "array"], "examples": ["1000 Hz", "500 Hz + 1 kHz"]}),
]


@dataclass(frozen=True)
class Measures:
    """What is known of a sound once it is made. `silence_s` is how long it takes to begin."""

    length_s: float
    level_db: float
    peak: float
    silence_s: float


class Sound(Stimulus):
    """A tone, noise or a sound file. Each is an event."""

    tone: Frequencies | None = None
    """A sine's frequency, or several that sound at once."""
    noise: synthesis.Colour | None = None
    """Gaussian noise: white has the same power in each Hz, and pink in each octave."""
    file: File | None = None
    """A WAV, FLAC, OGG or MP3 file, mono or stereo, in the protocol's folder or below it."""
    length: Seconds | None = Field(None, alias="for")
    """How long it lasts, with its ramps. A file plays to its end, or until this cuts it short."""
    level: Decibels | None = None
    """Its RMS in dB relative to full scale, where 0 dB is the largest tone that does not clip. -20 dB unless given;
    a file then plays as it was saved."""
    ramp: Seconds | None = None
    """How long it rises, and falls, as a raised cosine. 5 ms unless given; a file then has none."""
    side: Literal["both", "left", "right"] = "both"
    """The ear or loudspeaker."""
    seed: int = Field(0, ge=0, le=2**32 - 1)
    """For noise: the same seed gives the same samples."""
    after: Seconds = typed("0 ms")
    """From its screen's first frame to its start."""
    event: Text = ""
    """Its name in the event table."""
    code: int | None = Field(None, ge=1, le=255)
    """Its hardware trigger code."""
    when: bool = True
    """With no, false, 0 or an empty cell, the trial leaves this sound out."""
    aversive: bool = False
    """Whether it is meant to be unpleasant or to startle. It is then never repeated, the ethics summary says how
    often it can come, and a real session needs a measured level."""

    @property
    def length_s(self) -> float:
        """How long it really lasts."""
        return self.measures.length_s

    @property
    def ramp_s(self) -> float:
        """How long each of its ramps lasts."""
        if self.ramp is not None:
            return self.ramp
        return 0.0 if self.file else min(USUAL_RAMP_S, (self.length or 0) / 2)

    @property
    def wanted_db(self) -> float | None:
        """The level that it is scaled to. None for a file that plays as it was saved."""
        return USUAL_LEVEL_DB if self.level is None and not self.file else self.level

    @property
    def measures(self) -> Measures:
        """Its length, level and peak as it is played."""
        return _measures(self)

    @property
    def label(self) -> str:
        """What it is, in a few words: "1000 Hz tone", "white noise", or its file's name."""
        if self.tone:
            return " + ".join(f"{frequency:g}" for frequency in self.tone) + " Hz tone"
        return self.file.name if self.file else f"{self.noise} noise"

    def describe(self) -> str:
        """Such as "a 1000 Hz tone (100 ms, −20 dB re full scale, 5 ms ramps)"."""
        facts = [f"{1000 * self.length_s:.0f} ms", f"{self.measures.level_db:.3g} dB re full scale".replace("-", "−")]
        facts += [f"{1000 * self.ramp_s:g} ms ramps"] if self.ramp_s else []
        facts += [f"on the {self.side}"] if self.side != "both" else []
        facts += [f"after {1000 * self.after:g} ms"] if self.after else []
        return f"{'a ' if self.tone else ''}{self.label} ({', '.join(facts)})"

    def as_heard(self) -> Self:
        """Return this sound without its time, name and code. Sounds that are then equal have the same samples."""
        return self.model_copy(update={"after": 0.0, "event": "", "code": None})

    def samples(self) -> np.ndarray:
        """What is played, at `synthesis.RATE_HZ`: (samples, 2), left first."""
        wave = _source(self)
        if self.wanted_db is not None:
            wave = wave * 10 ** ((self.wanted_db - synthesis.level_db(wave)) / 20)
        ears = [self.side != "right", self.side != "left"]
        return (synthesis.ramped(wave, self.ramp_s) * ears).astype(np.float32, order="C")

    @model_validator(mode="after")
    def _can_be_played(self, info: ValidationInfo) -> Self:
        self._check_source()
        self._check_ranges()
        try:
            _count_work(self, {} if info.context is None else info.context)
            measures = self.measures
        except StimulusError as error:
            raise SettingError("file" if self.file else "for", f'"{self.label}" {error}') from error
        if 2 * self.ramp_s > measures.length_s + 1 / synthesis.RATE_HZ:
            length_ms = 1000 * measures.length_s
            raise SettingError(
                "ramp", f"Both ramps must fit in the sound's {length_ms:g} ms. Write {length_ms / 2:g} ms or less."
            )
        if measures.peak > 1 + 1e-6:
            over_db = 20 * math.log10(measures.peak)
            highest_db = math.floor(10 * (measures.level_db - over_db) + 1e-6) / 10
            raise SettingError(
                "file" if self.file and self.level is None else "level",
                f'"{self.label}" clips: its peak is {over_db:.2g} dB over full scale. '
                f'Write "level: {highest_db:g} dB" or less.',
            )
        return self

    def _check_source(self) -> None:
        given = [key for key in SOURCES if getattr(self, key) is not None]
        if not given:
            raise SettingError("tone", 'Say what sounds: "tone: 1000 Hz", "noise: white" or "file: word.wav".')
        if len(given) > 1:
            raise SettingError(given[1], f"A sound is one of tone, noise and file. Remove this, or its {given[0]}.")
        if self.length is None and not self.file:
            raise SettingError("for", f'Say how long the {given[0]} lasts, like "for: 100 ms".')
        if self.seed and not self.noise:
            raise SettingError("seed", "Only noise has a seed. Remove this.")

    def _check_ranges(self) -> None:
        if self.length is not None and not 0 < self.length <= synthesis.LONGEST_S:
            raise SettingError("for", f"A sound lasts over 0 ms, and at most {synthesis.LONGEST_S} s.")
        for key in ("ramp", "after"):
            if (getattr(self, key) or 0) < 0:
                raise SettingError(key, "This cannot be negative. Write 0 ms or more.")
        if self.level is not None and self.level > 0:
            raise SettingError(
                "level",
                f"{self.level:g} dB clips. A level is relative to full scale, not a sound pressure: write 0 dB or "
                'less, like "-20 dB". What that is at the ear is measured, and goes in the rig file.',
            )
        if self.level is not None and self.level < LOWEST_LEVEL_DB:
            raise SettingError("level", f"No sound card plays so low a level. Write {LOWEST_LEVEL_DB} dB or more.")


def _source(sound: Sound) -> np.ndarray:
    """A sound before it gets its level, ramps and side: (samples, 1 or 2). For one side, stereo is mixed down."""
    if sound.noise:
        return synthesis.noise(sound.noise, sound.length or 0, sound.seed)
    if not sound.file:
        return synthesis.tones(sound.tone or (), sound.length or 0)
    wave = synthesis.decoded(sound.file.data, sound.length)
    return wave if sound.side == "both" else wave.mean(axis=1, keepdims=True)


def _recipe(sound: Sound) -> Sound:
    """A sound without its level, ear and use. Sounds that differ only in these are made only once."""
    side = "left" if sound.file and sound.side != "both" else "both"
    return sound.as_heard().model_copy(update={"level": None, "ramp": sound.ramp_s, "side": side, "aversive": False})


@lru_cache(maxsize=65_536)
def _source_measures(recipe: Sound) -> Measures:
    wave = _source(recipe)
    level_db = synthesis.level_db(wave)
    wave = reduce(np.maximum, np.abs(wave, out=wave).T)[:, None]  # Each sample's size in its larger channel.
    wave = synthesis.ramped(wave, recipe.ramp_s)
    onset = int(np.argmax(wave >= ONSET_SHARE * wave.max()))
    return Measures(len(wave) / synthesis.RATE_HZ, level_db, float(wave.max()), onset / synthesis.RATE_HZ)


@lru_cache(maxsize=65_536)
def _measures(sound: Sound) -> Measures:
    """A list names the same sound in many rows, and it is measured for only the first."""
    made = _source_measures(_recipe(sound))
    if sound.wanted_db is None:
        return made
    if made.level_db == -math.inf:
        raise StimulusError("is silent, so it cannot be given a level.")
    return replace(made, level_db=sound.wanted_db, peak=made.peak * 10 ** ((sound.wanted_db - made.level_db) / 20))


def _work_s(sound: Sound) -> float:
    """What it takes to make a sound, as the seconds of a plain tone that would take as long."""
    if not sound.file:
        return (sound.length or 0) * {None: len(sound.tone or ()), "white": 1.5, "pink": 4}[sound.noise]
    length_s, rate_hz, channels = synthesis.file_facts(sound.file.data, sound.length)
    if rate_hz > HIGHEST_FILE_HZ or length_s * rate_hz * channels > 2.01 * synthesis.LONGEST_S * synthesis.RATE_HZ:
        raise StimulusError(f"has too many samples, at {rate_hz:,} a second. Save it at {synthesis.RATE_HZ:,} Hz.")
    return length_s * channels * (1 if rate_hz == synthesis.RATE_HZ else 1 + max(rate_hz / synthesis.RATE_HZ, 1))


def _count_work(sound: Sound, context: dict[str, Any]) -> None:
    """Refuse the sound with which a protocol's sounds become too long to be made whenever it is read."""
    counted, recipe = context.setdefault("sounds", set()), _recipe(sound)
    if recipe in counted or context.get("first_release"):
        return
    context["sound work"] = context.get("sound work", 0) + _work_s(sound)
    if context["sound work"] > MOST_WORK_S:
        raise StimulusError(
            f"makes the protocol's different sounds too long. Together they may last {MOST_WORK_S // 3600} hours, in "
            f"which stereo, each frequency of a chord, pink noise and a file that is not at {synthesis.RATE_HZ:,} Hz "
            "count several times. Use fewer or shorter sounds, or split the protocol."
        )
    counted.add(recipe)
