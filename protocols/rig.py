"""The rig file: what belongs to a lab's equipment and not to the study."""

import math
from pathlib import Path
from typing import Literal

from pydantic import Field

from .document import parse_document
from .errors import InputError
from .section import Section, check_format, validated
from .study_settings import Stream
from .text import MAX_FILE_MB, decode, read_bytes
from .units import Centimetres, Hertz, Length, Quantity

RIG_FORMAT = 1
RIG_FILE = Path("rig.yaml")
EXAMPLE = "format: 1\nscreen: {width: 53 cm, distance: 60 cm}"


class Screen(Section):
    """The participant's screen."""

    number: int = Field(1, ge=1)
    """Which of the computer's screens, from 1."""
    width: Centimetres | None = None
    """The width of the picture. Sizes in degrees need it."""
    distance: Centimetres | None = None
    """From the eyes to the screen. Sizes in degrees need it."""
    refresh: Hertz | None = None
    """The expected refresh rate. A session does not start at another."""

    def pixels(self, length: Quantity, width_px: int, *, centred: bool = True) -> float:
        """A length in pixels: a size `centred` on the line of sight, or else a distance from it."""
        if length.unit == "px":
            return length.value
        if self.width is None or self.distance is None:
            raise InputError(
                f'"{length}" needs the screen\'s width and distance. Measure them, and save them like this as '
                f"rig.yaml in the current folder, or in a file that you pass with --rig:\n{EXAMPLE}"
            )
        halves = 2 if centred else 1
        return halves * self.distance * math.tan(math.radians(length.value) / halves) * width_px / self.width


class Patch(Section):
    """The square under the light sensor: white during each flash, and black otherwise."""

    corner: Literal["top left", "top right", "bottom left", "bottom right"] = "bottom left"
    """Where it is."""
    size: Length = Field("50 px")
    """Its side."""


class Rig(Section):
    """A lab's equipment."""

    format: int = Field(ge=1)
    """The version of this file's format: 1."""
    screen: Screen = Field({})
    """The participant's screen."""
    patch: Patch = Field({})
    """The square under the light sensor."""
    streams: dict[str, Stream] = {}
    """This lab's stream for a name in the protocol. It replaces what the protocol says of that stream."""


def load_rig(path: str | Path) -> Rig:
    """Read a rig file. Raises `MistakesError` with all its mistakes."""
    document = parse_document(decode(read_bytes(Path(path), MAX_FILE_MB), str(path)), str(path))
    check_format(document, RIG_FORMAT)
    return validated(Rig, document)


def find_rig(path: str | Path | None = None) -> Rig | None:
    """The rig in `path`; or else in the current folder's rig.yaml, if there is one."""
    return load_rig(path or RIG_FILE) if path or RIG_FILE.is_file() else None
