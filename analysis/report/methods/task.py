"""What a task showed and played, and what participants did."""

from collections import Counter
from collections.abc import Iterable

from ....core.document import Key
from ....core.wording import Paragraph, either, listed, milliseconds, some, span
from ....protocols.screens.shown import TrialList
from ....protocols.settings.trials.responses import NO_RESPONSE
from ....protocols.settings.trials.screens import Item, TaskScreen, visual_kinds
from ....protocols.task.settings import Order, TaskSettings
from ...display.shown import Shown, varied
from ...findings.results import Results
from .sessions import around_trials, colour_in_words, departures, length_in_words, screen_facts

MOST_NAMED = 6
"""Of more texts, sounds or events than this, only the number is given."""
Lists = list[tuple[TrialList, float | None]]
"""The lists that were shown, each with the refresh rate at which it was."""


def _few(values: Iterable[str], noun: str) -> str:
    distinct = list(dict.fromkeys(values))
    return either(distinct) if len(distinct) <= MOST_NAMED else f"one of {some(len(distinct), noun)}"


def _item(variants: list[Item]) -> str:
    """One thing on a screen, as it comes in all trials."""
    kinds = []
    for name, kind in visual_kinds().items():
        if own := [item for item in variants if name in item.kinds]:
            versions, counts = [item.stimulus for item in own], span(item.count for item in own)
            kinds.append(kind.describe_any(versions) if counts == "1" else kind.describe_several(versions, counts))
    colours = [colour_in_words(item.colour) for item in variants if item.colour and item.stimulus.takes_colour]
    sizes = [length_in_words(item.size) for item in variants if item.size]
    facts = [_few(colours, "colour")] if colours else []
    facts += [f"{_few(sizes, 'size')} high"] if sizes else []
    if any(item.is_scattered or item.ring for item in variants):
        facts.append("at random places")
    elif any(axis.low for item in variants for axis in item.at):
        facts.append("off centre")
    return either(kinds) + (f" ({', '.join(facts)})" if facts else "")


def _lasting(variants: list[tuple[TaskScreen, float | None]]) -> str:
    """In whole frames, where a log tells the refresh rate."""
    times = []
    for screen, refresh_hz in variants:
        if not screen.duration:
            times.append("until the response")
        elif refresh_hz:
            times.append(
                "for " + milliseconds(*(1000 * count / refresh_hz for count in screen.duration.frames(refresh_hz)))
            )
        else:
            times.append(f"for {screen.duration}")
    return _few(times, "duration").replace("one of", "for one of")


def _screen(variants: list[tuple[TaskScreen, float | None]]) -> str:
    screens = [screen for screen, _ in variants]
    things = ["a fixation cross"] if any(screen.cross for screen in screens) else []
    for at in range(max(len(screen.items) for screen in screens)):
        things.append(_item([screen.items[at] for screen in screens if at < len(screen.items)]))
    sounds = list(dict.fromkeys(sound for screen in screens for sound in screen.sound))
    if sounds:
        is_in_some = not all(screen.sound for screen in screens)
        several = max(len(screen.sound) for screen in screens) > 1
        phrases = [sound.describe() for sound in sounds]
        heard = listed(phrases) if several and len(sounds) <= MOST_NAMED else _few(phrases, "sound")
        things.append(f"in some trials {heard}" if is_in_some else heard)
    listed_all = " and ".join(filter(None, [", ".join(things[:-1]), *things[-1:]]))  # Two may be alike.
    if things and all(screen.length is None and not screen.response for screen in screens):
        return listed_all
    return f"{listed_all or 'a gap'} {_lasting(variants)}"


def _trial(lists: Lists) -> list[str]:
    variants: dict[Key, dict[tuple[int, float | None], TaskScreen]] = {}
    counts: Counter[Key] = Counter()
    feedback = []
    for own, refresh_hz in lists:
        for shown in (shown for trial in own.trials for shown in trial.screens):
            if shown.outcome:
                feedback.append(shown.outcome)
            else:
                variants.setdefault(shown.key, {})[id(shown.screen), refresh_hz] = shown.screen
                counts[shown.key] += 1
    total = sum(len(own.trials) for own, _ in lists)
    steps = []
    for key in sorted(variants):
        step = _screen([(screen, refresh_hz) for (_, refresh_hz), screen in variants[key].items()])
        steps.append(step if counts[key] == total else f"in some trials {step}")
    sentences = [f"A trial consisted of {'; then '.join(steps)}."]
    if feedback:
        sentences.append(f"Feedback followed each {either(feedback)} response.")
    if not all(refresh_hz for _, refresh_hz in lists):
        sentences.append("These times are the protocol's, which the screen rounded to whole frames.")
    return sentences


def _lists(shown: list[Shown]) -> Lists:
    found = {}
    for one in shown:
        if one.protocol and one.phase:
            own = one.protocol.trial_list(one.levels, one.protocol.study.phases.index(one.phase))
            found[id(own), one.refresh_hz] = own, one.refresh_hz
    return list(found.values())


