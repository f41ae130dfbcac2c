"""A protocol at a glance: its length, balance, frames, and its pattern statistics or its events."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...stimuli.survey import PatternStatistics
from ..planning.planned import Plan
from ..planning.protocol import Protocol
from ..planning.timeline import timeline
from ..settings.phases import Phase
from ..settings.rig import Rig
from .doubts import confounds, doubts
from .safety import FlashSafety
from .screens.counts import (
    AversiveEvent,
    EventCount,
    KeyMapping,
    aversive_events,
    count_events,
    group_plans,
    key_mappings,
    most_by_condition,
)
from .screens.flashing import screen_task
from .screens.pace import Length
from .sounds import SoundSafety, describe_sounds, screen_sounds
from .times import ShownTime, rounding_warnings, shown_times

__all__ = ["ConditionSummary", "SessionSummary", "Summary", "rounding_warnings", "summarise"]


@dataclass(frozen=True)
class ConditionSummary:
    """One condition in one phase. `trials` and `flashes` are a participant's, over all sessions."""

    name: str
    phase: str
    label: str
    """The name, with the phase if that is not calibration or the task."""
    trials: int
    flashes: int
    pattern: str
    statistics: PatternStatistics | None
    """A task has no flashes, pattern or statistics, but `events`."""
    times: list[ShownTime]
    safety: FlashSafety
    events: list[EventCount] = field(default_factory=list)
    """The count of an event that is ever aversive is the most that any participant gets."""


@dataclass(frozen=True)
class SessionSummary:
    """One session of participant 1. Its length leaves out the screens that wait for a key."""

    number: int
    blocks: int
    trials: int
    flashes: int
    duration_s: float
    key_waits: int
    practice_trials: int = 0
    """How many of the `trials` are the first round of practice."""
    length: Length | None = None
    """For a task: how its length depends on the participant. `duration_s` is its `longest_s`."""

    @property
    def minutes(self) -> str:
        """The length in whole minutes, like "9" or "5 to 11"."""
        ends_s = (self.length.shortest_s if self.length else self.duration_s, self.duration_s)
        return " to ".join(dict.fromkeys(f"{max(end_s / 60, 1):.0f}" for end_s in ends_s))


@dataclass(frozen=True)
class Summary:
    """What `flashbook check` prints."""

    title: str
    refresh_hz: float
    group_size: int
    """Orders are balanced when the number of participants is a multiple of this."""
    sessions: list[SessionSummary]
    conditions: list[ConditionSummary]
    warnings: list[str]
    keys: list[KeyMapping] = field(default_factory=list)
    """The keys that answer a task's screens."""
    sounds: list[str] = field(default_factory=list)
    """Sentences on each sound, its count and its level."""
    aversive: list[AversiveEvent] = field(default_factory=list)
    sound_safety: SoundSafety | None = None
    """None if there are no sounds."""

    @property
    def unsafe_flashes(self) -> list[str]:
        """The conditions that exceed the thresholds for flashes."""
        return [condition.label for condition in self.conditions if not condition.safety.passes]

    @property
    def unsafe(self) -> list[str]:
        """The conditions that exceed the thresholds for flashes; and "sounds", if those exceed their limits."""
        return self.unsafe_flashes + (["sounds"] if self.sound_safety and not self.sound_safety.passes else [])

    @property
    def flash_remarks(self) -> list[str]:
        """Sentences on why a task's flashes exceed the thresholds."""
        return list(dict.fromkeys(filter(None, (condition.safety.remark for condition in self.conditions))))

    def is_aversive(self, event: EventCount) -> bool:
        """Whether an event of this name is ever aversive."""
        return any(one.name == event.name for one in self.aversive)

    @property
    def too_slow_to_flash(self) -> str:
        """A sentence, if the screen never changes often enough for its sizes and colours to matter."""
        if any(condition.safety.area is not None for condition in self.conditions):
            return ""
        changes = round(2 * max(condition.safety.flashes_per_s for condition in self.conditions))
        often = "once" if changes == 1 else f"{changes} times"
        return f"The screen changes at most {often} in any second, and up to 6 are allowed at any size and colour."

    @property
    def assumed(self) -> str:
        """What the flash screening assumed of the screen, if that bears on it."""
        return next((condition.safety.assumed for condition in self.conditions if condition.safety.assumed), "")


