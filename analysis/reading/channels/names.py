"""Channel names, and what a name or a declared type says of a channel."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ....protocols.settings.amplifier import Role
from ....records.xdf.reader import Channel


class Kind(NamedTuple):
    """What some words in a channel's name or type say of the channel."""

    role: Role
    words: str
    """A pattern of whole words in lower case, with a space between two words."""
    signal: str = ""
    """The signal of the body that can be scored in such a channel. Of two kinds, the earlier is the better."""


RESISTANCE = Kind("eda", r"(skin ?)?resistance", "skin")
BEAT_INTERVALS = Kind("other", r"beat intervals", "heart")
MUSCLE = Kind("emg", r"corrugator|zygomatic(us)?", "muscles")
SPARE = Kind("other", r"aux(iliary)?|misc|^bio$|^erg \d")
_NO_LESSER = r"^(?!.*(resistance|tonic|phasic)).*\b"
KINDS = (
    Kind("trigger", r"(tri?g|trigger|marker|stim|^event)(s|code|channel|value|line|id|in)?|stimul(us|i)|ttl"),
    Kind("trigger", r"^(sti|digital)|^(status|din|codes?)( \d+)?$"),
    Kind("time stamp", r"time ?stamps?|^time"),
    Kind("motion", r"acc(el\w*|[xyz])?|gyr(o\w*|[xyz])?|mag(n\w*)? ?[xyz]|^[xyz] dir|imu|quat(ernion)?|motion"),
    Kind("counter", r"counter|^(count|sample|index)$|sample ?(count|index|n[or]|num\w*)|packet|package|^seq(uence)?"),
    Kind("battery", r"v?batt(ery)?"),
    Kind("eog", r"[hvlr]?eog\w*|electrooculogra\w+|^(loc|roc|[isl]o [12])$"),
    # What is worked out from a signal, or tells of its quality, is not that signal.
    Kind("other", r"(heart|pulse|resp)?rate|bpm|hrv?|ibi|r ?ri?|peaks?|onsets?|s[pa] ?o 2|(skin)?temp(erature)?|skt"),
    Kind("other", r"conf(idence)?|valid(ity|ation)?|quality|cq|impedances?|interpolated|range|status"),
    Kind("other", r"pupil ?(\w+ )*(pos(ition)?|cent(er|re)|[xy])"),
    Kind("ecg", r"e[ck]g\w*|electrocardiogra\w+|^mlii$", "heart"),
    Kind("other", r"ppg\w*|(photo)?pleth?(ysmogra\w+)?|pulse|bvp|cardiac|heart", "heart"),
    Kind("ecg", r"^(v [1-6]|a ?v[lrf])$", "heart"),
    BEAT_INTERVALS,
    Kind("emg", r"startle|orbic(ularis)?", "startle"),
    MUSCLE,
    Kind("emg", r"[fs]?emg\w*|electromyogra\w+", "startle"),
    Kind("light", r"photo(diode|sensor|cell|resistor)?|light(sensor)?|diode|lux|opto(sensor)?|ldr"),
    Kind(
        "eda", rf"{_NO_LESSER}(gsr\w*|ed[ar]|galvanic|electrodermal|(skin)?conductance|^(sc[lr]?|skin)( \d+)?$)", "skin"
    ),
    RESISTANCE,
    Kind("eda", r"tonic|phasic|skin", "skin"),
    Kind("breath", r"resp(iration|iratory)?|rsp|breath(ing)?|belt|air ?flow", "breath"),
    Kind("breath", r"nasal|thermistor|cannula|^flow( \d+)?$", "breath"),
    Kind("other", r"[lr]?pupil(size|diameter|area|[lr])?|diameter", "pupil"),
    Kind("other", r"(eye)?gaze[xy]?|eye ?track\w*|audio|mic(rophone)?|sound|response|buttons?"),
    Kind("other", r"^(mag|grad|(ref )?meg|seeg|ecog|dbs|syst|chpi)$"),
    SPARE,
)
"""The one vocabulary of channels' names and types. The first kind that fits counts."""
_BETWEEN_WORDS = r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)"
_AFTER_CAPITALS = (r"(?<=[A-Z]{2})(?=[a-z])", r"(?<=[A-Z])(?=[A-Z][a-z])")
"""The two ways in which a word of capitals may end: as in EOGleft, and as in EOGLeft."""
BANK = re.compile(r"[a-h]([1-9]|[12]\d|3[0-2])")
BANK_SIZE = 32
ALSO_PLACES = r"a[12]|c[1-6]|f(\d|10)"
_ELECTRODE = re.compile(r"(fp|afp?|aff|ff[ct]|f[ct]?|fcc|ftt|t|c|ccp|ttp|[tc]pp?|p|p?poo?|oi?|i|n|a|m)(z|\d\d?h?)")
# Other names for the same place.
_SYNONYMS = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


