"""Mistakes in the primary test: it must be one that the study can run."""

import itertools
from collections.abc import Iterator

from ...core.errors import suggestion
from ..planning.contrasts import event_names, split_contrasts
from ..planning.measures import (
    PEAK_MEASURES,
    event_measures,
    expected_measures,
    find_measure,
    has_zero,
    primary_pair,
    primary_pairs,
)
from ..planning.protocol import Protocol
from ..settings.analysis import ZERO
from .consistency import Finding, contrast_findings
from .named_events import event_contrast_findings

_AT = ("analysis", "primary")


def _unknown_measure(written: str, protocol: Protocol) -> str:
    analysis = protocol.study.analysis
    families = expected_measures(protocol)
    if written.casefold() in families:
        listed = ", ".join(families[written.casefold()][:8])
        return f'"{written}" is a family of tests. Name one of its measures, such as: {listed}.'
    of_peaks = [] if analysis.peaks.channels else [family for family, _ in PEAK_MEASURES.values()]
    known = itertools.chain(
        analysis.components, *(names for family, names in families.items() if family not in of_peaks)
    )
    return f'"{written}" is no component, and no measure of this study. {suggestion(written, known)}'


def primary_findings(protocol: Protocol) -> Iterator[Finding]:
    """What is wrong with the primary test of a protocol that is sound otherwise."""
    analysis = protocol.study.analysis
    if not analysis.primary:
        return
    written = analysis.primary.measure
    # Where the peaks of every channel are measured, a name may begin with any.
    found = find_measure(written, analysis, expected_measures(protocol, analysis.peaks.channels or written.split()[:1]))
    if not found:
        yield (*_AT, "measure") if analysis.primary.contrast else _AT, _unknown_measure(written, protocol)
        return
    conditions = list(protocol.conditions)
    one, other = primary_pair(analysis, primary_pairs(protocol), conditions)
    at = (*_AT, "contrast") if analysis.primary.contrast else _AT
    is_level = any(other in factor.levels for factor in protocol.study.factors.values())
    if split_contrasts([(one, other)], conditions, event_names(protocol))[1] and other != ZERO:
        events = event_measures(protocol).get(found[1])
        if events is None:
            yield at, f"{found[1]} is not measured for each event. Compare conditions, or choose another measure."
        else:
            yield from event_contrast_findings(at, [one, other], protocol, list(events))
    elif other != ZERO or is_level:
        if analysis.primary.contrast:
            yield from contrast_findings(at, [one, other], protocol.study.compared, conditions)
    elif not has_zero(found[1], analysis):
        yield at, "Only a component's mean amplitude is tested against zero. Any other needs two conditions or events."
    elif one not in conditions:
        yield at, f'"{one}" is no condition. {suggestion(one, conditions)}'
