"""The part of a recipe that is about ERPs: which events, how the EEG is cleaned, what is measured, who is left out."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Band, Microvolts, Share, Window

Span = tuple[float, float]
Filter = Literal["butterworth", "causal butterworth", "fir"]
Measure = Literal["mean amplitude", "peak amplitude", "peak latency", "area latency", "onset latency"]
FLASH_EVENTS = ("target", "nontarget")
LATERAL = ("contralateral", "ipsilateral")
STIMULUS, RESPONSE = "stimulus", "response"
# Those of the error-related negativity in ERP CORE. The time just before a key press is no baseline.
RESPONSE_EPOCH, RESPONSE_BASELINE = (-0.6, 0.4), (-0.4, -0.2)


def _none(written: Any) -> Any:
    return None if str(written).strip().casefold() in ("none", "off", "no", "false", "null") else written


def _listed(written: Any) -> Any:
    return [written] if isinstance(written, str | int | float) else written


Names = Annotated[list[Text], BeforeValidator(_listed, json_schema_input_type=list[Text] | Text)]
Baseline = Annotated[Window | None, BeforeValidator(_none, json_schema_input_type=Window | Literal["none"] | None)]


class Event(Section):
    """Some of a recording's events. All that is given must hold."""

    marker: Text = ""
    """A regular expression found in the marker or the event's name. Unless given: a task's event of the same
    name, or else every stimulus."""
    where: dict[str, Names] = {}
    """Columns of the events table, each with the values allowed: a value, a list, a range or n/a."""
    preceded_by: Names = []
    """Events, of which one comes directly before."""
    followed_by: Names = []
    """Events, of which one comes directly after."""
    within: Window | None = None
    """How long after it that one comes."""
    skipping: Names = []
    """Events that may stand between. Key presses that a file marks as such always may."""

    @model_validator(mode="after")
    def _can_be_sought(self) -> Self:
        try:
            re.compile(self.marker)
        except re.error as error:
            raise SettingError("marker", f'"{self.marker}" is no regular expression: {error}.') from error
        if not (self.marker or self.where or self.neighbours):
            raise SettingError("marker", 'Say which events these are, like "^2$".')
        if self.within and not self.followed_by:
            raise SettingError("within", 'This belongs to "followed_by". Add that, or remove this.')
        return self

    @property
    def neighbours(self) -> list[str]:
        """The other events that it names."""
        return self.preceded_by + self.followed_by + self.skipping


def _event(written: Any) -> Any:
    return {"marker": str(written)} if isinstance(written, str | int) else written


NamedEvent = Annotated[Event, BeforeValidator(_event, json_schema_input_type=Event | Text)]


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
        """Whether the limit is left to us."""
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
        """The same, with its epoch widened where the baseline or one of `windows` overruns it."""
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
    measure: Measure = "mean amplitude"
    """The measure that stands for it in tests and figures. All five are taken."""
    locked_to: Text = STIMULUS
    """Time zero: stimulus, which is the event itself; response; or the name of an event that follows it."""
    epoch: Window | None = None
    """That of erp unless given. Around a response, -600 ms to 400 ms unless either gives one."""
    baseline: Baseline = None
    """That of erp unless given. Around a response, -400 ms to -200 ms unless either gives one."""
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
    def lateral(self) -> bool:
        """Whether it is contralateral minus ipsilateral."""
        return tuple(self.terms) == LATERAL

    @property
    def events(self) -> list[str]:
        """The one or two events that are averaged."""
        return [self.left, self.right] if self.lateral else self.terms

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Of a lateral wave: each left and right channel. None if `channels` do not pair up."""
        if all(name.count("/") == 1 for name in self.channels):
            return [(name.split("/")[0].strip(), name.split("/")[1].strip()) for name in self.channels]
        # In the 10-20 system, odd numbers are on the left.
        left = [name for name in self.channels if re.fullmatch(r"[A-Za-z]+[13579]h?", name)]
        right = [name for name in self.channels if re.fullmatch(r"[A-Za-z]+([2468]|10)h?", name)]
        return list(zip(left, right, strict=True)) if len(left) == len(right) == len(self.channels) / 2 else []

    @property
    def sites(self) -> list[str]:
        """Every channel that it reads."""
        return [name for pair in self.pairs for name in pair] if self.lateral else self.channels

    @property
    def sign(self) -> int:
        """1 or -1, by its polarity."""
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


class Exclude(Section):
    """Who is left out of tests and grand averages. The first five rules hold for each component or signal apart."""

    rejected_above: Share | None = None
    """The largest share of a participant's epochs that may be rejected."""
    kept_below: Share | None = None
    """The smallest share of an event's epochs that must be kept, in each condition."""
    trials_below: int | None = Field(None, ge=1)
    """The fewest epochs of an event that must be kept, in each condition."""
    sme_above: Microvolts | None = None
    """The largest standardised measurement error of the mean amplitude, in each condition."""
    non_responders: bool = False
    """Whether somebody without skin responses is left out of the skin's tests. They are named in any case."""
    accuracy_below: Share | None = None
    """The smallest share of right responses. It leaves a participant out of every test."""
    participants: dict[str, Text] = {}
    """Labels like sub-03, each with the reason. They are left out of every test."""
