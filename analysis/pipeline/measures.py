"""From the result tables to one number for each participant, condition and measure: what is tested."""

from collections.abc import Iterator

import pandas as pd

from ...core.notes import Note
from ...protocols.planning.measures import (
    BEHAVIOUR_MEASURES,
    COLUMN_MEASURES,
    DETECTION_MEASURES,
    ONLINE_FAMILIES,
    PEAK_MEASURES,
    accuracy_measures,
    behaviour_family,
)
from ...protocols.settings.analysis import MAIN_VARIANT, Analysis
from ..behaviour.tables import answer_values
from ..body.measures import body_measure_rows
from ..erp.measures import MEASURES, measure_name
from ..stats.design import Design
from ..stats.phases import in_shared_phases

WHO = ["participant", "condition"]
COLUMNS = [*WHO, "family", "measure", "value"]


def main_variant(table: pd.DataFrame) -> pd.DataFrame:
    """A table without the rows of other variants."""
    return table[table["variant"] == MAIN_VARIANT] if "variant" in table else table


def _named(table: pd.DataFrame, family: str, measure: str | pd.Series, column: str) -> pd.DataFrame:
    """One column of a table as a measure. If the table has a column `event`, so has the measure."""
    keys = [*WHO, "event"] if "event" in table else WHO
    return table[keys].assign(family=family, measure=measure, value=table[column].astype(float))


def _accuracies(tables: dict[str, pd.DataFrame], recipe: Analysis, notes: list[Note]) -> Iterator[pd.DataFrame]:
    accuracy = main_variant(tables["accuracy"])
    if not len(accuracy):
        return
    most = int(accuracy.groupby(WHO)["sequences"].max().min())
    for name, (count, unit) in accuracy_measures(recipe, most).items():
        table = accuracy if unit == "sequences" else tables["accuracy_by_flashes"]
        if not (table[unit] == count).any():
            notes.append(Note("decoding", "warning", "", f"There is no {name}: no trial is that long."))
        yield _named(table[table[unit] == count], "accuracy", name, "accuracy")


def _by_phase(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Phases stand apart if somebody had a condition in several. The keys are endings for the measures' names."""
    if "phase_number" in table and table.duplicated(WHO).any():
        return {f" in phase {number}": part for number, part in table.groupby("phase_number")}
    return {"": table}


def _column_means(table: pd.DataFrame, family: str, columns: dict[str, str]) -> Iterator[pd.DataFrame]:
    """A measure for each of `columns`. Of rates only the best row counts, and of online phases only copy spelling."""
    if "best" in table:
        table = table[table["best"]]
    if "phase" in table:
        table = table[table["phase"] == "copy"]
    for ending, part in _by_phase(table).items():
        means = part.groupby(WHO, sort=False)[list(columns)].mean().reset_index()
        for column, measure in columns.items():
            yield _named(means, family, measure + ending, column)


def _like_answers(answers: pd.DataFrame) -> pd.DataFrame:
    """Of each participant's answers to a question: those from the phases that every condition has, if there are any."""
    keep = pd.Series(True, answers.index)
    for _, asked in answers.groupby(["participant", "question"]):
        shared = in_shared_phases(asked)
        if shared.any():
            keep[asked.index] = shared
    return answers[keep]


def _components(table: pd.DataFrame, recipe: Analysis) -> Iterator[pd.DataFrame]:
    """Each component's own measure is in the family "components", and its other four in "component details"."""
    for name, component in recipe.components.items():
        rows = table[table["component"] == name]
        for measure, column in MEASURES.items():
            family = "components" if measure == component.measure else "component details"
            yield _named(rows, family, measure_name(name, measure), column)


def tested_against_zero(recipe: Analysis) -> list[str]:
    """The components' mean amplitudes. A peak is above zero even in noise, and a latency has no zero to test."""
    return [measure_name(name, "mean amplitude") for name in recipe.components]


def _measures(tables: dict[str, pd.DataFrame], recipe: Analysis, notes: list[Note]) -> Iterator[pd.DataFrame]:
    if "components" in tables:
        yield from _components(tables["components"], recipe)
    yield from body_measure_rows(tables)
    yield from _accuracies(tables, recipe, notes)
    for name, columns in (("behaviour", BEHAVIOUR_MEASURES), ("detection", DETECTION_MEASURES)):
        for column, measure in columns.items() if name in tables else []:
            yield _named(tables[name], behaviour_family(column, recipe), measure, column)
    for family, columns in COLUMN_MEASURES.items():
        table = main_variant(tables.get(family, pd.DataFrame()))
        if len(table):
            yield from _column_means(table, family, columns)
    if "answers" in tables:
        yield answer_values(_like_answers(tables["answers"])).assign(family="answers")
    peaks = tables["peaks"][tables["peaks"]["wave"] == recipe.peaks.tested]
    for column, (family, measure) in PEAK_MEASURES.items():
        yield _named(peaks, family, peaks["channel"] + " " + peaks["polarity"] + f" {measure}", column)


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


def measure_table(tables: dict[str, pd.DataFrame], recipe: Analysis, design: Design, notes: list[Note]) -> pd.DataFrame:
    """`COLUMNS` and `phase`; `event` if any measure is an event's; and `position` where order effects can be sought.

    What cannot be measured goes to `notes`.
    """
    table = pd.concat(list(_measures(tables, recipe, notes)), ignore_index=True)
    table = table[[*COLUMNS, "event"] if "event" in table else COLUMNS]
    turns = tables["turns"]
    table = table.dropna(subset="value").merge(_positions(turns, design), how="left", on=WHO)
    table = table.merge(turns[[*WHO, "phase"]], how="left", on=WHO)
    table.loc[table["family"].isin(ONLINE_FAMILIES), "phase"] = "copy"
    return table
