"""Mistakes in the primary test: it must be one that the study can run."""

from collections.abc import Iterator

from ...core.errors import suggestion
from ..planning.analysers import analysers
from ..planning.contrasts import event_names, split_contrasts
from ..planning.measures import event_cells, expected_measures, primary_measure, primary_pair, primary_pairs
from ..planning.protocol import Protocol
from ..settings.analysis import ZERO
from .consistency import Finding, contrast_findings
from .named_events import event_contrast_findings

_AT = ("analysis", "primary")


def _unknown_measure(written: str, protocol: Protocol) -> str:
    measures = expected_measures(protocol)
    if in_family := [measure.label for measure in measures if measure.family == written.casefold()]:
        return f'"{written}" is a family of tests. Name one of its measures, such as: {", ".join(in_family[:8])}.'
    unsure = {
        each.family for one in analysers(protocol.study.analysis) for each in one.possible_measures(written, protocol)
    }
    known = [measure.short_name for measure in measures if measure.short_name]
    known += [measure.label for measure in measures if measure.family not in unsure]
    return f'"{written}" is no component, and no measure of this study. {suggestion(written, known)}'


def primary_findings(protocol: Protocol) -> Iterator[Finding]:
    """What is wrong with the primary test of a protocol that is sound otherwise."""
    analysis = protocol.study.analysis
    if not analysis.primary:
        return
    written = analysis.primary.measure
    found = primary_measure(protocol)
    if not found:
        yield (*_AT, "measure") if analysis.primary.contrast else _AT, _unknown_measure(written, protocol)
        return
    conditions = list(protocol.conditions)
    one, other = primary_pair(analysis, primary_pairs(protocol), conditions)
    at = (*_AT, "contrast") if analysis.primary.contrast else _AT
    is_level = any(other in factor.levels for factor in protocol.study.factors.values())
    if split_contrasts([(one, other)], conditions, event_names(protocol))[1] and other != ZERO:
        events = event_cells(protocol).get(found.id)
        if events is None:
            yield at, f"{found.label} is not measured for each event. Compare conditions, or choose another measure."
        else:
            yield from event_contrast_findings(at, [one, other], protocol, list(events))
    elif other != ZERO or is_level:
        if analysis.primary.contrast:
            yield from contrast_findings(at, [one, other], protocol.study.compared, conditions)
    elif not found.against_zero:
        yield at, "Only a component's mean amplitude is tested against zero. Any other needs two conditions or events."
    elif one not in conditions:
        yield at, f'"{one}" is no condition. {suggestion(one, conditions)}'
