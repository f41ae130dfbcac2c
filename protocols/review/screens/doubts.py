"""What a trial's screens may mean, but seldom do, and what no one would see on them. `check` warns of it."""

import itertools
import math
import unicodedata
from collections.abc import Iterable, Iterator

from PIL import ImageColor

from ....core.document import Key, dotted
from ....stimuli.drawing.scene import needed_screen
from ....stimuli.errors import StimulusError
from ....stimuli.patterns import Steps
from ....stimuli.stimulus import Thing
from ....stimuli.text.stimulus import Text
from ....stimuli.text.typesetting import MOST_CHARACTERS
from ...planning.planned import Plan
from ...planning.protocol import Protocol
from ...planning.scenes import Viewing
from ...planning.steps import Show, Step
from ...planning.timeline import timeline
from ...screens.places import Placed
from ...screens.shown import Shown
from ...settings.procedure import Backdrop
from ...settings.rig import Rig
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import Item, TaskScreen
from .pace import QUICKEST_RESPONSE_S, outcomes_shown, quickest

_MOST_LAID_OUT = 100_000
"""The most characters of all texts together. Laying out more would make `check` slow."""


def _merging_events(steps: list[Step], refresh_hz: float) -> Iterator[str]:
    """The patch needs a dark frame between two events."""
    for step, after in zip(steps, steps[1:], strict=False):
        if not (isinstance(step, Show) and isinstance(after, Show) and after.is_onset):
            continue
        screen = step.screen.shown.screen
        are_events = screen.light_event and after.screen.shown.screen.light_event
        if are_events and screen.duration and screen.duration.frames(refresh_hz)[0] <= 1:
            yield (
                f"{dotted(step.screen.shown.key)}: this event lasts one frame and another follows at once, so the "
                'light sensor cannot part the two. Make it 2 frames, or remove "event" from one.'
            )


def _response_times(steps: list[Step], refresh_hz: float) -> Iterator[str]:
    """Responses that may take for ever, or hardly any time, or that the next one cuts short."""
    asked, elapsed = None, 0.0
    for step in steps:
        if isinstance(step, Show) and step.is_onset:
            shown = step.screen.shown
            if step.screen.frames is None:
                yield (
                    f"{dotted(shown.key)}: this waits for a response without a limit, so the session may stand still. "
                    'For a deadline, add "within:" to the response.'
                )
            if shown.answers:
                limit = asked and asked.screen.response and asked.screen.response.within
                if asked and limit and elapsed < limit - 1 / refresh_hz:
                    yield (
                        f"{dotted(asked.key)}: the next screen with a response may come before the deadline of "
                        f"{1000 * limit:g} ms. A key after that answers the later screen."
                    )
                if (step.screen.within_s or 1) <= QUICKEST_RESPONSE_S:
                    yield (
                        f"{dotted(shown.key)}: a response has {1000 * QUICKEST_RESPONSE_S:g} ms or less, which is too "
                        'little for a person. Add a screen after it, or a longer "within:".'
                    )
                asked, elapsed = shown, 0.0
        if step.frames is None or (isinstance(step, Show) and step.screen.shown.screen.until_response):
            asked = None
        elapsed += (step.frames or 0) / refresh_hz


def _keys_with_events(protocol: Protocol) -> Iterator[str]:
    """Warn if two events are answered with different keys by everyone, so that they also differ in the finger."""
    keys: dict[str, set[str]] = {}
    for phase, lists in zip(protocol.study.phases, protocol.trial_lists, strict=True):
        for shown in (shown for own in lists.values() for shown in own.screens if phase.kind != "practice"):
            if shown.answers and shown.answers.expected not in (None, NO_RESPONSE):
                right = {key for key, answer in shown.answers.keys.items() if answer == shown.answers.expected}
                keys.setdefault(shown.screen.events[0], set()).update(right)
    event_of = {next(iter(own)): event for event, own in keys.items() if len(own) == 1}
    if len(event_of) > 1:
        (key, event), (other_key, other) = list(event_of.items())[:2]
        yield (
            f'"{event}" is always answered with {key} and "{other}" with {other_key}, so the two also differ in the '
            "finger. Let a factor between participants swap task.keys."
        )


def _plain(text: str) -> str:
    """Signs such as those of CS+ and CS- stay."""
    return unicodedata.normalize("NFKC", text).casefold().strip(" .,;:")


