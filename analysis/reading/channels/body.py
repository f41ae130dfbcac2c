"""Which channel of which stream holds a signal of the body."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ....core.errors import InputError, suggestion
from ....core.sensor_units import RESISTANCES
from ....protocols.settings.amplifier import Role
from ....records.xdf.reader import Channel
from .names import BEAT_INTERVALS, KINDS, MUSCLE, RESISTANCE, SPARE, channel_index, kind_of, role_in
from .roles import TWO_LEVELS, ChannelReading, unit_of

MOST_LISTED = 40
ROLES: dict[str, Role] = {
    "skin": "eda",
    "heart": "ecg",
    "breath": "breath",
    "startle": "emg",
    "pupil": "other",
    "muscles": "emg",
}
"""What a channel is given out as, once a recipe has named it for a signal."""


def kind_in(key: str) -> str:
    """The kind of signal that a recipe's key names, as in `ROLES`: "muscles" for "muscles.corrugator"."""
    return key.partition(".")[0]


@dataclass(frozen=True, eq=False)
class Offer:
    """A stream's name and type, and its channels' names. Where they are known: their descriptions, and their roles."""

    name: str
    type: str
    channels: Sequence[str]
    declared: Sequence[Channel] = ()
    """Each channel's name and type as the file declares them, and the unit that its values have."""
    readings: Sequence[ChannelReading] = ()
    """Each channel's role and unit, and why."""

    def channel(self, at: int) -> Channel:
        """The description of one channel."""
        return self.declared[at] if self.declared else Channel(self.channels[at])


Place = tuple[int, int]
"""A stream, and a channel in it, both counted from 0."""


def full_name(offers: Sequence[Offer], place: Place) -> str:
    """A channel's name, with its stream's in front where the file has several."""
    offer = offers[place[0]]
    return offer.channels[place[1]] if len(offers) == 1 else f"{offer.name}/{offer.channels[place[1]]}"


def _places(offers: Sequence[Offer]) -> list[Place]:
    return [(stream, at) for stream, offer in enumerate(offers) for at in range(len(offer.channels))]


def _is_called(offer: Offer, name: str) -> bool:
    """A file may be named without its ending."""
    return name.casefold() in map(str.casefold, filter(None, (offer.name, offer.name.rpartition(".")[0], offer.type)))


def _is_muscle(offer: Offer, at: int, wanted: str) -> bool:
    """Whether a channel is an EMG with a muscle's name among its words, as "EMG corrugator left" has "corrugator"."""
    ours, theirs = (set(re.findall(r"[^\W_]+", name.casefold())) for name in (wanted, offer.channels[at]))
    is_name = any(map(str.isalpha, ours)) and kind_of(wanted) in (None, MUSCLE)
    return is_name and ours <= theirs and "emg" in map(role_in, (offer.channels[at], offer.channel(at).type))


def _meant(offers: Sequence[Offer], wanted: str) -> list[Place]:
    """The channels that `wanted` finds first: by name, alias, STREAM/CHANNEL, stream, number or muscle."""
    prefix, _, channel = wanted.rpartition("/")
    tests: tuple[Callable[[Offer, int], object], ...] = (
        lambda offer, at: offer.channels[at].casefold() == wanted.casefold(),
        lambda offer, at: wanted.casefold() in map(str.casefold, offer.channel(at).aliases),
        lambda offer, at: _is_called(offer, prefix) and channel_index(offer.channels, channel, offer.declared) == at,
        lambda offer, at: _is_called(offer, wanted),
        lambda offer, at: wanted == str(at),
        lambda offer, at: _is_muscle(offer, at, wanted),
    )
    found = ([(stream, at) for stream, at in _places(offers) if test(offers[stream], at)] for test in tests)
    return next(filter(None, found), [])


def find_named(offers: Sequence[Offer], wanted: str) -> Place:
    """Find the one channel that a user means. An error's message is worded to follow the file's name."""
    found = _meant(offers, wanted.strip())
    if len(found) == 1:
        return found[0]
    names = [full_name(offers, place) for place in (found or _places(offers))[:MOST_LISTED]]
    if found:
        raise InputError(f'has several channels that could be "{wanted}". Name one of these: {", ".join(names)}.')
    is_short = 0 < len(names) <= 12 and len(offers) == 1
    advice = suggestion(wanted, names) if is_short else f"It has: {', '.join(names) or 'none'}."
    raise InputError(f'has no channel "{wanted}". {advice}')


def _rank(offer: Offer, at: int, signal: str) -> tuple[int, int] | None:
    """How well a channel fits a signal: by who says so, and then by its kind. The lowest is the best, and None no fit.

    The user's word comes first. Then come the channel's type, its name, its stream's type, and its unit or signal.
    """
    channel, reading = offer.channel(at), offer.readings[at] if offer.readings else None
    by_type, by_name, by_stream = map(kind_of, (channel.type, offer.channels[at], offer.type))
    if by_stream is BEAT_INTERVALS:
        return (6, 0) if signal == "heart" else None
    if signal == "muscles":  # Only a name tells which muscle an EMG is of.
        return (2, 0) if by_name is MUSCLE else None
    has_role = reading is not None and reading.role == ROLES[signal] != "other"
    if reading and reading.given and reading.role != "other":
        return (0, 0) if has_role else None
    unit = unit_of(channel)
    fitting = [kind if kind and kind.signal == signal else None for kind in (by_type, by_name, by_stream)]
    best = fitting[1] or fitting[0] or fitting[2]
    quality = KINDS.index(RESISTANCE if unit in RESISTANCES else best) if best else 0
    if by_name not in (None, SPARE, fitting[1]) or unit in ("°C", "bpm"):
        # A program may give all its channels one type. But a brow's or a cheek's EMG is never the eyelid's.
        return (5, quality) if fitting[0] and not (by_name is MUSCLE and signal == "startle") else None
    if (by_type and by_type.signal not in ("", signal)) or (reading and reading.why == TWO_LEVELS):
        return None
    told = [*map(bool, fitting), has_role]
    return (1 + told.index(True), quality) if any(told) else None


def best_fitting(offers: Sequence[Offer], signal: str) -> list[Place]:
    """The channels that fit a signal, such as "skin", best. Several may fit equally well, or none at all."""
    ranks = {place: rank for place in _places(offers) if (rank := _rank(offers[place[0]], place[1], signal))}
    return [place for place, rank in ranks.items() if rank == min(ranks.values())]


def find_fitting(offers: Sequence[Offer], signal: str) -> list[Place]:
    """The one channel that fits a signal best, or the pupils of both eyes. An error's message follows a file's name."""
    found = best_fitting(offers, signal)
    names = [full_name(offers, place) for place in (found or _places(offers))[:MOST_LISTED]]
    if not found:
        listed = ", ".join(names) or "none"
        raise InputError(f'has no channel that seems to be of the {signal}. Give its "channel". It has: {listed}.')
    channels = [offers[stream].channel(at) for stream, at in found]
    are_sides = len({re.sub(r"left|right|[lr012]", "", name.casefold()) for name in names}) == 1
    are_pupils = are_sides or all(channel.type.casefold().startswith("pupil") for channel in channels)
    are_eyes = signal == "pupil" and len(found) == 2 and are_pupils and channels[0].unit == channels[1].unit
    if len(found) > 1 and not are_eyes:
        raise InputError(
            f"has several channels that could be of the {signal}: {', '.join(names)}. "
            f'Name one under body, like {signal}: "{names[0]}".'
        )
    return found
