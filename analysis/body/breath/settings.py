"""The rules by which breathing is scored."""

from typing import Literal

from ....core.section import typed
from ....core.units import Share, Window
from ..rules import BodySignal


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
