"""Where a screen flashes: each of its points is followed through the screens that come one after another."""

from collections import deque
from functools import cached_property

import numpy as np

from .. import colours, safety

POINTS_PER_DEG = 10
MOST_CHANGES = 2 * safety.MOST_PER_S
_LINEAR = colours.linear(np.arange(256)).astype(np.float32)
_PURE_RED = colours.chromaticity(np.array([1, 0, 0], dtype=np.float32))


class Points:
    """What is measured of each point of one screen, from its sRGB pixels, `(down, across, 3)`."""

    def __init__(self, pixels: np.ndarray) -> None:
        self._linear = _LINEAR[pixels]
        self.light = colours.luminance(self._linear)
        self.is_red = colours.is_saturated_red(self._linear)

    @cached_property
    def redness(self) -> np.ndarray:
        """By WCAG 2.0."""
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
        """Of each change in the last second: its frame, the points that turned, and their share of a field."""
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
