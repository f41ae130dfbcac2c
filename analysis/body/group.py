"""The body's signals of all participants: the tables, the exclusions, and the measures that are tested."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analyser import Values, values_in
from ..findings.exclusions import Exclusion, by_counts
from ..findings.results import Result, Results, grouped
from .declared import Scored
from .settings import Body
from .signals import signals_of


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


def _by_unit(table: pd.DataFrame, scored: Scored) -> Values:
    table = table.dropna(subset=scored.column)
    for unit, rows in grouped(table, scored.unit_column) if scored.unit_column else [("", table)]:
        yield scored.in_unit(unit), values_in(rows, scored.column)


def span_values(spans: pd.DataFrame, body: Body) -> Values:
    """The measures in a table of spans, such as body_levels.csv."""
    for scored in (scored for signal in signals_of(body) for scored in signal.over_spans):
        if scored.column in spans:
            yield from _by_unit(spans, scored)


def body_values(results: Results) -> Values:
    """The measures after events, and then the measures over spans."""
    found, body = results.of(BodyResult, included=True), results.recipe.section(Body)
    for signal in signals_of(body) if "measure" in found.body else ():
        for scored in signal.after_events:
            yield from _by_unit(found.body[found.body["measure"] == signal.measure], scored)
    yield from span_values(found.body_levels, body)
