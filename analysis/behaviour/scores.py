"""From one participant's trials to their accuracy, reaction times and sensitivity."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...protocols.settings.trials.responses import NO_RESPONSE
from ..findings.exclusions import correctness_table
from ..findings.participant import Part, Person, events_of, in_phases
from ..preprocessing.marks import MARKED_BAD
from ..stats.design import in_shared_phases
from .matching import detection, is_outlier, matched_detection, matched_times, rare_events, sample_size
from .settings import Behaviour, Outliers
from .trials import ANSWERED, CORRECT, ERROR, MISS, TOO_LATE, TOO_SOON

MATCHED = "matched_"
"""In front of a measure's column: the measure as like numbers of trials give it, which is what is tested."""
_TIMES = ["mean_rt_ms", "median_rt_ms", "sd_rt_ms"]
_COUNTS = ["signals", "hits", "noises", "false_alarms"]
_UNCOUNTED = [TOO_SOON, TOO_LATE, MARKED_BAD]


def _timed(trials: pd.DataFrame) -> pd.DataFrame:
    """The trials whose reaction times count, before any trimming."""
    return trials[trials["outcome"].isin([CORRECT, ANSWERED]) & trials["rt_ms"].notna()]


def _judged(trials: pd.DataFrame, rule: Outliers | None) -> pd.DataFrame:
    """Add the columns `outlier`, among the right responses of each condition and event, and `is_right`.

    `is_right` is 1 or 0, and is empty for trials that are left out and for events that have no right response.
    """
    outlier = pd.Series(False, trials.index)
    for _, times in _timed(trials).groupby(["condition", "event"])["rt_ms"]:
        outlier[times.index] = is_outlier(times.to_numpy(float), rule)
    outcomes = trials.groupby("event").filter(_has_right_answers)["outcome"]
    is_right = (outcomes[outcomes.isin([CORRECT, ERROR, MISS])] == CORRECT).astype(float)
    return trials.assign(outlier=outlier, is_right=is_right)


def _event_row(trials: pd.DataFrame) -> dict[str, float]:
    count = trials["outcome"].value_counts().reindex([CORRECT, ERROR, MISS, *_UNCOUNTED], fill_value=0)
    counted = trials[~trials["outcome"].isin(_UNCOUNTED)]
    kept = trials["outcome"].isin([CORRECT, ANSWERED]) & ~trials["outlier"]
    times = trials["rt_ms"][kept].dropna()
    return {
        "trials": len(trials),
        "accuracy": trials["is_right"].mean(),
        "error_rate": (trials["outcome"][trials["outcome"].isin([CORRECT, ERROR])] == ERROR).mean(),
        "miss_rate": (counted["outcome"] == MISS).mean(),
        "mean_rt_ms": times.mean(),
        "median_rt_ms": times.median() if len(times) else np.nan,
        "sd_rt_ms": times.std(),
        "rating": counted["rating"].mean(),
        "correct": count[CORRECT],
        "errors": count[ERROR],
        "misses": count[MISS],
        "too_soon": count[TOO_SOON],
        "too_late": count[TOO_LATE],
        "outliers": int(trials["outlier"].sum()),
        "timed": len(times),
        "marked_bad": count[MARKED_BAD],
    }


def _has_right_answers(trials: pd.DataFrame) -> bool:
    return bool(trials["outcome"].isin([CORRECT, ERROR]).any() or trials["expected"].notna().any())


def behaviour_table(trials: pd.DataFrame, rule: Outliers | None, foremost: Sequence[str] = ()) -> pd.DataFrame:
    """One participant's rows of behaviour.csv. `rule` trims the reaction times.

    A rare event must not undo the trimming of the others, unless it is a side of one of the `foremost` contrasts.
    """
    rows, cells = [], []
    for event, own in trials.sort_values("order", kind="stable").groupby("event", sort=False):
        for condition, part in own.groupby("condition", sort=False):
            rows.append({"condition": condition, "event": event} | _event_row(part))
            cells.append(_timed(part)["rt_ms"].to_numpy(float))
    table = pd.DataFrame(rows)
    counts = pd.Series(map(len, cells), table["event"])
    rare = rare_events(counts[counts > 0].groupby(level=0).min().to_dict()) if rule else set()
    passed_over = [event for event in rare if not any(f"/{side}".endswith(f"/{event}") for side in foremost)]
    matched = matched_times(cells, rule, sample_size(counts.drop(passed_over).tolist()))
    return table.join(pd.DataFrame(matched, columns=_TIMES).add_prefix(MATCHED))


def _says_signal(trials: pd.DataFrame) -> pd.Series:
    """Whether each trial was answered as a signal. If noise needs a response too, missed trials are left out."""
    is_right = trials["outcome"] == CORRECT
    # A table may tell a withheld press only by its lack of a time.
    is_untimed = trials["rt_ms"].isna() & trials["rt_ms"].notna().any()
    withheld = is_right & ~trials["signal"] & (is_untimed | (trials["expected"] == NO_RESPONSE))
    if 2 * withheld.sum() > (is_right & ~trials["signal"]).sum() or not _has_right_answers(trials):
        return ~withheld & (trials["outcome"] != MISS)
    if (trials["expected"] == NO_RESPONSE).any():  # They pressed to all noise.
        return trials["outcome"] != MISS
    return (is_right == trials["signal"])[is_right | (trials["outcome"] == ERROR)]


