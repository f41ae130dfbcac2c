"""What a study will measure, and so which tests it will run. The analysers are asked for their measures."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ..settings.analysis import ZERO, Analysis, families
from .analysers import Cells, Measure, analysers
from .contrasts import Pair, all_contrasts, event_contrasts
from .protocol import Protocol


def plain_name(written: str) -> str:
    """A measure's name as a user typed it, in lower case and without the unit ms or µV."""
    return " ".join(re.sub(r"\((ms|[µμu]v)\)", "", written, flags=re.IGNORECASE).casefold().split())


def loose_name(written: str) -> str:
    """A measure's name as a user typed it, in lower case, without any unit, and with spaces for underscores."""
    return plain_name(written.partition("(")[0].replace("_", " "))


def find_measure(written: str, measures: Sequence[Measure]) -> Measure | None:
    """The measure that a name stands for: by its label or short name, or else by an alias. Case and unit are free."""
    plain, loose = plain_name(written), loose_name(written)
    found = [each for each in measures if each.short_name and plain == plain_name(each.short_name)]
    found += [each for each in measures if plain == plain_name(each.heading)]
    found += [each for each in measures if loose in (plain_name(each.label), *each.aliases)]
    return found[0] if found else None


def expected_measures(protocol: Protocol) -> list[Measure]:
    """The measures that a complete study will have, in the order of measures.csv."""
    declared = (each for analyser in analysers(protocol.study.analysis) for each in analyser.declared(protocol))
    return sorted(declared, key=lambda measure: families()[measure.family].order)


def event_cells(protocol: Protocol) -> dict[str, Cells]:
    """For the id of each measure that is taken per event: its events, and the conditions in which they come."""
    return {key: cells for each in analysers(protocol.study.analysis) for key, cells in each.cells(protocol).items()}


def primary_measure(protocol: Protocol) -> Measure | None:
    """The measure of the primary test, if the protocol names one that the study can have."""
    analysis = protocol.study.analysis
    if not analysis.primary:
        return None
    written = analysis.primary.measure
    possible = [each for analyser in analysers(analysis) for each in analyser.possible_measures(written, protocol)]
    return find_measure(written, expected_measures(protocol) + possible)


def primary_pair(analysis: Analysis, pairs: Sequence[Pair], conditions: Sequence[str]) -> Pair:
    """The primary test's own contrast; or else the first of `pairs`; or else the one condition against zero."""
    if analysis.primary and analysis.primary.contrast:
        return analysis.primary.contrast[0], analysis.primary.contrast[1]
    return pairs[0] if pairs else (conditions[0], ZERO)


def _pairs(protocol: Protocol) -> defaultdict[str, list[Pair]]:
    """For the id of any measure, the pairs that the measure is compared between."""
    of_conditions, of_events = all_contrasts(protocol)
    pairs = {key: event_contrasts(cells, of_conditions, of_events) for key, cells in event_cells(protocol).items()}
    return defaultdict(lambda: of_conditions, pairs)


def primary_pairs(protocol: Protocol) -> list[Pair]:
    """The pairs that the measure of the primary test is compared between."""
    measure = primary_measure(protocol)
    return _pairs(protocol)[measure.id if measure else ""]


def family_sizes(protocol: Protocol) -> dict[str, int]:
    """The number of tests that Holm's correction will run over, in each family. The primary test is in none."""
    pairs = _pairs(protocol)
    sizes: dict[str, int] = defaultdict(int)
    for measure in expected_measures(protocol):
        sizes[measure.family] += len(pairs[measure.id]) + measure.against_zero * len(protocol.conditions)
    if primary := primary_measure(protocol):
        sizes[primary.family] -= 1
    return dict(sizes)


def deciding_tests(protocol: Protocol, measure: str | None = None) -> tuple[int, str]:
    """How many tests the correction of a study's answer will run over, and what they are, in words.

    That is its primary test, or else its largest planned family. For a `measure`, it is that measure's test.
    """
    analysis = protocol.study.analysis
    sizes = family_sizes(protocol)
    asked = find_measure(measure, expected_measures(protocol)) if measure else None
    if measure and not asked:
        return 1, f'a single test, as the protocol has no measure "{measure}"'
    if analysis.primary and (not asked or asked == primary_measure(protocol)):
        a, b = primary_pair(analysis, primary_pairs(protocol), list(protocol.conditions))
        return 1, f"the primary test: {analysis.primary.measure}, {a} against {b}"
    candidates = [asked.family] if asked else analysis.planned_families
    family = max(candidates, key=lambda name: sizes.get(name, 0), default="")
    count = sizes.get(family, 0)
    if count > 1:
        return count, f'one of the {count} tests of "{family}", with Holm\'s correction'
    return 1, f'the one test of "{family}"' if count else "a single test, though the protocol plans none"
