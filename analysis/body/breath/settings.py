"""The rules by which breathing is scored."""

from typing import Literal

from ....core.section import typed
from ....core.units import Share, Window
from ..rules import BodySignal


class Breath(BodySignal):
    """The rate and depth of breathing."""

    sensor: Literal["auto", "belt", "airflow", "pressure", "thermistor"] = "auto"
    """belt: anything that follows the chest's volume, such as its impedance. airflow: a signal that is proportional to
    the flow. pressure (at the nose) and thermistor give only rates. auto: by the channel's name, type or unit, or else
    by its shape."""
    polarity: Literal["auto", "upright", "inverted"] = "auto"
    """upright: the signal rises as the person breathes in. auto: a belt is upright; airflow is told by its shape."""
    window: Window = typed("0 s to 6 s")
    """When rate and depth are measured."""
    baseline: Window = typed("-3 s to 0 s")
    """The window that they are compared with."""
    least_depth: Share = typed("30%")
    """A swing smaller than this share of the breaths around it is no breath. Where a breath is due, a third of that
    is enough."""
    intervals: Window = typed("0.5 s to 30 s")
    """A breath whose length is outside this range is doubtful."""
    doubtful_above: Share = typed("30%")
    """A trial or a span is rejected if more of its time lies in doubtful breaths."""
