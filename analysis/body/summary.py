"""One participant's trials and spans, by condition and event."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.notes import Note
from ..findings.participant import Part, Person, events_of, in_phases
from ..preprocessing.losses import LOST, PRESENTED
from .heart.variability import matched_sdnn
from .scores import INCOMPLETE, KEPT, LOST_BY_RESPONSE
from .settings import Body
from .signals import signals_of
from .skin.scorer import transformed
from .skin.settings import Skin
from .skin.windows import end_alike
from .startle.scorer import t_scores
from .startle.settings import Startle

CELL = ["condition", "event", "measure"]
MOST_DRAWN = 240
"""The most trials of one participant and signal that the report draws."""
_TRIAL_COLUMNS = [
    *["file", "condition", "phase", "block", "trial", "onset_s", "event", "measure", "status", "value", "unit"],
    *["baseline", "level", "responded", "latency_s", "peak_s", "mended", "depth_change", "transformed", "t_score"],
]


def _once(trials: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A signal's kept trials, of which one that has several names counts once."""
    own = trials[(trials["measure"] == measure) & (trials["status"] == KEPT)]
    return own.drop_duplicates(["place", "onset_s"])


def with_scores(trials: pd.DataFrame, body: Body) -> pd.DataFrame:
    """Add what needs all of a participant's trials: T scores, and the `score` that is averaged, in `score_unit`."""
    trials = trials.assign(score=trials["value"], score_unit=trials["unit"].astype("str"))
    is_skin = trials["measure"] == Skin.MEASURE
    if body.skin and (body.skin.range_correct or body.skin.transform != "none"):
        trials["transformed"], unit = transformed(trials["value"][is_skin], body.skin)
        trials.loc[is_skin, "score"], trials.loc[is_skin, "score_unit"] = trials["transformed"], unit
    blinks = _once(trials, Startle.MEASURE)
    if len(blinks):
        scores = blinks[["place", "onset_s", "measure"]].assign(t_score=t_scores(blinks["value"]))
        trials = trials.merge(scores, how="left", on=["place", "onset_s", "measure"])
    return trials


def is_non_responder(trials: pd.DataFrame, body: Body) -> bool:
    """Whether the skin could be scored, and gave too few responses."""
    scored = _once(trials, Skin.MEASURE)
    return bool(body.skin and len(scored) and scored["responded"].sum() < body.skin.responder)


def _cell(trials: pd.DataFrame) -> dict[str, object]:
    kept = trials[trials["status"] == KEPT].reindex(columns=[*_TRIAL_COLUMNS, "score"])
    incomplete, lost = (int((trials["status"] == status).sum()) for status in (INCOMPLETE, LOST_BY_RESPONSE))
    responses = kept[kept["responded"] == 1]
    return {
        "value": kept["score"].mean(),
        "unit": next(iter(trials["score_unit"].dropna()), None),
        "trials": len(kept),
        "sme": kept["score"].sem(),
        "rejected": len(trials) - len(kept) - incomplete - lost,
        "incomplete": incomplete,
        "amplitude": responses["score"].mean(),
        "probability": kept["responded"].mean(),
        "latency_s": responses["latency_s"].mean(),
        "t_score": kept["t_score"].mean(),
        "depth_change": kept["depth_change"].mean(),
        PRESENTED: len(trials),
        LOST: lost,
    }


def body_table(trials: pd.DataFrame, body: Body, order: list[str]) -> pd.DataFrame:
    """body.csv, with events in the `order` given, or else by name. A value counts no response as 0."""
    rows = [dict(zip(CELL, cell, strict=True)) | _cell(own) for cell, own in trials.groupby(CELL, sort=False)]
    table = pd.DataFrame(rows).astype({"unit": "str"})
    ranks = {
        "measure": list(table["measure"].unique()),
        "condition": list(table["condition"].unique()),
        "event": list(dict.fromkeys([*order, *sorted(table["event"])])),
    }
    table = table.sort_values(list(ranks), key=lambda column: column.map(ranks[str(column.name)].index))
    return table.assign(non_responder=(table["measure"] == Skin.MEASURE) & is_non_responder(trials, body))


def course_table(trials: pd.DataFrame) -> pd.DataFrame:
    """body_courses.csv: the mean of the kept trials at each time, less the baseline, and its standard error."""
    parts = [pd.DataFrame()]
    for cell, own in trials[trials["status"] == KEPT].groupby(CELL, sort=False):
        courses = pd.DataFrame(np.stack(own["course"].tolist()))
        times_s = np.linspace(own["first_s"].iloc[0], own["last_s"].iloc[0], courses.shape[1]).round(6)
        rows = {"time_s": times_s, "value": courses.mean(), "se": courses.sem(), "unit": own["unit"].iloc[0]}
        parts.append(pd.DataFrame(dict(zip(CELL, cell, strict=True)) | rows))
    return pd.concat(parts, ignore_index=True)


