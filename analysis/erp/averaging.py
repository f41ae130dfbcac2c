"""From a recording to the averages of a recipe's events."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.erp import FLASH_EVENTS, STIMULUS, Component, Cut
from ..preprocessing.events import EventFinder
from ..preprocessing.montage import shared_channels, spell_alike
from ..preprocessing.rejection import INCOMPLETE, KEPT, REJECTED, in_bad_spans, verdicts, with_their_sequences
from ..preprocessing.survey import Survey
from ..reading.channels.names import channel_key
from ..reading.labels import listing
from ..threads import in_threads
from .cleaning import Cleaned, choose_roles, clean
from .epoching import Epocher
from .waves import Average, Waves, pool_averages

PLAIN = "ERPs"
"""What stands for a component where there is none: for targets and non-targets, and for events that are only named."""
MANY_REJECTED = 0.25
MOST_UNNAMED = 24
"""Of a task with more kinds of event, only those that the recipe names are averaged."""
Group = tuple[str, str]
"""A condition and a phase."""
Use = tuple[str, str]
"""A component, and one of its events."""


@dataclass(frozen=True, eq=False)
class EventEpochs:
    """What came of one event's epochs, as one component cuts them."""

    average: Average
    counts: dict[str, int]
    """By verdict."""
    trials: list[np.ndarray] = field(default_factory=list)
    """From each recording, the kept epochs at the component's channels: `(sides, epochs, times)`.
    A lateral component has the sides contralateral and ipsilateral, and any other has one."""
    means: list[np.ndarray] = field(default_factory=list)
    """Likewise, their mean amplitudes: `(sides, epochs)`."""


@dataclass(frozen=True, eq=False)
class Erps:
    """The ERPs of one or more recordings."""

    epochs: dict[Group, dict[Use, EventEpochs]] = field(default_factory=dict)
    events: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["condition", "phase", "correct"]))
    """A row for each event that was cut, in order of time."""
    cleaning: dict[str, object] = field(default_factory=dict)
    """Of a single recording: its row of cleaning.csv."""
    is_task: bool = False
    """Whether "target" and "nontarget" are names like any other."""

    @property
    def channels(self) -> list[str]:
        """Those that were averaged."""
        return next((each.average.channels for own in self.epochs.values() for each in own.values()), [])

    @property
    def waves(self) -> dict[Group, Waves]:
        """Those of targets and non-targets."""
        return {
            group: Waves.of(own[PLAIN, "nontarget"].average, own[PLAIN, "target"].average)
            for group, own in self.epochs.items()
            if (PLAIN, "target") in own and (PLAIN, "nontarget") in own
        }


def wanted_cuts(recipe: Analysis, task_events: Sequence[str] = (), *, has_targets: bool) -> dict[Use, Cut]:
    """Everything that is to be averaged. Without components: each event that the recipe names, or else the task."""
    steps, cuts = recipe.erp, {}
    watched = steps.reject.window if steps.reject else None
    plain = steps.cut().holding(watched)
    if has_targets:
        plain = plain.holding(recipe.peaks.positive, recipe.peaks.negative)
        cuts = {(PLAIN, name): plain for name in FLASH_EVENTS}
    if not recipe.components:
        cuts |= {(PLAIN, name): plain for name in recipe.events or task_events}
    for name, component in recipe.components.items():
        cuts |= {(name, event): steps.cut(component).holding(component.window, watched) for event in component.events}
    return cuts


def _zeros_s(finder: EventFinder, cuts: dict[Use, Cut], notes: list[Note]) -> dict[Use, np.ndarray]:
    """For each use, what `EventFinder.zeros_s` gives."""
    zeros_s = {}
    for (name, event), cut in cuts.items():
        zeros_s[name, event] = finder.zeros_s(event, cut.locked_to)
        found, timed = finder.find(event).sum(), np.isfinite(zeros_s[name, event]).sum()
        if not found and not (name == PLAIN and event in FLASH_EVENTS):
            text = f'it has no event "{event}". Its markers are: {listing(finder.table["name"])}.'
            notes.append(Note("events", "warning", "", text))
        elif timed < found:
            text = f'{name} leaves out {found - timed:,} of {found:,} "{event}", as no "{cut.locked_to}" comes next.'
            notes.append(Note("events", "info" if timed > found / 2 else "warning", "", text))
    return zeros_s


