"""What `check` says of each condition of a speller."""

from collections import defaultdict
from collections.abc import Iterator

from ...stimuli.patterns.request import Steps
from ...stimuli.survey import PatternStatistics, describe_pattern
from ..planning.planned import Plan
from ..planning.protocol import Protocol
from ..review.summary import ConditionSummary, condition_label, trials_by_condition
from ..review.times import shown_times
from ..settings.rig import Rig
from .safety import screen_flashes

DESCRIBING_STEPS = 6_000_000
"""For the statistics of all of a speller's patterns."""


def target_warnings(plan: Plan) -> Iterator[str]:
    """A sentence for each condition whose text is longer than its trials."""
    for (phase, condition), trials in trials_by_condition([plan]).items():
        settings = trials[0].settings
        if plan.protocol.study.phases[phase].kind in ("free", "practice") or not settings.targets.text:
            continue
        length = len(settings.targets.cells(settings.layout))
        if len(trials) < length:
            yield f"targets.text: {condition} has {len(trials)} trials a session, too few for all {length} symbols."


def speller_conditions(protocol: Protocol, plans: list[Plan], rig: Rig | None) -> Iterator[ConditionSummary]:
    """Levels that are pooled have a row each, as their patterns may differ. Its counts are of someone who gets it."""
    described: dict[str, PatternStatistics] = {}  # Conditions often share a pattern, and describing it is slow.
    refresh_hz, steps = plans[0].refresh_hz, Steps(DESCRIBING_STEPS)
    flashes_of: dict[int, dict[int, list[int]]] = defaultdict(dict)
    for plan in plans:
        for trial in (trial for block in plan.blocks for trial in block.trials):
            flashes_of[id(trial.settings)].setdefault(plan.participant, []).append(len(trial.lit))
    for index, phase in enumerate(protocol.study.phases):
        for name, settings in protocol.by_phase[index].items():
            pattern, layout = settings.pattern, settings.layout
            key = repr((pattern, layout.grid))
            if key not in described:
                described[key] = describe_pattern(pattern.kind, layout.grid, steps=steps, **pattern.options(layout))
            flashes = next(iter(flashes_of[id(settings)].values()), [])
            yield ConditionSummary(
                name=name,
                phase=phase.kind,
                label=condition_label(name, phase),
                trials=len(flashes),
                flashes=sum(flashes),
                pattern=f"{pattern.kind}, suppressed" if pattern.suppress else pattern.kind,
                statistics=described[key],
                times=shown_times(settings, refresh_hz),
                safety=screen_flashes(settings, refresh_hz, rig),
            )
