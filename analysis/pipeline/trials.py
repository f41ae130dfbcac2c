"""trials.csv: a row for each event that was presented, with every analyser's single-trial values."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.tables import column_name
from ...records.events.event_table import (
    EVENT_MARKER_COLUMNS,
    LIST_PREFIX,
    ONLY_OURS,
    RESPONSE_COLUMNS,
    table_column,
    with_columns,
)
from ..findings.exclusions import EVERYTHING
from ..findings.participant import Job, Part, Person
from ..findings.prepared import Prepared
from ..preprocessing.events import lags_s
from ..reading.recording import BEFORE_ONSET, EVENT_COLUMNS, EVENT_TABLE, FLASH_TABLE, LOG_UNIT, UNTIMED
from ..reading.sources import Source, entity
from .personal import without_personal

FIRST = ["session", "task", "file", "condition", "phase", "block", "trial", "event", "onset_s"]
LEFT_OUT = "left_out"
SCOPES = "trial_scopes"
"""A table that is never saved. It tells which component or signal each column of trials.csv belongs to."""
_OF_READING = [*EVENT_COLUMNS, "block", "trial", "stored", "lost", "simulated", BEFORE_ONSET, "lag", LEFT_OUT]
_OF_READING += [LOG_UNIT, UNTIMED, "timing"]
_OF_SESSIONS = [*EVENT_MARKER_COLUMNS, *ONLY_OURS, *RESPONSE_COLUMNS, "status", "unsuppressed", "sample", "value"]
"""Columns of Flashbook's own event tables that trials.csv lacks, or has in another form."""
_OF_RESPONSES = ["marker", "named", "expected", "response", "outcome", "correct", "rating"]
"""Columns of trials.csv whose names a component could have too."""
RESPONSE_TO = "response_to"
_GIVEN_BY = dict.fromkeys(["response", "outcome", "rt_ms"], "response") | dict.fromkeys(
    ["expected", "correct"], "correct"
)
_GIVEN_BY["rating"] = "rating"
"""For each column of the response in trials.csv, the column of the event table whose rule it follows."""


@dataclass(eq=False)
class Presented:
    """The events of one recording, while the analysers work on its participant."""

    rows: pd.DataFrame
    """The columns that say what each event was, indexed as the recording's events are."""
    listed: pd.DataFrame
    """The columns that the user has named, with the same index."""
    is_response: pd.Series
    row_ids: pd.Index
    """For each row of `Prepared.events`, its index in `rows`."""
    parts: dict[str, Part]
    """What each analyser keeps of the recording, by the analyser's name."""
    givers: dict[str, pd.Series]
    """For a column of the response: the rows that have it from another event of their trial, each with that event."""


def _joined(first: pd.Series, second: pd.Series) -> pd.Series:
    """Two columns of texts as one. Where both have a text, a semicolon stands between the two."""
    return (first + "; " + second).fillna(first).fillna(second)


def _recipe_names(prepared: Prepared, index: pd.Index) -> pd.Series:
    """All the names that the recipe's `events` give to each event."""
    names = pd.Series(index=index, dtype="str")
    for name in prepared.recipe.events:
        with contextlib.suppress(InputError):  # An analyser that needs the event has already refused the file.
            found = prepared.finder.row_ids[prepared.finder.find(name)]
            names = _joined(names, pd.Series(name, found, dtype="str").reindex(index))
    return names


def _listed(every: pd.DataFrame, prepared: Prepared, job: Job, *, is_ours: bool) -> pd.DataFrame:
    """The factors and the columns of the list. Of another lab's table, these are all columns that are not personal."""
    listed = every.drop(columns=_OF_READING + (_OF_SESSIONS if is_ours else []), errors="ignore")
    if not ((is_ours and job.task) or (every["source"] == EVENT_TABLE).all()):
        listed = without_personal(listed, prepared.recipe, prepared.notes)
    # A compared factor that has no column of its own has its level in the name of the condition.
    levels = every["condition"].str.split("/")
    columns = {table_column(factor): levels.str[place] for place, factor in enumerate(job.compared)}
    known = set(map(column_name, listed))
    return listed.assign(**{name: column for name, column in columns.items() if column_name(name) not in known})


def presented_events(
    every: pd.DataFrame, prepared: Prepared, parts: dict[str, Part], source: Source, job: Job
) -> Presented:
    """Describe the events of a recording. `every` has them all, as `vet_events` returns them."""
    recording, named = prepared.recording, _recipe_names(prepared, every.index)
    is_ours = bool(every["source"].isin([FLASH_TABLE, EVENT_TABLE]).all())
    onsets_s = np.nan if UNTIMED in every else recording.seconds(every["onset"].to_numpy(float))
    task = entity(source.path, "task") or job.task
    rows = every.reindex(columns=FIRST).assign(
        session=source.session,
        task=every["condition"].map({name: job.task_of(name) or task for name in every["condition"].unique()}),
        file=recording.name,
        event=every["flash"].fillna(every["name"]),
        onset_s=onsets_s - every[BEFORE_ONSET].fillna(0) if BEFORE_ONSET in every else onsets_s,
    )
    if is_ours:
        rows = rows.join(every.filter(["expected", "response"]))
    else:
        first_name = named.str.replace("; .*", "", regex=True)
        rows = rows.assign(event=every["flash"].fillna(first_name).fillna(every["name"]), marker=every["name"])
    if prepared.recipe.events:
        rows["named"] = named
    if (every["source"] == FLASH_TABLE).all() and "response_time" in every:  # No analyser scores single flashes.
        rows["rt_ms"] = (1000 * (every["response_time"].astype(float) - lags_s(every))).round(5)
    rows[LEFT_OUT] = every[LEFT_OUT].astype("str")
    listed = _listed(every, prepared, job, is_ours=is_ours)
    ids, givers = prepared.finder.row_ids, {}
    for column in set(_GIVEN_BY.values()):
        found = prepared.finder.givers(column)
        is_shared = (found >= 0) & (found != np.arange(len(found)))
        givers[column] = pd.Series(ids[found[is_shared]], ids[is_shared])
    return Presented(rows, listed, every["is_response"].astype(bool), ids, parts, givers)


