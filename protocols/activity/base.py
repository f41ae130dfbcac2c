"""The seam between Flashbook and what a participant does."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

from numpy.random import RandomState

from ...core.errors import InputError
from ...core.section import Section
from ...core.units import Quantity
from ...stimuli.grid.look import Look
from ..planning.counterbalance import Levels
from ..planning.plan import Planner
from ..planning.planned import Plan, PlannedBlock
from ..planning.protocol import Protocol
from ..planning.scenes import Scenes, Viewing
from ..planning.steps import Past, Step
from ..planning.timeline import Walk, screen_steps
from ..review.design.trial import Strip, screen_strip
from ..review.safety import FlashSafety
from ..review.screens.counts import PhaseBounds, count_events, group_plans, highest, most_by_condition, summed
from ..review.screens.doubts import screen_doubts, visibility_warnings
from ..review.screens.flashing import screen_task
from ..review.screens.pace import Length, event_gaps, task_length
from ..review.screens.wording import screen_statements
from ..review.sounds import sound_warnings, unmarked_loud_sounds
from ..review.statements import FORESEEN, PROCEDURE, Situation, Statement
from ..review.summary import ConditionSummary, ShownTime, condition_label, shown_times, trials_by_condition
from ..settings.rig import Rig
from . import loading
from .adaptive import AdaptivePlanner, with_only, worst_orders
from .bounds import BoundsLoader


class Activity:
    """What the participant does: a task, a speller, a staircase. An instance stands for one condition.

    A plug-in sets `Settings`, and writes `bounds`, `trials`, `steps` and `describe`. Its trials are dictionaries of
    numbers and words, which become columns of the event table. All other members have defaults that work from the
    bounds. The task and the speller plan their trials ahead, so they bring their own `Loader` and `Planner` instead.
    """

    Settings: ClassVar[type[Section]] = Section
    """Its section of the protocol. Keys called background, colour and fixation mean what they do in a task."""
    Sections: ClassVar[type[Section] | None] = None
    """A model of its top-level keys. By default it has one, which is its registered name and holds `Settings`."""
    Loader: ClassVar[type[loading.Loader]] = BoundsLoader
    Planner: ClassVar[type[Planner]] = AdaptivePlanner
    FINEST_TIERS: ClassVar[Mapping[str, str | None]] = {}
    """The settings that cannot change between trials: each with the finest tier at which it can, or None."""

    HAS_TARGETS = False
    """Whether its stimuli are targets and non-targets, which are averaged and decoded without any settings."""
    STIMULUS = "event"
    """What messages call one of its stimuli."""
    # The ends of three sentences on the ethics page.
    NOT_TIMED, STORED = " and repeated trials", " and answers"
    SCREENED = (
        "The figures are measured on the screens themselves, pictures too, with the fastest responses that a session "
        "accepts."
    )

    def __init__(self, protocol: Protocol, condition: Any) -> None:
        self.protocol = protocol
        """The whole protocol. It is None in `bounds` and `steps`, which are asked while the protocol is read."""
        self.settings: Any = getattr(condition, "own", condition)
        """Its section, as the condition's levels and phase have changed it."""

    def bounds(self) -> Iterable[Mapping[str, Any]]:
        """Yield every trial that `trials` could ever choose. Each is checked, screened, and loaded before a block."""
        raise NotImplementedError

    def trials(self, history: Sequence[Past], rng: RandomState) -> Iterator[Mapping[str, Any]]:
        """Yield one trial after another. By default the bounds come in shuffled rounds.

        After each yield, `history` has grown by that trial and its response. The trials may depend on nothing but
        `history`, the settings and `rng`: after an interruption or a resume this is called again, and is given the same
        history one trial at a time. It runs between two frames, so one trial must take a few milliseconds at most.
        """
        bounds = list(self.bounds())
        while True:
            yield from (bounds[index] for index in rng.permutation(len(bounds)))

    def steps(self, trial: Mapping[str, Any]) -> Iterable[Mapping[str, Any]]:
        """Yield a trial's screens, each with the keys of a task's screen.

        A screen of feedback comes last, and has the key "after" with the value correct, wrong or missed.
        """
        raise NotImplementedError

    def describe(self) -> list[str]:
        """Return sentences on how the trials are chosen, for `check`, the launcher, the ethics page and Methods."""
        return []

    @property
    def short_name(self) -> str:
        """The name of the study's task, in trials.csv and in a BIDS export. BIDS allows only letters and digits."""
        return "".join(re.findall(r"[A-Za-z0-9]+", self.protocol.study.title.partition(":")[0])[:3])[:24] or "task"

    def under(self, condition: Any) -> Self:
        """Return this activity in another of the protocol's conditions."""
        return type(self)(self.protocol, condition)

    @staticmethod
    def dropped_keys(section: str, change: dict[str, Any]) -> set[str]:
        """Return the inherited keys of a section that lose their meaning when a level makes this `change` to it."""
        return set()

    # The steps of a session

    def before_block(self, walk: Walk, block: PlannedBlock) -> Iterable[Step]:
        """Return the steps that a block needs first, also if a resume enters it midway."""
        return ()

    def trial_steps(self, walk: Walk, block: PlannedBlock, trial: Any) -> Iterable[Step]:
        """Return the steps of a planned trial, without its questions."""
        return screen_steps(block, trial, walk.plan.refresh_hz, walk.history)

    def after_block(self, block: PlannedBlock) -> Iterable[Step]:
        """Return the steps between a block's last trial and its questions."""
        return ()

    def looks(self, scenes: Scenes) -> dict[int, Look]:
        """Return how each grid of symbols is drawn, by the id of its condition's settings."""
        return {}

    # What `check` and the checks of a session ask

    def warnings(self, plans: list[Plan], rig: Rig | None) -> Iterator[str]:
        """Yield a sentence on each thing that is allowed, but is seldom meant."""
        yield from screen_doubts(plans)
        yield from visibility_warnings(self.protocol, rig)
        yield from sound_warnings(plans)
        yield from unmarked_loud_sounds(self.protocol, rig)

    def conditions(self, plans: list[Plan], rig: Rig | None) -> Iterable[ConditionSummary]:
        """Yield the summary of each condition in each phase. Levels that are pooled share one."""
        protocol, of_all = self.protocol, trials_by_condition(plans)
        of_first: dict[tuple[int, str], list[Any]] = defaultdict(list)  # The first who gets each condition.
        for participant in sorted({plan.participant for plan in plans}, reverse=True):
            of_first |= trials_by_condition([plan for plan in plans if plan.participant == participant])
        safety = screen_task(plans, rig)
        most = most_by_condition(protocol)
        for index, phase in enumerate(protocol.study.phases):
            times: dict[str, list[ShownTime]] = defaultdict(list)
            for key, settings in protocol.by_phase[index].items():
                name, listed = protocol.condition(protocol.levels(key)), protocol.trial_lists[index][key]
                planned = [screen for trial in of_all[index, name] for screen in trial.screens]
                times[name] += shown_times(settings, plans[0].refresh_hz, listed, planned)
            for name in (name for name in times if (index, name) in safety):
                yield ConditionSummary(
                    name=name,
                    phase=phase.kind,
                    label=condition_label(name, phase),
                    trials=len(of_first[index, name]),
                    times=list(dict.fromkeys(times[name])),
                    safety=safety[index, name],
                    events=count_events(protocol, of_first[index, name], most[index, name]),
                )

    def length(self, plan: Plan) -> Length | None:
        """Return how a session's length depends on the responses, or None if the plan fixes it."""
        shortest_s = task_length(with_only(plan, min)).shortest_s
        return replace(task_length(with_only(plan, max)), shortest_s=shortest_s)

    def flashes(self, plan: Plan) -> int:
        """Return the number of times that a session flashes a grid of symbols."""
        return 0

    def extremes(self, plans: list[Plan]) -> list[Plan]:
        """Return the plans on which flashes and sounds are screened, so that they stand for any responses."""
        return [*plans, worst_orders(tuple(plans))]

    def most_in_part(self, phase: PhaseBounds, blocks: list[tuple[Levels, int]], of_trial: Levels) -> Iterable[dict]:
        """Return amounts whose sum no part can pass. `blocks` has each block's levels, and its trials `of_trial`."""
        return (summed([highest(phase.of_trials(levels | of_trial))], trials) for levels, trials in blocks)

    def flash_safety(
        self, plan: Plan | None, refresh_hz: float, rig: Rig, width_px: int | None
    ) -> list[tuple[str, FlashSafety]]:
        """Return each condition's name and screening: in the order of `plan`, or else of the first participants."""
        found = screen_task([plan] if plan else group_plans(self.protocol, refresh_hz), rig, width_px=width_px)
        return [(name if self.protocol.study.compared else "The task", own) for (_, name), own in found.items()]

    def shortest_gap_s(self, plan: Plan) -> float:
        """Return the least time from one trigger code to the next."""
        return min((gap for each in self.extremes([plan]) for gap in event_gaps(each)), default=math.inf)

    def lengths(self) -> Iterator[Quantity | None]:
        """Yield the sizes and distances of all stimuli, which the rig must be able to turn into pixels."""
        for item in (item for screen in self.protocol.screens for item in (screen, *screen.show)):
            yield from (item.size, item.width, item.ring, *(Quantity(axis.high, item.unit) for axis in item.at))

    def symbols(self) -> Iterable[tuple[str, str | None]]:
        """Return the characters outside any screen that need a font, each with the font that is asked for."""
        return ()

    def differences(self, one: Any, other: Any, refresh_hz: float) -> dict[str, list[str]]:
        """Return each thing that two conditions differ in, with the settings that make it so."""
        name = self.protocol.activity_name
        return {key: [f"{name}.{key}"] for key, value in one.own if value != getattr(other.own, key)}

    def is_shuffled(self) -> bool:
        """Return whether the order of trials differs between participants, beyond what the factors do."""
        return True

    def strip(self, plan: Plan, block: PlannedBlock, trial: Any, viewing: Viewing) -> Strip:
        """Return one trial as a strip of screens, for the pictures of the design."""
        return screen_strip(plan, trial, viewing)

    def sentences(self) -> list[str]:
        """Return what `describe` says, which may also be a single text. Raises `InputError` if it fails."""
        try:
            said = self.describe()
            return [text.strip() for text in ([said] if isinstance(said, str) else said)]
        except Exception as error:
            raise InputError(f'Its "describe" must return sentences, and failed: {error!r}.') from error

    def statements(self, situation: Situation) -> Iterator[Statement]:
        """Yield the one description of this condition, from which `check`, the ethics page and Methods are written."""
        for number, sentence in enumerate(self.sentences(), 1):
            yield Statement(PROCEDURE, f"Choice of trials, sentence {number}", "{}", sentence)
        counted = "trials depend on the responses, so the counts of events are those of {}"
        yield Statement(FORESEEN, "Counts", counted, "someone who is always right")
        yield from screen_statements(situation)