def _too_large(epocher: Epocher, cleaned: Cleaned, recipe: Analysis, cut: Cut, notes: list[Note]) -> np.ndarray:
    """For each whole epoch, whether it exceeds a limit on a watched channel."""
    reject = recipe.erp.reject
    assert reject
    names, signals = list(cleaned.watched), list(cleaned.watched.values())
    samples = epocher.within(reject.window or cut.epoch)

    def exceeds(place: int) -> np.ndarray:
        if np.isnan(cleaned.limits.above_uv):  # A range needs no baseline, and is found far sooner.
            return epocher.ranges(signals[place], samples) > cleaned.limits.peak_to_peak_uv
        return cleaned.limits.exceeded(epocher.epochs(signals[place])[:, samples])

    spoilt = np.array(in_threads(exceeds, range(len(signals))))
    rejected = spoilt.sum(axis=0) > 0
    if rejected.sum() > MANY_REJECTED * len(rejected):
        worst = pd.Series(spoilt.mean(axis=1), names).nlargest(3)
        where = ", ".join(f"{name} ({share:.0%})" for name, share in worst.items() if share)
        text = f"{rejected.mean():.0%} of the epochs exceed the limit, most at {where}. See erp.reject and erp.eyes."
        notes.append(Note("epochs", "warning", "", text))
    return rejected


def _sides(component: Component, event: str, averaged: dict[str, np.ndarray]) -> list[np.ndarray]:
    """The signal of each of a component's sides: the mean of its usable channels. There is none if none is usable."""
    usable = {channel_key(name): signal for name, signal in averaged.items()}
    if component.lateral:
        pairs = [pair for pair in component.pairs if all(channel_key(name) in usable for name in pair)]
        left, right = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        sides = [right, left] if event == component.left else [left, right]
    else:
        sides = [[name for name in component.channels if channel_key(name) in usable]]
    return [np.mean([usable[channel_key(name)] for name in side], axis=0) for side in sides if side]


def _lacking_sites(recipe: Analysis, cleaned: Cleaned) -> list[Note]:
    usable = {channel_key(name) for name in cleaned.averaged}
    notes = []
    for name, component in recipe.components.items():
        lacking = [site for site in component.sites if channel_key(site) not in usable]
        if lacking:
            text = f"{name} has to do without {', '.join(lacking)}. See erp.bad_channels."
            notes.append(Note("channels", "warning", "", text))
    return notes


