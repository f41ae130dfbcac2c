"""Quantities with units, as they are typed: `133 ms`, `8 frames`, `2 s to 4 s`, `3.6 deg`, `1/6`."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([^\d\s]*)")
_SPELLINGS = {
    "ms": "ms msec millisecond milliseconds",
    "s": "s sec second seconds",
    "min": "min minute minutes",
    "frames": "frames frame",
    "deg": "deg degree degrees °",
    "px": "px pix pixel pixels",
    "cm": "cm",
    "mm": "mm",
    "Hz": "hz",
    "kHz": "khz",
    "dB": "db dbfs",
    "uV": "uv μv",
    "uS": "us μs microsiemens",
    "/min": "/min bpm",
    "%": "%",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0}
_LARGEST = 100_000


@dataclass(frozen=True)
class Quantity:
    """A number and its unit."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"


def _quantity(text: Any, units: tuple[str, ...], example: str, *, signed: bool = False) -> Quantity:
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-")) if isinstance(text, str) else None
    if not match:
        raise ValueError(f'"{text}" is not a number with a unit. Write it like {example}.')
    number, spelling = match.groups()
    if not spelling:
        raise ValueError(f'"{text}" has no unit. Write it like {example}.')
    unit = _UNITS.get(spelling.casefold(), "")
    if unit not in units:
        raise ValueError(f'"{spelling}" is no unit for this setting. Use {" or ".join(units)}.')
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        raise ValueError(f'"{number}" could hold a decimal comma or a thousands mark. Use a point, or no mark.')
    value = float(number.replace(",", "."))
    if abs(value) > _LARGEST or (value < 0 and not signed):
        raise ValueError(f'"{text}" is out of range. Write it like {example}.')
    if unit == "frames" and not value.is_integer():
        raise ValueError(f'"{text}" cannot be shown. Write a whole number of frames.')
    return Quantity(value, unit)


def _ends(text: Any) -> list[Any]:
    """The one or two ends of `2 s to 4 s`. In `2 to 4 s` the first takes the second's unit."""
    if not isinstance(text, str):
        return [text]
    ends = re.split(r"\s+to\s+", text.strip(), maxsplit=1)
    if len(ends) == 2 and re.fullmatch(_NUMBER, ends[0]):
        last = _QUANTITY.fullmatch(ends[1])
        if last:
            ends[0] += f" {last[2]}"
    return ends


@dataclass(frozen=True)
class Duration:
    """A time on screen. If `low` and `high` differ, each use draws a length between them."""

    low: Quantity
    high: Quantity

    def __str__(self) -> str:
        return str(self.low) if self.low == self.high else f"{self.low} to {self.high}"

    def exact_frames(self, refresh_hz: float) -> tuple[float, float]:
        """The two ends in frames, not rounded."""
        return _in_frames(self.low, refresh_hz), _in_frames(self.high, refresh_hz)

    def frames(self, refresh_hz: float) -> tuple[int, int]:
        """The two ends as shown: the nearest whole number of frames, and at least 1 unless it is zero."""
        low, high = self.exact_frames(refresh_hz)
        return _whole_frames(low), _whole_frames(high)


def _in_frames(time: Quantity, refresh_hz: float) -> float:
    if time.unit == "frames":
        return time.value
    return time.value * _SECONDS[time.unit] * refresh_hz


def _whole_frames(exact: float) -> int:
    # Halves go up. Rounding to six places first keeps a half from being taken for 0.4999...
    nearest = math.floor(round(exact, 6) + 0.5)
    return max(nearest, 1) if exact > 0 else 0


def duration(text: Any, *, positive: bool = False) -> Duration:
    """Parse `133 ms`, `8 frames` or `2 s to 4 s`."""
    ends = [_quantity(end, ("ms", "s", "min", "frames"), '"133 ms" or "8 frames"') for end in _ends(text)]
    parsed = Duration(ends[0], ends[-1])
    low, high = parsed.exact_frames(60)
    if (ends[0].unit == "frames") != (ends[-1].unit == "frames"):
        raise ValueError(f'"{text}" mixes frames with time. Give both ends in one of the two.')
    if low > high:
        raise ValueError(f'"{text}" runs backward. Put the shorter time first.')
    if positive and low == 0:
        raise ValueError("This must last at least one frame, or the light sensor cannot tell flashes apart.")
    return parsed


def _wait(text: Any) -> Duration | None:
    word = str(text).strip().casefold()
    if word == "until key":
        return None
    if word == "none":
        return duration("0 s")
    if not re.search(r"\d", word):
        raise ValueError(f'"{text}" is no length for a break. Write "until key", "none" or a time like "30 s".')
    return duration(text)


def _seconds(text: Any) -> float:
    quantity = _quantity(text, ("ms", "s"), '"30 ms"', signed=True)
    return quantity.value * _SECONDS[quantity.unit]


def positive(text: Any, *, units: tuple[str, ...], example: str) -> Quantity:
    """Parse a quantity above zero, in one of `units`."""
    quantity = _quantity(text, units, f'"{example}"')
    if quantity.value == 0 or (quantity.unit == "deg" and quantity.value >= 90):
        raise ValueError(f'"{text}" is out of range. Write it like "{example}".')
    return quantity


@dataclass(frozen=True)
class Offset:
    """A distance from the screen's centre along one axis. If `low` and `high` differ, each use draws one between."""

    low: float
    high: float
    unit: str
    """deg or px; empty for a bare 0, which fits both."""


