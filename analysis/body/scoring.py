"""One recording's signals are opened and scored, which gives tables of trials, spans, beats and breaths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note, Severity
from ...protocols.settings.events import STIMULUS
from ..findings.participant import Part
from ..findings.prepared import Prepared
from ..preprocessing.events import EventFinder
from ..preprocessing.losses import presented_and_lost
from ..preprocessing.marks import MARKED_BAD, touches, true_spans_s
from ..preprocessing.stimuli import Stimuli
from ..reading.channels.body import Place, find_fitting, find_named, full_name
from ..reading.labels import listing
from ..reading.recording import BEFORE_ONSET, Recording
from .declared import Signal
from .design import design_of
from .muscle.scorer import MuscleScorer
from .scores import INCOMPLETE, KEPT, LOST_BY_RESPONSE, Scorer
from .settings import WHOLE, Body, BodySpan, time_in
from .signals import signals_of
from .skin.scorer import SkinScorer
from .source import Source
from .trace import UnusableError

MOST_UNNAMED = 24
"""Of more kinds of stimulus than this, only those that a recipe names are scored."""
UNUSABLE = "unusable channel"
_OF_EVENTS = ["condition", "phase", "block", "trial"]
_OF_CHANNELS = ["signal", "channel", "fault", "unit", "rate_hz", "sensor", "inverted", "cycles", "doubtful"]
_OF_CHANNELS += ["between_samples", "mains_hz"]


@dataclass(frozen=True, eq=False)
class BodyChannel:
    """One signal in one recording."""

    signal: Signal[Any]
    name: str
    """The name of its channel, or the names of both eyes' channels."""
    scorer: Scorer | None
    fault: str = ""
    """Why there is no scorer."""

    @property
    def notes(self) -> list[Note]:
        """The notes on this channel so far, each with the channel's name in front."""
        found = [Note("channels", "error", "", f"{self.fault}. It gives no value.")]
        if self.scorer:
            found = self.scorer.cleaning.notes
        subject = f'the {self.signal.name} channel "{self.name}"'
        return [Note(note.kind, note.severity, "", f"{subject} {note}") for note in found]


def _stimuli(finder: EventFinder, body: Body, notes: list[Note]) -> dict[str, np.ndarray]:
    """Each kind of stimulus under its own name, but for those that begin or end a span."""
    table = finder.table
    names = table["flash"] if table["flash"].notna().any() else table["name"].mask(table["is_response"].astype(bool))
    for edge in body.span_events:
        names = names.mask(finder.find(edge))
    if names.nunique() > MOST_UNNAMED:
        text = f"its stimuli have {names.nunique():,} names. To score the body after some, name them under events."
        notes.append(Note("events", "warning", "", text))
        return {}
    return {name: (names == name).to_numpy() for name in names.dropna().unique()}


def _found(prepared: Prepared, names: list[str], notes: list[Note]) -> dict[str, np.ndarray]:
    """The rows of each event, whatever its response; unless the body's settings ask for an event of some responses."""
    finder, asked = prepared.finder, prepared.recipe.section(Body).named_events
    shown = Stimuli(prepared.recording, prepared.recipe, finder)
    as_defined = set(asked) - set(shown.narrowed)
    found = {name: (finder if name in as_defined else shown.finder).find(name) for name in names}
    for name in (name for name, rows in found.items() if not rows.any()):
        text = f'it has no event "{name}". Its markers are: {listing(finder.table["name"])}.'
        if not len(finder.table):
            text = "it has no events. If they are in a file of their own, add --events TABLE."
        notes.append(Note("events", "warning", "", text))
    return found


def _lost_trials(prepared: Prepared, events: pd.DataFrame, names: list[str], measure: str) -> list[pd.DataFrame]:
    """For each of the events `names`, rows for the trials that lack the good response which it asks for."""
    finder, parts = prepared.finder, []
    for name in (name for name in names if name in prepared.recipe.events):
        lost = presented_and_lost(prepared.recording, finder, prepared.recipe, name, STIMULUS, names)[1]
        parts.append(events[lost].assign(event=name, measure=measure, status=LOST_BY_RESPONSE, value=np.nan, unit=None))
    return [part for part in parts if len(part)]


def _without_marked(scores: pd.DataFrame, signal: Signal[Any], onsets_s: np.ndarray, bad_s: np.ndarray) -> None:
    """Empty the trials whose baseline or window touches a bad span, or that such a span has left incomplete."""
    is_near, is_marked = (
        touches(bad_s, onsets_s + first_s, onsets_s + last_s) for first_s, last_s in (signal.reach_s, signal.scored_s)
    )
    is_marked |= is_near & (scores["status"] == INCOMPLETE).to_numpy()
    scores.loc[is_marked, scores.columns.drop("status")] = np.nan
    scores.loc[is_marked, "status"] = MARKED_BAD