def detection_table(trials: pd.DataFrame, settings: Behaviour) -> pd.DataFrame:
    """d′ = z(hits) − z(false alarms) and c = −(z(hits) + z(false alarms)) / 2, in each condition that has both."""
    rows = []
    once = trials[~trials["outcome"].isin(_UNCOUNTED)].drop_duplicates(["place", "row"])
    # Beside noise that has a right response, an event without one is another screen, such as a rating.
    is_judged = once["event"].isin([name for name, own in once.groupby("event") if _has_right_answers(own)])
    once = once[once["signal"] | is_judged | (not (is_judged & ~once["signal"]).any())]
    for condition, own in once.groupby("condition", sort=False):
        says_signal = _says_signal(own)
        hits, alarms = says_signal[own["signal"]], says_signal[~own["signal"]]
        if len(hits) and len(alarms):
            counts = len(hits), hits.sum(), len(alarms), alarms.sum()
            rows.append((condition, *counts, *detection(*counts, settings.correction)))
    table = pd.DataFrame(rows, columns=["condition", *_COUNTS, "d_prime", "criterion"])
    if rows:
        matched = matched_detection(table[_COUNTS].to_numpy(int), settings.correction)
        table[[f"{MATCHED}d_prime", f"{MATCHED}criterion"]] = matched
    return table


def response_table(flashes: pd.DataFrame) -> pd.DataFrame:
    """For each condition: hit and false alarm rates, and the median reaction time of hits."""
    rows, cells = [], []
    for condition, own in flashes.groupby("condition", sort=False):
        is_target, times_ms = own["trial_type"] == "target", own["rt_ms"]
        rates = times_ms[is_target].notna().mean(), times_ms[~is_target].notna().mean()
        rows.append((condition, int(is_target.sum()), *rates, times_ms[is_target].median()))
        cells.append(times_ms[is_target].dropna().to_numpy(float))
    table = pd.DataFrame(rows, columns=["condition", "targets", "hit_rate", "false_alarm_rate", "reaction_time_ms"])
    return table.assign(**{f"{MATCHED}reaction_time_ms": matched_times(cells)[:, 1]})


def _single_trials(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One recording's columns of trials.csv. An outlier loses only its reaction time, and still counts as correct."""
    own = trials.set_index("row").rename(columns={"is_right": "correct"})
    reasons = own["outcome"].where(own["outcome"].isin(_UNCOUNTED))
    times = own[["rt_ms"]].where(reasons.isna(), axis=0).assign(left_out=own["outlier"].map({True: "outlier"}))
    return {"behaviour": own[["response", "outcome", "correct", "rating"]].assign(left_out=reasons), "rt_ms": times}


def add_behaviour(parts: list[Part], person: Person) -> None:
    """Score the phase that stands for each condition."""
    findings = person.findings
    settings, keyed = person.job.recipe.section(Behaviour), person.job.facts.get("behaviour")
    if pressed := [part.detail for part in parts if part.detail is not None]:
        flashes = pd.concat(pressed, ignore_index=True)
        shared = in_shared_phases(flashes)
        flashes = flashes[shared] if shared.any() else in_phases(flashes, person.phases)
        is_counted = flashes["left_out"].isna() & (keyed is None or flashes["condition"].isin(keyed))
        findings.add("responses", response_table(flashes[is_counted]))
    parts = [part for part in parts if len(part.events)]
    if not parts:
        return
    trials = events_of(parts)
    trials = in_phases(trials, person.choose_phases(trials))
    if not len(trials):
        return
    tasks = [_judged(own, settings.outliers) for own in person.job.by_task(trials)]
    trials = pd.concat(tasks).sort_index()
    for part in parts:
        own = _single_trials(trials[trials["place"] == part.place])
        if (unscored := part.trials.get("behaviour")) is not None:
            own["behaviour"] = pd.concat([own["behaviour"], unscored])
            own["rt_ms"] = pd.concat([own["rt_ms"], unscored[[]]])
        part.trials |= own
    recipe = person.job.recipe
    foremost = (recipe.primary and recipe.primary.contrast) or [side for pair in recipe.contrasts for side in pair]
    for own in tasks:
        findings.add("behaviour", behaviour_table(own, settings.outliers, foremost))
        findings.add("detection", detection_table(own, settings))
    if recipe.exclude.accuracy_below is not None:
        findings.parts.pop("correctness", None)  # Scored responses are better than a file's column "correct".
        # A response outside the window is not right in time, or somebody who only guessed would pass.
        judged = trials.groupby("event").filter(_has_right_answers).drop_duplicates(["place", "row"])
        outcomes = judged["outcome"][~judged["outcome"].isin([ANSWERED, MARKED_BAD])]
        findings.add("correctness", correctness_table(outcomes == CORRECT))
    findings.add("behaviour_trials", trials.drop(columns=["place", "row", "order", "signal", "is_right"]))
