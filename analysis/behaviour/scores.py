"""From one participant's trials to their accuracy, reaction times and sensitivity."""

import numpy as np
import pandas as pd
from scipy import stats

from ...protocols.settings.trials.responses import NO_RESPONSE
from ..findings.exclusions import correctness_table
from ..findings.participant import Part, Person, events_of, in_phases
from ..stats.design import in_shared_phases
from .settings import Behaviour, Outliers
from .trials import ANSWERED, CORRECT, ERROR, MISS, TOO_LATE, TOO_SOON

FEWEST_TO_TRIM = 3


def is_outlier(times_ms: np.ndarray, rule: Outliers | None) -> np.ndarray:
    """Which times lie beyond the limit. If the spread is zero, as with a coarse clock, there are no outliers."""
    if not rule or len(times_ms) < FEWEST_TO_TRIM:
        return np.zeros(len(times_ms), dtype=bool)
    if rule.spread == "SD":
        centre, spread = times_ms.mean(), times_ms.std(ddof=1)
    else:
        centre, spread = np.median(times_ms), stats.median_abs_deviation(times_ms, scale="normal")
    return (np.abs(times_ms - centre) > rule.limit * spread) & (spread > 0)


def _judged(trials: pd.DataFrame, rule: Outliers | None) -> pd.DataFrame:
    """Add the columns `outlier`, among the right responses of each condition and event, and `is_right`.

    `is_right` is 1 or 0, and is empty for trials that are left out and for events that have no right response.
    """
    timed = trials[trials["outcome"].isin([CORRECT, ANSWERED]) & trials["rt_ms"].notna()]
    outlier = pd.Series(False, trials.index)
    for _, times in timed.groupby(["condition", "event"])["rt_ms"]:
        outlier[times.index] = is_outlier(times.to_numpy(float), rule)
    outcomes = trials.groupby("event").filter(_has_right_answers)["outcome"]
    is_right = (outcomes[outcomes.isin([CORRECT, ERROR, MISS])] == CORRECT).astype(float)
    return trials.assign(outlier=outlier, is_right=is_right)


def _event_row(trials: pd.DataFrame) -> dict[str, float]:
    count = trials["outcome"].value_counts().reindex([CORRECT, ERROR, MISS, ANSWERED, TOO_SOON, TOO_LATE], fill_value=0)
    counted = trials[~trials["outcome"].isin([TOO_SOON, TOO_LATE])]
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
    }


def _has_right_answers(trials: pd.DataFrame) -> bool:
    return bool(trials["outcome"].isin([CORRECT, ERROR]).any() or trials["expected"].notna().any())


def behaviour_table(trials: pd.DataFrame) -> pd.DataFrame:
    """One participant's rows of behaviour.csv."""
    rows = []
    for event, own in trials.sort_values("order", kind="stable").groupby("event", sort=False):
        for condition, part in own.groupby("condition", sort=False):
            rows.append({"condition": condition, "event": event} | _event_row(part))
    return pd.DataFrame(rows)


def corrected_rate(count: int, total: int, correction: str) -> float:
    """A rate that is never 0 or 1: by Hautus (1995) for log-linear, and else by Macmillan and Kaplan (1985)."""
    if correction == "log-linear":
        return (count + 0.5) / (total + 1)
    return float(np.clip(count, 0.5, total - 0.5)) / total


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
    once = trials[~trials["outcome"].isin([TOO_SOON, TOO_LATE])].drop_duplicates(["place", "row"])
    for condition, own in once.groupby("condition", sort=False):
        says_signal = _says_signal(own)
        hits, alarms = says_signal[own["signal"]], says_signal[~own["signal"]]
        if not len(hits) or not len(alarms):
            continue
        z_hits, z_alarms = (
            stats.norm.ppf(corrected_rate(each.sum(), len(each), settings.correction)) for each in (hits, alarms)
        )
        counts = {"signals": len(hits), "hits": hits.sum(), "noises": len(alarms), "false_alarms": alarms.sum()}
        sensitivity = {"d_prime": z_hits - z_alarms, "criterion": -(z_hits + z_alarms) / 2}
        rows.append({"condition": condition} | counts | sensitivity)
    return pd.DataFrame(rows)


def response_table(flashes: pd.DataFrame) -> pd.DataFrame:
    """For each condition: hit and false alarm rates, and the median reaction time of hits."""
    rows = []
    for condition, own in flashes.groupby("condition", sort=False):
        is_target, times_s = own["trial_type"] == "target", own["response_time"].astype(float)
        rates = times_s[is_target].notna().mean(), times_s[~is_target].notna().mean()
        rows.append((condition, int(is_target.sum()), *rates, 1000 * times_s[is_target].median()))
    return pd.DataFrame(rows, columns=["condition", "targets", "hit_rate", "false_alarm_rate", "reaction_time_ms"])


def _single_trials(trials: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One recording's columns of trials.csv. An outlier loses only its reaction time, and still counts as correct."""
    own = trials.set_index("row").rename(columns={"is_right": "correct"})
    reasons = own["outcome"].where(own["outcome"].isin([TOO_SOON, TOO_LATE]))
    times = own[["rt_ms"]].where(reasons.isna(), axis=0).assign(left_out=own["outlier"].map({True: "outlier"}))
    return {"behaviour": own[["response", "outcome", "correct", "rating"]].assign(left_out=reasons), "rt_ms": times}


def add_behaviour(parts: list[Part], person: Person) -> None:
    """Score the phase that stands for each condition."""
    findings, flashes = person.findings, person.flashes
    settings, keyed = person.job.recipe.section(Behaviour), person.job.facts.get("behaviour")
    if "response_time" in flashes:
        shared = in_shared_phases(flashes)
        responses = response_table(flashes[shared] if shared.any() else in_phases(flashes, person.phases))
        findings.add("responses", responses if keyed is None else responses[responses["condition"].isin(keyed)])
    if not parts:
        return
    trials = events_of(parts)
    trials = _judged(in_phases(trials, person.choose_phases(trials)), settings.outliers)
    for part in parts:
        part.trials = _single_trials(trials[trials["place"] == part.place])
    findings.add("behaviour", behaviour_table(trials))
    findings.add("detection", detection_table(trials, settings))
    if person.job.recipe.exclude.accuracy_below is not None:
        findings.parts.pop("correctness", None)  # Scored responses are better than a file's column "correct".
        judged = trials.dropna(subset="is_right").drop_duplicates(["place", "row"])
        findings.add("correctness", correctness_table(judged["is_right"]))
    findings.add("behaviour_trials", trials.drop(columns=["place", "row", "order", "signal", "is_right"]))
