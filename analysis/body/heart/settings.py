"""The rules by which the heart is scored."""

from typing import Literal

from pydantic import Field

from ....core.section import typed
from ....core.units import Share, Window
from ..rules import BodySignal


class Heart(BodySignal):
    """Heart rate, weighted by time, and its variability."""

    sensor: Literal["auto", "ecg", "pulse"] = "auto"
    """An ECG, or a pulse sensor on a finger or an ear. auto: by the channel's name, or else by its shape."""
    polarity: Literal["auto", "upright", "inverted"] = "auto"
    """Whether the beats point up."""
    between_samples: bool | None = None
    """Whether a beat's time is interpolated between samples. It is, unless this is false."""
    window: Window = typed("0 s to 6 s")
    """When the rate is measured."""
    baseline: Window = typed("-1 s to 0 s")
    """The window whose rate is taken off."""
    intervals: Window = typed("250 ms to 2000 ms")
    """An interval between beats outside this range is doubtful."""
    tolerance: Share = typed("35%")
    """An interval is also doubtful if it differs by more than this from the usual length and from a neighbour."""
    premature: Share = typed("12%")
    """A beat is premature if it is early, and the next interval is longer by this, and by more than is usual.
    A late beat that is followed by a short interval is judged by the same share."""
    likeness: float = Field(0.7, ge=-1, le=1)
    """A beat is doubtful if its shape correlates less than this with the usual one."""
    doubtful_above: Share = typed("30%")
    """A trial has no value, and a span no variability, if more of its time lies in doubtful intervals.
    A span has no rate if more of its time lies in intervals that may have a missed or a false beat."""
