"""The rig file: what belongs to a lab's equipment and not to the study."""

import io
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from ruamel.yaml import YAML

from ...core.document import parse_document
from ...core.errors import InputError
from ...core.patience import write_whole
from ...core.section import Section, SettingError, Text, check_format, typed, validated
from ...core.text import MAX_FILE_MB, decode, read_bytes
from ...core.units import Centimetres, Decibels, Hertz, Length, Quantity, Seconds
from .amplifier import Amplifier
from .study import Stream
from .trials.responses import ResponseKey

RIG_FORMAT = 1
RIG_FILE = Path("rig.yaml")
TRIGGERBOX_BAUD = 2_000_000
EXAMPLE = "format: 1\nscreen: {width: 53 cm, distance: 60 cm}"


class Screen(Section):
    """The participant's screen."""

    number: int = Field(1, ge=1)
    """Which of the computer's screens, from 1. `flashbook doctor --identify` shows each one's number."""
    width: Centimetres | None = None
    """The width of the picture. Sizes in degrees need it."""
    width_px: int | None = Field(None, ge=1)
    """The same in pixels. `check` needs it for sizes in pixels. A session takes that of its window."""
    distance: Centimetres | None = None
    """From the eyes to the screen. Sizes in degrees need it."""
    refresh: Hertz | None = None
    """The expected refresh rate. A session does not start at another, unless that is overridden."""

    def pixels(self, length: Quantity, width_px: int, *, centred: bool = True) -> float:
        """A length in pixels: a size `centred` on the line of sight, or else a distance from it."""
        if length.unit == "px":
            return length.value
        if self.width is None or self.distance is None:
            raise InputError(
                f'"{length}" needs the screen\'s width and distance. Measure them, and save them like this as '
                f"rig.yaml in the current folder, or in a file that you pass with --rig:\n{EXAMPLE}"
            )
        halves = 2 if centred else 1
        return halves * self.distance * math.tan(math.radians(length.value) / halves) * width_px / self.width


class Patch(Section):
    """The square under the light sensor: white during each flash, and black otherwise."""

    corner: Literal["top left", "top right", "bottom left", "bottom right"] = "bottom left"
    """Where it is."""
    size: Length = typed("50 px")
    """Its side."""


class Sensor(Section):
    """The light sensor on the patch."""

    stream: Text = "eeg"
    """The stream that carries it: eeg, or a name under this file's streams."""
    channel: Text = ""
    """Its channel's name, or its number from 0. Without one, there is no sensor."""
    lag: Annotated[Seconds, Field(ge=-0.1, le=1)] | None = None
    """The measured time from a marker to its light. It is used wherever the sensor gives none."""


def _without_spl(written: object) -> object:
    if isinstance(written, str) and re.search(r"(?i)dB\s*\(?A\)?\s*$", written):
        raise ValueError(
            "A reading in dBA leaves out much of a low sound. Measure a tone of 1000 Hz, for which dBA and dB SPL "
            'agree, or set the meter to Z weighting. Then write the reading like "74 dB SPL".'
        )
    return re.sub(r"(?i)\s*SPL\s*$", "", written) if isinstance(written, str) else written


class Loudness(Section):
    """The lab's own measurement with a sound level meter. It holds until a volume control is touched."""

    level: Annotated[Decibels, Field(ge=-120, le=0)]
    """The level of the sound that was measured, as in a protocol."""
    measured: Annotated[Decibels, BeforeValidator(_without_spl), Field(ge=1, le=140)]
    """What the meter read at the place of the ear, like "74 dB SPL"."""

    def spl_db(self, level_db: float) -> float:
        """The sound pressure level of a sound, if the equipment plays all frequencies alike."""
        return self.measured + level_db - self.level


class Speaker(Section):
    """Where sounds are played. It is opened only for a protocol that has some."""

    device: Text = ""
    """The sound card's output: its name, or a part of that. The system's default unless given."""
    buffer: Annotated[Seconds, Field(ge=0.002, le=0.1)] = typed("30 ms")
    """How much sound the card is given ahead. More guards against gaps, and delays a sound that follows a key."""
    loudness: Loudness | None = None
    """Without it, levels are known only relative to full scale, and their safety cannot be checked."""


class Microphone(Section):
    """A microphone or a loop-back cable, which checks each sound's onset: on an LSL stream, or on a sound card."""

    stream: Text = "eeg"
    """The stream that carries it: eeg, or a name under this file's streams."""
    channel: Text = ""
    """Its channel's name, or its number from 0. Without this or an input, there is no microphone."""
    input: Text = ""
    """In place of a stream, a sound card's input: its name, a part of that, or default. Only its loudness in each
    millisecond is recorded, from its first two channels unless one is given."""
    lag: Annotated[Seconds, Field(ge=-0.1, le=1)] | None = None
    """The measured time from a marker to its sound. It is used wherever the microphone gives none."""

    @property
    def present(self) -> bool:
        """Whether the rig has one."""
        return bool(self.channel or self.input)

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if self.input and self.stream != "eeg":
            raise SettingError("stream", "A microphone is on a stream or on a sound card's input. Remove one.")
        if self.input and self.channel and not self.channel.isdecimal():
            raise SettingError("channel", "A sound card's channels have no names. Write its number, from 0.")
        return self


