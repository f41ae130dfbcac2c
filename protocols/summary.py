"""A protocol at a glance: its length, balance, frames and pattern statistics."""

from collections import Counter
from dataclasses import dataclass

from ..stimuli import PatternStatistics, describe_pattern
from .plan import make_plan
from .procedure_settings import Settings
from .protocol import Protocol
from .timeline import timeline
from .units import Duration

ROUNDING_TOLERANCE = 0.05


@dataclass(frozen=True)
class ShownTime:
    """What a duration becomes on the screen. The pairs are its shortest and longest."""

    setting: str
    asked: str
    frames: tuple[int, int]
    shown_ms: tuple[float, float]


@dataclass(frozen=True)
class ConditionSummary:
    """One condition. `trials` and `flashes` are a participant's, over all sessions."""

    name: str
    trials: int
    flashes: int
    pattern: str
    statistics: PatternStatistics
    times: list[ShownTime]


@dataclass(frozen=True)
class SessionSummary:
    """One session of participant 1. Its length leaves out the screens that wait for a key."""

    number: int
    blocks: int
    trials: int
    flashes: int
    duration_s: float
    key_waits: int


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


def _durations(settings: Settings) -> dict[str, Duration]:
    unused = {"cue.duration": settings.cue.kind == "none", "breaks.within_blocks": not settings.breaks.every}
    return {
        f"{section}.{key}": value
        for section in ("stimulus", "cue", "trial", "breaks")
        for key, value in getattr(settings, section)
        if isinstance(value, Duration) and value.high.value and not unused.get(f"{section}.{key}")
    }


def _shown_time(setting: str, asked: Duration, refresh_hz: float) -> ShownTime:
    low, high = asked.frames(refresh_hz)
    return ShownTime(setting, str(asked), (low, high), (1000 * low / refresh_hz, 1000 * high / refresh_hz))


def rounding_warnings(protocol: Protocol, refresh_hz: float) -> list[str]:
    """A sentence for each duration that whole frames miss by over 5%."""
    warnings = [
        f"{setting}: {end} is {exact:.2f} frames at {refresh_hz:g} Hz, "
        f"and will be shown as {frames} ({1000 * frames / refresh_hz:.1f} ms)."
        for settings in protocol.conditions.values()
        for setting, asked in _durations(settings).items()
        for end, exact, frames in zip(
            (asked.low, asked.high), asked.exact_frames(refresh_hz), asked.frames(refresh_hz), strict=True
        )
        if abs(frames - exact) > ROUNDING_TOLERANCE * exact
    ]
    return list(dict.fromkeys(warnings))


def _target_warnings(condition: str, settings: Settings, trials: int) -> list[str]:
    if settings.targets.text and trials < (length := len(settings.targets.cells(settings.layout))):
        return [f"targets.text: {condition} has {trials} trials a session, too few for all {length} symbols."]
    return []


def summarise(protocol: Protocol, refresh_hz: float = 60.0) -> Summary:
    """Describe a protocol at a refresh rate, from participant 1's plans."""
    sessions, warnings = [], rounding_warnings(protocol, refresh_hz)
    trials: Counter[str] = Counter()
    flashes: Counter[str] = Counter()
    for number in range(1, protocol.session_count + 1):
        plan = make_plan(protocol, 1, number, refresh_hz=refresh_hz)
        frames = [step.frames for step in timeline(plan)]
        for trial in plan.trials:
            flashes[trial.condition] += len(trial.lit)
        for condition, count in Counter(trial.condition for trial in plan.trials).items():
            trials[condition] += count
            warnings += _target_warnings(condition, protocol.conditions[condition], count)
        sessions.append(
            SessionSummary(
                number,
                len(plan.blocks),
                len(plan.trials),
                sum(len(trial.lit) for trial in plan.trials),
                sum(filter(None, frames)) / refresh_hz,
                frames.count(None),
            )
        )
    described: dict[str, PatternStatistics] = {}
    conditions = []
    for name, settings in protocol.conditions.items():
        pattern, layout = settings.pattern, settings.layout
        if (key := repr((pattern, layout.grid))) not in described:
            described[key] = describe_pattern(pattern.kind, layout.grid, **pattern.options(layout))
        times = [_shown_time(setting, asked, refresh_hz) for setting, asked in _durations(settings).items()]
        label = pattern.kind + ", suppressed" * pattern.suppress
        conditions.append(ConditionSummary(name, trials[name], flashes[name], label, described[key], times))
    return Summary(
        protocol.study.title, refresh_hz, protocol.group_size, sessions, conditions, list(dict.fromkeys(warnings))
    )
