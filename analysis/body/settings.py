"""The part of a recipe that is about the body: skin, heart, breath, startle and pupil. Each scoring rule is here."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.sensor_units import COUNTS, known_unit
from ...core.units import Band, Elapsed, Hertz, Microsiemens, Microvolts, Share, Window, elapsed
from ...protocols.settings.amplifier import Unit
from ...protocols.settings.events import Names


def _unit_as_written(written: Any) -> Any:
    """A unit may be spelled as any file spells it, such as µS, kOhms or millivolts."""
    return known_unit(written).replace(COUNTS, "raw") or written if isinstance(written, str) else written


SkinUnit = Annotated[Literal["uS", "nS", "mS", "S", "ohm", "kohm", "Mohm", "raw"], BeforeValidator(_unit_as_written)]
WHOLE = "whole recording"
"""The span that every recording has."""
LONGEST_WINDOW_S = 120


class BodySignal(Section):
    """What all five signals have."""

    MEASURE: ClassVar[str]
    """Its name in the column `measure` of body.csv."""

    channel: Names = []
    """A channel of any recorded stream: its name, STREAM/CHANNEL, or a stream that has no other.
    Unless given, the one whose type or name fits best; for the pupil, both eyes."""
    events: Names = []
    """The events after which it is scored. Those of `body` unless given."""

    @model_validator(mode="after")
    def _can_be_scored(self) -> Self:
        if len(self.channel) > 1 and not isinstance(self, Pupil):
            raise SettingError("channel", "Name one channel. Only the pupil takes two, one for each eye.")
        for key, value in self:
            if isinstance(value, tuple) and key != "band" and max(map(abs, value)) > LONGEST_WINDOW_S:
                raise SettingError(key, f"This reaches over {LONGEST_WINDOW_S} s from its event. Use a span for that.")
        return self


class Skin(BodySignal):
    """Skin conductance: the response from trough to peak, and the level."""

    MEASURE = "scr"

    unit: SkinUnit | None = None
    """The unit of the stored values. Unless given, the declared one, or microsiemens if their size fits."""
    gain: float | None = Field(None, gt=0)
    """In place of a unit: the microsiemens in one stored unit, from the sensor's calibration."""
    low_pass: Hertz = typed("1 Hz")
    """The cut-off of a second-order Butterworth filter, run forward and backward."""
    onset: Window = typed("1 s to 4 s")
    """When a response must begin."""
    peak_by: Elapsed | None = None
    """The time after the event at which a rise that still goes on is measured. At its peak unless given."""
    threshold: Microsiemens = typed("0.01 uS")
    """The smallest rise that is a response."""
    pick: Literal["largest", "first"] = "largest"
    """Which of several responses counts."""
    overlap: Literal["merge", "split"] = "split"
    """A response that begins while the skin is still rising has no trough. split: it begins where the rise gets three
    times steeper again. merge: it belongs to the earlier rise, and a trial that this hides has no value."""
    transform: Literal["none", "square root", "log"] = "none"
    """Applied to each trial before averaging. log is the natural logarithm of 1 plus the response."""
    range_correct: bool = False
    """Whether each response is first divided by the participant's largest."""
    responder: int = Field(1, ge=1)
    """A participant with fewer responses than this, over all events, is a non-responder."""

    @model_validator(mode="after")
    def _rules_agree(self) -> Self:
        if self.unit and self.gain:
            raise SettingError("gain", 'Give "unit" or "gain", and not both.')
        if self.peak_by is not None and self.peak_by <= self.onset[1]:
            raise SettingError("peak_by", f"A response may begin until {self.onset[1]:g} s. Write a later time.")
        return self