class _CutAverager:
    """Judges and averages all epochs that are cut alike, so that none is handled twice."""

    def __init__(self, cleaned: Cleaned, table: pd.DataFrame, cut: Cut, zeros_s: dict[str, np.ndarray]) -> None:
        """`zeros_s` has, for each event, a value for each row of `table`."""
        self.cleaned, self.cut = cleaned, cut
        any_zero_s = np.fmax.reduce(list(zeros_s.values()))
        rows = np.isfinite(any_zero_s)
        self.table, self.zeros_s = table[rows], any_zero_s[rows]
        self.epocher = Epocher(cleaned.eeg, self.zeros_s, cut)
        codes, groups = pd.factorize(pd.MultiIndex.from_frame(table[["condition", "phase"]][rows].astype("str")))
        self.members = {
            (group, event): (codes == code) & np.isfinite(own[rows])
            for code, group in enumerate(groups)
            for event, own in zeros_s.items()
        }

    def judge(self, survey: Survey, recipe: Analysis, notes: list[Note]) -> np.ndarray:
        """Each epoch's verdict."""
        whole, reject = self.epocher.whole, recipe.erp.reject
        rejected = np.zeros(len(whole), dtype=bool)
        if reject:
            rejected[whole] = _too_large(self.epocher, self.cleaned, recipe, self.cut, notes)
            if reject.drop == "sequences":
                rejected = with_their_sequences(rejected, self.table, notes)
        marked = in_bad_spans(survey.recording, self.zeros_s, self.cut.epoch) & whole
        if marked.any():
            text = f"{marked.sum():,} epochs are rejected, as they touch a span that is marked BAD."
            notes.append(Note("epochs", "warning", "", text))
        return verdicts(whole, rejected | marked)

    def average(self, judged: np.ndarray) -> dict[tuple[Group, str], EventEpochs]:
        """By group and event."""
        kept = np.array(list(self.members.values())) & (judged == KEPT)
        means, variances = self.epocher.averages(list(self.cleaned.averaged.values()), kept[:, self.epocher.whole])
        found = {}
        for (key, members), mean, variance in zip(self.members.items(), means, variances, strict=True):
            counts = {verdict: int((judged[members] == verdict).sum()) for verdict in (KEPT, REJECTED, INCOMPLETE)}
            average = Average(list(self.cleaned.averaged), self.epocher.times_ms, counts[KEPT], mean, variance)
            found[key] = EventEpochs(average, counts)
        return found

    def single_trials(self, component: Component, event: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The `trials` and `means` of every whole epoch. None if the component has no usable channel."""
        sides = [self.epocher.epochs(signal) for signal in _sides(component, event, self.cleaned.averaged)]
        if not sides:
            return None
        trials = np.array([self.epocher.on_times(epochs) for epochs in sides])
        return trials, np.array([self.epocher.window_means(epochs, component.window) for epochs in sides])


def _average_cut(
    averager: _CutAverager, judged: np.ndarray, uses: list[Use], recipe: Analysis
) -> dict[tuple[Group, Use], EventEpochs]:
    averaged = averager.average(judged)
    found = {}
    for name, event in uses:
        single = averager.single_trials(recipe.components[name], event) if name != PLAIN else None
        for (group, own_event), epochs in averaged.items():
            if own_event != event:
                continue
            found[group, (name, event)] = epochs
            if single:
                kept = (averager.members[group, event] & (judged == KEPT))[averager.epocher.whole]
                trials, means = single
                found[group, (name, event)] = replace(epochs, trials=[trials[:, kept]], means=[means[:, kept]])
    return found


def average_recording(survey: Survey, recipe: Analysis, notes: list[Note]) -> Erps:
    """Find the events, clean the EEG, reject epochs and average the rest, as `recipe` says."""
    recording = survey.recording
    finder = EventFinder(recording, recipe.events)
    has_targets = not recording.is_task and any(finder.find(name).any() for name in FLASH_EVENTS)
    if recording.is_task and not len(finder.table):  # A run may end in its practice.
        return Erps()
    task_events = sorted(set(finder.table["name"])) if recording.is_task else []
    if len(task_events) > MOST_UNNAMED and not (recipe.events or recipe.components):
        text = f"it has {len(task_events):,} kinds of event. Name those to average under analysis.events."
        notes.append(Note("events", "warning", "", text))
        return Erps()
    cuts = wanted_cuts(recipe, task_events, has_targets=has_targets)
    zeros_s = _zeros_s(finder, cuts, notes)
    timed = {use: own[np.isfinite(own)] for use, own in zeros_s.items() if np.isfinite(own).any()}
    if not timed:
        if notes and not len(recording.flashes) and not recording.is_task:
            raise InputError(f"{recording.name}: {notes[-1]}")
        return Erps()
    measured = {f"the component {name}": component.sites for name, component in recipe.components.items()}
    if has_targets:
        measured["peaks"] = recipe.peaks.channels
    roles = choose_roles(survey, recipe.erp, measured, recipe.channels)
    # Fits are best made around stimuli, where each event's wave is the same from epoch to epoch.
    around_stimuli = [own for use, own in timed.items() if cuts[use].locked_to == STIMULUS]
    onsets_s = finder.table["onset"].to_numpy(float)
    around_stimuli += [onsets_s[np.isfinite(zeros_s[use])] for use in timed if cuts[use].locked_to != STIMULUS]
    cleaned = clean(survey, recipe.erp, roles, around_stimuli, notes)
    notes += _lacking_sites(recipe, cleaned)

    epochs: dict[Group, dict[Use, EventEpochs]] = defaultdict(dict)
    for cut in dict.fromkeys(cuts[use] for use in timed):
        uses = [use for use in cuts if cuts[use] == cut]
        averager = _CutAverager(cleaned, finder.table, cut, {event: zeros_s[name, event] for name, event in uses})
        judged = averager.judge(survey, recipe, notes)
        for (group, use), found in _average_cut(averager, judged, uses, recipe).items():
            epochs[group][use] = found
    events = finder.table[np.isfinite(np.fmax.reduce(list(zeros_s.values())))]
    return Erps(
        dict(epochs), events.reindex(columns=["condition", "phase", "correct"]), cleaned.facts, recording.is_task
    )


def _pooled(parts: list[EventEpochs], channels: list[str]) -> EventEpochs:
    return EventEpochs(
        pool_averages([part.average for part in parts], channels),
        {verdict: sum(part.counts[verdict] for part in parts) for verdict in parts[0].counts},
        [trials for part in parts for trials in part.trials],
        [means for part in parts for means in part.means],
    )


def join_erps(parts: list[Erps], notes: list[Note]) -> Erps:
    """Several recordings' ERPs as one, on the channels that all have. Any others are named in `notes`."""
    parts = [part for part in parts if part.epochs]
    if len(parts) < 2:
        return parts[0] if parts else Erps()
    lists = [list(part.channels) for part in parts]
    spell_alike(lists)
    channels = shared_channels(lists, notes)
    if not channels:
        raise InputError("The recordings have no channel in common.")
    gathered: dict[Group, dict[Use, list[EventEpochs]]] = defaultdict(lambda: defaultdict(list))
    for part in parts:
        for group, own in part.epochs.items():
            for use, epochs in own.items():
                gathered[group][use].append(epochs)
    pooled = {group: {use: _pooled(each, channels) for use, each in own.items()} for group, own in gathered.items()}
    return Erps(pooled, pd.concat([part.events for part in parts], ignore_index=True), is_task=parts[0].is_task)
