"""What a task shows, but no one would see: off the screen, under the patch, or in the background's colour."""

import itertools
import math
from collections.abc import Iterator

from PIL import ImageColor

from ....core.document import Key
from ....stimuli.drawing.scene import needed_screen
from ....stimuli.errors import StimulusError
from ....stimuli.stimulus import Thing
from ....stimuli.text.stimulus import Text
from ....stimuli.text.typesetting import MOST_CHARACTERS
from ...planning.protocol import Protocol
from ...planning.scenes import Viewing, patch_of
from ...screens.places import Placed
from ...screens.shown import Shown
from ...settings.procedure import Backdrop
from ...settings.rig import Rig
from ...settings.trials.screens import Item, TaskScreen
from ..times import dotted

_MOST_LAID_OUT = 100_000
"""Characters, of all texts together. Laying out more would make `check` slow."""


def _outermost(screen: TaskScreen, item: Item) -> Iterator[Placed]:
    """The places of an item that lie furthest out."""
    places = list(itertools.product(*({axis.low, axis.high} for axis in item.at)))
    if item.ring:
        slots = sum(other.count for other in screen.items if other.ring == item.ring)
        angles = [2 * math.pi * (slot + 0.5) / slots for slot in range(slots)]
        places = [(item.ring.value * math.sin(angle), item.ring.value * math.cos(angle)) for angle in angles]
    for (x, y), turn in itertools.product(places, item.turn or [0.0]):
        yield Placed(item, x, y, None, turn)


class _Room:
    """A screen, and the corner that its patch takes."""

    def __init__(self, rig: Rig | None) -> None:
        self.viewing = viewing = Viewing.of(rig)
        self.scenes = viewing.scenes
        self._patch = patch_of(rig)
        self._side = self.scenes.pixels(self._patch.size)
        self._characters = 0

    def _fault(self, thing: Thing, width: float, height: float) -> str:
        across, up = self.scenes.width_px, self.scenes.height_px
        needed = needed_screen(thing, (width, height))
        if needed[0] > across or needed[1] > up:
            return (
                f"needs {needed[0]} x {needed[1]} pixels, and a 16:9 screen has {across} x {up}. "
                f"No session starts on a screen that is too small. {self.viewing.assumption}"
            )
        x = -thing.x if "left" in self._patch.corner else thing.x
        y = thing.y if "top" in self._patch.corner else -thing.y
        if x + width / 2 > across / 2 - self._side and y + height / 2 > up / 2 - self._side:
            return f"reaches under the light sensor's square in the {self._patch.corner}. {self.viewing.assumption}"
        return ""

    def fault(self, thing: Thing) -> str:
        """What is wrong with a thing's place, if anything. Text is laid out only if it might not fit."""
        characters = thing.stimulus.characters
        if characters > MOST_CHARACTERS:
            return f"has {characters:,} characters. No session starts with over {MOST_CHARACTERS:,} on a screen."
        if not self._fault(thing, *thing.stimulus.size_at_most(thing)):
            return ""
        self._characters += characters
        if characters and self._characters > _MOST_LAID_OUT:
            return ""  # A session lays out every text before it starts.
        try:
            return self._fault(thing, *thing.extent)
        except StimulusError:
            return ""  # A missing font is a mistake of its own.


def _unseen(screen: TaskScreen, backdrop: Backdrop) -> Iterator[str]:
    """What lies on another thing may well have the background's colour."""
    background = ImageColor.getrgb(backdrop.background)[:3]
    for index, item in enumerate(screen.items):
        is_on_nothing = all(isinstance(other.stimulus, Text) for other in screen.items[:index])
        colour = ImageColor.getrgb(item.colour or backdrop.colour)[:3]
        if is_on_nothing and item.stimulus.takes_colour and colour == background:
            yield f'"{item.stimulus.label}" has the background\'s colour, so it cannot be seen.'


def _longest_text_first(shown: Shown) -> int:
    """A text that may well be too long. The order of all others stays."""
    longest = max((item.stimulus.characters for item in shown.screen.items), default=0)
    return -longest if longest > 100 else 0


def visibility_warnings(protocol: Protocol, rig: Rig | None) -> list[str]:
    """A sentence for each screen's first such thing."""
    room = _Room(rig)
    found: dict[tuple[Key, str], str] = {}
    seen = set()
    for conditions, lists in zip(protocol.by_phase, protocol.trial_lists, strict=True):
        for name, settings in conditions.items():
            backdrop = settings.backdrop
            if ImageColor.getrgb(backdrop.colour)[:3] == ImageColor.getrgb(backdrop.background)[:3]:
                found[(protocol.activity_name, "colour"), "colour"] = (
                    "It is the background's, so instructions cannot be seen."
                )
            for shown in sorted(lists[name].screens, key=_longest_text_first):
                screen, looks = shown.screen, (shown.key, id(shown.screen), backdrop.background, backdrop.colour)
                if looks in seen:
                    continue
                seen.add(looks)
                for sentence in _unseen(screen, backdrop):
                    found.setdefault((shown.key, "colour"), sentence)
                for placed in (placed for item in screen.items for placed in _outermost(screen, item)):
                    if (shown.key, "place") not in found and (fault := room.fault(room.scenes.thing(placed, backdrop))):
                        found[shown.key, "place"] = f'"{placed.item.stimulus.label}" {fault}'.strip()
    return [f"{dotted(key)}: {sentence}" for (key, _), sentence in found.items()]
