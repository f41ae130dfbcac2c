"""The analysis plan. Its defaults are what `analyse` does where there is no protocol."""

from typing import Annotated, Literal

from pydantic import Field

from .section import Section, Text
from .units import Band, Hertz, Window


class Peaks(Section):
    """Where ERP peaks are measured."""

    channels: list[Text] = []
    """Every channel unless given."""
    positive: Window = Field("125 ms to 350 ms")
    """The window of the positive peak."""
    negative: Window = Field("300 ms to 600 ms")
    """The window of the negative peak."""


class Analysis(Section):
    """How recordings become results."""

    channels: list[Text] = []
    """The channels that the decoder reads. Every EEG channel unless given."""
    band: Band = Field("0.5 Hz to 20 Hz")
    """The pass band of a zero-phase Butterworth filter."""
    baseline: Window | None = None
    """A window whose mean is taken off each epoch. None unless given."""
    epoch: Window = Field("0 ms to 800 ms")
    """What the decoder reads of each flash."""
    rate: Hertz = Field("20 Hz")
    """The decoder reads means over bins, this many a second."""
    decoder: Literal["shrinkage lda"] = "shrinkage lda"
    """The classifier of single flashes."""
    peaks: Peaks = Field({})
    """Where ERP peaks are measured."""
    accuracy_at: list[Annotated[int, Field(ge=1)]] = []
    """The numbers of sequences at which accuracy is tested. Unless given, 1 and the most that all have."""
    contrasts: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] = []
    """Pairs of conditions or of levels to compare. Every pair of conditions unless given."""
