"""A task's screens as points, each of which is followed from screen to screen for the flash screening.

Work is counted and not timed, so that a protocol gets the same verdict on every computer. Its unit is what one point
of one screen takes. Where the work runs out, the screening falls back on the boxes around the things, which is safe.
"""

import hashlib
import math
from collections import deque
from collections.abc import Collection
from functools import cache, cached_property

import numpy as np

from ....core.units import Quantity
from ....stimuli.drawing.scene import Scene, scene_on_screen, thing_boxes
from ....stimuli.stimulus import Thing
from ...planning.scenes import Viewing
from .. import colours, safety

POINTS_PER_DEG = 10
MOST_CHANGES = 2 * safety.MOST_PER_S
_LINEAR = colours.linear(np.arange(256)).astype(np.float32)
_PURE_RED = colours.chromaticity(np.array([1, 0, 0], dtype=np.float32))
MOST_WORK = 250_000_000
"""A laptop takes about ten seconds for this."""
SPARE_WORK = MOST_WORK // 8
"""So much is spent on exact figures where the verdict is plain without them."""
MOST_POINTS = 1500**2
"""The most points of one screen: 150 degrees by 150."""
MOST_KEPT_POINTS = 40_000_000
# The work of each screen whatever its size, of each thing, of a character, and of a pixel in a picture's file.
_SCREEN, _THING, _CHARACTER, _PIXEL = 4000, 4000, 4000, 0.6
_WITH_HUES = 4
"""How many times longer a screen takes once it has a saturated red."""

Size = tuple[int, int]


class Points:
    """What is measured of each point of one screen, from its sRGB pixels, `(down, across, 3)`."""

    def __init__(self, pixels: np.ndarray) -> None:
        self._linear = _LINEAR[pixels]
        self.light = colours.luminance(self._linear)
        self.is_red = colours.is_saturated_red(self._linear)

    @cached_property
    def redness(self) -> np.ndarray:
        """The redness by WCAG 2.0."""
        return colours.redness(self._linear)

    @cached_property
    def hue(self) -> np.ndarray:
        """The chromaticity."""
        return colours.chromaticity(self._linear)


def largest_share(points: np.ndarray) -> float:
    """The largest share of a field that is among `points`, a mask."""
    if not points.any():
        return 0.0
    down, across = (min(round(safety.FIELD_DEG * POINTS_PER_DEG), side) for side in points.shape)
    sums = np.zeros(np.add(points.shape, 1), dtype=np.int32)
    sums[1:, 1:] = points.cumsum(axis=0, dtype=np.int32).cumsum(axis=1)
    inside = sums[down:, across:] - sums[:-down, across:] - sums[down:, :-across] + sums[:-down, :-across]
    return float(inside.max()) / POINTS_PER_DEG**2 / safety.FIELD_DEG2