class Triggers(Section):
    """A code on a hardware port at each flash's flip, and then 0."""

    kind: Literal["serial", "parallel", "cedrus", "triggerbox"]
    """A serial port that takes a bare byte, a parallel port, a Cedrus box, or Brain Products' TriggerBox or
    TriggerBox Plus."""
    port: Text
    """Like COM3 or /dev/ttyUSB0; for a parallel port, like 0x0378 or /dev/parport0."""
    baud: int = Field(115200, ge=1)
    """A serial port's speed. For a triggerbox it is 2000000 unless given, as the TriggerBox Plus needs."""
    target: int = Field(2, ge=1, le=255)
    """The code of a target."""
    nontarget: int = Field(1, ge=1, le=255)
    """The code of any other flash."""
    pulse: Annotated[Seconds, Field(ge=0.001, le=1)] | None = None
    """How long a code stands. As long as its flash unless given."""

    @model_validator(mode="before")
    @classmethod
    def _has_the_speed_of_its_kind(cls, written: Any) -> Any:
        is_triggerbox = isinstance(written, dict) and written.get("kind") == "triggerbox"
        return {"baud": TRIGGERBOX_BAUD} | written if is_triggerbox else written


class Buttons(Section):
    """A button box. Its buttons act as keys, beside the keyboard."""

    kind: Literal["serial", "cedrus", "lsl"]
    """A serial port that sends a byte for each press, a Cedrus pad, or an LSL stream."""
    port: Text = ""
    """The serial port, like COM4 or /dev/ttyUSB0."""
    baud: int = Field(115200, ge=1)
    """Its speed."""
    stream: Text = "buttons"
    """For LSL: a name under this file's streams."""
    keys: dict[Text, ResponseKey] = Field(min_length=1)
    """The key that each button stands for, like {1: left, 2: right}."""

    @model_validator(mode="after")
    def _has_its_port(self) -> Self:
        if self.kind != "lsl" and not self.port:
            raise SettingError("port", 'Say where the box is plugged in, like "port: COM4".')
        return self


class Rig(Section):
    """A lab's equipment."""

    format: int = Field(ge=1)
    """The version of this file's format: 1."""
    screen: Screen = typed({})
    """The participant's screen."""
    patch: Patch = typed({})
    """The square under the light sensor."""
    streams: dict[str, Stream] = {}
    """This lab's stream for a name in the protocol. It replaces what the protocol says of that stream."""
    amplifier: Amplifier | None = None
    """The names and roles of the EEG stream's channels. They are stored with each recording."""
    sensor: Sensor = typed({})
    """The light sensor."""
    speaker: Speaker = typed({})
    """Where sounds are played."""
    microphone: Microphone = typed({})
    """What checks their onsets."""
    triggers: Triggers | None = None
    """Hardware trigger codes. None unless given."""
    buttons: Buttons | None = None
    """A button box. None unless given."""


def parse_rig(text: str, name: str) -> Rig:
    """A rig from its file's text. Raises `MistakesError` with all its mistakes."""
    document = parse_document(text, name)
    check_format(document, RIG_FORMAT)
    return validated(Rig, document)


def load_rig(path: str | Path) -> Rig:
    """Read a rig file. Raises `MistakesError` with all its mistakes."""
    return parse_rig(decode(read_bytes(Path(path), MAX_FILE_MB), str(path)), str(path))


def find_rig(path: str | Path | None = None) -> Rig | None:
    """The rig in `path`; or else in the current folder's rig.yaml, if there is one."""
    if path:
        return load_rig(path)
    if RIG_FILE.is_file():
        return load_rig(RIG_FILE)
    return None


def _update(written: Any, changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, dict):
            written[key] = written.get(key) or {}
            _update(written[key], value)
        elif value is None:
            written.pop(key, None)
        else:
            written[key] = value


def changed_rig(path: Path, changes: dict[str, Any]) -> str:
    """A rig file's text with `changes`, such as `{"sensor": {"lag": "24 ms"}}`. None removes a key."""
    yaml = YAML()
    written = {"format": RIG_FORMAT}
    if path.exists():
        load_rig(path)  # A file that has mistakes is refused, with their lines.
        written = yaml.load(decode(read_bytes(path, MAX_FILE_MB), str(path)))
    _update(written, changes)
    text = io.StringIO()
    yaml.dump(written, text)
    return text.getvalue()


def save_rig(path: str | Path, changes: dict[str, Any]) -> Rig:
    """Write `changed_rig`. The file is made if need be. If the result would have a mistake, it is left as it was."""
    path = Path(path)
    text = changed_rig(path, changes)
    rig = parse_rig(text, str(path))
    write_whole(path, text.encode())
    return rig