def trials_by_condition(plans: list[Plan]) -> dict[tuple[int, str], list[Any]]:
    """Return the trials of some plans, by the index of their phase and their condition."""
    trials = defaultdict(list)
    for plan in plans:
        for block in plan.blocks:
            for trial in block.trials:
                trials[block.phase_index, trial.condition].append(trial)
    return trials


def condition_label(name: str, phase: Phase) -> str:
    """Return a condition's name, with its phase unless that is the main one."""
    return name if phase.kind in ("calibration", "task") else f"{name} ({phase.kind})"


def session_summary(plan: Plan) -> SessionSummary:
    """A session's counts and its length."""
    steps = timeline(plan, each_flash=False)
    length = plan.protocol.activity.length(plan)
    return SessionSummary(
        number=plan.session,
        blocks=plan.blocks[-1].number,
        trials=len(plan.trials),
        flashes=plan.protocol.activity.flashes(plan),
        duration_s=length.longest_s if length else sum(step.frames or 0 for step in steps) / plan.refresh_hz,
        key_waits=sum(step.waits_for_key for step in steps),
        practice_trials=sum(len(block.trials) for block in plan.blocks if block.phase.kind == "practice"),
        length=length,
    )


def summarise(protocol: Protocol, refresh_hz: float = 60.0, rig: Rig | None = None) -> Summary:
    """Describe a protocol at a refresh rate, from participant 1's plans. Online trials count at their longest.

    The warnings and the screenings cover every level that varies between participants. The counts of sounds and of
    aversive events hold for every participant.
    """
    warnings = rounding_warnings(protocol, refresh_hz) + doubts(protocol, refresh_hz)
    plans = group_plans(protocol, refresh_hz)
    of_first = [plan for plan in plans if plan.participant == 1]
    warnings += protocol.activity.warnings(plans, rig)
    conditions = list(protocol.activity.conditions(plans, rig))
    warnings += confounds(protocol, refresh_hz)
    for condition in conditions:
        if condition.safety.doubtful:
            warnings.append(f"With larger pixels, the flashes would be unsafe. {condition.safety.assumed}")
    return Summary(
        title=protocol.study.title,
        refresh_hz=refresh_hz,
        group_size=protocol.group_size,
        sessions=[session_summary(plan) for plan in of_first],
        conditions=conditions,
        warnings=list(dict.fromkeys(warnings)),
        keys=key_mappings(protocol),
        sounds=describe_sounds(plans, rig),
        aversive=aversive_events(protocol),
        sound_safety=screen_sounds(plans, rig),
    )


def screen_conditions(protocol: Protocol, plans: list[Plan], rig: Rig | None) -> Iterator[ConditionSummary]:
    """Yield the summary of each condition in each phase. Levels that are pooled share one."""
    of_all = trials_by_condition(plans)
    of_first: dict[tuple[int, str], list[Any]] = defaultdict(list)  # Of the first who gets each condition.
    for participant in sorted({plan.participant for plan in plans}, reverse=True):
        of_first |= trials_by_condition([plan for plan in plans if plan.participant == participant])
    safety = screen_task(plans, rig)
    most = most_by_condition(protocol)
    for index, phase in enumerate(protocol.study.phases):
        times: dict[str, list[ShownTime]] = defaultdict(list)
        for combination, settings in protocol.by_phase[index].items():
            name, listed = protocol.condition(protocol.levels(combination)), protocol.trial_lists[index][combination]
            planned = [screen for trial in of_all[index, name] for screen in trial.screens]
            times[name] += shown_times(settings, plans[0].refresh_hz, listed, planned)
        for name in (name for name in times if (index, name) in safety):
            yield ConditionSummary(
                name=name,
                phase=phase.kind,
                label=condition_label(name, phase),
                trials=len(of_first[index, name]),
                flashes=0,
                pattern="",
                statistics=None,
                times=list(dict.fromkeys(times[name])),
                safety=safety[index, name],
                events=count_events(protocol, of_first[index, name], most[index, name]),
            )