def _trial_table(
    channel: BodyChannel, events: pd.DataFrame, found: dict[str, np.ndarray], prepared: Prepared
) -> pd.DataFrame:
    """A row for each event. One that has several names is scored once, and listed under each."""
    parts = [events[rows].drop_duplicates("onset_s").assign(event=name) for name, rows in found.items() if rows.any()]
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts).sort_values("onset_s", kind="stable", ignore_index=True)
    table["measure"] = channel.signal.measure
    onsets_s, which = np.unique(table["onset_s"], return_inverse=True)
    if isinstance(channel.scorer, SkinScorer | MuscleScorer):  # Both also respond to stimuli that are not scored.
        trials = channel.scorer.trials(onsets_s, design_of(prepared, events["onset_s"].to_numpy(), found))
    else:
        trials = channel.scorer.trials(onsets_s) if channel.scorer else None
    if not channel.scorer or trials is None:
        return table.assign(status=UNUSABLE, value=np.nan, unit=None)
    _without_marked(trials.table, channel.signal, onsets_s, true_spans_s(prepared.recording))
    statuses = trials.table["status"]
    if (statuses == INCOMPLETE).all() and len(statuses) > 2:
        text = "has no samples around any event. It may be on another clock, or have stopped early."
        channel.scorer.cleaning.note(text, "clock", "error")
    elif (statuses != KEPT).any():
        text = f"gives no value in {(statuses != KEPT).sum():,} of {len(statuses):,} trials"
        severity: Severity = "warning" if (statuses != KEPT).mean() > 0.1 else "info"
        channel.scorer.cleaning.note(f"{text}: {listing(statuses[statuses != KEPT])}.", "epochs", severity)
    scores = trials.table.assign(unit=channel.scorer.cleaning.unit, course=list(trials.courses))
    scores = scores.assign(first_s=trials.times_s[0], last_s=trials.times_s[-1])
    return table.join(scores.iloc[which].reset_index(drop=True))


def _edges_s(span: BodySpan, finder: EventFinder, onsets_s: np.ndarray, last_s: float) -> list[tuple[float, float]]:
    """Pair each start with the next end. A start is passed over if it lies in the last span, or has no end."""

    def times_s(edge: str) -> np.ndarray:
        time_s = time_in(edge)
        return np.unique(onsets_s[finder.find(edge)]) if time_s is None else np.array([time_s])

    ends_s = times_s(span.end) if span.end else np.array([last_s])
    found: list[tuple[float, float]] = []
    for start_s in times_s(span.start):
        later_s = ends_s[ends_s > start_s] if span.length is None else [start_s + span.length]
        is_inside = bool(found) and start_s < found[-1][1] and span.length is None
        if len(later_s) and not is_inside:
            found.append((start_s, later_s[0]))
    return found


def _shared(events: pd.DataFrame, recording: Recording) -> dict[str, str | None]:
    """The condition and phase of a span with these events. It has no condition if they have several."""
    if not len(events):
        return {"condition": recording.condition, "phase": "calibration"}
    condition = events["condition"].iloc[0] if events["condition"].nunique() == 1 else None
    return {"condition": condition, "phase": events["phase"].iloc[0]}


def find_spans(
    recording: Recording, finder: EventFinder, events: pd.DataFrame, body: Body, notes: list[Note]
) -> pd.DataFrame:
    """The whole recording, its blocks from their first stimulus to the end of their last, and the named spans."""
    last_s = float(recording.seconds(np.array([recording.data.shape[1] / recording.rate_hz]))[0])
    stimuli = events[~finder.table["is_response"].astype(bool)]
    rows = [{"span": WHOLE, "kind": "whole", **_shared(stimuli, recording), "start_s": 0.0, "end_s": last_s}]
    ends_s = events["onset_s"] + finder.table["duration"].astype(float).fillna(0)
    for block, own in stimuli.groupby("block", sort=False) if "block" in stimuli else []:
        edges = {"start_s": own["onset_s"].min(), "end_s": ends_s[own.index].max()}
        name = f"block {block:g}" if isinstance(block, float) else f"block {block}"
        rows.append({"span": name, "kind": "block", **_shared(own, recording), **edges})
    for name, span in body.spans.items():
        found = _edges_s(span, finder, events["onset_s"].to_numpy(), last_s)
        if not found:
            text = f'it has no span "{name}", for want of its start or its end. Its markers are: '
            notes.append(Note("events", "warning", "", f"{text}{listing(finder.table['name'])}."))
        for start_s, end_s in found:
            inside = stimuli[stimuli["onset_s"].between(start_s, end_s, inclusive="left")]
            shared = _shared(inside if len(inside) else stimuli, recording)
            rows.append({"span": name, "kind": "named", **shared, "start_s": start_s, "end_s": end_s})
    spans = pd.DataFrame(rows).astype({"condition": "str"})
    bad_s = true_spans_s(recording)
    spans["marked_bad_s"] = [np.diff(bad_s.clip(*edges)).sum() for edges in spans[["start_s", "end_s"]].to_numpy(float)]
    return spans[spans["end_s"] > spans["start_s"]].reset_index(drop=True)


