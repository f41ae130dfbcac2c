"""The rules by which the startle blink is scored."""

from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from ....core.section import SettingError, typed
from ....core.units import Band, Elapsed, Hertz, Microvolts, Window
from ....protocols.settings.amplifier import Unit
from ..mains import AUTO, Mains
from ..rules import BodySignal, unit_as_written


class Startle(BodySignal):
    """The startle blink, from the EMG under an eye."""

    MEASURE = "startle"
    GOOD_HZ: ClassVar[int] = 1000

    unit: Annotated[Unit, BeforeValidator(unit_as_written)] | None = None
    """The unit of the stored voltages. The declared one unless given."""
    band: Band = typed("28 Hz to 500 Hz")
    """The pass band, as far as the sampling rate allows."""
    mains: Mains = AUTO
    """The hum to subtract, with its harmonics. auto: any that is found at 50 or 60 Hz. none: no hum is removed."""
    smooth: Hertz = typed("40 Hz")
    """The low-pass filter of the rectified signal."""
    baseline: Window = typed("-50 ms to 0 ms")
    """The window whose mean is taken off the peak."""
    onset: Window = typed("21 ms to 120 ms")
    """When a blink must begin. A trial whose blink began sooner is rejected."""
    peak_by: Elapsed = typed("150 ms")
    """The end of the search for its peak."""
    threshold_sd: float = Field(4, gt=0)
    """A blink exceeds its baseline by this many SDs of the resting signal. Anything less is scored 0."""
    threshold: Microvolts | None = None
    """A smallest blink in microvolts, to be met as well."""
    noisy_sd: float = Field(6, gt=0)
    """A trial is rejected if the signal exceeds its resting level by this many SDs before a blink may begin."""

    @model_validator(mode="after")
    def _windows_follow(self) -> Self:
        if self.baseline[1] > self.onset[0]:
            raise SettingError("baseline", "The baseline must end before a blink may begin.")
        if self.peak_by < self.onset[1]:
            raise SettingError("peak_by", f"A blink may begin until {1000 * self.onset[1]:g} ms. Write a later time.")
        return self
