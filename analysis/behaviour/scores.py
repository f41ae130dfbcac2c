"""From one participant's trials to their accuracy, reaction times and sensitivity."""

import numpy as np
import pandas as pd
from scipy import stats

from ...protocols.settings.trials.responses import NO_RESPONSE
from ..findings.participant import Part, Person, events_of, in_phases
from ..stats.phases import in_shared_phases
from .settings import Behaviour, Outliers
from .trials import ANSWERED, CORRECT, ERROR, MISS, TOO_LATE, TOO_SOON

FEWEST_TO_TRIM = 3


def is_outlier(times_ms: np.ndarray, rule: Outliers | None) -> np.ndarray:
    """Which times lie beyond the limit. None do where the spread is zero, as with a coarse clock."""
    if not rule or len(times_ms) < FEWEST_TO_TRIM:
        return np.zeros(len(times_ms), dtype=bool)
    if rule.spread == "SD":
        centre, spread = times_ms.mean(), times_ms.std(ddof=1)
    else:
        centre, spread = np.median(times_ms), stats.median_abs_deviation(times_ms, scale="normal")
    return (np.abs(times_ms - centre) > rule.limit * spread) & (spread > 0)


def with_outliers(trials: pd.DataFrame, rule: Outliers | None) -> pd.DataFrame:
    """With the column `outlier`, judged among the right responses of each condition and event."""
    timed = trials[trials["outcome"].isin([CORRECT, ANSWERED]) & trials["rt_ms"].notna()]
    outlier = pd.Series(False, trials.index)
    for _, times in timed.groupby(["condition", "event"])["rt_ms"]:
        outlier[times.index] = is_outlier(times.to_numpy(float), rule)
    return trials.assign(outlier=outlier)


def _share(count: int, total: int) -> float:
    return count / total if total else np.nan


def _event_row(trials: pd.DataFrame, *, is_judged: bool) -> dict[str, float]:
    count = trials["outcome"].value_counts().reindex([CORRECT, ERROR, MISS, ANSWERED, TOO_SOON, TOO_LATE], fill_value=0)
    counted = trials[~trials["outcome"].isin([TOO_SOON, TOO_LATE])]
    kept = trials["outcome"].isin([CORRECT, ANSWERED]) & ~trials["outlier"]
    times = trials["rt_ms"][kept].dropna()
    return {
        "trials": len(trials),
        "accuracy": _share(count[CORRECT], len(counted) - count[ANSWERED]) if is_judged else np.nan,
        "error_rate": _share(count[ERROR], count[CORRECT] + count[ERROR]),
        "miss_rate": _share(count[MISS], len(counted)),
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
    }


def _has_right_answers(trials: pd.DataFrame) -> bool:
    return bool(trials["outcome"].isin([CORRECT, ERROR]).any() or trials["expected"].notna().any())


def behaviour_table(trials: pd.DataFrame) -> pd.DataFrame:
    """behaviour.csv of one participant, from trials that have the column `outlier`."""
    rows = []
    for event, own in trials.sort_values("order", kind="stable").groupby("event", sort=False):
        for condition, part in own.groupby("condition", sort=False):
            rows.append({"condition": condition, "event": event} | _event_row(part, is_judged=_has_right_answers(own)))
    return pd.DataFrame(rows)


def corrected_rate(count: int, total: int, correction: str) -> float:
    """A rate that is never 0 or 1: by Hautus (1995) for log-linear, and else by Macmillan and Kaplan (1985)."""
    if correction == "log-linear":
        return (count + 0.5) / (total + 1)
    return float(np.clip(count, 0.5, total - 0.5)) / total


