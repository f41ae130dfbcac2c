"""The settings that every signal of the body has."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from ...core.section import Section, SettingError
from ...core.sensor_units import COUNTS, known_unit
from ...protocols.settings.events import Names

LONGEST_WINDOW_S = 120


def unit_as_written(written: Any) -> Any:
    """A unit may be spelled as any file spells it, such as µS, kOhms or millivolts."""
    return known_unit(written).replace(COUNTS, "raw") or written if isinstance(written, str) else written


class BodySignal(Section):
    """What all signals have."""

    MEASURE: ClassVar[str]
    """Its name in the column `measure` of body.csv, where a step of the analysis is for this signal alone."""
    TAKES_TWO: ClassVar[bool] = False

    channel: Names = []
    """A channel of any recorded stream: its name, STREAM/CHANNEL, or a stream that has no other.
    Unless given, the one whose type or name fits best; for the pupil, both eyes."""
    events: Names = []
    """The events after which it is scored. Those of `body` unless given."""

    @model_validator(mode="after")
    def _can_be_scored(self) -> Self:
        if len(self.channel) > 1 and not self.TAKES_TWO:
            raise SettingError("channel", "Name one channel. Only the pupil and a muscle take two.")
        for key, value in self:
            if isinstance(value, tuple) and key != "band" and max(map(abs, value)) > LONGEST_WINDOW_S:
                raise SettingError(key, f"This reaches over {LONGEST_WINDOW_S} s from its event. Use a span for that.")
        return self
