"""From the stored values of a skin channel to microsiemens."""

import numpy as np

from ....core import sensor_units as units
from ...reading.channels.names import RESISTANCE, kind_of
from ..scores import Cleaning
from .settings import Skin

MICROSIEMENS, RAW = "µS", "raw"
PLAUSIBLE_US = (0.1, 100.0)
ADVICE = 'If you know its unit or its calibration, give body.skin "unit" or "gain".'


def skin_unit(written: str) -> str | None:
    """The unit of conductance or of resistance that a file means, if it means one."""
    unit = units.known_unit(written)
    return unit if unit in units.MICROSIEMENS | units.RESISTANCES else None


def _converted(values: np.ndarray, unit: str) -> np.ndarray:
    if unit in units.MICROSIEMENS:
        return values * units.MICROSIEMENS[unit]
    return units.RESISTANCES[unit] / np.where(values > 0, values, np.nan)


def in_microsiemens(
    values: np.ndarray, declared: str, rules: Skin, cleaning: Cleaning, name: str = ""
) -> np.ndarray | None:
    """Convert by the recipe, by the declared unit if the size fits it, or by the size alone. Else return None.

    A channel whose `name` says that it holds a resistance is never taken for a conductance by its size.
    """
    if rules.gain:
        return values * rules.gain
    if rules.unit:
        return None if rules.unit == RAW else _converted(values, rules.unit)
    sample = values[np.isfinite(values) & (values != 0)]
    sample = sample[:: max(len(sample) // 10_000, 1)]
    usual, unit = np.median(sample, keepdims=True), skin_unit(declared)
    # A signal that was high-passed has no level, so the size alone is judged.
    if unit and 1e-4 < _converted(np.median(np.abs(sample), keepdims=True), unit)[0] < 2 * PLAUSIBLE_US[1]:
        return _converted(values, unit)
    # Many programs declare microvolts for every channel. Volts are what a sensor without calibration gives.
    is_uncalibrated = units.known_unit(declared) in ("V", "mV", units.COUNTS, *units.OTHER_UNITS)
    if unit in units.RESISTANCES or kind_of(name) is RESISTANCE or is_uncalibrated or (sample % 1 == 0).all():
        return None
    for guess, word in (("uS", "microsiemens"), ("S", "siemens")):
        if PLAUSIBLE_US[0] <= _converted(usual, guess)[0] <= PLAUSIBLE_US[1]:
            said = f'is declared in "{declared}"' if declared else "names no unit"
            cleaning.note(f"{said}. By its size it is taken as {word}. {ADVICE}", "units")
            return _converted(values, guess)
    return None
