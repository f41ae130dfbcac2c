"""Colours as WCAG measures them for flashes: their luminance, and how red they are."""

import numpy as np

LEAST_RED_SHIFT = 0.2
"""By WCAG 2.2, a change to or from a saturated red counts if it is longer than this in the CIE 1976 UCS diagram."""
LEAST_RED_CHANGE = 20
"""WCAG 2.0's threshold for `redness`. It is kept beside the newer one, as it alone sees a red that pulses."""
BLACK_BELOW = 0.0016
"""Linear colours whose sum is less, such as #050000, have no hue that can be seen. JPEG leaves such specks in black."""
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]], dtype=np.float32)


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
