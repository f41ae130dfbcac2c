"""The keys of a recipe that belong to ERPs: how the EEG is cleaned, and which waves are measured."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Band, Microvolts, Window
from ...protocols.settings.analysis import TopLevel
from ...protocols.settings.decoding import Filter
from ...protocols.settings.events import RESPONSE, STIMULUS, Names

Span = tuple[float, float]
Quantity = Literal["mean amplitude", "peak amplitude", "peak latency", "area latency", "onset latency"]
LATERAL = ("contralateral", "ipsilateral")
# Those of the error-related negativity in ERP CORE. The time just before a key press is no baseline.
RESPONSE_EPOCH, RESPONSE_BASELINE = (-0.6, 0.4), (-0.4, -0.2)


def _none(written: Any) -> Any:
    return None if str(written).strip().casefold() in ("none", "off", "no", "false", "null") else written


Baseline = Annotated[Window | None, BeforeValidator(_none, json_schema_input_type=Window | Literal["none"] | None)]


class ErpReject(Section):
    """Which epochs join no average. Voltages are those after filter, eye correction, reference and baseline."""

    above: Microvolts | None = None
    """The largest absolute voltage allowed."""
    peak_to_peak: Microvolts | None = None
    """The largest range allowed. With neither limit given: 100 uV, or more if all of the EEG is large."""
    channels: Names = []
    """Where to look. Every EEG channel that is not bad, unless given."""
    window: Window | None = None
    """When to look. The epoch unless given."""
    drop: Literal["flashes", "sequences"] = "flashes"
    """Whether a rejected flash takes the rest of its sequence with it."""

    @property
    def automatic(self) -> bool:
        """Whether Flashbook chooses the limit."""
        return self.above is None and self.peak_to_peak is None


def _reject(written: Any) -> Any:
    if str(written).strip().casefold() in ("auto", "on", "yes", "true"):
        return {}
    written = _none(written)
    return {"above": written} if isinstance(written, str) else written


Rejection = Annotated[
    ErpReject | None,
    BeforeValidator(_reject, json_schema_input_type=ErpReject | Microvolts | Literal["auto", "none"] | None),
]


class Cut(NamedTuple):
    """How epochs are cut. Times are in seconds."""

    epoch: Span
    baseline: Span | None
    locked_to: str

    def holding(self, *windows: Span | None) -> "Cut":
        """This cut, with the epoch widened where the baseline or one of `windows` overruns it."""
        spans = [span for span in (self.epoch, self.baseline, *windows) if span]
        return self._replace(epoch=(min(start for start, _ in spans), max(end for _, end in spans)))


class Component(Section):
    """A wave, and where it is measured."""

    wave: Text
    """An event's name, the difference of two like "face - house", or "contralateral - ipsilateral"."""
    channels: Names = Field(min_length=1)
    """They are averaged before the wave is measured. For a lateral wave, pairs of left and right like PO7/PO8."""
    window: Window
    """When it is measured."""
    polarity: Literal["positive", "negative"] = "positive"
    """The direction of its peak."""
    measure: Quantity = "mean amplitude"
    """The measure that stands for it in tests and figures. All five are taken."""
    locked_to: Text = STIMULUS
    """Time zero: stimulus, which is the event itself; response; or the name of an event that follows it."""
    epoch: Window | None = None
    """The epoch, if it differs from erp.epoch. Around a response, the default is -600 ms to 400 ms."""
    baseline: Baseline = None
    """The baseline, if it differs from erp.baseline. Around a response, the default is -400 ms to -200 ms."""
    left: Text = ""
    """For a lateral wave: the event whose target, or hand, is on the left."""
    right: Text = ""
    """For a lateral wave: the event whose target, or hand, is on the right."""

    @model_validator(mode="after")
    def _wave_can_be_made(self) -> Self:
        terms = self.terms
        if len(terms) > 2 or not all(terms) or len(set(terms)) < len(terms):
            raise SettingError("wave", 'Write one event, or the difference of two like "face - house".')
        if not self.lateral:
            if self.left or self.right:
                raise SettingError("wave", 'With "left" and "right", the wave is "contralateral - ipsilateral".')
            return self
        if not self.left or not self.right or self.left == self.right:
            raise SettingError("wave", 'A lateral wave needs "left" and "right": the event of each side.')
        if not self.pairs:
            raise SettingError("channels", "A lateral wave needs pairs of a left and a right channel, like [PO7/PO8].")
        return self

    @property
    def terms(self) -> list[str]:
        """The wave's one or two names."""
        return [term.strip() for term in re.split(r"\s(?:[-−–]|minus)\s", f" {self.wave} ")]

    @property
    def wave_name(self) -> str:
        """The name of the measured wave in component_waves.csv."""
        return " - ".join(self.terms)

    @property
    def lateral(self) -> bool:
        """Whether the wave is contralateral minus ipsilateral."""
        return tuple(self.terms) == LATERAL

    @property
    def events(self) -> list[str]:
        """The one or two events that are averaged."""
        return [self.left, self.right] if self.lateral else self.terms

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each left and right channel of a lateral wave. The list is empty if `channels` do not pair up."""
        if all(name.count("/") == 1 for name in self.channels):
            return [(name.split("/")[0].strip(), name.split("/")[1].strip()) for name in self.channels]
        # In the 10-20 system, odd numbers are on the left.
        left = [name for name in self.channels if re.fullmatch(r"[A-Za-z]+[13579]h?", name)]
        right = [name for name in self.channels if re.fullmatch(r"[A-Za-z]+([2468]|10)h?", name)]
        return list(zip(left, right, strict=True)) if len(left) == len(right) == len(self.channels) / 2 else []

    @property
    def sites(self) -> list[str]:
        """Every channel that the component reads."""
        return [name for pair in self.pairs for name in pair] if self.lateral else self.channels

    @property
    def sites_in_words(self) -> str:
        """Such as "TP9, TP10" or "PO7/PO8"."""
        return ", ".join(map("/".join, self.pairs) if self.lateral else self.channels)

    @property
    def sign(self) -> int:
        """1 for a positive component, and -1 for a negative component."""
        return 1 if self.polarity == "positive" else -1


class Erp(Section):
    """From EEG to averages. No setting of the decoder bears on them."""

    band: Band = typed("0.1 Hz to 30 Hz")
    """The pass band."""
    filter: Filter = "fir"
    """fir: MNE's default, with zero phase. butterworth: 4th order, forward and backward. causal: forward only."""
    epoch: Window = typed("-200 ms to 800 ms")
    """What is averaged around each event. It is widened where a window overruns it."""
    baseline: Baseline = typed("-200 ms to 0 ms")
    """A window whose mean is taken off each epoch, or none. Unless given, it starts no sooner than the epoch."""
    reference: Names = []
    """Channels whose mean is taken off every channel, or [average]. As recorded unless given."""
    reject: Rejection = typed("auto")
    """Artefact rejection: auto, none, a limit, or its settings."""
    eyes: Literal["none", "ica", "regression"] = "none"
    """How blinks and eye movements are taken out of the EEG, before rejection."""
    eye_channels: Names = []
    """The channels that show the eyes. Unless given, the EOG channels, or else those on the forehead."""
    bad_channels: Literal["leave out", "interpolate"] = "leave out"
    """What becomes of channels that are flat, marked bad or noisy."""

    @field_validator("eyes", mode="before")
    @classmethod
    def _no_eyes(cls, written: Any) -> Any:
        return _none(written) or "none"

    def cut(self, component: Component | None = None) -> Cut:
        """The epoch and baseline as written: of a component, or else of any event."""
        locked_to = component.locked_to if component else STIMULUS
        epoch, baseline = self.epoch, self.baseline
        if locked_to == RESPONSE and "epoch" not in self.model_fields_set:
            epoch = RESPONSE_EPOCH
        if component and component.epoch:
            epoch = component.epoch
        if component and "baseline" in component.model_fields_set:
            baseline = component.baseline
        elif baseline and "baseline" not in self.model_fields_set:
            start, end = RESPONSE_BASELINE if locked_to == RESPONSE else baseline
            baseline = (epoch[0] if start < epoch[0] < end else start, end)
        return Cut(epoch, baseline, locked_to)


