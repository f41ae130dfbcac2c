"""A protocol at a glance: its length, balance, frames, and its pattern statistics or its events."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...core.document import dotted
from ...core.units import Duration
from ...stimuli.survey import PatternStatistics
from ..planning.planned import Plan, PlannedScreen
from ..planning.protocol import Protocol
from ..planning.timeline import timeline
from ..screens.shown import TrialList
from ..settings.phases import Phase
from ..settings.procedure import Settings
from ..settings.rig import Rig
from ..settings.trials.screens import UNTIL_RESPONSE
from .doubts import confounds, doubts
from .safety import FlashSafety
from .screens.counts import AversiveEvent, EventCount, KeyMapping, aversive_events, group_plans, key_mappings
from .screens.pace import Length
from .sounds import SoundSafety, describe_sounds, screen_sounds

ROUNDING_TOLERANCE = 0.05
MOST_LISTED = 4
"""A screen with more different durations gets one range."""


@dataclass(frozen=True)
class ShownTime:
    """What a duration becomes on the screen. The pairs are its shortest and longest, which is None without a limit."""

    setting: str
    asked: str
    frames: tuple[int, int | None]
    shown_ms: tuple[float, float | None]


def _durations(settings: Settings, trials: TrialList | None) -> list[tuple[str, Duration]]:
    """The durations that take time on the screen, each with its dotted key."""
    durations = {key: length for key, length in settings.durations().items() if length.high.value}
    screens = {(shown.key, id(shown.screen)): shown for shown in trials.screens}.values() if trials else ()
    of_screens = [(dotted(shown.key), length) for shown in screens if (length := shown.screen.duration)]
    return list(dict.fromkeys([*of_screens, *durations.items()]))


def shown_times(
    settings: Settings, refresh_hz: float, trials: TrialList | None = None, planned: Iterable[PlannedScreen] = ()
) -> Iterator[ShownTime]:
    """Yield the times of one condition. `planned` are a task's screens in a plan, which knows how long each waits."""
    screens = trials.screens if trials else []
    asked: dict[str, list[Duration]] = {dotted(shown.key): [] for shown in screens}
    for setting, length in _durations(settings, trials):
        asked.setdefault(setting, []).append(length)
    waiting, waits = {shown for shown in screens if shown.screen.until_response}, defaultdict(set)
    for screen in (screen for screen in planned if screen.shown in waiting):
        waits[dotted(screen.shown.key)].add(screen.frames)
    for setting, lengths in asked.items():
        rows: list[tuple[str, int, Any]] = [(str(length), *length.frames(refresh_hz)) for length in lengths]
        if len(rows) > MOST_LISTED:
            rows = [(f"{len(rows)} durations", min(row[1] for row in rows), max(row[2] for row in rows))]
        if limits := waits.get(setting):
            rows.append((UNTIL_RESPONSE, 1, None if None in limits else max(filter(None, limits))))
        for text, low, high in rows:
            yield ShownTime(setting, text, (low, high), (1000 * low / refresh_hz, high and 1000 * high / refresh_hz))


def rounding_warnings(protocol: Protocol, refresh_hz: float) -> list[str]:
    """Return a sentence for each duration that whole frames miss by over 5%. Of one screen, the first few are named."""
    warnings = defaultdict[str, list[str]](list)
    for conditions, lists in zip(protocol.by_phase, protocol.trial_lists, strict=True):
        for setting, asked in (each for name in conditions for each in _durations(conditions[name], lists.get(name))):
            ends = zip((asked.low, asked.high), asked.exact_frames(refresh_hz), asked.frames(refresh_hz), strict=True)
            warnings[setting] += [
                f"{setting}: {end} is {exact:.2f} frames at {refresh_hz:g} Hz, "
                f"and will be shown as {frames} ({1000 * frames / refresh_hz:.1f} ms)."
                for end, exact, frames in ends
                if abs(frames - exact) > ROUNDING_TOLERANCE * exact
            ]
    most = {dotted(shown.key): MOST_LISTED for listed in protocol.all_lists for shown in listed.screens}
    return [warning for key, own in warnings.items() for warning in list(dict.fromkeys(own))[: most.get(key)]]


@dataclass(frozen=True, kw_only=True)
class ConditionSummary:
    """One condition in one phase. `trials` and `flashes` are a participant's, over all sessions."""

    name: str
    phase: str
    label: str
    """The name, with the phase if that is not calibration or the task."""
    trials: int
    flashes: int = 0
    pattern: str = ""
    statistics: PatternStatistics | None = None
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
    keys: list[KeyMapping]
    """The keys that answer a task's screens."""
    sounds: list[str]
    """Sentences on each sound, its count and its level."""
    aversive: list[AversiveEvent]
    sound_safety: SoundSafety | None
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
        sessions=[session_summary(plan) for plan in plans if plan.participant == 1],
        conditions=conditions,
        warnings=list(dict.fromkeys(warnings)),
        keys=key_mappings(protocol),
        sounds=describe_sounds(plans, rig),
        aversive=aversive_events(protocol),
        sound_safety=screen_sounds(plans, rig),
    )
