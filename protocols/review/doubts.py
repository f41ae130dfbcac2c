"""What a protocol may mean, but seldom does. `check` warns of it."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from ...core.section import Section
from ...core.units import Duration
from ..planning.analysers import analysers
from ..planning.measures import expected_measures, primary_pairs
from ..planning.protocol import Protocol
from ..settings.procedure import Settings
from ..settings.study import TIERS


def _as_shown(settings: Settings, refresh_hz: float) -> list[object]:
    """Every value of a condition, with durations in frames."""
    values: list[object] = []
    for _, section in settings:
        if isinstance(section, Section):
            values += vars(section).values()
        else:
            values.append(section)
    return [value.frames(refresh_hz) if isinstance(value, Duration) else value for value in values]


def _shown_alike(protocol: Protocol, refresh_hz: float) -> Iterator[str]:
    """Sessions may differ outside the screen, and online conditions in their decoders. Pooled levels need not."""
    factors = protocol.study.factors
    for index, (phase, conditions) in enumerate(zip(protocol.study.phases, protocol.by_phase, strict=True)):
        if phase.kind == "practice":
            continue
        shown = {name: _as_shown(settings, refresh_hz) for name, settings in conditions.items()}
        for name, listed in protocol.trial_lists[index].items():
            shown[name] += [(id(each.screen), each.answers) for each in listed.screens]  # Equal screens are one object.
        apart = [
            name
            for name, factor in factors.items()
            if factor.tier == "sessions" or name in phase.matching or not factor.is_compared
        ]
        comparable = defaultdict(list)
        for name in shown:
            levels = protocol.levels(name)
            comparable[phase.start(levels), *(levels[factor] for factor in apart)].append(name)
        pairs = (pair for names in comparable.values() for pair in itertools.combinations(names, 2))
        if alike := next(((one, other) for one, other in pairs if shown[one] == shown[other]), None):
            yield f"In the {phase.kind} phase, {alike[0]} and {alike[1]} are shown alike at {refresh_hz:g} Hz."


def _mixed_orders(protocol: Protocol) -> Iterator[str]:
    for tier in TIERS[1:]:
        methods = {factor.balance for factor in protocol.study.factors.values() if factor.tier == tier}
        if len(methods - {"shuffled"}) > 1:
            yield (
                f"The factors that vary between {tier} differ in their balance. So the later ones are balanced by "
                "position, but not by which level follows which. Give them the same balance, or different scales."
            )


def _foreseeable(protocol: Protocol) -> Iterator[str]:
    for name, factor in protocol.planned_factors.items():
        if factor.tier == "trials" and factor.balance != "shuffled" and len(factor.levels) > 1:
            yield (
                f'factors.{name}.balance: with "{factor.balance}" the levels repeat in a pattern from trial to trial, '
                'which a participant can learn to foresee. Write "shuffled" unless that is meant.'
            )


def _empty_plans(protocol: Protocol) -> Iterator[str]:
    analysis = protocol.study.analysis
    measured = {measure.family for measure in expected_measures(protocol)}
    for family in analysis.planned:
        if "planned" in analysis.model_fields_set and family not in measured:
            yield f'analysis.planned: this study has nothing to test under "{family}".'
    pairs = primary_pairs(protocol)
    if analysis.primary and not analysis.primary.contrast and len(pairs) > 1:
        first = ", ".join(pairs[0])
        yield f'analysis.primary: it takes the first of {len(pairs)} contrasts. Say which, like "contrast: [{first}]".'


def doubts(protocol: Protocol, refresh_hz: float) -> list[str]:
    """A sentence on each setting that is allowed, but is seldom meant."""
    return [
        *_shown_alike(protocol, refresh_hz),
        *_mixed_orders(protocol),
        *_foreseeable(protocol),
        *_empty_plans(protocol),
        *(text for analyser in analysers(protocol.study.analysis) for text in analyser.warnings(protocol)),
    ]