class Peaks(Section):
    """Where the ERPs of targets and non-targets are measured."""

    channels: list[Text] = []
    """Every channel unless given."""
    positive: Window = typed("230 ms to 600 ms")
    """The window of the positive peak. It holds a P300, and not the P2 before it."""
    negative: Window = typed("300 ms to 600 ms")
    """The window of the negative peak."""
    tested: Literal["difference", "target", "nontarget"] = "difference"
    """The wave whose measures are compared between conditions. All three are measured."""


class ErpSettings(TopLevel):
    """How ERPs are averaged and measured."""

    LAYERED = ("erp", "peaks")

    erp: Erp = typed({})
    """From EEG to averages. Without this section, a band, baseline, reference or reject written above holds."""
    components: dict[str, Component] = {}
    """The waves to measure, each under a name."""
    peaks: Peaks = typed({})
    """Where the ERPs of targets and non-targets are measured."""

    @classmethod
    def completed(cls, written: dict[str, Any]) -> dict[str, Any]:
        """Without an `erp` section, the band, baseline, reference and rejection of the decoder hold for ERPs too."""
        steps: dict[str, Any] = {
            key: written[key] for key in ("band", "baseline", "reference", "reject") if key in written
        }
        if "erp" in written or not steps:
            return written
        if "band" in steps:
            # A band means other things to other filters. A causal one would delay the waves, and stays the decoder's.
            steps["filter"] = "fir" if str(written.get("filter")).casefold() == "fir" else "butterworth"
        try:
            Erp.model_validate(steps)
        except ValidationError:
            return written  # The mistake is reported where it was written.
        return written | {"erp": steps}

    @model_validator(mode="after")
    def _components_have_names(self) -> Self:
        if not all(name.strip() for name in self.components):
            raise SettingError("components", "A component needs a name.")
        return self
