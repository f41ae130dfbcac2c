"""The keys of a recipe that belong to offline decoding. They stand at the recipe's top level."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Microvolts, Seconds, Window
from ...protocols.settings.analysis import TopLevel
from ...protocols.settings.decoding import Decoding, Filter, NamedDecoder, Stopping

MAIN_VARIANT = "main"
Extra = Literal[
    "training accuracy",
    "t-maps",
    "weights",
    "codeword length",
    "target intervals",
    "rates",
    "error distance",
    "learning curve",
]


class Reject(Section):
    """Artefact rejection for the decoder. A rejected flash trains nothing, and gives no evidence."""

    above: Microvolts
    """The largest absolute voltage allowed, after filter, reference and baseline."""
    channels: list[Text] = []
    """Where to look. Every channel that the decoder reads unless given."""
    window: Window | None = None
    """When to look. The epoch unless given."""
    drop: Literal["flashes", "sequences"] = "flashes"
    """Whether a rejected flash takes the rest of its sequence with it."""


class Variant(Section):
    """One more decoding of the same epochs."""

    channels: list[Text] = []
    """Some of the decoder's channels."""
    epoch: Window | None = None
    """A part of the epoch."""
    decoder: NamedDecoder | None = None
    """Another classifier."""


def _amount(written: Any) -> tuple[int, str]:
    match = re.fullmatch(r"\s*([1-9]\d{0,4})\s*(sequences?|flash(?:es)?)?\s*", str(written).casefold())
    if not match:
        raise ValueError(f'"{written}" is no number of sequences or flashes. Write it like "3" or "24 flashes".')
    unit = "flashes" if match[2] in ("flash", "flashes") else "sequences"
    return int(match[1]), unit


Amount = Annotated[tuple[int, str], PlainValidator(_amount), WithJsonSchema({"type": ["integer", "string"]})]


class DecodingSettings(Decoding, TopLevel):
    """How the recorded flashes are decoded."""

    filter: Filter = "butterworth"
    """butterworth: 4th order, forward and backward. causal butterworth: forward only, as online. fir: zero phase."""
    reject: Reject | None = None
    """Artefact rejection for the decoder. None unless given."""
    decode_eog: bool = False
    """Whether the decoder reads the EOG channels as well, where `channels` is not given."""
    learning: bool = False
    """Whether to replay the trials in order through the decoder that needs no calibration, in place of `decoder`."""
    folds: Literal["auto", "blocks", "files", "trials"] = "auto"
    """What is left out in turn. auto: the first of the other three of which a condition has two or more."""
    evidence: Literal["scores", "votes"] = "scores"
    """What a flash gives its cells: the log likelihood ratio, or one vote if that is above zero."""
    stopping: Stopping = typed({})
    """Early stopping by the rule lead or posterior, replayed on the recorded trials."""
    pause: Annotated[Seconds, Field(ge=0)] | None = None
    """The time between selections, for rates. The median in the recordings unless given."""
    variants: dict[str, dict[str, Variant]] = {}
    """Groups of further decodings, each under a name."""
    extras: list[Extra] = []
    """Further tables and figures."""
    accuracy_at: list[Amount] = []
    """Where accuracy is tested: sequences, or like "24 flashes". Unless given, 1 and the most that all have."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.stopping.rule == "best rate":
            raise SettingError("stopping", 'Offline, the extra "rates" gives the best rate. Use lead or posterior.')
        read = {channel.casefold() for channel in self.channels}
        for name, variant in self.named_variants.items():
            start, end = variant.epoch or self.epoch
            if start < self.epoch[0] or end > self.epoch[1] or (end - start) * self.rate < 1:
                raise SettingError("variants", f'"{name}" needs an epoch inside the main one, of one value or more.')
            extra = [channel for channel in variant.channels if channel.casefold() not in read]
            if read and extra:
                raise SettingError("variants", f'"{name}" reads {extra[0]}, which is not among the channels. Add it.')
        return self

    @model_validator(mode="after")
    def _fits_learning(self) -> Self:
        unfit = {
            "variants": bool(self.variants),
            "evidence": self.evidence == "votes",
            "stopping": self.stopping.rule == "lead",
            "extras": any(extra in ("training accuracy", "weights", "codeword length") for extra in self.extras),
        }
        for key, clashes in unfit.items():
            if self.learning and clashes:
                lacks = "variants, votes, training accuracy, weights or codeword length"
                raise SettingError(key, f'The decoder that learns has no {lacks}. Remove this, or "learning".')
        return self

    @property
    def named_variants(self) -> dict[str, Variant]:
        """Every decoding, by its name in the tables: "main", then "group: name"."""
        named = {MAIN_VARIANT: Variant.model_validate({})}
        for group, variants in self.variants.items():
            for name, variant in variants.items():
                named[f"{group}: {name}"] = variant
        return named