class _Turns:
    """Counts the changes of each point that oppose the one before."""

    def __init__(self) -> None:
        self._rising: np.ndarray | np.bool_ = np.False_
        self._falling: np.ndarray | np.bool_ = np.False_
        self._recent: deque[tuple[int, np.ndarray, float]] = deque()
        """For each change in the last second: its frame, the points that turned, and their share of a field."""
        self._counts: np.ndarray | int = 0

    def _turn(self, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        """Which of the points that have risen or fallen far enough thereby change their direction."""
        up, down = up & ~self._rising, down & ~self._falling
        self._rising, self._falling = up | (self._rising & ~down), down | (self._falling & ~up)
        return up | down

    def _flashing(self, turned: np.ndarray, frame: int, second: int) -> float:
        """The share of a field that has flashed too often in the second up to `frame`."""
        if share := largest_share(turned):
            self._recent.append((frame, turned, share))
            self._counts = self._counts + turned.astype(np.int16)
        while self._recent and self._recent[0][0] <= frame - second:
            self._counts = self._counts - self._recent.popleft()[1]
        if not share or len(self._recent) <= MOST_CHANGES:
            return 0.0
        at_once = sorted((share for _, _, share in self._recent), reverse=True)[MOST_CHANGES]
        return max(at_once, largest_share(np.greater(self._counts, MOST_CHANGES)))


class _Levels(_Turns):
    """Follows each point's luminance or redness from peak to valley, however many screens lie between the two."""

    def __init__(self, first: np.ndarray, least: float, dark_below: float = np.inf) -> None:
        super().__init__()
        self._high = self._low = first
        self._least, self._dark_below = least, dark_below

    def flashing(self, values: np.ndarray, frame: int, second: int) -> float:
        up = (values - self._low >= self._least) & (self._low < self._dark_below)
        turned = self._turn(up, (self._high - values >= self._least) & (values < self._dark_below))
        self._high = np.where(turned, values, np.maximum(self._high, values))
        self._low = np.where(turned, values, np.minimum(self._low, values))
        return self._flashing(turned, frame, second)


class _Hues(_Turns):
    """Follows each point to and from a saturated red: from the last screen, and from its reddest and least red hue."""

    def __init__(self, first: Points) -> None:
        super().__init__()
        self._before = first
        self._reddest = self._least_red = first.hue
        self._was_red = first.is_red
        """Whether the reddest was a saturated red."""

    def flashing(self, now: Points, frame: int, second: int) -> float:
        from_before, from_reddest, from_least_red = (
            np.abs(now.hue - hue) > colours.LEAST_RED_SHIFT
            for hue in (self._before.hue, self._reddest, self._least_red)
        )
        away = (self._before.is_red & from_before) | (self._was_red & from_reddest)
        turned = self._turn(now.is_red & (from_before | from_least_red), away)
        distance = np.abs(now.hue - _PURE_RED)
        is_reddest = turned | (now.is_red & (~self._was_red | (distance < np.abs(self._reddest - _PURE_RED))))
        self._reddest = np.where(is_reddest, now.hue, self._reddest)
        self._was_red = np.where(is_reddest, now.is_red, self._was_red)
        self._least_red = np.where(turned | (distance > np.abs(self._least_red - _PURE_RED)), now.hue, self._least_red)
        self._before = now
        return self._flashing(turned, frame, second)


class Flashing:
    """Follows a stretch of screens from the `first` on. `second` is the number of frames in one."""

    def __init__(self, first: Points, second: int) -> None:
        self.before = first
        """The latest screen."""
        self._second = second
        self._light = _Levels(first.light, safety.LEAST_CHANGE, safety.DARK_BELOW)
        self._red: tuple[_Levels, _Hues] | None = None

    @property
    def follows_red(self) -> bool:
        """Whether a saturated red has come up. Until then hues are not followed, which takes most of the time."""
        return self._red is not None

    def areas(self, now: Points, frame: int) -> tuple[float, float]:
        """Take the next screen. Returns the shares of a field that have flashed too often: in luminance, and in red."""
        if not self._red and (now.is_red.any() or self.before.is_red.any()):
            self._red = _Levels(self.before.redness, colours.LEAST_RED_CHANGE), _Hues(self.before)
        self.before = now
        of_light = self._light.flashing(now.light, frame, self._second)
        if not self._red:
            return of_light, 0.0
        redness, hues = self._red
        pulsing = redness.flashing(now.redness, frame, self._second)
        return of_light, max(pulsing, hues.flashing(now, frame, self._second))


def work_to_prepare(things: Collection[Thing]) -> float:
    """The work of rendering some things, at whatever size: laying out their texts, and decoding their pictures."""
    characters = sum(thing.stimulus.characters for thing in things)
    pixels = sum(thing.stimulus.source_pixels(thing) for thing in things)
    return _THING * len(things) + _CHARACTER * characters + _PIXEL * pixels


class Renderer:
    """Numbers each different look of the screen, and renders it on demand."""

    def __init__(self, viewing: Viewing) -> None:
        self._scale = POINTS_PER_DEG * viewing.degrees(Quantity(1, "px"))
        self._half_screen = viewing.width_px / 2 * self._scale
        """Half the screen's width in points. A screen may be as high as it is wide."""
        self._numbers: dict[tuple[Scene, str], int] = {}
        self._looks: list[tuple[Scene, str]] = []
        self._by_pixels: dict[tuple[Size, str, bytes], int] = {}
        self._boxes = cache(self._find_boxes)
        self._kept: dict[tuple[int, Size], np.ndarray] = {}
        self._kept_points = 0
        self._work = 0.0

    @property
    def has_time_to_spare(self) -> bool:
        """Whether little work has been done so far."""
        return self._work < SPARE_WORK

    def number(self, scene: Scene, background: str) -> int:
        """The number of a look. Equal looks have the same number."""
        number = self._numbers.setdefault((scene, background), len(self._looks))
        if number == len(self._looks):
            self._looks.append((scene, background))
        return number

    def numbers(self, frames: list[Scene], background: str) -> list[int]:
        """Return the number of each frame of a scene. Frames that look alike share one, as far as the work lasts."""
        numbers = [self.number(scene, background) for scene in frames]
        size = self.size(numbers[:1])
        for at, look in enumerate(numbers):
            if self.has_time_to_spare and (pixels := self._pixels(look, size)) is not None:
                digest = hashlib.sha256(pixels.tobytes()).digest()
                numbers[at] = self._by_pixels.setdefault((size, background, digest), look)
        return numbers

    def _size_of(self, thing: Thing) -> tuple[float, float]:
        """Laying out a text is work too. Once the work has run out, an upper bound stands in for its size."""
        self._work += _CHARACTER / 4 * thing.stimulus.characters
        return thing.stimulus.size_at_most(thing) if self._work > MOST_WORK else thing.extent

    def _find_boxes(self, look: int) -> np.ndarray:
        """`(things, 4)`: the left, bottom, right and top of each, in points from the screen's centre."""
        scene = self._looks[look][0]
        return self._scale * thing_boxes(scene, [self._size_of(thing) for thing in scene])

    def _all_boxes(self, looks: Collection[int]) -> np.ndarray:
        """The boxes that hold all that can change between some looks, as far as they lie on the screen."""
        half = self._half_screen
        if len({self._looks[look][1] for look in looks}) > 1:
            return np.array([[-half, -half, half, half]])
        return np.vstack([self._boxes(look) for look in looks]).clip(-half, half)

    def size(self, looks: Collection[int]) -> Size:
        """In points: the middle of the screen, outside of which some looks do not differ."""
        across, down = np.abs(self._all_boxes(looks)).reshape(-1, 2).max(axis=0, initial=0)
        return 2 * math.ceil(across) + 4, 2 * math.ceil(down) + 4

    def covered_share(self, looks: Collection[int]) -> float:
        """The largest share of a field that the boxes around the things of some looks cover."""
        across, down = self.size(looks)
        if across * down > MOST_POINTS:
            return 1.0
        boxes = self._all_boxes(looks) + [across / 2, down / 2] * 2
        whole = np.unique(np.hstack([np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])]).astype(int), axis=0)
        covered = np.zeros((down, across), dtype=bool)
        for left, bottom, right, top in whole.tolist():
            covered[bottom:top, left:right] = True
        return largest_share(covered)

    def varying_share(self, looks: Collection[int]) -> float | None:
        """The largest share of a field that could flash, in whatever order some looks came. None if work runs out."""
        size = self.size(looks)
        lightest, darkest, is_ever_red = np.float32(0), np.float32(1), np.False_
        for look in looks:
            if (points := self.points(look, size)) is None:
                return None
            lightest, darkest = np.maximum(lightest, points.light), np.minimum(darkest, points.light)
            is_ever_red |= points.is_red
        return largest_share(np.asarray((lightest - darkest >= safety.LEAST_CHANGE) | is_ever_red))

    def _work_to_draw(self, look: int) -> float:
        """Infinite if a look reaches so far beyond the screen that it would not fit into memory."""
        boxes, scene = self._boxes(look), self._looks[look][0]
        if scene and np.prod(np.ptp(boxes.reshape(-1, 2), axis=0) + 1) > 2 * MOST_POINTS:
            return math.inf
        return work_to_prepare(scene) + float(np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum())

    def points(self, look: int, size: Size, *, with_hues: bool = False) -> Points | None:
        """Return the middle of the screen, or None if that is more work than is left."""
        pixels = self._pixels(look, size, with_hues=with_hues)
        return None if pixels is None else Points(pixels)

    def _pixels(self, look: int, size: Size, *, with_hues: bool = False) -> np.ndarray | None:
        count = math.prod(size)
        work: float = (_SCREEN + count) * (_WITH_HUES if with_hues else 1)
        if (look, size) not in self._kept:
            work += self._work_to_draw(look)
        if count > MOST_POINTS or self._work + work > MOST_WORK:
            return None
        self._work += work
        if (look, size) not in self._kept:
            if self._kept_points > MOST_KEPT_POINTS:
                self._kept, self._kept_points = {}, 0
            self._kept[look, size] = np.asarray(scene_on_screen(*self._looks[look], size, self._scale))
            self._kept_points += count
        return self._kept[look, size]
