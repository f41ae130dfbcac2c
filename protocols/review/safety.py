"""The thresholds for flashes of WCAG 2.3.1, as WCAG 2.2 has them, and its measures of luminance and of redness.

This is a screening aid, and no medical clearance.
"""

import math
from dataclasses import dataclass

import numpy as np

MOST_PER_S = 3
LEAST_CHANGE = 0.1
DARK_BELOW = 0.8
MOST_AREA = 0.25
FIELD_DEG = 10.0
FIELD_DEG2 = math.pi * FIELD_DEG**2 / 4
COARSER = 1.5
"""A screen that is not described may have pixels this much larger than those assumed."""
LEAST_RED_SHIFT = 0.2
"""By WCAG 2.2, a change to or from a saturated red counts if it is longer than this in the CIE 1976 UCS diagram."""
LEAST_RED_CHANGE = 20
"""WCAG 2.0's threshold for `redness`. It is kept beside the newer one, as it alone sees a red that pulses."""
BLACK_BELOW = 0.0016
"""Linear colours whose sum is less, such as #050000, have no hue that can be seen. JPEG leaves such specks in black."""
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]], dtype=np.float32)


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


def linear(srgb: np.ndarray) -> np.ndarray:
    """Values from 0 to 255, as shares of the most light."""
    values = srgb / 255
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def luminance(colours: np.ndarray) -> np.ndarray:
    """The relative luminance of linear colours, `(..., 3)`."""
    return colours @ _TO_XYZ[1]


def is_saturated_red(colours: np.ndarray) -> np.ndarray:
    """For linear colours, `(..., 3)`: whether R / (R + G + B) is 0.8 or more."""
    total = colours[..., 0] + colours[..., 1] + colours[..., 2]
    return (colours[..., 0] >= 0.8 * total) & (total >= BLACK_BELOW)


def redness(colours: np.ndarray) -> np.ndarray:
    """WCAG 2.0's measure for linear colours, `(..., 3)`: 320 (R - G - B) of a saturated red, and otherwise 0."""
    return 320 * (colours[..., 0] - colours[..., 1] - colours[..., 2]) * is_saturated_red(colours)


def chromaticity(colours: np.ndarray) -> np.ndarray:
    """Linear colours, `(..., 3)`, as the points u' + v'j of the CIE 1976 UCS diagram. Black is taken as a grey."""
    is_black = colours[..., 0] + colours[..., 1] + colours[..., 2] < BLACK_BELOW
    x, y, z = np.moveaxis(np.where(is_black[..., None], np.float32(1), colours) @ _TO_XYZ.T, -1, 0)
    return (4 * x + 9j * y) / (x + 15 * y + 3 * z)


def is_red_change(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether the change between two linear colours, each `(..., 3)`, is half of a red flash."""
    shifts = np.abs(chromaticity(one) - chromaticity(other)) > LEAST_RED_SHIFT
    pulses = np.abs(redness(one) - redness(other)) > LEAST_RED_CHANGE
    return (is_saturated_red(one) | is_saturated_red(other)) & (shifts | pulses)
