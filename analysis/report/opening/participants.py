"""A row for each participant, so that a bad session is seen on the day on which it was recorded.

The limits here only draw attention. Nobody is excluded by them: that takes a rule of the recipe.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ....core.notes import Note
from ....core.wording import counted
from ....records.study.overview import LEVELS, Cell, Level, ParticipantRow
from ...erp.averaging import PLAIN
from ...onsets.verdict import FAIL, LIGHT, PASS, UNCHECKED
from ...pipeline.measures import main_variant
from ...pipeline.results import Results
from ..body.tables import title_of
from ..numbers import NOTHING, number

FEWEST_KEPT = 0.75
FEWEST_RIGHT = 0.75
MOST_MISSED = 0.25
MOST_DOUBTFUL = 0.25
MOST_CHANNELS_NAMED = 3


class Fact(NamedTuple):
    """A few words for a cell. `worry` is a sentence on why they need attention, unless a note says that already."""

    text: str
    level: Level = "good"
    worry: str = ""


class _Own:
    """One participant's rows of each table. A table that is not there has none."""

    def __init__(self, results: Results, label: str) -> None:
        self._tables, self._label = results.tables, label

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self._tables.get(name)
        return pd.DataFrame() if table is None else table[table["participant"] == self._label]


def _fact(text: str, *, worrying: bool, worry: str) -> Fact:
    return Fact(text, "warning", worry) if worrying else Fact(text)


def _trial_counts(own: _Own) -> Iterator[tuple[str, int, int]]:
    """For each component or signal: its name, the trials kept, and all trials. They may share trials."""
    lost = ["rejected", "incomplete"]
    if len(own["component_trials"]):
        for name, rows in own["component_trials"].groupby("component", sort=False):
            yield "the ERPs" if name == PLAIN else str(name), rows["kept"].sum(), rows[["kept", *lost]].sum(axis=None)
    if len(own["body"]):
        for measure, rows in own["body"].groupby("measure", sort=False):
            yield title_of(str(measure)).lower(), rows["trials"].sum(), rows[["trials", *lost]].sum(axis=None)


def _trials(own: _Own) -> Iterator[Fact]:
    """Of several components or signals, the one that lost most. Without any, the trials that have a valid response."""
    counts = [count for count in _trial_counts(own) if count[2]]
    behaviour = own["behaviour"]
    if not counts and len(behaviour) and behaviour["trials"].sum():
        total = behaviour["trials"].sum()
        counts = [("behaviour", total - behaviour[["too_soon", "too_late", "misses"]].sum(axis=None), total)]
    if not counts:
        return
    name, kept, total = min(counts, key=lambda count: count[1] / count[2])
    share = f"{kept:,.0f} of {total:,.0f} ({kept / total:.0%})"
    worry = f"only {share} of the trials were kept for {name}."
    yield _fact(f"{share} for {name}" if len(counts) > 1 else share, worrying=kept < FEWEST_KEPT * total, worry=worry)


def _eeg(own: _Own) -> Iterator[Fact]:
    cleaning, components = own["cleaning"], own["components"]
    if len(cleaning):
        listed = ", ".join([*cleaning["left_out"], *cleaning["interpolated"]])
        bad = list(dict.fromkeys(name.strip() for name in listed.split(",") if name.strip()))
        if len(bad) > MOST_CHANNELS_NAMED:
            yield Fact(counted(len(bad), "bad channel"), "warning")
        elif bad:
            yield Fact(f"bad: {', '.join(bad)}", "warning")
    if len(components) and components["sme_uv"].notna().any():
        yield Fact(f"SME {number(components['sme_uv'].max())} µV")
    auc, accuracy = main_variant(own["auc"]), main_variant(own["accuracy"])
    if len(accuracy):
        longest = accuracy.sort_values("sequences").groupby("condition").tail(1)
        at_chance = not (longest["accuracy"] > longest["chance_bound"]).any()
        text = f"{longest['correct'].sum():.0f} of {longest['trials'].sum():.0f} selections right"
        yield _fact(text, worrying=at_chance, worry=f"{text}, which is no better than chance.")
    if len(auc):
        yield Fact(f"AUC {auc['auc'].mean():.2f}")


