"""The thresholds for flashes of WCAG 2.3.1, as WCAG 2.2 has them. A screening aid, and no medical clearance."""

import math
from dataclasses import dataclass

MOST_PER_S = 3
LEAST_CHANGE = 0.1
DARK_BELOW = 0.8
MOST_AREA = 0.25
FIELD_DEG = 10.0
FIELD_DEG2 = math.pi * FIELD_DEG**2 / 4
COARSER = 1.5
"""A screen that is not described may have pixels this much larger than those assumed."""


@dataclass(frozen=True)
class FlashSafety:
    """One condition's screening."""

    flashes_per_s: float
    luminance_change: float | None
    """In relative luminance, where white is 1. None, as is the area, for a task that is too slow for it to matter."""
    area: float | None
    """The largest share of a 10 degree field that changes in one flash."""
    saturated_red: bool
    passes: bool
    assumed: str = ""
    """What was assumed of the screen, if the area depends on it."""
    doubtful: bool = False
    """Whether it passes only by that assumption."""
    remark: str = ""
    """For a task that fails: what makes it fail, where its screens' own durations and colours do not show that."""