class Heart(BodySignal):
    """Heart rate, weighted by time, and its variability."""

    MEASURE = "heart_rate"

    sensor: Literal["auto", "ecg", "pulse"] = "auto"
    """An ECG, or a pulse sensor on a finger or an ear. auto: by the channel's name, or else by its shape."""
    polarity: Literal["auto", "upright", "inverted"] = "auto"
    """Whether the beats point up."""
    between_samples: bool | None = None
    """Whether a beat's time is interpolated between samples. Unless given: a pulse's is, and an ECG's under 250 Hz."""
    window: Window = typed("0 s to 6 s")
    """When the rate is measured."""
    baseline: Window = typed("-1 s to 0 s")
    """The window whose rate is taken off."""
    intervals: Window = typed("300 ms to 2000 ms")
    """An interval between beats outside this range is doubtful."""
    tolerance: Share = typed("35%")
    """An interval is also doubtful if it differs by more than this from its neighbours' usual length."""
    premature: Share = typed("12%")
    """A beat is premature if it is early, and the next interval is longer by this, and by more than is usual."""
    likeness: float = Field(0.7, ge=-1, le=1)
    """A beat is doubtful if its shape correlates less than this with the usual one."""
    doubtful_above: Share = typed("30%")
    """A trial or a span is rejected if more of its time lies in doubtful intervals."""


class Breath(BodySignal):
    """The rate and depth of breathing."""

    MEASURE = "breath_rate"

    polarity: Literal["upright", "inverted"] = "upright"
    """upright: the signal rises as the person breathes in."""
    window: Window = typed("0 s to 6 s")
    """When rate and depth are measured."""
    baseline: Window = typed("-3 s to 0 s")
    """The window that they are compared with."""
    least_depth: Share = typed("30%")
    """A swing smaller than this share of the usual one is no breath."""
    intervals: Window = typed("0.5 s to 30 s")
    """A breath whose length is outside this range is doubtful."""
    doubtful_above: Share = typed("30%")
    """A trial or a span is rejected if more of its time lies in doubtful breaths."""


class Startle(BodySignal):
    """The startle blink, from the EMG under an eye."""

    MEASURE = "startle"
    GOOD_HZ: ClassVar[int] = 1000

    unit: Annotated[Unit, BeforeValidator(_unit_as_written)] | None = None
    """The unit of the stored voltages. The declared one unless given."""
    band: Band = typed("28 Hz to 500 Hz")
    """The pass band, as far as the sampling rate allows."""
    mains: Hertz | None = None
    """A frequency to take out with a notch filter. None unless given."""
    smooth: Hertz = typed("40 Hz")
    """The low-pass filter of the rectified signal."""
    baseline: Window = typed("-50 ms to 0 ms")
    """The window whose mean is taken off the peak."""
    onset: Window = typed("21 ms to 120 ms")
    """When a blink must begin. A trial whose blink began sooner is rejected."""
    peak_by: Elapsed = typed("150 ms")
    """The end of the search for its peak."""
    threshold_sd: float = Field(4, gt=0)
    """A blink exceeds its baseline by this many SDs of the recording's usual baseline. Anything less is scored 0."""
    threshold: Microvolts | None = None
    """A smallest blink in microvolts, to be met as well."""
    noisy_sd: float = Field(6, gt=0)
    """A trial is rejected if its baseline exceeds the usual one by this many of those SDs."""

    @model_validator(mode="after")
    def _windows_follow(self) -> Self:
        if self.baseline[1] > self.onset[0]:
            raise SettingError("baseline", "The baseline must end before a blink may begin.")
        if self.peak_by < self.onset[1]:
            raise SettingError("peak_by", f"A blink may begin until {1000 * self.onset[1]:g} ms. Write a later time.")
        return self


class Pupil(BodySignal):
    """The pupil's size, with blinks mended. With a channel for each eye, a trial is the mean of the usable ones."""

    MEASURE = "pupil"

    unit: Text = ""
    """The unit of the stored values, like mm, for the tables. The declared one unless given."""
    window: Window = typed("500 ms to 1500 ms")
    """When the size is measured."""
    baseline: Window = typed("-500 ms to 0 ms")
    """The window that it is compared with."""
    correction: Literal["subtract", "divide"] = "subtract"
    """subtract: the change in the stored unit. divide: in percent of the baseline."""
    margin: Elapsed = typed("100 ms")
    """A sample that is missing, 0 or negative is lost, and so are all within this time of it."""
    jump_mads: float | None = Field(None, gt=0)
    """A sample is also lost if the size changes faster than usual by this many median absolute deviations, like 16."""
    mended_above: Share = typed("50%")
    """A trial or a span is rejected if more of it is interpolated."""
    baseline_below: Share = typed("50%")
    """A trial is rejected if its baseline is less than this share of the recording's median size."""


