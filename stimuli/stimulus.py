"""What every kind of stimulus provides. A new kind is one subclass, and one entry under "stimuli" in the registry."""

import itertools
import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

from PIL import Image, ImageColor
from pydantic import AfterValidator

from ..core.errors import closest
from ..core.section import Section
from ..core.units import Quantity
from ..core.wording import one_of
from .errors import StimulusError

USUAL_HEIGHT = 1 / 20
"""The share of the screen's height that a stimulus takes if the protocol gives it no size."""
PERIOD_TOLERANCE = 0.002
"""A period may be stretched by this share, so that a whole number of periods fills a whole number of frames."""

Extent = tuple[float | None, float | None]
"""A width and a height in pixels. A length that the protocol does not give is None."""


def _colour(name: str) -> str:
    signed = re.fullmatch(r"\$?\[?(-?[01]?\.?\d+), *(-?[01]?\.?\d+), *(-?[01]?\.?\d+)\]?", name.strip())
    if signed and all(abs(float(part)) <= 1 for part in signed.groups()):  # As PsychoPy's conditions files have it.
        return "#" + "".join(f"{round(127.5 * (float(part) + 1)):02x}" for part in signed.groups())
    try:
        ImageColor.getrgb(name)
    except ValueError:
        near = closest(name, ImageColor.colormap) or "white"
        raise ValueError(f'"{name}" is no colour. Write a name like "{near}", or "#rrggbb" in quotes.') from None
    return name


Colour = Annotated[str, AfterValidator(_colour)]


def colour_in_words(written: str) -> str:
    """Return a colour as a sentence has it. The code of a grey is called so."""
    is_grey = written.startswith("#") and len(set(ImageColor.getrgb(written)[:3])) == 1
    return f"grey {written}" if is_grey else written


def length_in_words(length: Quantity) -> str:
    """Return a length as a sentence has it, such as "2°"."""
    return f"{length.value:g}°" if length.unit == "deg" else f"{length.value:g} pixels"


def several(written: Any) -> Any:
    """Let a setting that takes a list take a single value too."""
    return written if isinstance(written, list | tuple) else [written]


class Stimulus(Section):
    """Something that a participant sees or hears. Its fields are its settings, and its validators check them."""

    @abstractmethod
    def describe(self) -> str:
        """Return a noun phrase for the ethics page and Methods, such as "a grating of 4 cycles"."""

    @property
    def label(self) -> str:
        """What messages call this stimulus."""
        return self.describe()


class Visual(Stimulus):
    """A stimulus that a task's screen shows. A plug-in needs only `describe` and `draw`, and `period_s` if it moves.

    Flashbook places, turns and copies the picture, renders every frame before the block, and screens it for flashes.
    """

    plural: ClassVar[str] = "stimuli"
    """The noun for several stimuli of this kind."""
    takes_colour: ClassVar[bool] = True
    """Whether it is drawn in the colour that the protocol gives."""
    is_scalable: ClassVar[bool] = False
    """Whether a small copy can be drawn directly. Otherwise it is drawn at full size and shrunk."""
    sole_keys: ClassVar[tuple[str, ...]] = ()
    """The settings that are a mistake beside any other kind of stimulus."""

    @abstractmethod
    def draw(self, thing: "Thing") -> Image.Image:
        """Return the upright picture at `thing.time_s`, of `thing.size` pixels. It may have transparent parts."""

    @property
    def period_s(self) -> float | None:
        """The time after which its frames repeat, or None if it stands still."""
        return None

    def prepare(self, given: Extent, screen_px: tuple[int, int]) -> Extent:
        """Return its width and height on a screen of `screen_px`, from the lengths that the protocol has `given`."""
        return given[0], given[1] or USUAL_HEIGHT * screen_px[1]

    def size(self, thing: "Thing") -> tuple[int, int]:
        """Return the width and height of the picture that `draw` would give. They are the same on all frames."""
        height = max(round(thing.height or 1), 1)
        return max(round(thing.width or height), 1), height

    def size_at_most(self, thing: "Thing") -> tuple[float, float]:
        """Return an upper bound of `thing.extent`, for when there is no time to find the exact size."""
        return thing.extent

    def source_pixels(self, thing: "Thing") -> int:
        """Return how many pixels must be computed or decoded, however small a copy is wanted."""
        return 0 if self.is_scalable else math.prod(thing.size)

    @property
    def characters(self) -> int:
        """How many characters must be laid out to find its size."""
        return 0

    @property
    def variants(self) -> tuple[str, ...]:
        """The names of its variants. Each copy on a screen takes one at random."""
        return ()

    def variant(self, name: str) -> "Visual":
        """Return the variant of that name."""
        return self

    @classmethod
    def describe_any(cls, versions: Sequence[Self]) -> str:
        """Return a phrase for a stimulus that comes in these versions in different trials."""
        return one_of([version.describe() for version in versions], cls.plural)

    @classmethod
    def describe_several(cls, versions: Sequence[Self], count: str) -> str:
        """Return a phrase for a number of copies on one screen. `count` is like "12" or "4 to 8"."""
        return f"{count} {cls.plural}, each {cls.describe_any(versions)}"

    def __hash__(self) -> int:
        settings = tuple(map(self.__dict__.get, self.__pydantic_fields__))
        try:
            return hash(settings)
        except TypeError:  # A plug-in's setting may be a list.
            return hash(repr(settings))


@dataclass(frozen=True)
class Thing:
    """One copy of a visual stimulus at one moment. Lengths are pixels; `x` and `y` are right of and above centre."""

    stimulus: Visual
    colour: str = "white"
    width: float | None = None
    height: float | None = None
    turn: float = 0.0
    x: int = 0
    y: int = 0
    px_per_deg: float | None = None
    time_s: float = 0.0
    """The time since its screen's first frame, within the stimulus's period."""

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of its upright picture."""
        return self.stimulus.size(self)

    @property
    def extent(self) -> tuple[float, float]:
        """The width and height that it takes once it is turned."""
        width, height = self.size
        sine, cosine = abs(math.sin(math.radians(self.turn))), abs(math.cos(math.radians(self.turn)))
        return width * cosine + height * sine, width * sine + height * cosine

    def pixels(self, length: Quantity) -> float:
        """Return a setting of the type `Length` in pixels, as they are in the middle of the screen."""
        if length.unit == "px":
            return length.value
        if self.px_per_deg is None:
            raise StimulusError(f'"{length}" needs the screen\'s width and distance. Give them in the rig file.')
        return length.value * self.px_per_deg


@lru_cache(maxsize=1024)
def cycle(period_s: float | None, refresh_hz: float) -> tuple[int, int]:
    """Return the fewest frames that hold whole periods, and how many periods: 60 and 7, for 7 Hz at 60 Hz."""
    if not period_s:
        return 1, 0
    lengths = ((periods * abs(period_s) * refresh_hz, periods) for periods in itertools.count(1))
    return next((round(frames), n) for frames, n in lengths if abs(round(frames) / frames - 1) <= PERIOD_TOLERANCE)
