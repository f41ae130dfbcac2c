"""The rules by which the pupil is scored."""

from typing import Literal

from pydantic import Field

from ....core.section import Text, typed
from ....core.units import Elapsed, Share, Window
from ..rules import BodySignal


class Pupil(BodySignal):
    """The pupil's size, with blinks mended. With a channel for each eye, a trial is the mean of the usable ones."""

    TAKES_TWO = True

    unit: Text = ""
    """The unit of the stored values, like mm, for the tables. The declared one unless given."""
    window: Window = typed("500 ms to 1500 ms")
    """When the size is measured."""
    baseline: Window = typed("-500 ms to 0 ms")
    """The window that it is compared with."""
    correction: Literal["subtract", "divide"] = "subtract"
    """subtract: the change in the stored unit. divide: in percent of the baseline."""
    margin: Elapsed = typed("100 ms")
    """A sample that is missing, 0, negative or in a blink is lost, and so are all within this time of it."""
    fastest: float = Field(2, gt=0)
    """A size that leaves its level and returns faster than this, in diameters a second, is a blink. 100 finds none."""
    jump_mads: float | None = Field(None, gt=0)
    """A sample is also lost if the size changes faster than usual by this many median absolute deviations, like 16."""
    mended_above: Share = typed("50%")
    """A trial or a span is rejected if more of it is interpolated."""
    baseline_below: Share = typed("50%")
    """A trial is rejected if its baseline is under this share of the median size, and of the 2 s on either side."""
