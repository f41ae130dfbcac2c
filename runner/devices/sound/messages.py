"""What the sound process is told, and what it reports. Times are on the LSL clock."""

from ....core.messages import Message

MICROPHONE_STREAM = "Flashbook microphone"
MICROPHONE_CHANNEL = "Microphone"


class OpenCard(Message):
    """The first order. With an `input`, its loudness becomes the LSL stream `source_id`. The answer is `CardOpened`."""

    confined: bool
    output: str
    buffer_s: float
    input: str = ""
    input_channel: int | None = None
    source_id: str = ""


class Load(Message):
    """Hold the samples in these files, each under its name, and let go of all others. The answer is `Done`."""

    files: dict[str, str]


class Play(Message):
    """Start a loaded sound at a time, or soon after. The answers are `Started`, if it does start, and `Ended`."""

    number: int
    sound: str
    at: float


class Silence(Message):
    """Fade out what sounds, and forget what has not begun."""


class CardOpened(Message):
    """The sound card runs. A sound must be asked for `ahead_s` before its time."""

    device: str
    system: str
    """The system's sound interface, such as ALSA or WASAPI."""
    ahead_s: float
    input: str | None


class Started(Message):
    """A sound's first sample has gone to the card, and will leave it `at` this time."""

    number: int
    at: float


class Ended(Message):
    """No more of a sound will go to the card. Unless it `is_whole`, it was cut off, had a gap, or never began."""

    number: int
    is_whole: bool


class Underrun(Message):
    """The card ran out of samples."""

    at: float
    in_a_sound: bool
