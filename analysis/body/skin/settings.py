"""The rules by which skin conductance is scored."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....core.section import SettingError, typed
from ....core.units import Elapsed, Hertz, Microsiemens, Window
from ..rules import BodySignal, unit_as_written

SkinUnit = Annotated[Literal["uS", "nS", "mS", "S", "ohm", "kohm", "Mohm", "raw"], BeforeValidator(unit_as_written)]


class Skin(BodySignal):
    """Skin conductance: the response to each event, and the level."""

    MEASURE = "scr"

    unit: SkinUnit | None = None
    """The unit of the stored values. Unless given, the declared one, or microsiemens if their size fits."""
    gain: float | None = Field(None, gt=0)
    """In place of a unit: the microsiemens in one stored unit, from the sensor's calibration."""
    method: Literal["trough to peak", "model"] = "trough to peak"
    """How a trial's response is sized. trough to peak: by its own rise. model: by a linear model with one response
    shape and an amplitude for each stimulus, all fitted together. A model's amplitude can be negative."""
    add_decay: bool = True
    """Whether a rise is measured from where a sinking level would have gone without it, as on the tail of an earlier
    response. With false it is measured from its trough, as by hand."""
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
    """A response that begins while the skin is still rising has no trough. split: it begins where the rise gathers
    pace again. merge: it belongs to the earlier rise, and a trial that this hides has no value."""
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
