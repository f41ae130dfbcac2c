"""The body's signals of all participants: the tables, the exclusions, and the measures that are tested."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analyser import Values, values_in
from ..findings.exclusions import Exclusion, by_counts
from ..findings.results import Result, Results, grouped
from .analyser import EVENT_MEASURES, SPAN_MEASURES, Scored


@dataclass(frozen=True, eq=False)
class BodyResult(Result):
    """The tables of the body's analyser."""

    body: pd.DataFrame
    body_trials: pd.DataFrame
    body_courses: pd.DataFrame
    body_traces: pd.DataFrame
    body_spans: pd.DataFrame
    body_levels: pd.DataFrame
    body_channels: pd.DataFrame
    beats: pd.DataFrame
    breaths: pd.DataFrame


def body_exclusions(results: Results) -> Iterator[Exclusion]:
    """Each signal's trials count as a component's epochs do. A non-responder may be left out of the skin's tests."""
    rules, table = results.recipe.exclude, results.of(BodyResult).body.rename(columns={"trials": "kept"})
    for (participant, measure), counts in grouped(table, ["participant", "measure"], sort=True):
        yield from by_counts(rules, participant, measure, counts, "trials")
        if rules.non_responders and counts["non_responder"].any():
            yield Exclusion(participant, measure, "non_responders", np.nan, np.nan, "too few skin responses")


def _by_unit(table: pd.DataFrame, column: str, scored: Scored) -> Values:
    table = table.dropna(subset=column)
    for unit, rows in grouped(table, scored.unit_column) if scored.unit_column else [("", table)]:
        yield scored.in_unit(unit), values_in(rows, column)


def span_values(spans: pd.DataFrame) -> Values:
    """The measures in a table of spans, such as body_levels.csv."""
    for column, scored in SPAN_MEASURES.items():
        if column in spans:
            yield from _by_unit(spans, column, scored)


def body_values(results: Results) -> Values:
    """The measures after events, and then the measures over spans."""
    found = results.of(BodyResult, included=True)
    for key, scored in EVENT_MEASURES.items() if "measure" in found.body else ():
        name, column = key.split(".")
        yield from _by_unit(found.body[found.body["measure"] == name], column, scored)
    yield from span_values(found.body_levels)
