"""Trials that a plug-in's activity chooses during a session. Each is one of its bounds."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, Self

from ...core.errors import InputError
from ...stimuli.patterns.request import seeded
from ..planning.counterbalance import Levels
from ..planning.plan import Planner, ScreenPlanner
from ..planning.planned import ADAPTING, Plan, PlannedBlock, PlannedScreen, ScreenTrial
from ..planning.protocol import Protocol
from ..planning.steps import History, Past
from ..screens.shown import OUTCOMES
from ..settings.trials.responses import NO_RESPONSE

MOST_PAIRS = 900
"""So many pairs of a block's possible trials are screened as they would look and sound in turn."""
_TRIED_TRIALS = 200

_READ_AS_MISSING = ("", "n/a", "N/A")


def as_columns(trial: Mapping[str, Any]) -> dict[str, str]:
    """A trial's values as the event table has them. Rounding lets 0.1 + 0.2 stand for 0.3."""
    return {str(name): f"{value:.10g}" if isinstance(value, float) else str(value) for name, value in trial.items()}


class Course:
    """The trials of one condition in one phase. Each next trial is a function of `key` and of the trials before."""

    def __init__(self, protocol: Protocol, phase: int, name: str, key: tuple[int, ...], refresh_hz: float) -> None:
        self._activity = protocol.activity.under(protocol.by_phase[phase][name])
        self.listed, self.key = protocol.trial_lists[phase][name], key
        self.bounds = list(self._activity.bounds())
        self.rows = {frozenset(trial.row.columns.items()): row for row, trial in enumerate(self.listed.trials)}
        self.planner = ScreenPlanner(refresh_hz)
        self.numbers: list[int] = []
        """The numbers that the plan gives to its trials."""
        self._history: list[Past] = []
        self._trials: Iterator[Mapping[str, Any]] | None = None
        self._next: Mapping[str, Any] = {}

    @cached_property
    def longest(self) -> list[list[PlannedScreen]]:
        """The screens of every possible trial, with each jitter at its longest."""
        highest: Any = SimpleNamespace(random_sample=lambda: 1 - 1e-9)
        return [self.planner.screens(trial.screens, highest, highest) for trial in self.listed.trials]

    def row_after(self, history: list[Past]) -> int:
        """Return the place among the bounds of the trial that follows `history`. Raises `InputError` if it has none."""
        who = f'The activity "{self._activity.protocol.activity_name}"'
        try:
            if self._trials is None or history[: len(self._history)] != self._history:
                self._history = []
                self._trials = iter(self._activity.trials(self._history, seeded(*self.key)))
                self._next = next(self._trials)
            for past in history[len(self._history) :]:
                self._history.append(past)
                self._next = next(self._trials)
            columns = as_columns(self._next)
        except StopIteration:
            raise InputError(f"{who} has no more trials after {len(self._history)}. Lower parts.trials.") from None
        except Exception as error:
            raise InputError(f"{who} failed to choose a trial: {error!r}.") from error
        if (row := self.rows.get(frozenset(columns.items()))) is None:
            raise InputError(f"{who} chose the trial {columns}, which is not among its bounds, and so was not checked.")
        return row

    def recorded_row(self, cells: Mapping[str, str | None]) -> int:
        """Return the place among the bounds of a trial that an event table holds. None stands for a missing value."""
        for row, trial in enumerate(self.listed.trials):
            own = {name: cell.strip() for name, cell in trial.row.columns.items()}
            if all(cells[name] == (None if cell in _READ_AS_MISSING else cell) for name, cell in own.items()):
                return row
        raise InputError(f"The recorded trial {cells} is not among the activity's bounds. Has its plug-in changed?")

    def foreseen(self, row: int, outcome: str = "correct") -> Past:
        """Return a trial as it goes for someone whose response has one of `OUTCOMES`."""
        asked = [shown.answers for shown in self.listed.trials[row].screens if shown.answers]
        if not asked:
            return Past(self.bounds[row], None, None, None)
        expected, others = asked[-1].expected, [key for key in asked[-1].keys if key != asked[-1].expected]
        responses = {"correct": expected or others[0], "wrong": next(iter(others), NO_RESPONSE)}
        response = responses.get(outcome, NO_RESPONSE)
        correct = None if expected is None else response == expected
        return Past(self.bounds[row], response, correct, None if response == NO_RESPONSE else 0.5)

    def try_out(self, trials: int) -> list[int]:
        """Return the rows that are chosen for people who are always right, wrong or silent, and for one who varies."""
        varying: list[str] = seeded(0).choice(OUTCOMES, trials, p=[0.7, 0.2, 0.1]).tolist()
        rows = []
        for outcomes in (*([outcome] for outcome in OUTCOMES), varying):
            history: list[Past] = []
            for outcome in itertools.islice(itertools.cycle(outcomes), min(trials, _TRIED_TRIALS)):
                rows.append(self.row_after(history))
                history.append(self.foreseen(rows[-1], outcome))
        return rows


