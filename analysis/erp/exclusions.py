"""Who falls to which of a recipe's rules."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import suggestion
from ...core.notes import Note
from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.settings.erp import Exclude
from .averaging import PLAIN

EVERYTHING = "everything"
"""What stands under `component` for a participant who is in no test at all."""


class Exclusion(NamedTuple):
    """A row of exclusions.csv."""

    participant: str
    component: str
    rule: str
    value: float
    limit: float
    text: str


def _in(condition: str) -> str:
    return "" if condition == NO_FACTORS else f" in {condition}"


def _by_counts(rules: Exclude, participant: str, component: str, counts: pd.DataFrame) -> Iterator[Exclusion]:
    """`counts` has a row for each condition and event."""
    judged = counts["kept"].sum() + counts["rejected"].sum()
    rejected = counts["rejected"].sum() / max(judged, 1)
    if rules.rejected_above is not None and rejected > float(rules.rejected_above):
        text = f"{rejected:.1%} of the epochs were rejected"
        yield Exclusion(participant, component, "rejected_above", rejected, float(rules.rejected_above), text)
    shares = counts["kept"] / counts[["kept", "rejected", "incomplete"]].sum(axis=1).clip(lower=1)
    if rules.kept_below is not None and shares.min() < float(rules.kept_below):
        worst = counts.loc[shares.idxmin()]
        text = f"{shares.min():.1%} of the epochs of {worst['event']} were kept{_in(worst['condition'])}"
        yield Exclusion(participant, component, "kept_below", shares.min(), float(rules.kept_below), text)
    if rules.trials_below and counts["kept"].min() < rules.trials_below:
        worst = counts.loc[counts["kept"].idxmin()]
        text = f"{worst['event']} had {worst['kept']} epochs left{_in(worst['condition'])}"
        yield Exclusion(participant, component, "trials_below", worst["kept"], rules.trials_below, text)


def _by_error(limit_uv: float, components: pd.DataFrame) -> Iterator[Exclusion]:
    over = components[components["sme_uv"] > limit_uv].sort_values("sme_uv", ascending=False)
    for row in over.drop_duplicates(["participant", "component"]).itertuples():
        text = f"the SME was {row.sme_uv:.2f} µV{_in(row.condition)}"
        yield Exclusion(row.participant, row.component, "sme_above", row.sme_uv, limit_uv, text)


def _of_body(rules: Exclude, body: pd.DataFrame) -> Iterator[Exclusion]:
    """Each signal's trials count as a component's epochs do."""
    for (participant, measure), counts in body.rename(columns={"trials": "kept"}).groupby(["participant", "measure"]):
        for row in _by_counts(rules, str(participant), str(measure), counts):
            yield row._replace(text=row.text.replace("epochs", "trials", 1))
        if rules.non_responders and counts["non_responder"].any():
            yield Exclusion(str(participant), str(measure), "non_responders", np.nan, np.nan, "too few skin responses")


def _accuracies(tables: dict[str, pd.DataFrame]) -> pd.Series:
    """By participant: from the events' column `correct`; or else the mean of hits and correct rejections."""
    if "correctness" in tables:
        totals = tables["correctness"].groupby("participant")[["correct", "trials"]].sum()
        return totals["correct"] / totals["trials"]
    if "responses" in tables:
        rates = tables["responses"].groupby("participant")[["hit_rate", "false_alarm_rate"]].mean()
        return ((rates["hit_rate"] + 1 - rates["false_alarm_rate"]) / 2).dropna()
    return pd.Series(dtype=float)


def _by_accuracy(limit: float, tables: dict[str, pd.DataFrame], notes: list[Note]) -> Iterator[Exclusion]:
    accuracies = _accuracies(tables)
    if not len(accuracies):
        text = 'exclude.accuracy_below is not applied, as there are no responses and no column "correct".'
        notes.append(Note("design", "warning", "", text))
    for participant, share in accuracies[accuracies < limit].items():
        text = f"{share:.1%} of the responses were right"
        yield Exclusion(str(participant), EVERYTHING, "accuracy_below", share, limit, text)


def _short(label: str) -> str:
    """So that 3 names sub-03."""
    return label.casefold().removeprefix("sub-").lstrip("0")


def _by_name(reasons: dict[str, str], labels: Sequence[str], notes: list[Note]) -> Iterator[Exclusion]:
    for name, reason in reasons.items():
        meant = [name] if name in labels else [label for label in labels if _short(label) == _short(name)]
        if not meant:
            text = f'exclude.participants names "{name}", who is not among the data. {suggestion(name, labels)}'
            notes.append(Note("design", "warning", "", text))
        for label in meant:
            yield Exclusion(label, EVERYTHING, "participants", np.nan, np.nan, reason)


def exclusion_table(
    rules: Exclude, tables: dict[str, pd.DataFrame], labels: Sequence[str], notes: list[Note]
) -> pd.DataFrame:
    """A row for each rule that a participant fell to, in each component. Each also gets a note."""
    rows = list(_by_name(rules.participants, labels, notes))
    if rules.accuracy_below is not None:
        rows += _by_accuracy(float(rules.accuracy_below), tables, notes)
    if "component_trials" in tables:
        for (participant, component), counts in tables["component_trials"].groupby(["participant", "component"]):
            rows += _by_counts(rules, str(participant), str(component), counts)
    if "body" in tables:
        rows += _of_body(rules, tables["body"])
    if rules.sme_above and "components" in tables:
        rows += _by_error(rules.sme_above, tables["components"])
    rows.sort(key=lambda row: labels.index(row.participant))
    for row in rows:
        text = f"excluded from {scope_in_words(row.component)} by the rule {row.rule}: {row.text.rstrip('.')}."
        notes.append(Note("left out", "warning", row.component, text).of(row.participant))
    return pd.DataFrame(rows, columns=list(Exclusion._fields))


def scope_in_words(component: str) -> str:
    """What a participant is excluded from."""
    return {EVERYTHING: "all tests", PLAIN: "the ERPs"}.get(component, component)


def excluded_from(exclusions: pd.DataFrame, component: str) -> set[str]:
    """The participants who do not count for a component, for `PLAIN`, or for `EVERYTHING`."""
    return set(exclusions["participant"][exclusions["component"].isin([component, EVERYTHING])])


def is_excluded(table: pd.DataFrame, exclusions: pd.DataFrame) -> np.ndarray:
    """For each row of a table with the columns participant and component."""
    found = np.zeros(len(table), dtype=bool)
    for name in table["component"].unique():
        found |= ((table["component"] == name) & table["participant"].isin(excluded_from(exclusions, name))).to_numpy()
    return found