def channel_key(name: str) -> str:
    """A name without what differs between labs: letter case, a leading "EEG", a trailing dot or "-REF"."""
    key = name.casefold().removeprefix("eeg ").removesuffix("-ref").strip(" .")
    return _SYNONYMS.get(key, key)


def is_electrode(name: str) -> bool:
    """Whether a name is that of a place on the head, such as Pz."""
    return bool(_ELECTRODE.fullmatch(channel_key(name)))


def in_banks(names: Sequence[str]) -> bool:
    """Whether the channels are numbered in banks, as BioSemi's A1 to H32. A1 is then no ear, and C3 no 10-05 place."""
    keys = list(map(channel_key, names))
    only_banks = [key for key in keys if BANK.fullmatch(key) and not re.fullmatch(ALSO_PLACES, key)]
    return len(only_banks) > max(sum(is_electrode(key) and not BANK.fullmatch(key) for key in keys), 2)


def standard_positions(names: Sequence[str]) -> Any:
    """MNE's montage for these channels: the 10-05 system, or the BioSemi cap that their banks fill. Else None."""
    from mne.channels import make_standard_montage

    if not in_banks(names):
        return make_standard_montage("colin27_1005")
    used = [key[0] for key in map(channel_key, names) if BANK.fullmatch(key)]
    banks = "".join(sorted(set(used)))
    # One bank alone may be a whole cap of 32 electrodes, or the left half of a cap of 64.
    if banks not in ("ab", "abcd", "abcde", "abcdefgh") or len(used) <= 0.8 * BANK_SIZE * len(banks):
        return None
    montage = make_standard_montage(f"biosemi{BANK_SIZE * len(banks)}")
    # MNE lists each cap in the order of its banks, but calls the 64 electrodes by their 10-05 names.
    montage.ch_names = [f"{bank.upper()}{number + 1}" for bank in banks for number in range(BANK_SIZE)]
    return montage


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind | None:
    """What the words of a channel's name or type tell of, if not of EEG."""
    ways = {" ".join(re.sub(f"{_BETWEEN_WORDS}|{end}", " ", text).casefold().split()) for end in _AFTER_CAPITALS}
    return next((kind for kind in KINDS if any(re.search(rf"\b(?:{kind.words})\b", way) for way in ways)), None)


def role_in(text: str) -> Role | None:
    """The role other than EEG that a channel's name or type tells of, if any."""
    return kind.role if (kind := kind_of(text)) else None


def unique_names(labels: list[str]) -> list[str]:
    """The labels, with "ch0", "ch1" and so on for those missing, and a number after any that comes again."""
    names = [f"{label}-{at}" if label and label in labels[:at] else label for at, label in enumerate(labels)]
    return [name or f"ch{at}" for at, name in enumerate(names)]


def channel_index(labels: Sequence[str], channel: str, declared: Sequence[Channel] = ()) -> int | None:
    """A channel's place: by its name or a `declared` alias, in any letter case, or by its number from 0."""
    for at, name in [*enumerate(labels), *((at, alias) for at, one in enumerate(declared) for alias in one.aliases)]:
        if name.casefold() == channel.casefold():
            return at
    return int(channel) if channel.isdecimal() and int(channel) < len(labels) else None