def offset(text: Any) -> Offset:
    """Parse `-3 deg`, `0` or `1 deg to 4 deg`."""
    if str(text).strip() == "0":
        return Offset(0, 0, "")
    ends = [_quantity(end, ("deg", "px"), '"-3 deg" or "100 px"', signed=True) for end in _ends(text)]
    low, high = ends[0], ends[-1]
    if low.unit != high.unit or low.value > high.value:
        raise ValueError(f'"{text}" is not a range from low to high, in one unit. Write it like "1 deg to 4 deg".')
    if low.unit == "deg" and max(-low.value, high.value) >= 90:
        raise ValueError(f'"{text}" lies on no screen.')
    return Offset(low.value, high.value, low.unit)


def pitch(text: Any) -> float:
    """Parse `440 Hz` or `1 kHz`, to Hz."""
    quantity = positive(text, units=("Hz", "kHz"), example="1000 Hz")
    return quantity.value * (1000 if quantity.unit == "kHz" else 1)


def elapsed(text: Any) -> float:
    """Parse `150 ms`, `30 s` or `5 min`, to seconds."""
    quantity = _quantity(text, ("ms", "s", "min"), '"30 s"')
    return quantity.value * _SECONDS[quantity.unit]


def _centimetres(text: Any) -> float:
    quantity = positive(text, units=("cm", "mm"), example="60 cm")
    return quantity.value / (10 if quantity.unit == "mm" else 1)


def rate(text: Any, *, closed: bool = False) -> Fraction:
    """Parse a share between 0 and 1: `1/6`, `0.2` or `20%`. If `closed`, it may be 0 or 1."""
    written = str(text).replace(",", ".").replace(" ", "")
    if re.fullmatch(r"\d{1,6}/[1-9]\d{0,5}|\d{0,3}\.?\d{1,9}%?", written):
        share = Fraction(written.rstrip("%"))
        if written.endswith("%"):
            share /= 100
        if 0 < share < 1 or (closed and share in (0, 1)):
            return share
    raise ValueError(f'"{text}" is not a share between 0 and 1. Write it like "1/6", "0.2" or "20%".')


def _typed(*examples: str, pattern: str = r"\d\s*[^\d\s.,]") -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": pattern, "examples": list(examples)})


def _in_unit(unit: str, example: str, *, signed: bool = False) -> PlainValidator:
    """A number in one unit. Unless it is `signed`, it is above zero."""
    if signed:
        return PlainValidator(lambda text: _quantity(text, (unit,), f'"{example}"', signed=True).value)
    return PlainValidator(lambda text: positive(text, units=(unit,), example=example).value)


def _interval(parse_end: Callable[..., float], example: str) -> PlainValidator:
    """A range from low to high."""

    def parse(text: Any) -> tuple[float, float]:
        ends = [parse_end(end) for end in _ends(text)] if " to " in str(text) else []
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(f'"{text}" is not a range from low to high. Write it like "{example}".')
        return ends[0], ends[1]

    return PlainValidator(parse)


def _share(*examples: str) -> WithJsonSchema:
    return WithJsonSchema({"type": ["string", "number"], "examples": list(examples)})


_HERTZ = _in_unit("Hz", "60 Hz")
Time = Annotated[Duration, PlainValidator(duration), _typed("2 s", "8 frames", "2 s to 4 s")]
FlashTime = Annotated[Duration, PlainValidator(partial(duration, positive=True)), _typed("133 ms", "8 frames")]
Wait = Annotated[Duration | None, PlainValidator(_wait), _typed("until key", "none", "30 s", pattern="[a-z]")]
Seconds = Annotated[float, PlainValidator(_seconds), _typed("30 ms")]
Hertz = Annotated[float, _HERTZ, _typed("60 Hz")]
Decibels = Annotated[float, _in_unit("dB", "-20 dB", signed=True), _typed("-20 dB")]
Microvolts = Annotated[float, _in_unit("uV", "100 uV"), _typed("100 uV")]
Microsiemens = Annotated[float, _in_unit("uS", "0.01 uS"), _typed("0.01 uS")]
Elapsed = Annotated[float, PlainValidator(elapsed), _typed("150 ms", "5 min")]
SignedMicrovolts = Annotated[float, _in_unit("uV", "-3 uV", signed=True), _typed("-3 uV")]
PerMinute = Annotated[float, _in_unit("/min", "-3 bpm", signed=True), _typed("-3 bpm")]
SignedPercent = Annotated[float, _in_unit("%", "-20%", signed=True), _typed("50%")]
SignedMillimetres = Annotated[float, _in_unit("mm", "0.2 mm", signed=True), _typed("0.2 mm")]
Centimetres = Annotated[float, PlainValidator(_centimetres), _typed("60 cm")]
Length = Annotated[
    Quantity, PlainValidator(partial(positive, units=("deg", "px"), example="2 deg")), _typed("2 deg", "80 px")
]
Window = Annotated[tuple[float, float], _interval(_seconds, "0 ms to 800 ms"), _typed("0 ms to 800 ms")]
Band = Annotated[tuple[float, float], _interval(_HERTZ.func, "0.5 Hz to 20 Hz"), _typed("0.5 Hz to 20 Hz")]
Rate = Annotated[Fraction, PlainValidator(rate), _share("1/6", "20%")]
Share = Annotated[Fraction, PlainValidator(partial(rate, closed=True)), _share("1%")]
