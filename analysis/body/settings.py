"""The part of a recipe that is about the body: skin, heart, breath, startle, pupil and muscles."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...core.section import Section, SettingError, Text
from ...core.units import Elapsed, elapsed
from ...protocols.settings.events import Names
from .breath.settings import Breath
from .heart.settings import Heart
from .muscle.settings import Muscles
from .pupil.settings import Pupil
from .rules import BodySignal
from .skin.settings import Skin
from .startle.settings import Startle

WHOLE = "whole recording"
"""The span that every recording has."""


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
    """Skin, heart, breath, startle, pupil and muscles: their channels, and how each is scored."""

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
    muscles: Muscles = {}
    """Facial or other muscles, each under a name of your own, like "corrugator: EMG1". A list of names will do if
    the channels have those names."""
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
        """The signals that are scored, by their key. A muscle's key is "muscles." and its name."""
        single = {key: value for key, value in self if isinstance(value, BodySignal)}
        return single | {f"muscles.{name}": rules for name, rules in self.muscles.items()}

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