def events_spelled_twice(events: Iterable[str]) -> Iterator[str]:
    """Warn of each event that seems to be spelled in two ways. The letters "a" and "A" may well be two stimuli."""
    first: dict[str, str] = {}
    for event in dict.fromkeys(events):
        other = first.setdefault(_plain(event), event)
        are_letters = len(event) == 1 and other == event.swapcase()
        if _plain(event) and other != event and not are_letters:
            yield f'"{other}" and "{event}" are two events, and are analysed apart. If they are one, spell them alike.'


def screen_doubts(plans: list[Plan]) -> Iterator[str]:
    """Yield a sentence for each doubt, perhaps several times."""
    protocol = plans[0].protocol
    for plan in plans:
        for outcome in outcomes_shown(plan):
            steps = [step for step, _ in quickest(timeline(plan, (outcome,)), plan.refresh_hz)]
            yield from _merging_events(steps, plan.refresh_hz)
            yield from _response_times(steps, plan.refresh_hz)
    yield from _keys_with_events(protocol)
    yield from events_spelled_twice(name for screen in protocol.screens for name in screen.events)


def _outermost(screen: TaskScreen, item: Item) -> Iterator[Placed]:
    """The places of an item that lie furthest out."""
    places = list(itertools.product(*({axis.low, axis.high} for axis in item.at)))
    if item.ring:
        slots = sum(other.count for other in screen.items if other.ring == item.ring)
        angles = [2 * math.pi * (slot + 0.5) / slots for slot in range(slots)]
        places = [(item.ring.value * math.sin(angle), item.ring.value * math.cos(angle)) for angle in angles]
    for (x, y), turn in itertools.product(places, item.turn or [0.0]):
        yield Placed(item, x, y, None, turn)


def _misplaced(viewing: Viewing, thing: Thing, width: float, height: float) -> str:
    """What is wrong with the place of a thing of this extent, if anything."""
    across, up, corner = viewing.width_px, viewing.height_px, viewing.patch.corner
    needed, side = needed_screen(thing, (width, height)), viewing.pixels(viewing.patch.size)
    if needed[0] > across or needed[1] > up:
        return (
            f"needs {needed[0]} x {needed[1]} pixels, and a 16:9 screen has {across} x {up}. "
            f"No session starts on a screen that is too small. {viewing.assumption}"
        )
    x = -thing.x if "left" in corner else thing.x
    y = thing.y if "top" in corner else -thing.y
    if x + width / 2 > across / 2 - side and y + height / 2 > up / 2 - side:
        return f"reaches under the light sensor's square in the {corner}. {viewing.assumption}"
    return ""


def _fault(viewing: Viewing, thing: Thing, to_lay_out: Steps) -> str:
    """What keeps a thing from being shown, if anything. Text is laid out only if it might not fit."""
    characters = thing.stimulus.characters
    if characters > MOST_CHARACTERS:
        return f"has {characters:,} characters. No session starts with over {MOST_CHARACTERS:,} on a screen."
    if not _misplaced(viewing, thing, *thing.stimulus.size_at_most(thing)):
        return ""
    to_lay_out.spend(characters)
    if characters and to_lay_out.left < 0:
        return ""  # A session lays out every text before it starts.
    try:
        return _misplaced(viewing, thing, *thing.extent)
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
    """Return a sentence on the first thing of each screen that would not be seen."""
    viewing, to_lay_out = Viewing.at(rig), Steps(_MOST_LAID_OUT)
    found: dict[tuple[Key, str], str] = {}
    seen = set()
    for conditions, lists in zip(protocol.by_phase, protocol.trial_lists, strict=True):
        for name, settings in conditions.items():
            backdrop = settings.backdrop
            if ImageColor.getrgb(backdrop.colour)[:3] == ImageColor.getrgb(backdrop.background)[:3]:
                key = protocol.activity_name, "colour"
                found[key, "colour"] = "It is the background's, so instructions cannot be seen."
            for shown in sorted(lists[name].screens, key=_longest_text_first):
                screen, looks = shown.screen, (shown.key, id(shown.screen), backdrop.background, backdrop.colour)
                if looks in seen:
                    continue
                seen.add(looks)
                for sentence in _unseen(screen, backdrop):
                    found.setdefault((shown.key, "colour"), sentence)
                things = (viewing.thing(each, backdrop) for item in screen.items for each in _outermost(screen, item))
                for thing in () if (shown.key, "place") in found else things:
                    if fault := _fault(viewing, thing, to_lay_out):
                        found[shown.key, "place"] = f'"{thing.stimulus.label}" {fault}'.strip()
                        break
    return [f"{dotted(key)}: {sentence}" for (key, _), sentence in found.items()]
