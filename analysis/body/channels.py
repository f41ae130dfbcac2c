"""From a recording's streams to a scorer for each signal that a recipe names."""

from dataclasses import dataclass

from ...core.errors import InputError
from ...core.notes import Note
from ..reading.channels.body import Place, find_fitting, find_named, full_name
from ..reading.channels.units import MICROVOLTS
from ..reading.recording import Recording
from .breath import BreathScorer
from .heart import HeartScorer
from .pupil import PupilScorer
from .scores import Scorer
from .settings import BodySignal, Breath, Heart, Pupil, Skin, Startle
from .skin import SkinScorer
from .startle import StartleScorer
from .trace import UnusableError


@dataclass(frozen=True, eq=False)
class BodyChannel:
    """One signal in one recording."""

    key: str
    """Such as "skin"."""
    rules: BodySignal
    name: str
    """Of its channel, or of both eyes'."""
    scorer: Scorer | None
    fault: str = ""
    """Why there is no scorer."""

    @property
    def notes(self) -> list[Note]:
        """All that has been found so far."""
        found = [Note("channels", "error", "", f"{self.fault}. It gives no value.")]
        if self.scorer:
            found = self.scorer.cleaning.notes
        return [Note(note.kind, note.severity, "", f'the {self.key} channel "{self.name}" {note}') for note in found]


def _scorer(recording: Recording, rules: BodySignal, places: dict[str, Place]) -> Scorer:
    samples = {name: recording.signals[stream].samples(at) for name, (stream, at) in places.items()}
    (stream, at), (times_s, values) = next(iter(places.values())), next(iter(samples.values()))
    signal = recording.signals[stream]
    match rules:
        case Skin():
            return SkinScorer(times_s, values, signal.units[at], rules)
        case Heart():
            # The channel's own name speaks first: one stream may hold both an ECG and a pulse.
            return HeartScorer(times_s, values, [signal.channels[at], signal.type], rules)
        case Breath():
            return BreathScorer(times_s, values, rules)
        case Startle():
            return StartleScorer(times_s, values, MICROVOLTS.get(rules.unit or signal.voltages[at]), rules)
        case Pupil():
            return PupilScorer(samples, signal.units[at], rules)
    raise TypeError(f"{rules} is no signal of the body.")


def open_channel(recording: Recording, key: str, rules: BodySignal) -> BodyChannel:
    """A channel that is there but cannot be scored has a `fault`. One that is not there is an error."""
    offers = [signal.offer for signal in recording.signals]
    try:
        found = [find_named(offers, wanted) for wanted in rules.channel] or [find_fitting(offers, key)]
    except InputError as error:
        raise InputError(f"for body.{key}, it {error}") from error
    places = {full_name(offers, place): place for place in found}
    name = ", ".join(places)
    try:
        scorer = _scorer(recording, rules, places)
    except UnusableError as error:
        return BodyChannel(key, rules, name, None, str(error))
    if not rules.channel:
        scorer.cleaning.note(f'is the first that fits. For another, give body.{key} "channel".', severity="info")
    for stream in {recording.signals[stream] for stream, _ in found}:
        scorer.cleaning.notes += stream.notes
    return BodyChannel(key, rules, name, scorer)