def _measured(spans: pd.DataFrame, channels: list[BodyChannel], notes: list[Note]) -> pd.DataFrame:
    for channel in channels:
        if not channel.scorer or not channel.signal.over_spans:
            continue
        rows = [channel.signal.span(channel.scorer, *edges) for edges in spans[["start_s", "end_s"]].to_numpy(float)]
        lacking = spans["span"][[not row for row in rows]]
        if len(lacking):
            text = f"too much of the {channel.signal.name} channel is missing, marked bad, clipped or doubtful"
            notes.append(Note("epochs", "warning", "", f"{text} to measure these spans: {listing(lacking)}."))
        spans = spans.join(pd.DataFrame(rows, index=spans.index))
    return spans


def _channel_table(channels: list[BodyChannel]) -> pd.DataFrame:
    rows = []
    for channel in channels:
        facts = {"unit": channel.scorer.cleaning.unit, **channel.scorer.cleaning.facts} if channel.scorer else {}
        rows.append({"signal": channel.signal.key, "channel": channel.name, "fault": channel.fault} | facts)
    return pd.DataFrame(rows).reindex(columns=_OF_CHANNELS)


def _open_channel(recording: Recording, signal: Signal[Any], found: list[Place]) -> BodyChannel:
    """Clean one signal at the places `found`. A channel that cannot be scored gets a `fault`."""
    places = {full_name(recording.signals, place): place for place in found}
    try:
        scorer = signal.scorer(Source(recording, places))
    except UnusableError as error:
        return BodyChannel(signal, ", ".join(places), None, str(error))
    if not signal.rules.channel:
        scorer.cleaning.note(f'fits best. For another, give body.{signal.key} "channel".', severity="info")
    for stream in {recording.signals[stream] for stream, _ in found}:
        scorer.cleaning.notes += stream.notes
    return BodyChannel(signal, ", ".join(places), scorer)


def _open_channels(recording: Recording, body: Body, notes: list[Note]) -> list[BodyChannel]:
    """Find and clean each signal. A file with none of the channels, and no EEG or task of ours either, is refused."""
    channels, missing, offers = [], [], recording.signals
    for signal in signals_of(body):
        try:
            found = [find_named(offers, wanted) for wanted in signal.rules.channel] or find_fitting(offers, signal.key)
        except InputError as error:
            missing.append(f"for body.{signal.key}, it {error}")
        else:
            channels.append(_open_channel(recording, signal, found))
    if not channels and not (recording.has_exact_names or len(recording.flashes) or recording.has_electrodes):
        raise InputError(f"{recording.name}: {missing[0]}")
    notes += [Note("channels", "error", "", text) for text in missing]
    return channels


def score_body(prepared: Prepared) -> Part | None:
    """Score one recording. The part's events are its trials, or its spans if it has none; its `detail` tells which."""
    recording, recipe, notes = prepared.recording, prepared.recipe, list[Note]()
    body = recipe.section(Body)
    channels = _open_channels(recording, body, notes) if body.signals else []
    part = None
    if channels:
        finder = prepared.finder
        events = finder.table[[name for name in _OF_EVENTS if name in finder.table]].dropna(axis=1, how="all")
        events = events.reindex(columns=list(dict.fromkeys(["condition", "phase", *events])))
        events["onset_s"] = recording.seconds(finder.table["onset"].to_numpy(float))
        if BEFORE_ONSET in finder.table:
            events["onset_s"] -= finder.table[BEFORE_ONSET].fillna(0)
        events["row"] = events.index
        trials = []
        for channel in channels:
            names = body.events_of(channel.signal.rules, list(recipe.events))
            found = _found(prepared, names, notes)
            # Where spans are marked, another lab's further markers are seldom stimuli.
            if not names and (recording.has_exact_names or not body.span_events):
                found = _stimuli(finder, body, notes)
            table = _trial_table(channel, events, found, prepared)
            lost = _lost_trials(prepared, events, names, channel.signal.measure)
            # An event that is scored whatever its response was has a row for each of those trials already.
            lost = [own[~own["onset_s"].isin(table.get("onset_s", []))] for own in lost]
            trials.append(pd.concat([table, *lost]).sort_values("onset_s", kind="stable") if lost else table)
        scored = pd.concat(trials, ignore_index=True)
        tables = {"body_spans": _measured(find_spans(recording, finder, events, body, notes), channels, notes)}
        for channel in channels:
            tables |= channel.scorer.cleaning.tables if channel.scorer else {}
        tables["body_channels"] = _channel_table(channels)
        part = Part(scored if len(scored) else tables["body_spans"], len(scored) > 0, tables)
    notes += [note for channel in channels for note in channel.notes]
    recording.notes += [note.about(recording.name) for note in dict.fromkeys(notes)]
    return part
