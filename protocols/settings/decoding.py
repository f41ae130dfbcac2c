"""How flashes are decoded and when a trial stops. An online phase and the offline analysis both have these settings."""

import inspect
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...core import registry
from ...core.section import Section, SettingError, Text, one_of, typed
from ...core.units import Band, Hertz, Rate, Window
from .events import short_form

Filter = Literal["butterworth", "causal butterworth", "fir"]
DecoderName = Annotated[str, one_of(partial(registry.names, "decoders"))]
# What Flashbook's own decoders can do stands here, because asking them would make `check` import scikit-learn.
_OPTIONS = {"features": ("fisher lda", "swlda"), "components": ("xdawn lda", "tangent space")}
_OFFLINE_ONLY = "tangent space"


class Decoder(Section):
    """The classifier of single flashes."""

    kind: DecoderName = "robust toeplitz lda"
    """The classifier."""
    features: int | None = Field(None, ge=1)
    """For fisher lda (all unless given) and swlda (60): the most features to select."""
    components: int | None = Field(None, ge=1)
    """For xdawn lda (3 unless given) and tangent space (4 a class): the number of spatial filters."""

    @property
    def _plug_in(self) -> Any:
        """The decoder's class, if a plug-in provides it."""
        return registry.load("decoders", self.kind) if registry.plug_ins("decoders", [self.kind]) else None

    @property
    def works_online(self) -> bool:
        """Whether a fitted decoder of this kind can be saved, which an online session needs."""
        return bool(self._plug_in.saved_arrays) if self._plug_in else self.kind != _OFFLINE_ONLY

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        for key, kinds in _OPTIONS.items():
            if not getattr(self, key) or self.kind in kinds:
                continue
            if not (self._plug_in and key in inspect.signature(self._plug_in).parameters):
                raise SettingError(key, f"Only {' and '.join(kinds)} have {key}. Remove this.")
        return self


NamedDecoder = Annotated[Decoder, short_form("kind", Decoder | DecoderName)]


class Stopping(Section):
    """When a trial has enough evidence. It never runs past its last sequence."""

    rule: Literal["fixed", "best rate", "lead", "posterior"] = "fixed"
    """fixed: all sequences. best rate: the number with the best written symbol rate in calibration.
    lead: once one cell leads by so many votes. posterior: once one cell is likely enough."""
    lead: int = Field(3, ge=1)
    """For the rule lead: the votes by which one cell must lead all others."""
    probability: Rate = typed("99%")
    """For the rule posterior: how likely one cell must be."""


class Decoding(Section):
    """From EEG to a score for each flash."""

    channels: list[Text] = []
    """The channels that the decoder reads. Every EEG channel that is not flat or marked bad, unless given."""
    reference: list[Text] = []
    """Channels whose mean is taken off every channel, or [average]. As recorded unless given."""
    band: Band = typed("0.5 Hz to 20 Hz")
    """The pass band."""
    baseline: Window | None = None
    """A window whose mean is taken off each epoch. None unless given."""
    epoch: Window = typed("0 ms to 800 ms")
    """What the decoder reads of each flash."""
    rate: Hertz = typed("25 Hz")
    """How many values a second the decoder reads."""
    downsample: Literal["mean", "pick"] = "mean"
    """Whether a value is the mean over its bin, or the filtered signal at the bin's start."""
    decoder: NamedDecoder = typed({})
    """The classifier of single flashes: its kind alone, or with its options."""

    @property
    def bins(self) -> int:
        """The number of values in an epoch, on each channel."""
        return round((self.epoch[1] - self.epoch[0]) * self.rate)

    def pipeline(self) -> "Decoding":
        """Only the settings of this class, without those that a subclass adds."""
        return Decoding.model_construct(**{key: getattr(self, key) for key in Decoding.model_fields})

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if not 2 <= self.bins <= 1000:
            raise SettingError("rate", f"This gives {self.bins} values an epoch. Choose a rate that gives 2 to 1000.")
        if self.downsample == "pick" and self.band[1] > self.rate / 2:
            raise SettingError("rate", f"Picked values would alias. Write {2 * self.band[1]:g} Hz or more.")
        return self
