"""Which channel of which stream holds a signal of the body."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ....core.errors import InputError, suggestion
from ....protocols.settings.amplifier import Role
from .names import channel_index, role_in

ROLES: dict[str, Role] = {"skin": "eda", "heart": "ecg", "breath": "breath", "startle": "emg", "pupil": "other"}
"""What a channel is given out as, once a recipe has named it for a signal."""
_WORDS = {
    "skin": r"electroderm|conductance",
    "heart": r"ppg|plet|pulse|bvp|cardiac",
    "breath": r"belt|airflow",
    "startle": r"startle|orbic",
    "pupil": r"pupil(?!.*(pos|conf|valid))|diameter",
}


class Offer(NamedTuple):
    """A stream's name and type, and its channels' names and roles."""

    name: str
    type: str
    channels: Sequence[str]
    roles: Sequence[str] = ()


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
    return name.casefold() in (offer.name.casefold(), offer.name.rpartition(".")[0].casefold(), offer.type.casefold())


def _meant(offers: Sequence[Offer], wanted: str) -> list[Place]:
    """The channels that `wanted` finds first: as a channel's name, STREAM/CHANNEL, a stream's name or a number."""
    stream_name, _, channel = wanted.rpartition("/")
    named, within, streams, numbered = [], [], [], []
    for stream, at in _places(offers):
        offer = offers[stream]
        if offer.channels[at].casefold() == wanted.casefold():
            named.append((stream, at))
        if stream_name and _is_called(offer, stream_name) and channel_index(list(offer.channels), channel) == at:
            within.append((stream, at))
        if _is_called(offer, wanted):
            streams.append((stream, at))
        if wanted == str(at):
            numbered.append((stream, at))
    return named or within or streams or numbered


def find_named(offers: Sequence[Offer], wanted: str) -> Place:
    """Find the one channel that a recipe means. An error's message is worded to follow the file's name."""
    found = _meant(offers, wanted.strip())
    if len(found) > 1:
        names = ", ".join(full_name(offers, place) for place in found[:12])
        raise InputError(f'has several channels that could be "{wanted}". Name one of these: {names}.')
    if not found:
        names = ", ".join(full_name(offers, place) for place in _places(offers)[:40]) or "none"
        plain = [name for offer in offers for name in offer.channels]
        advice = suggestion(wanted, plain) if 0 < len(plain) <= 12 and len(offers) == 1 else f"It has: {names}."
        raise InputError(f'has no channel "{wanted}". {advice}')
    return found[0]


def find_fitting(offers: Sequence[Offer], signal: str) -> Place:
    """The first channel whose role or name fits a signal, such as "skin"; or else whose stream's type does."""

    def fits(word: str) -> bool:
        return role_in(word) == ROLES[signal] != "other" or bool(re.search(_WORDS[signal], word.casefold()))

    places = _places(offers)
    by_name = [(stream, at) for stream, at in places if fits(offers[stream].channels[at])]
    by_role = [(stream, at) for stream, at in places if offers[stream].roles[at : at + 1] == [ROLES[signal]]]
    found = by_name + (by_role if signal != "pupil" else []) + [each for each in places if fits(offers[each[0]].type)]
    if not found:
        names = ", ".join(full_name(offers, place) for place in places[:40]) or "none"
        raise InputError(f'has no channel that seems to be of the {signal}. Give its "channel". It has: {names}.')
    return found[0]
