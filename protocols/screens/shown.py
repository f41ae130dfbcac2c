"""All that a condition can show: its kinds of trial, their checked screens, and what each response means."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...core.document import Key
from ...core.errors import suggestion
from ..settings.trials.responses import NO_RESPONSE, RESPONSE_KEYS, Response
from ..settings.trials.screens import TaskScreen
from .filling import TaskError
from .values import likeness, value_key

OUTCOMES = ("correct", "wrong", "missed")
"""What a response can be, for the choice of a trial's feedback."""
_NO_RIGHT_ANSWER = ("n/a", "any")
MOST_REPORTED = 20
"""So many mistakes are reported for one column of a list."""


@dataclass(frozen=True)
class Row:
    """One kind of trial."""

    columns: dict[str, str]
    count: int = 1
    """How many times it stands in the list."""
    line: int | None = None
    """Its line in the list's file."""


class Result(NamedTuple):
    """A response that could be right or wrong."""

    correct: bool
    time_s: float | None
    """None if no key was pressed."""


def accuracy(results: Sequence[Result]) -> float:
    """Return the share of results that are correct, or 1 if there are none."""
    return sum(result.correct for result in results) / len(results) if results else 1.0


@dataclass(frozen=True)
class Answers:
    """What a response means in one trial."""

    keys: dict[str, str]
    """The answer that each key gives."""
    expected: str | None


@dataclass(frozen=True, eq=False)
class Shown:
    """A screen of one row."""

    screen: TaskScreen
    key: Key
    """Where it is written."""
    answers: Answers | None = None
    outcome: str = ""
    """If the screen is feedback: which of `OUTCOMES` it follows."""


@dataclass(frozen=True, eq=False)
class ListedTrial:
    """A row and its screens, feedback last."""

    row: Row
    screens: list[Shown]

    @cached_property
    def events(self) -> list[str]:
        """The names of the trial's events, without the events of its feedback."""
        return [name for shown in self.screens if not shown.outcome for name in shown.screen.events]


@dataclass(frozen=True, eq=False)
class TrialList:
    """All that one combination of levels can show."""

    levels: dict[str, str]
    trials: list[ListedTrial]
    lead_in: list[Shown]
    file: str = ""
    """The table that the rows were read from, if any."""
    block_texts: Sequence[str] = ()
    """The texts that may follow a block."""
    codes: Mapping[str, int] = field(default_factory=dict)
    """The trigger codes that the protocol gives to events."""
    shared_codes: Sequence[int] = ()
    """The trigger codes that several events or responses have on purpose."""

    @property
    def screens(self) -> list[Shown]:
        """Every screen, as often as rows have it."""
        return self.lead_in + [shown for trial in self.trials for shown in trial.screens]

    @property
    def is_judged(self) -> bool:
        """Whether any of its responses has a right answer."""
        return any(shown.answers and shown.answers.expected for shown in self.screens)


def _named_answer(name: str, answers: Collection[str], *, first_release: bool) -> str | None:
    """The answer that is written so, or else the first that is like it. Flashbook 0.1.0 always took the latter."""
    if name in answers and not first_release:
        return name
    return next((answer for answer in answers if likeness(answer) == likeness(name)), None)


def _key_named(name: str) -> str:
    """The key 1 may be written 1.0."""
    return value_key(name).casefold()


def answers_of(
    response: Response, named_keys: dict[str, str], ever_correct: list[str], key: Key, *, first_release: bool = False
) -> Answers:
    """Return what a screen's response means. `named_keys` has each answer's key, and `key` is the place of mistakes."""
    if response.scale:
        low, high = response.scale
        return Answers({str(digit): str(digit) for digit in range(low, high + 1)}, None)
    key_of = {}
    for name in response.keys or list(named_keys) or ever_correct:
        answer = _named_answer(name, named_keys, first_release=first_release)
        if answer is None and _key_named(name) not in RESPONSE_KEYS:
            if not response.keys:
                continue  # Its own row reports it.
            raise TaskError((*key, "keys"), f'"{name}" is no response key, and no answer under task.keys.')
        key_of[answer or _key_named(name)] = named_keys[answer] if answer else _key_named(name)
    keys = {pressed: answer for answer, pressed in reversed(key_of.items())}
    expected = None
    if response.correct is not None:
        named = _named_answer(response.correct, [*key_of, *named_keys], first_release=first_release)
        expected = named if named in key_of else _expected(response.correct, key_of, keys, (*key, "correct"))
    if not keys:
        raise TaskError(key, 'Say which keys count, like "keys: [f, j]".')
    if expected in key_of:
        keys[key_of[expected]] = expected  # Several answers may share a key.
    return Answers(dict(sorted(keys.items())), expected)


def _expected(correct: str, key_of: dict[str, str], keys: dict[str, str], key: Key) -> str | None:
    """What `correct` means if it names no answer that counts."""
    if answer := keys.get(_key_named(correct)):
        return answer
    if correct.casefold() in _NO_RIGHT_ANSWER:
        return None
    if correct.casefold() == NO_RESPONSE:
        return NO_RESPONSE
    advice = f"{suggestion(correct, key_of)} " if key_of else ""
    raise TaskError(key, f'"{correct}" is none of the keys that count. {advice}An answer gets its key under task.keys.')


def check_screen(shown: Shown, before: list[Shown]) -> None:
    """Raise `TaskError` if a screen makes no sense after the screens `before` it in its trial."""
    screen, key = shown.screen, shown.key
    if screen.until_response and not any(each.answers for each in (*before, shown) if not each.outcome):
        raise TaskError((*key, "for"), 'No response could end this screen. Add "response:" to it or to an earlier one.')
    if shown.outcome and (screen.response or screen.until_response):
        raise TaskError(key, "Feedback takes no response. Give it a duration.")
    if shown.outcome and not any(each.answers and each.answers.expected for each in before):
        raise TaskError(key[:2], 'Feedback needs a response with a right answer. Add "correct:" to one.')
    if screen.sound and screen.duration:
        shortest_s = screen.duration.exact_frames(60)[0] / 60
        if any(sound.after >= shortest_s for sound in screen.sound):
            raise TaskError((*key, "for"), "A sound of this screen would start after its end. Make it longer.")
    if screen.code and not screen.events:
        raise TaskError((*key, "code"), 'Only an event has a trigger code. Name it with "event:".')