def _says_signal(trials: pd.DataFrame) -> pd.Series:
    """Where noise takes no response, any response does. Where it takes one, trials without any are left out."""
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
    once = trials[~trials["outcome"].isin([TOO_SOON, TOO_LATE])].drop_duplicates(["file", "row"])
    for condition, own in once.groupby("condition", sort=False):
        says_signal = _says_signal(own)
        hits, alarms = says_signal[own["signal"]], says_signal[~own["signal"]]
        if not len(hits) or not len(alarms):
            continue
        z_hits, z_alarms = (
            stats.norm.ppf(corrected_rate(each.sum(), len(each), settings.correction)) for each in (hits, alarms)
        )
        counts = {"signals": len(hits), "hits": hits.sum(), "noises": len(alarms), "false_alarms": alarms.sum()}
        rows.append(
            {"condition": condition, **counts, "d_prime": z_hits - z_alarms, "criterion": -(z_hits + z_alarms) / 2}
        )
    return pd.DataFrame(rows)


def correctness_table(trials: pd.DataFrame) -> pd.DataFrame:
    """How many of all trials that have a right response got it, for the rule that excludes by accuracy."""
    judged = trials.groupby("event").filter(_has_right_answers).drop_duplicates(["file", "row"])
    outcomes = judged["outcome"][judged["outcome"].isin([CORRECT, ERROR, MISS])]
    return pd.DataFrame({"correct": [int((outcomes == CORRECT).sum())], "trials": len(outcomes)})[: len(outcomes)]


def response_table(flashes: pd.DataFrame) -> pd.DataFrame:
    """For each condition: hit and false alarm rates, and the median reaction time of hits."""
    if "response_time" not in flashes:
        return pd.DataFrame()
    rows = []
    for condition, part in flashes.groupby("condition", sort=False):
        is_target = part["trial_type"] == "target"
        after_targets = part["response_time"][is_target]
        after_others = part["response_time"][~is_target]
        rows.append(
            {
                "condition": condition,
                "targets": len(after_targets),
                "hit_rate": after_targets.notna().mean(),
                "false_alarm_rate": after_others.notna().mean(),
                "reaction_time_ms": 1000 * after_targets.astype(float).median(),
            }
        )
    return pd.DataFrame(rows)


def _single_trials(trials: pd.DataFrame, file: str) -> dict[str, pd.DataFrame]:
    """One recording's columns of trials.csv. An outlier loses only its reaction time, and still counts as correct."""
    judged = trials.groupby("event").filter(_has_right_answers)
    own = trials.assign(correct=judged["outcome"].map({CORRECT: 1.0, ERROR: 0.0, MISS: 0.0}))
    own = own[own["file"] == file].set_index("row")
    reasons = own["outcome"].where(own["outcome"].isin([TOO_SOON, TOO_LATE]))
    times = pd.DataFrame(
        {"rt_ms": own["rt_ms"].where(reasons.isna()), "left_out": own["outlier"].map({True: "outlier"})}
    )
    return {"behaviour": own[["response", "outcome", "correct", "rating"]].assign(left_out=reasons), "rt_ms": times}


def add_behaviour(parts: list[Part], person: Person) -> None:
    """Score the phase that stands for each condition."""
    findings, flashes = person.findings, person.flashes
    settings, keyed = person.job.recipe.section(Behaviour), person.job.facts.get("behaviour")
    shared = in_shared_phases(flashes)
    responses = response_table(flashes[shared] if shared.any() else in_phases(flashes, person.phases))
    if len(responses):
        findings.add("responses", responses if keyed is None else responses[responses["condition"].isin(keyed)])
    if not parts:
        return
    trials = events_of(parts)
    trials = with_outliers(in_phases(trials, person.choose_phases(trials)), settings.outliers)
    for part in parts:
        part.trials = _single_trials(trials, part.file)
    findings.add("behaviour", behaviour_table(trials))
    findings.add("detection", detection_table(trials, settings))
    if person.job.recipe.exclude.accuracy_below is not None:
        findings.parts.pop("correctness", None)  # Scored responses are better than a file's column "correct".
        findings.add("correctness", correctness_table(trials))
    findings.add("behaviour_trials", trials.drop(columns=["row", "order", "signal"]))