def trace_table(trials: pd.DataFrame) -> pd.DataFrame:
    """body_traces.csv: what the report draws of each trial. `trace` has even steps from `first_s` to `last_s`."""
    if "course" not in trials:
        return pd.DataFrame()
    drawn = trials.dropna(subset="course").drop_duplicates(["place", "onset_s", "measure"])
    drawn = drawn.groupby("measure", sort=False).head(MOST_DRAWN)
    table = drawn.reindex(columns=["file", *CELL, "onset_s", "status", "value", "unit", "latency_s", "peak_s"])
    traces = [" ".join(f"{round(value, 9):z.4g}" for value in course) for course in drawn["course"]]
    return table.assign(first_s=drawn["first_s"], last_s=drawn["last_s"], trace=traces)


def _intervals_s(span: Any, beats: pd.DataFrame) -> np.ndarray:
    """The good intervals between heartbeats that lie within a span."""
    lengths_s, ends_s = beats["interval_ms"].to_numpy(float) / 1000, beats["time_s"].to_numpy(float)
    is_inside = (ends_s - lengths_s >= span.start_s - 1e-9) & (ends_s <= span.end_s)
    return lengths_s[is_inside & ~beats["doubtful"].to_numpy(bool)]


def level_table(spans: pd.DataFrame, body: Body, beats: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """body_levels.csv: the spans that are tested, as a mean weighted by time for each condition.

    They are the named ones, each then an `event`. Without any, they are each file's blocks, or else the whole of it.
    `beats` has the heartbeats of each recording, by the spans' column `place`.
    """
    spans = spans.dropna(subset="condition")
    if (spans["kind"] == "named").any() or body.spans:
        spans, keys = spans[spans["kind"] == "named"].rename(columns={"span": "event"}), ["condition", "event"]
    else:
        has_blocks = (spans["kind"] == "block").groupby(spans["place"]).transform("any")
        spans, keys = spans[(spans["kind"] == "block") | ~has_blocks], ["condition"]
    unit_columns = {one.column: one.unit_column for signal in signals_of(body) for one in signal.over_spans}
    rows, intervals_s = [], []
    for cell, own in spans.groupby(keys, sort=False):
        seconds = own["end_s"] - own["start_s"] - own["marked_bad_s"]
        row = dict(zip(keys, cell, strict=True)) | {"spans": len(own), "seconds": seconds.sum()}
        for column in own.columns.intersection(list(unit_columns)):
            unit_column = unit_columns[column]
            known = own[column].dropna()
            if unit_column and len(known):  # Levels in different units have no mean.
                row[unit_column] = own[unit_column][known.index[0]]
                known = known[own[unit_column][known.index] == row[unit_column]]
            # The root of a short span's mean square is too small on average, so RMSSD is pooled before its root.
            power = 2 if column == "rmssd_ms" else 1
            row[column] = (
                np.average(known**power, weights=seconds[known.index]) ** (1 / power) if len(known) else np.nan
            )
        rows.append(row)
        measured = own.dropna(subset="sdnn_ms") if "sdnn_ms" in own else own[:0]
        intervals_s.append([_intervals_s(span, beats[span.place]) for span in measured.itertuples()])
    table = pd.DataFrame(rows)
    if sum(map(bool, intervals_s)) > 1:
        table["sdnn_ms"], table["sdnn_segment_s"] = matched_sdnn(intervals_s)
    return table


def add_body(parts: list[Part], person: Person) -> None:
    """Sum up a participant's spans, and the trials of the phase that stands for each condition."""
    findings, body = person.findings, person.job.recipe.section(Body)
    if parts:
        spans = pd.concat([part.tables["body_spans"].assign(place=part.place) for part in parts], ignore_index=True)
        beats = {part.place: part.tables["beats"] for part in parts if "beats" in part.tables}
        for own in person.job.by_task(spans):
            findings.add("body_levels", level_table(own, body, beats))
    if not any(part.detail for part in parts):
        return
    trials = events_of([part for part in parts if part.detail])
    trials = in_phases(trials, person.choose_phases(trials.drop_duplicates(["place", "onset_s"])))
    if not len(trials):
        return
    for own in person.job.by_task(trials):
        if body.skin and len(changed := end_alike(own, body.skin)):
            trials.loc[changed.index, changed.columns] = changed
    trials = with_scores(trials, body)
    if body.skin and is_non_responder(trials, body):
        count = "no skin response" if body.skin.responder == 1 else f"under {body.skin.responder} skin responses"
        text = f"a non-responder, with {count} of {body.skin.threshold:g} µS or more."
        findings.notes.append(Note("channels", "warning", Skin.MEASURE, text))
    for part in parts:
        for measure, own in trials[trials["place"] == part.place].set_index("row").groupby("measure", sort=False):
            details = own.filter(["responded", "latency_s", "t_score", "depth_change"]).dropna(axis=1, how="all")
            scores = pd.concat([own["score"].rename(measure), details.add_prefix(f"{measure}_")], axis=1)
            part.trials[measure] = scores.assign(left_out=own["status"].mask(own["status"] == KEPT))
    findings.add("body", body_table(trials, body, [*body.named_events, *person.job.recipe.events]))
    findings.add("body_trials", trials[[name for name in _TRIAL_COLUMNS if name in trials]])
    findings.add("body_courses", course_table(trials))
    findings.add("body_traces", trace_table(trials))
