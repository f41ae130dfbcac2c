"""What is set against what: the conditions, the events, and the tests between them."""

import itertools

import pandas as pd

from ...core.errors import InputError, closest
from ...core.notes import Note
from ...protocols.planning.analysers import analysers
from ...protocols.planning.contrasts import Pair, compared_pairs, event_names, level_pairs, split_contrasts
from ...protocols.planning.measures import find_measure, primary_pair
from ...protocols.planning.protocol import NO_FACTORS, Protocol
from ...protocols.settings.analysis import Analysis
from ..findings.results import Results
from ..stats.compare import PRIMARY, compare
from ..stats.design import Design
from ..stats.events import pairs_of
from ..stats.phases import unlike
from ..stats.table import MOST_IN_ALL_PAIRS
from .measures import measure_table


def _values(tables: dict[str, pd.DataFrame], recipe: Analysis, column: str) -> list[str]:
    """The values that a column has in the counts of epochs, or in any analyser's main tables."""
    names = ["epochs", *(name for analyser in analysers(recipe) for name in analyser.main_tables)]
    having = [tables[name] for name in names if column in tables.get(name, ())]
    return list(dict.fromkeys(value for table in having for value in table[column].dropna()))


def _events(protocol: Protocol | None, recipe: Analysis, tables: dict[str, pd.DataFrame]) -> list[str]:
    """The events that a contrast may name. One that the protocol has is no mistake, even if nobody has had it yet."""
    declared = event_names(protocol) if protocol and protocol.event_codes else []
    return list(dict.fromkeys([*_values(tables, recipe, "event"), *declared]))


def find_design(
    protocol: Protocol | None, recipe: Analysis, tables: dict[str, pd.DataFrame]
) -> tuple[Design, list[Pair]]:
    """The conditions, and the pairs of them that are compared."""
    present, events = _values(tables, recipe, "condition"), _events(protocol, recipe, tables)
    if protocol and set(present) <= set(protocol.conditions):
        factors = {name: list(factor.levels) for name, factor in protocol.study.compared.items()}
        design = Design(factors or {"condition": [NO_FACTORS]})
        planned = [(a, b) for a, b in protocol.study.analysis.contrasts]
        default = split_contrasts(planned, design.conditions, events)[0] or level_pairs(design.factors)
    else:
        design = Design.from_names(sorted(present))
        if len(present) > MOST_IN_ALL_PAIRS and not recipe.contrasts:
            raise InputError(
                f"The events name {len(present):,} conditions. Every pair is compared for at most "
                f"{MOST_IN_ALL_PAIRS}. Name the pairs under contrasts in a recipe."
            )
        default = list(itertools.combinations(design.conditions, 2))
    pairs, of_events = compared_pairs(recipe, design.conditions, events, default)
    design.check(pairs + of_events, events)
    return design, pairs


def like_pairs(results: Results) -> list[Pair]:
    """The contrasts whose sides everybody had in the same phase. Each of the others gets a note."""
    phases = results.tables["turns"].pivot(index="participant", columns="condition", values="phase")
    pairs = []
    for a, b in results.pairs:
        mixed = unlike(phases, results.design, (a, b))
        if not mixed:
            pairs.append((a, b))
            continue
        own, others = (", ".join(phases.loc[mixed[0], results.design.members(name, [])].unique()) for name in (a, b))
        text = (
            f"{a} ({own}) and {b} ({others}) are not compared in {', '.join(mixed)}, "
            "as they come from different phases, which differ by themselves."
        )
        results.notes.append(Note("design", "error", "", text))
    return pairs


def _primary_test(results: Results, measures: pd.DataFrame, of_events: list[Pair]) -> tuple[str, str, str] | None:
    """Its measure and its pair, if the recipe names one and the data have that measure."""
    recipe = results.recipe
    if not recipe.primary:
        return None
    found = find_measure(recipe.primary.measure, list(results.measures.values()))
    if found:
        pairs = pairs_of(measures[measures["measure"] == found.heading], results.pairs, of_events)
        return found.heading, *primary_pair(recipe, pairs, results.design.conditions)
    text = f'The primary test was not run, as there is no measure "{recipe.primary.measure}".'
    near = closest(recipe.primary.measure, measures["measure"].unique())
    results.notes.append(Note("design", "error", PRIMARY, f'{text} The nearest is "{near}".' if near else text))
    return None


def comparison_tables(results: Results, labels: list[str]) -> dict[str, pd.DataFrame]:
    """The tests between conditions and events, and the measures that they are made on. It adds to the notes."""
    recipe, design = results.recipe, results.design
    planned = recipe.planned_families if results.as_planned else []
    measures = measure_table(results)
    events = _events(results.protocol, recipe, results.tables)
    _, of_events = split_contrasts(recipe.named_contrasts([]), design.conditions, events)
    primary = _primary_test(results, measures, of_events)
    compared = compare(
        measures,
        design,
        results.pairs,
        event_pairs=of_events,
        participants=labels,
        planned=planned,
        margins=recipe.equivalence,
        against_zero=[measure.heading for measure in results.measures.values() if measure.against_zero],
        primary=primary,
    )
    if primary and PRIMARY not in set(compared.tests["status"]):
        measure, a, b = primary
        text = f"The primary test was not run, as {measure} has no test of {a} against {b}."
        results.notes.append(Note("design", "error", PRIMARY, text))
    if (results.pairs or of_events) and "planned" in recipe.model_fields_set:
        for family in sorted(set(planned) - set(compared.tests["family"])):
            results.notes.append(Note("design", "warning", family, f'The planned tests of "{family}" have no data.'))
    return {"tests": compared.tests, "measures": measures, "anova": compared.anova, "order": compared.order}
