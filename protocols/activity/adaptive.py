"""Trials that a plug-in's activity chooses during a session.

Each such trial is one of the activity's bounds. The bounds become checked screens when the protocol is read.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from types import SimpleNamespace
from typing import Any, Self

from pydantic import ValidationError

from ...core.document import Key
from ...core.errors import InputError
from ...core.section import explain
from ...stimuli.patterns.request import seeded
from ..planning.counterbalance import Levels
from ..planning.limits import trials_a_part
from ..planning.plan import Planner, ScreenPlanner
from ..planning.planned import ADAPTING, Plan, PlannedBlock, PlannedScreen, ScreenTrial
from ..planning.protocol import Protocol
from ..planning.steps import History, Past
from ..screens.filling import TaskError
from ..screens.places import is_drawn
from ..screens.shown import OUTCOMES, ListedTrial, Row, Shown, TrialList, answers_of, check_screen
from ..settings.activities import activities
from ..settings.procedure import Backdrop, Settings
from ..settings.trials.responses import NO_RESPONSE
from ..settings.trials.screens import TaskScreen
from .loading import Condition, Loader

MOST_PAIRS = 900
"""So many pairs of a block's possible trials are screened as they would look in turn."""
_TRIED_TRIALS = 200

_READ_AS_MISSING = ("", "n/a", "N/A")
MOST_BOUNDS = 1000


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

    def try_out(self, trials: int) -> None:
        """Choose trials for people who are always right, wrong or silent, and for one who varies."""
        varying: list[str] = seeded(0).choice(OUTCOMES, trials, p=[0.7, 0.2, 0.1]).tolist()
        for outcomes in (*([outcome] for outcome in OUTCOMES), varying):
            history: list[Past] = []
            for outcome in itertools.islice(itertools.cycle(outcomes), min(trials, _TRIED_TRIALS)):
                history.append(self.foreseen(self.row_after(history), outcome))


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
        """Return this trial as it follows from the earlier trials of its condition that were not left out."""
        past = history.past.get(self.course.key, {})
        earlier = [past[number] for number in sorted(past) if number < self.number and number not in history.left_out]
        return self.showing(self.course.row_after(earlier))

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
            row = course.row_after(history)
            history.append(course.foreseen(row))
            trial = AdaptiveTrial(self.trials, protocol.condition(levels), settings, {}, (), row, course=course)
            trials.append(trial.showing(row))
        return trials


def _quickest_frames(screens: Sequence[PlannedScreen], refresh_hz: float) -> int:
    lengths = [each.shown.screen.duration for each in screens if not each.shown.outcome]
    return sum(max(length.frames(refresh_hz)[0], 1) if length else 1 for length in lengths)


def _in_turns(block: PlannedBlock[AdaptiveTrial], refresh_hz: float) -> PlannedBlock:
    """A block in which each possible trial is repeated for over a second, and takes turns with others for as long."""
    firsts = {trial.course: trial for trial in block.trials}.values()
    possible = [(trial, row) for trial in firsts for row in range(len(trial.choices))]
    partners = possible[:: math.ceil(len(possible) ** 2 / MOST_PAIRS)]
    trials: list[AdaptiveTrial] = []
    for pair in ((one, other) for one in possible for other in dict.fromkeys([one, *partners, possible[-1]])):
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


class PlugInSettings(Settings):
    """One condition of a plug-in's activity."""

    own: Any
    """The section under the activity's name."""

    @property
    def backdrop(self) -> Backdrop:
        return Backdrop(**{key: value for key, value in self.own if key in Backdrop._fields})


class BoundsLoader(Loader):
    """Asks the activity for its bounds, and for the screens of each."""

    def settings(self, sections: dict[str, Any]) -> Settings:
        return PlugInSettings.model_construct(own=sections[self.name], **sections)

    def _screens(self, written: Iterable[Mapping[str, Any]]) -> list[Shown]:
        screens: list[Shown] = []
        for index, given in enumerate(written):
            at, settings = (self.name, "screens", index), dict(given)
            outcome = settings.pop("after", "")
            if outcome not in ("", *OUTCOMES) or (screens and screens[-1].outcome and not outcome):
                raise TaskError(at, 'Feedback comes last, and has "after" set to correct, wrong or missed.')
            self.budget.spend(1, "different screens", at)
            try:
                screen = TaskScreen.model_validate(settings, context=self.context)
            except ValidationError as failure:
                key, message, _ = next(explain(TaskScreen, failure))
                raise TaskError((*at, *key), message) from None
            if is_drawn(screen):
                raise TaskError(at, "Nothing on it may be left to chance. Make its places and turns part of the trial.")
            answers = answers_of(screen.response, {}, [], (*at, "response")) if screen.response else None
            check_screen(shown := Shown(screen, at, answers, outcome), screens)
            screens.append(shown)
        return screens

    def trial_list(self, condition: Condition) -> TrialList | None:
        if self.name not in condition.sections:
            return None
        activity = activities()[self.name](None, self.settings(condition.sections))
        try:
            bounds = list(itertools.islice(activity.bounds(), MOST_BOUNDS + 1))
            written = [(as_columns(trial), list(activity.steps(trial))) for trial in bounds]
        except Exception as error:
            raise TaskError((self.name,), f"This activity failed to list its trials: {error!r}.") from error
        if not 1 <= len(bounds) <= MOST_BOUNDS:
            raise TaskError((self.name,), f"With these settings it must have 1 to {MOST_BOUNDS:,} possible trials.")
        names = list(written[0][0])
        if any(set(columns) != set(names) for columns, _ in written) or set(names) & set(condition.levels):
            raise TaskError((self.name,), "Its trials must all have the same columns, and none may be a factor's name.")
        self.fill_texts(condition, names)
        trials = [ListedTrial(Row(columns), self._screens(screens)) for columns, screens in written]
        return TrialList(condition.levels, trials, [])

    def planning_mistakes(self, protocol: Protocol) -> Iterator[tuple[int, Key, str]]:
        for phase, conditions in enumerate(protocol.by_phase):
            for name, settings in conditions.items():
                course = Course(protocol, phase, name, (0,), 60.0)
                try:
                    course.try_out(max(trials_a_part(settings) // len(conditions), 1))
                except InputError as error:
                    yield phase, (self.name,), str(error)
