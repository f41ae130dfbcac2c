"""A picture file as a stimulus. It is shown with the pixels that its maker saw."""

import io
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from PIL import Image, ImageOps
from pydantic import AfterValidator, ValidationInfo

from ..core.assets import Asset, File
from .stimulus import Extent, Thing, Visual

MOST_MEGAPIXELS = 50
"""The limit for one picture. An 8K screen has 33."""
MOST_MEGAPIXELS_IN_ALL = 750
"""The limit for all pictures of a protocol. A JPEG counts as a quarter, as it can be checked at a smaller size."""
_TURNED_BY_EXIF = (5, 6, 7, 8)
_readable: set[str] = set()
"""The hashes of the pictures that were decoded without a fault."""


def _count_pixels(name: str, size: tuple[int, int], is_jpeg: bool, context: dict[str, Any]) -> None:
    megapixels = size[0] * size[1] / 1e6
    advice = "Scale pictures down to the size at which they are shown."
    if megapixels > MOST_MEGAPIXELS:
        raise ValueError(
            f'"{name}" has {size[0]} x {size[1]} pixels, which is over {MOST_MEGAPIXELS} million. {advice}'
        )
    context["megapixels"] = context.get("megapixels", 0) + megapixels / (4 if is_jpeg else 1)
    if context["megapixels"] > MOST_MEGAPIXELS_IN_ALL:
        raise ValueError(
            f'With "{name}", the pictures have over {MOST_MEGAPIXELS_IN_ALL} million pixels in all, where a JPEG '
            f"counts as a quarter. {advice}"
        )


def _checked(asset: Asset, info: ValidationInfo) -> Asset:
    """Refuse a picture that is damaged or too large."""
    context = {} if info.context is None else info.context
    checked = context.setdefault("pictures", set())
    if asset.sha256 in checked:
        return asset
    try:
        picture = Image.open(io.BytesIO(asset.data))
        if not context.get("first_release"):
            _count_pixels(asset.name, picture.size, picture.format == "JPEG", context)
        if asset.sha256 not in _readable:
            picture.draft(None, (1, 1))
            picture.load()
    except Image.DecompressionBombError as error:
        raise ValueError(f'"{asset.name}" has far too many pixels. Scale it down.') from error
    except (OSError, SyntaxError) as error:
        raise ValueError(f'"{asset.name}" cannot be read as a picture. Save it as PNG or JPEG.') from error
    _readable.add(asset.sha256)
    checked.add(asset.sha256)
    return asset


PictureFile = Annotated[File, AfterValidator(_checked)]


@lru_cache(maxsize=32_768)
def picture_size(file: Asset) -> tuple[int, int]:
    """The width and height that `open_picture` would give. Only the header is decoded."""
    picture = Image.open(io.BytesIO(file.data))
    is_on_its_side = picture.format != "PNG" and picture.getexif().get(0x0112) in _TURNED_BY_EXIF
    return (picture.height, picture.width) if is_on_its_side else picture.size


def open_picture(data: bytes) -> Image.Image:
    """Decode a picture as RGBA, and turn it upright if a camera stored it on its side."""
    picture = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    if picture.mode.startswith("I"):  # Pillow would clip 16 bits of grey, and not scale them.
        picture = Image.fromarray((np.asarray(picture) // 257).astype(np.uint8))
    return picture.convert("RGBA")


class Picture(Visual):
    """A picture file."""

    picture: PictureFile | None = None
    """A picture file, in the protocol's folder or below it."""

    plural = "pictures"
    takes_colour = False
    is_scalable = True

    @property
    def _file(self) -> Asset:
        assert self.picture
        return self.picture

    def prepare(self, given: Extent, screen_px: tuple[int, int]) -> Extent:
        """Without a size, a picture keeps its own pixels."""
        return given

    def size(self, thing: Thing) -> tuple[int, int]:
        """A picture keeps its proportions unless both lengths are given. Only the file's header is decoded."""
        width, height = picture_size(self._file)
        across = thing.width / width if thing.width else None
        up = thing.height / height if thing.height else None
        return max(round(width * (across or up or 1)), 1), max(round(height * (up or across or 1)), 1)

    def draw(self, thing: Thing) -> Image.Image:
        """Decode the file, and scale it."""
        return open_picture(self._file.data).resize(thing.size, Image.Resampling.LANCZOS)

    def source_pixels(self, thing: Thing) -> int:
        """All pixels of the file."""
        return math.prod(picture_size(self._file))

    @property
    def label(self) -> str:
        """The file's name."""
        return self._file.name

    def describe(self) -> str:
        """A file's name would tell a reader nothing."""
        return "a picture"

    @classmethod
    def describe_any(cls, versions: Sequence[Self]) -> str:
        """Pictures are counted, and not named."""
        count = len({version.picture for version in versions})
        return f"one of {count} pictures" if count > 1 else "a picture"