def _with_trials_responses(rows: pd.DataFrame, givers: dict[str, pd.Series]) -> pd.DataFrame:
    """Give each event its trial's response. `response_to` names the event that took it, and that alone is scored."""
    for column in rows.columns.intersection(list(_GIVEN_BY)):
        own = givers[_GIVEN_BY[column]]
        if len(own):
            rows[column] = rows[column].where(rows[column].notna(), rows[column][own].set_axis(own.index))
    if len(own := givers["response"]) and "response" in rows:
        rows[RESPONSE_TO] = rows["event"][own].set_axis(own.index)
    return rows


def _scopes(presented: Presented) -> Iterable[tuple[str, pd.DataFrame]]:
    """What the analysers give for single trials, indexed as `presented.rows` is."""
    for part in presented.parts.values():
        for scope, table in part.trials.items():
            table = table[~table.index.duplicated()]
            yield scope, table.set_axis(presented.row_ids[table.index])


def _with_values(presented: Presented, person: Person) -> pd.DataFrame:
    """One recording's rows with the analysers' values and reasons. A value is empty where its event does not count."""
    rows = presented.rows.copy()
    of_row = rows.pop(LEFT_OUT)
    is_analysed = pd.MultiIndex.from_frame(rows[["condition", "phase"]]).isin(person.analysed)
    has_other_phase = rows["condition"].isin({condition for condition, _ in person.analysed}) & ~is_analysed
    of_row = of_row.mask(of_row.isna() & has_other_phase, "another phase is analysed")
    if "rt_ms" in rows:  # The reaction times to flashes, which no analyser gives.
        rows["rt_ms"] = rows["rt_ms"].where(of_row.isna())
        person.findings.add(SCOPES, pd.DataFrame({"scope": ["rt_ms"], "column": ["rt_ms"]}))
    of_scopes, is_used = pd.Series(index=rows.index, dtype="str"), pd.Series(False, rows.index)
    for scope, table in _scopes(presented):
        is_own = rows.index.isin(table.index)
        table = with_columns(table, [LEFT_OUT]).reindex(rows.index)
        is_passed_over = ~is_own & rows["event"].isin(rows["event"][is_own].unique())
        reasons = table.pop(LEFT_OUT).astype("str").mask(is_passed_over, "not selected")
        if scope in _OF_RESPONSES:
            table = table.rename(columns={scope: f"{scope}_value"})
        if "response" in table:  # What was pressed is told even of a trial that is left out.
            rows["response"] = table.pop("response").fillna(rows.get("response", np.nan))
        table = table.rename(columns={name: f"{name}_value" for name in (*FIRST, "participant", "simulated")})
        rows = rows.assign(**table.where(reasons.isna() & of_row.isna(), axis=0))
        of_scopes, is_used = _joined(of_scopes, f"{scope}: " + reasons), is_used | is_own
        person.findings.add(SCOPES, pd.DataFrame({"scope": scope, "column": list(table)}))
    rows, left_out = _with_trials_responses(rows, presented.givers), of_row.fillna(of_scopes)
    rows[LEFT_OUT] = left_out.mask(left_out.isna() & ~is_used, "no analyser uses this event")
    return rows[is_used | ~presented.is_response]


def add_trials(recordings: list[Presented], person: Person) -> None:
    """Add one participant's rows of trials.csv, once every analyser has finished with that participant."""
    tables = [_with_values(presented, person) for presented in recordings]
    taken = {"participant", "simulated", "excluded", "counterbalancing"}
    taken |= {name.casefold() for table in tables for name in table}
    for presented, rows in zip(recordings, tables, strict=True):
        if rows["trial"].isna().all():
            rows = rows.assign(trial=np.arange(len(rows)) + 1)
        listed, names = presented.listed.loc[rows.index], {}
        for name in listed:  # A user's column has its own name again, unless this table needs that name.
            bare = name.removeprefix(LIST_PREFIX)
            is_taken = bare.casefold() in taken or (bare != name and bare in listed)
            names[name] = LIST_PREFIX + bare if is_taken else bare
        table = pd.concat([rows[FIRST], listed.rename(columns=names), rows.drop(columns=FIRST)], axis=1)
        person.findings.add("trials", table.loc[:, ~table.columns.duplicated()].copy())


def with_exclusions(trials: pd.DataFrame, scopes: pd.DataFrame, exclusions: pd.DataFrame) -> pd.DataFrame:
    """Empty the values that an exclusion rule takes out, and give those rows the reason. `left_out` comes last."""
    trials = trials.assign(**{LEFT_OUT: trials.pop(LEFT_OUT)})
    for (participant, scope), own in exclusions.groupby(["participant", "component"], sort=False):
        columns = list((scopes if scope == EVERYTHING else scopes[scopes["scope"] == scope])["column"].unique())
        is_out = trials["participant"] == participant
        if scope != EVERYTHING and columns:
            is_out &= trials[columns].notna().any(axis=1)
        reason = f"participant excluded by the rule {own['rule'].iloc[0]}"
        reasons = pd.Series(reason if scope == EVERYTHING else f"{scope}: {reason}", trials.index, dtype="str")
        trials[LEFT_OUT] = _joined(trials[LEFT_OUT], reasons.where(is_out))
        trials[columns] = trials[columns].mask(is_out, axis=0)
    return trials