def _choice_of_trials(known: list[Shown]) -> list[str]:
    """A task's order, or what a plug-in's activity says of itself."""
    if tasks := [one for one in known if isinstance(one.settings, TaskSettings)]:
        return [f"Trials came {varied(tasks, lambda one: _order(one.settings.task.order))}."]
    activities = [one.protocol.activity.under(one.settings) for one in known if one.protocol]
    return list(dict.fromkeys(line for activity in activities for line in activity.describe()))


def task_stimuli(results: Results, shown: list[Shown]) -> Paragraph:
    """As in the protocol that was run."""
    screen, to_add = screen_facts(results, shown)
    known = [one for one in shown if one.settings]
    if not known:
        return Paragraph("Stimuli", [screen], ["the stimuli, their size and their timing", *to_add])
    marked = [one for one in known if one.settings.backdrop.fixation != "none"]
    mark = varied(
        marked,
        lambda one: f"a {colour_in_words(one.settings.backdrop.colour)} fixation {one.settings.backdrop.fixation}",
    )
    background = f"The background was {varied(known, lambda one: colour_in_words(one.settings.backdrop.background))}"
    sentences = [screen, f"{background}, with {mark} throughout each trial." if mark else f"{background}."]
    if any(one.row.modality == "sound" for one in shown):
        to_add.append("the headphones or loudspeakers, and the sounds' level at the ear")
    return Paragraph("Stimuli", sentences + _trial(_lists(known)), ["where the stimuli come from", *to_add])


def _limits(limits: dict[str, int | dict[str, int]]) -> list[tuple[int, str]]:
    found = []
    for column, limit in limits.items():
        if isinstance(limit, int):
            found.append((limit, f"the same {column}"))
        else:
            found += [(count, f"{column} “{value}”") for value, count in limit.items()]
    return found


def _order(order: Order) -> str:
    if order.kind == "fixed":
        return "in the list's order"
    rules = [f"at most {some(count, 'trial')} in a row with {what}" for count, what in _limits(order.most_in_a_row)]
    rules += [f"at least {some(count, 'trial')} between two with {what}" for count, what in _limits(order.least_gap)]
    for opening in order.opening:
        values = listed(f"{column} {either(f'“{value}”' for value in own)}" for column, own in opening.where.items())
        rules.append(f"an opening of {some(opening.trials, 'trial')} with {values} in each block")
    again = order.all_before_again
    if again and again.casefold() not in ("false", "no"):
        which = "" if again.casefold() in ("true", "yes") else f" of its {again}"
        rules.append(f"no item again until all{which} had been shown")
    if order.equal_in_blocks:
        rules.append(f"equal counts of {listed(order.equal_in_blocks)} in each block")
    return f"in a random order, with {listed(rules)}" if rules else "in a random order"


def _amounts(results: Results) -> list[str]:
    """What was completed, by the markers."""
    table = results.tables["presented"]
    trials = table.drop_duplicates(["participant", "session", "file", "phase", "levels"]).groupby("participant")[
        "trials"
    ]
    text = f"Each participant completed {span(trials.sum())} trials"
    counts = table.pivot_table("events", "participant", "event", "sum", fill_value=0)
    if counts.shape[1] > 2 * MOST_NAMED:
        return [f"{text}."]
    return [f"{text}, with these events: {listed(f'{span(counts[name])} × “{name}”' for name in counts)}."]


def _responses(lists: Lists) -> list[str]:
    asking = [shown for own, _ in lists for trial in own.trials for shown in trial.screens if shown.answers]
    if not asking:
        return ["The task took no response."]
    keys: dict[str, list[str]] = {}
    scales, deadlines = [], []
    for shown in asking:
        response = shown.screen.response
        assert response and shown.answers
        if response.within:
            deadlines.append(f"{1000 * response.within:g} ms")
        if response.scale:
            scales.append("{} to {}".format(*response.scale))
            continue
        for key, answer in shown.answers.keys.items():
            keys.setdefault(answer, []).append(key)
    sentences = []
    if keys:
        answers = (
            f"“{answer}”" if set(own) == {answer} else f"“{answer}” ({either(own)})" for answer, own in keys.items()
        )
        is_withheld = any(shown.answers and shown.answers.expected == NO_RESPONSE for shown in asking)
        sentences.append(
            f"They answered by key with {either(answers)}{', or withheld the press' if is_withheld else ''}."
        )
    if scales:
        sentences.append(f"They gave ratings from {either(scales)} by key.")
    if deadlines:
        sentences.append(f"The deadline was {_few(deadlines, 'time')} after the onset.")
    return sentences


def task_procedure(results: Results, shown: list[Shown]) -> Paragraph:
    """The trials that were completed, and each departure from the protocol that the logs hold."""
    known = [one for one in shown if one.settings]
    if not known:
        return Paragraph("Procedure", _amounts(results), ["the task and the instructions"])
    sentences = [
        *_amounts(results),
        *_choice_of_trials(known),
        *_responses(_lists(known)),
        "They had feedback after each block." if any(own.block_texts for own, _ in _lists(known)) else "",
        *around_trials(results, known),
        *departures(results),
    ]
    return Paragraph("Procedure", sentences)
