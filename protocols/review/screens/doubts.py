"""What a trial's screens may mean, but seldom do. `check` warns of it."""

import unicodedata
from collections.abc import Iterable, Iterator

from ...planning.plan import Plan
from ...planning.protocol import Protocol
from ...planning.steps import Show, Step
from ...planning.timeline import timeline
from ...settings.trials.responses import NO_RESPONSE
from ..times import dotted
from .pace import QUICKEST_RESPONSE_S, outcomes_shown, quickest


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
    """Two events that each have a key of their own, for everyone."""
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
    """A sentence for each pair. Single letters are left to the lab: "a" and "A" may well be two stimuli."""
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
