"""Trials that consist of screens, in plain words."""

import itertools
from collections.abc import Iterable, Iterator

from ....core.document import Key
from ....core.wording import either, first_few, listed, some, span
from ....stimuli.stimulus import colour_in_words, length_in_words
from ...screens.shown import ListedTrial, Shown
from ...settings.trials.responses import NO_RESPONSE
from ...settings.trials.screens import Item, TaskScreen, visual_kinds
from ..statements import PROCEDURE, STIMULI, Situation, Statement

MOST_NAMED = 6
"""Of more colours, sizes, sounds or durations than this, only the number is given."""
_OUTCOMES = {"correct": "a right answer", "wrong": "a wrong answer", "missed": "no answer"}


def _few(values: Iterable[str], noun: str) -> str:
    distinct = list(dict.fromkeys(values))
    return either(distinct) if len(distinct) <= MOST_NAMED else f"one of {some(len(distinct), noun)}"


def _item(variants: list[Item], usual_colour: str) -> str:
    """One thing on a screen, as it comes in all trials."""
    kinds = []
    for name, kind in visual_kinds().items():
        if own := [item for item in variants if name in item.kinds]:
            versions, counts = [item.stimulus for item in own], span(item.count for item in own)
            kinds.append(kind.describe_any(versions) if counts == "1" else kind.describe_several(versions, counts))
    colours = [colour_in_words(item.colour or usual_colour) for item in variants if item.stimulus.takes_colour]
    sizes = [length_in_words(item.size) for item in variants if item.size]
    facts = [_few(colours, "colour")] if colours and any(item.colour for item in variants) else []
    facts += [f"{_few(sizes, 'size')} high"] if sizes else []
    if any(item.is_scattered or item.ring for item in variants):
        facts.append("at random places")
    elif any(axis.low for item in variants for axis in item.at):
        facts.append("off centre")
    return either(kinds) + (f" ({', '.join(facts)})" if facts else "")


def _sounds(screens: list[TaskScreen]) -> str:
    phrases = [sound.describe() for sound in dict.fromkeys(sound for screen in screens for sound in screen.sound)]
    most = max(len(screen.sound) for screen in screens)
    if most > 1 and len({tuple(screen.sound) for screen in screens if screen.sound}) == 1:
        heard = listed(phrases) if most <= MOST_NAMED else some(most, "sound")
    else:
        heard = _few(phrases, "sound") if most == 1 else f"up to {some(most, 'sound')}, each {_few(phrases, 'sound')}"
    return heard if all(screen.sound for screen in screens) else f"in some trials {heard}"


def _screen(screens: list[TaskScreen], situation: Situation) -> str:
    """What the versions of one screen show, and for how long."""
    things = ["a fixation cross"] if any(screen.cross for screen in screens) else []
    for written in itertools.zip_longest(*((screen, *screen.show) for screen in screens)):
        if own := [item for item in written if item and item.count and item.kinds]:
            when = "" if len(own) == len(screens) else " in some trials"
            things.append(_item(own, situation.settings.backdrop.colour) + when)
    if len(things) > 2 * MOST_NAMED:
        things = [f"{first_few(things, MOST_NAMED)} things"]
    things += [_sounds(screens)] if any(screen.sound for screen in screens) else []
    contents = " and ".join(filter(None, [", ".join(things[:-1]), *things[-1:]]))  # Two may be alike.
    if not any(screen.length or screen.until_response for screen in screens):  # Its sounds have their lengths.
        return contents
    durations = dict.fromkeys(filter(None, (screen.duration for screen in screens)))
    lengths = [f"for {_few(map(situation.lasting, durations), 'duration')}"] if durations else []
    lengths += ["until the response"] if any(screen.until_response for screen in screens) else []
    return f"{contents or 'an empty screen'} {either(lengths)}"


def _sequence(screens: Iterable[Shown], situation: Situation, rows: int = 0) -> str:
    """The screens of several trials, in order. A screen that fewer than `rows` trials have is said to be so."""
    by_key: dict[Key, list[TaskScreen]] = {}
    for shown in screens:
        by_key.setdefault(shown.key, []).append(shown.screen)
    phrases = []
    for _, own in sorted(by_key.items()):
        phrase = _screen(list({id(screen): screen for screen in own}.values()), situation)
        phrases.append(f"in some trials {phrase}" if len(own) < rows else phrase)
    return "; then ".join(phrases)


def _trials(trials: list[ListedTrial], situation: Situation) -> str:
    """The screens of all trials. Those that come from different lists of screens are described apart."""
    alike: dict[Key, list[ListedTrial]] = {}
    for trial in trials:
        alike.setdefault(trial.screens[0].key[:-1], []).append(trial)
    phrases = []
    for own in alike.values():
        screens = (shown for trial in own for shown in trial.screens if not shown.outcome)
        phrases.append(_sequence(screens, situation, len(own)))
    rest = [f"one of {len(phrases) - MOST_NAMED} further sequences"] if len(phrases) > MOST_NAMED else []
    return ". Or else: ".join(phrases[:MOST_NAMED] + rest)


def _responses(screens: list[Shown]) -> Iterator[Statement]:
    asking = [(shown.screen.response, shown.answers) for shown in screens if shown.screen.response and shown.answers]
    keys_of: dict[str, dict[str, None]] = {}
    for key, answer in (pair for response, answers in asking if not response.scale for pair in answers.keys.items()):
        keys_of.setdefault(answer, {})[key] = None
    if not asking:
        yield Statement(PROCEDURE, "No response", "the trials [take|took] {}", "no response")
    if keys_of:
        named = (f"“{name}”" if list(own) == [name] else f"“{name}” ({either(own)})" for name, own in keys_of.items())
        yield Statement(PROCEDURE, "Answers and keys", "participants [answer|answered] by key with {}", either(named))
    if any(answers.expected == NO_RESPONSE for _, answers in asking):
        yield Statement(PROCEDURE, "Withholding", "in some trials it [is|was] right to {}", "press nothing")
    if scales := ["{} to {}".format(*response.scale) for response, _ in asking if response.scale]:
        yield Statement(PROCEDURE, "Ratings", "participants [give|gave] ratings from {} by key", either(scales))
    if times := [f"{1000 * response.within:g} ms" for response, _ in asking if response.within]:
        yield Statement(PROCEDURE, "Deadline", "the deadline [is|was] {} after the onset", _few(times, "time"))


def screen_statements(situation: Situation) -> Iterator[Statement]:
    """Yield what the trials of a condition show, the responses that they take, and the feedback that they give."""
    backdrop, own = situation.settings.backdrop, situation.listed
    yield Statement(STIMULI, "Background", "the background [is|was] {}", colour_in_words(backdrop.background))
    if backdrop.fixation != "none":
        mark = f"a {colour_in_words(backdrop.colour)} fixation {backdrop.fixation}"
        yield Statement(STIMULI, "Fixation", "{} [stands|stood] in the centre throughout each trial", mark)
    screens = [shown for trial in own.trials for shown in trial.screens]
    yield Statement(STIMULI, "Trial", "a trial [consists|consisted] of {}", _trials(own.trials, situation))
    yield from _responses(screens)
    for outcome, name in _OUTCOMES.items():
        feedback = _sequence((shown for shown in screens if shown.outcome == outcome), situation)
        yield Statement(PROCEDURE, f"Feedback after {name}", f"the feedback after {name} [is|was] {{}}", feedback)
    if texts := [f"“{' '.join(text.split())}”" for text in own.block_texts]:
        yield Statement(PROCEDURE, "Feedback after a block", "after a block participants read {}", either(texts))