def _channel_alone(written: Any) -> Any:
    return {"channel": written} if isinstance(written, str | list) else written


def _or_channel(signal: Any, channel: Any = Text) -> BeforeValidator:
    """Let a signal be written as its channel alone, in place of its settings."""
    return BeforeValidator(_channel_alone, json_schema_input_type=signal | channel | None)


def time_in(edge: str) -> float | None:
    """The seconds, if the start or end of a span is written as a time, and not as an event."""
    return elapsed(edge) if re.fullmatch(r"(?i)[\d.,]+\s*(ms|s|sec|seconds?|min|minutes?)", edge.strip()) else None


class BodySpan(Section):
    """A longer stretch of a recording, for levels, rates and variability. There is one for each time that it starts."""

    start: Text = Field(min_length=1)
    """An event or a marker; or a time from the recording's first sample, like "30 s"."""
    end: Text = ""
    """An event, a marker or a time, after the start. Without this or a length, the recording's end."""
    length: Elapsed | None = None
    """In place of an end, like "5 min"."""

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.end and self.length is not None:
            raise SettingError("length", 'Give "end" or "length", and not both.')
        if self.length == 0:
            raise SettingError("length", 'A span needs some time. Write it like "5 min".')
        start_s, end_s = time_in(self.start), time_in(self.end)
        if start_s is not None and end_s is not None and end_s <= start_s:
            raise SettingError("end", "A span must end after it starts.")
        return self

    @property
    def events(self) -> list[str]:
        """The events with which the span begins and ends."""
        return [edge for edge in (self.start, self.end) if edge and time_in(edge) is None]


class Body(Section):
    """Skin, heart, breath, startle and pupil: their channels, and how each is scored."""

    skin: Annotated[Skin | None, _or_channel(Skin)] = None
    """Skin conductance."""
    heart: Annotated[Heart | None, _or_channel(Heart)] = None
    """An ECG or a pulse."""
    breath: Annotated[Breath | None, _or_channel(Breath)] = None
    """A breathing belt, or air flow."""
    startle: Annotated[Startle | None, _or_channel(Startle)] = None
    """The EMG of the eyelid's muscle."""
    pupil: Annotated[Pupil | None, _or_channel(Pupil, Names)] = None
    """The size of one pupil, or of both."""
    events: Names = []
    """The events after which signals are scored. Unless given, those that the recipe defines, or else all stimuli."""
    spans: dict[str, BodySpan] = {}
    """Stretches to measure, each under a name. The whole recording and each block always are."""

    @model_validator(mode="after")
    def _has_a_signal(self) -> Self:
        if self.model_fields_set and not self.signals:
            raise SettingError("skin", 'Name a signal to score, like "skin: {channel: EDA}".')
        for name in self.spans:
            if not name.strip() or name == WHOLE or re.fullmatch(r"block \d+", name):
                raise SettingError("spans", f'"{name}" cannot be the name of a span. Choose another.')
        return self

    @property
    def signals(self) -> dict[str, BodySignal]:
        """The signals that are scored, by their key."""
        return {key: value for key, value in self if isinstance(value, BodySignal)}

    @property
    def span_events(self) -> list[str]:
        """The events that begin or end a span."""
        return list(dict.fromkeys(name for span in self.spans.values() for name in span.events))

    @property
    def named_events(self) -> list[str]:
        """Every event that is named in this section."""
        own = [name for signal in self.signals.values() for name in signal.events]
        return list(dict.fromkeys(self.events + own + self.span_events))

    def events_of(self, signal: BodySignal, defined: list[str]) -> list[str]:
        """The events after which a signal is scored, or none for every stimulus. `defined` are the recipe's."""
        return signal.events or self.events or [name for name in defined if name not in self.span_events]