@dataclass(frozen=True, eq=False, kw_only=True)
class AdaptiveTrial(ScreenTrial):
    """A trial that is chosen when it is due. In a plan it is that of someone who is always right."""

    course: Course
    adapts = True

    @property
    def choices(self) -> Sequence[Sequence[PlannedScreen]]:
        return self.course.longest

    def showing(self, row: int, number: int | None = None) -> Self:
        """Return this trial, or one of another `number`, as it is if it shows the `row`th of the bounds."""
        listed, number = self.course.listed, number or self.number
        rng = seeded(*self.course.key, number)
        screens = self.course.planner.screens(listed.trials[row].screens, rng, rng)
        columns = listed.levels | listed.trials[row].row.columns
        return replace(self, number=number, columns=columns, screens=screens, row=row)

    def given(self, history: History) -> Self:
        """Return this trial as it follows from the earlier trials of its condition.

        A trial that was left out does not count, unless it is aversive. Otherwise the activity would choose it again.
        """
        course, earlier = self.course, list[Past]()
        past = history.past.setdefault(course.key, {})
        for number in (number for number in course.numbers if number < self.number):
            if number not in history.left_out:
                earlier += [past[number]] if number in past else []
                continue
            if number not in past:  # A resume reads only whole trials.
                past[number] = Past(course.bounds[course.row_after(earlier)], None, None, None)
            screens = course.listed.trials[course.bounds.index(past[number].trial)].screens
            if any(shown.screen.aversive_events for shown in screens):
                earlier.append(Past(past[number].trial, None, None, None))
        return self.showing(course.row_after(earlier))

    def remember(self, history: History, row: int, *answer: Any) -> None:
        """Add to the history that this trial showed the `row`th of the bounds. `answer` is the rest of its `Past`."""
        history.past.setdefault(self.course.key, {})[self.number] = Past(self.course.bounds[row], *answer)


@dataclass
class AdaptivePlanner(Planner):
    """Foresees the trials of someone who is always right."""

    courses: dict[tuple[int, str], tuple[Course, list[Past]]] = field(default_factory=dict)

    def block_trials(self, phase: int, of_block: Levels, dealt: list[Levels]) -> list[AdaptiveTrial]:
        protocol, trials = self.protocol, []
        for levels in dealt[: self.shortened_to]:
            self.trials += 1
            name, settings = protocol.combination(levels, phase), protocol.settings(levels, phase)
            if (phase, name) not in self.courses:
                key = (*self.key, phase, list(protocol.by_phase[phase]).index(name), ADAPTING)
                self.courses[phase, name] = Course(protocol, phase, name, key, self.refresh_hz), []
            course, history = self.courses[phase, name]
            course.numbers.append(self.trials)
            row = course.row_after(history)
            history.append(course.foreseen(row))
            trial = AdaptiveTrial(self.trials, protocol.condition(levels), settings, {}, (), row, course=course)
            trials.append(trial.showing(row))
        return trials


def _quickest_frames(screens: Sequence[PlannedScreen], refresh_hz: float) -> int:
    lengths = [each.shown.screen.duration for each in screens if not each.shown.outcome]
    return sum(max(length.frames(refresh_hz)[0], 1) if length else 1 for length in lengths)


def _in_turns(block: PlannedBlock[AdaptiveTrial], refresh_hz: float) -> PlannedBlock:
    """A block in which each possible trial takes turns for over a second with itself, the quickest and others."""
    firsts = {trial.course: trial for trial in block.trials}.values()
    possible = [(trial, row) for trial in firsts for row in range(len(trial.choices))]
    quickest = sorted(possible, key=lambda each: _quickest_frames(each[0].choices[each[1]], refresh_hz))[:2]
    partners = [*quickest, *possible[:: math.ceil(len(possible) ** 2 / MOST_PAIRS)], possible[-1]]
    trials: list[AdaptiveTrial] = []
    for pair in ((one, other) for one in possible for other in dict.fromkeys([one, *partners])):
        frames = sum(_quickest_frames(trial.choices[row], refresh_hz) for trial, row in pair)
        for trial, row in pair * (int(refresh_hz / frames) + 2):
            trials.append(trial.showing(row, len(trials) + 1))
    return replace(block, trials=trials, break_frames={})


@lru_cache(maxsize=1)
def worst_orders(plans: tuple[Plan, ...]) -> Plan:
    """Return a plan, for the screenings alone, with the orders of possible trials that may flash or overlap most."""
    blocks = {frozenset(id(one.settings) for one in block.trials): block for plan in plans for block in plan.blocks}
    in_turns = [_in_turns(block, plans[0].refresh_hz) for block in blocks.values()]
    return replace(plans[0], blocks=in_turns, further_rounds={})


def with_only(plan: Plan[AdaptiveTrial], pick: Callable[..., int]) -> Plan:
    """Return a plan in which every trial is its condition's shortest, if `pick` is `min`; or with `max` its longest."""

    @cache
    def row_of(course: Course) -> int:
        return pick(range(len(course.longest)), key=lambda row: sum(each.frames or 0 for each in course.longest[row]))

    def changed(blocks: list[PlannedBlock]) -> list[PlannedBlock]:
        return [replace(each, trials=[one.showing(row_of(one.course)) for one in each.trials]) for each in blocks]

    further = {phase: list(map(changed, rounds)) for phase, rounds in plan.further_rounds.items()}
    return replace(plan, blocks=changed(plan.blocks), further_rounds=further)
