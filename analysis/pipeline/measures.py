"""measures.csv: one number for each participant, condition and measure. These numbers are what is tested."""

import itertools
from dataclasses import replace

import pandas as pd

from ...protocols.planning.analysers import analysers
from ...protocols.settings.analysis import families
from ..findings.results import Results
from ..stats.design import Design

WHO = ["participant", "condition"]
COLUMNS = [*WHO, "family", "measure", "value"]


def _positions(turns: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Each condition's place in its participant's order, where conditions or a factor's levels came one by one."""
    parts = turns["condition"].str.split("/")
    levels_by_factor = [parts.str[index] for index in range(len(design.factors))]
    for key in [turns["condition"], *levels_by_factor]:
        spans = turns.groupby([turns["participant"], key.rename("key")]).agg({"first": "min", "last": "max"})
        spans = spans.sort_values("first")
        by_participant = spans.groupby("participant")
        interleaved = (spans["first"] < by_participant["last"].shift()).any()
        if not interleaved:
            places = (by_participant.cumcount() + 1).reindex(pd.MultiIndex.from_arrays([turns["participant"], key]))
            return turns[WHO].assign(position=places.to_numpy())
    return turns[WHO]


def measure_table(results: Results) -> pd.DataFrame:
    """Ask every analyser for its values, and enter their measures in `results.measures`.

    The table has `COLUMNS` and `phase`, `event` if any measure is taken per event, and `position` where order effects
    can be sought.
    """
    found = [
        (replace(measure, family=measure.family or analyser.name), rows)
        for analyser in analysers(results.recipe)
        for measure, rows in analyser.values(results)
    ]
    found.sort(key=lambda pair: families()[pair[0].family].order)
    results.measures.update({(each.family, each.heading): each for each, rows in found if rows["value"].notna().any()})
    parts = []
    for name, own in itertools.groupby(found, lambda pair: pair[0].family):
        part = pd.concat(rows.assign(family=name, measure=measure.heading) for measure, rows in own)
        parts.append(part.sort_index() if families()[name].is_interleaved else part)
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)
    table = table[[*COLUMNS, "event"] if "event" in table else COLUMNS]
    turns = results.tables["turns"]
    table = table.dropna(subset="value").merge(_positions(turns, results.design), how="left", on=WHO)
    table = table.merge(turns[[*WHO, "phase"]], how="left", on=WHO)
    for family in families().values():
        if family.phase:
            table.loc[table["family"] == family.name, "phase"] = family.phase
    return table
