"""The units in which sensors' values are stored, however a file or a recipe spells them."""

import re

MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
"""The microvolts in each unit of voltage."""
MICROSIEMENS = {"S": 1e6, "mS": 1e3, "uS": 1.0, "nS": 1e-3}
"""The microsiemens in each unit of conductance."""
RESISTANCES = {"ohm": 1e6, "kohm": 1e3, "Mohm": 1.0}
"""For each unit of resistance: what is divided by a value, to give microsiemens."""
COUNTS = "counts"
"""A converter's own numbers, which have no calibration."""
OTHER_UNITS = ("mm", "px", "°C", "bpm", "%", "g")
"""Units that are never converted, and show that a channel holds no voltage."""

_SPELLINGS = {
    "u": r"^(micro|mu(?=[vs]$)|μ)",
    "n": r"^nano",
    "m": r"^(milli|mega?)",  # No sensor gives megavolts or milliohms.
    "k": r"^kil(o(?!hm))?",
    "v": r"volts?$",
    "s": r"(siemens?|mhos?)$",
    "ohm": r"(ω|ohms)$",
    COUNTS: r"^((raw|ad[cu]?)?(counts?|units?)|ad[cu]s?|lsb|bits?|raw|digital|a\.?u\.?|arbitrary(units?)?)$",
    "mm": r"^mmet(er|re)s?$",
    "px": r"^pixels?$",
    "°c": r"^(deg(rees?)?)?c(elsius)?$",
}
_UNITS = {unit.casefold(): unit for unit in (*MICROVOLTS, *MICROSIEMENS, *RESISTANCES, COUNTS, *OTHER_UNITS)}
_UNITS |= {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # mne-lsl writes the power of ten.
_TIMES = ("s", "ms", "us", "µs", "μs", "ns")


def known_unit(written: str) -> str:
    """The unit that is meant, such as "uS" for "µmho" and "kohm" for "kOhms". An unknown unit gives an empty text."""
    if written.strip() in _TIMES:
        return ""
    text = re.sub(r"[\s_]|(?<=\w)-", "", written.casefold())
    for short, spellings in _SPELLINGS.items():
        text = re.sub(spellings, short, text)
    return _UNITS.get(text, "")