def _responses(own: _Own) -> Iterator[Fact]:
    behaviour = own["behaviour"]
    if not len(behaviour) or not behaviour["trials"].sum():
        return
    scored = behaviour.dropna(subset="accuracy")
    if scored["trials"].sum():
        right = (scored["accuracy"] * scored["trials"]).sum() / scored["trials"].sum()
        worry = f"only {right:.0%} of the responses were right."
        yield _fact(f"{right:.0%} right", worrying=right < FEWEST_RIGHT, worry=worry)
    missed = behaviour["misses"].sum() / behaviour["trials"].sum()
    if missed > MOST_MISSED:
        yield Fact(f"{missed:.0%} missed", "warning", f"{missed:.0%} of the trials had no response.")


def _body(own: _Own) -> Iterator[Fact]:
    channels = own["body_channels"]
    if not len(channels):
        return
    found = []
    for row in channels.itertuples():
        if row.fault:
            found.append(Fact(f"{row.signal}: {row.fault}", "warning"))
        elif getattr(row, "doubtful", 0) > MOST_DOUBTFUL:
            text = f"{row.signal}: {row.doubtful:.0%} doubtful"
            found.append(Fact(text, "warning", f"{row.doubtful:.0%} of the {row.signal} signal is doubtful."))
    if len(own["body"]) and own["body"]["non_responder"].any():
        found.append(Fact("non-responder", "warning"))
    yield from found or [Fact(f"{counted(channels['signal'].nunique(), 'signal')} usable")]


def _quality(own: _Own) -> Iterator[Fact]:
    if len(own["exclusions"]):
        yield Fact("excluded", "warning")
    yield from _eeg(own)
    yield from _responses(own)
    yield from _body(own)
    gaps = int(own["recordings"]["gaps"].sum())
    if gaps:
        yield Fact(counted(gaps, "gap"), "warning")


def _timing(own: _Own) -> Iterator[Fact]:
    """The worst verdict on any recording."""
    timing = own["timing"]
    verdicts = set(timing["verdict"])
    if FAIL in verdicts:
        yield Fact("fails", "error")
    elif UNCHECKED in verdicts:
        yield Fact("partly unchecked" if len(verdicts) > 1 else "unchecked")
    elif verdicts:
        yield Fact("passes" if verdicts == {PASS} else "cannot be judged")
    if not len(timing):
        return
    if timing["jitter_ms"].notna().any():
        yield Fact(f"jitter {number(timing['jitter_ms'].max(), 1)} ms")
    if timing["unseen"].any():
        yield Fact(f"{timing['unseen'].sum():,} {'unseen' if set(timing['modality']) == {LIGHT} else 'not found'}")
    if timing["dropped"].any():
        yield Fact(f"{timing['dropped'].sum():,} dropped")


def _gravest(levels: list[Level]) -> Level:
    return min(levels, key=LEVELS.index, default="good")


def _cell(facts: list[Fact]) -> Cell:
    texts = dict.fromkeys(fact.text for fact in facts)
    return Cell(", ".join(texts) or NOTHING, _gravest([fact.level for fact in facts]))


def participant_rows(results: Results) -> tuple[list[ParticipantRow], list[Note]]:
    """A row for everybody, also those of whom nothing could be read; and the worries that no note has told of."""
    failures = results.failures
    noted: dict[str, list[Level]] = {label: [] for label in results.tables["inputs"]["participant"]}
    for note in [*failures, *results.notes]:
        if note.participant and note.severity != "info":
            noted.setdefault(note.participant, []).append(note.severity)
    rows, worries = [], []
    for label, levels in noted.items():
        own = _Own(results, label)
        columns = [list(_trials(own)), list(_quality(own)), list(_timing(own))]
        failed = sum(note.participant == label for note in failures)
        if failed:
            columns[1].insert(0, Fact(f"{counted(failed, 'recording')} left out", "error"))
        facts = [fact for column in columns for fact in column]
        worries += [Note("other", "warning", "", fact.worry).of(label) for fact in facts if fact.worry]
        level = _gravest(levels + [fact.level for fact in facts])
        rows.append(ParticipantRow(label, level, *map(_cell, columns)))
    return rows, worries
