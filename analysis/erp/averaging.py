"""From a recording to the averages of a recipe's events."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.settings.decoding import Decoding
from ...protocols.settings.events import FLASH_EVENTS, PLAIN, STIMULUS
from ...stimuli.patterns import seeded
from ..findings.participant import Part
from ..findings.prepared import Prepared
from ..preprocessing.averages import Average
from ..preprocessing.events import EventFinder
from ..preprocessing.losses import LOST, PRESENTED, presented_and_lost
from ..preprocessing.marks import MARKED_BAD
from ..preprocessing.montage import is_average, lacking_in
from ..preprocessing.rejection import INCOMPLETE, KEPT, REJECTED, in_bad_spans, verdicts, with_their_sequences
from ..preprocessing.survey import FLAT, Survey, nearest_samples
from ..reading.channels.names import channel_key
from ..reading.labels import listing
from ..reading.recording import Recording, mne_epochs
from ..threads import in_threads
from .cleaning import Cleaned, clean
from .component_settings import Component
from .epoching import Epocher, low_pass_hz
from .joining import Recorded, RecordingErps, Use
from .matching import Bundles
from .roles import choose_roles, with_online_reference
from .settings import Cut, ErpSettings, Span

if TYPE_CHECKING:
    import mne

MANY_REJECTED = 0.25
MOST_UNNAMED = 24
"""Of a task with more kinds of event, only those that the recipe names are averaged."""
BUNDLES = 16
"""The flashes of a speller are too many to keep on every channel, so their peaks are matched from this many means."""
_GROUP = ["condition", "phase"]


def wanted_cuts(settings: ErpSettings, events: Iterable[str], *, has_targets: bool) -> dict[Use, Cut]:
    """Everything that is to be averaged. The `events` are averaged only where there are no components."""
    steps, cuts = settings.erp, {}
    watched = steps.reject.window if steps.reject else None
    plain = steps.cut().holding(watched)
    if has_targets:
        plain = plain.holding(settings.peaks.positive, settings.peaks.negative)
        cuts = {(PLAIN, name): plain for name in FLASH_EVENTS}
    if not settings.components:
        cuts |= {(PLAIN, name): plain for name in events}
    for name, component in settings.components.items():
        cuts |= {(name, event): steps.cut(component).holding(*component.windows, watched) for event in component.events}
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


def _too_large(epocher: Epocher, cleaned: Cleaned, settings: ErpSettings, cut: Cut, notes: list[Note]) -> np.ndarray:
    """For each whole epoch, whether it exceeds a limit on a watched channel."""
    reject = settings.erp.reject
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


def _bundled(kept: np.ndarray) -> np.ndarray:
    """Deal the epochs in the mask `kept` into at most `BUNDLES` masks, at random."""
    places = np.flatnonzero(kept)
    masks = np.zeros((min(BUNDLES, len(places)), len(kept)), dtype=bool)
    masks[seeded(0).permutation(len(places)) % BUNDLES, places] = True
    return masks


def _sites_in(recording: Recording, component: Component) -> list[str]:
    """A component's channels without those that a recording lacks. If it lacks all, they stay, and it is refused."""
    lacking = lacking_in(recording.channels, component.sites)
    return [name for name in component.sites if name not in lacking] or component.sites


class _CutAverager:
    """Judges and averages all epochs that are cut alike, so that none is handled twice."""

    def __init__(self, cleaned: Cleaned, table: pd.DataFrame, cut: Cut, zeros_s: dict[str, np.ndarray]) -> None:
        """`zeros_s` has, for each event, a value for each row of `table`."""
        self.cleaned, self.cut = cleaned, cut
        any_zero_s = np.fmax.reduce(list(zeros_s.values()))
        rows = np.isfinite(any_zero_s)
        self.table, self.zeros_s = table[rows], any_zero_s[rows]
        self.epocher = Epocher(cleaned.eeg, self.zeros_s, cut)
        sides = {"left": cut.lateral.left, "right": cut.lateral.right} if cut.lateral else {}
        self._is_of_side = {side: np.isfinite(zeros_s[event][rows]) for side, event in sides.items()}
        codes, groups = pd.factorize(pd.MultiIndex.from_frame(table[["condition", "phase"]][rows].astype("str")))
        self.members = {
            (group, event): (codes == code) & np.isfinite(own[rows])
            for code, group in enumerate(groups)
            for event, own in zeros_s.items()
        }

    def judge(self, survey: Survey, settings: ErpSettings, notes: list[Note]) -> np.ndarray:
        """Each epoch's verdict. `causes` then has the reason for each rejection that is not by its voltage."""
        whole, reject = self.epocher.whole, settings.erp.reject
        rejected = np.zeros(len(whole), dtype=bool)
        marked = in_bad_spans(survey.recording, self.zeros_s, self.cut.epoch) & whole
        self.causes = np.full(len(whole), "", dtype=object)
        if reject:
            rejected[whole] = _too_large(self.epocher, self.cleaned, settings, self.cut, notes)
            epochs = self.table[["onset"]].assign(zero=self.zeros_s, kept=~(rejected | marked), **self._is_of_side)
            self.causes = self.cleaned.eyes.judge(reject, self.cut, self.epocher, epochs, notes)
            rejected |= self.causes != ""
            if reject.drop == "sequences":
                rejected = with_their_sequences(rejected, self.table, notes)
        self.causes[marked] = MARKED_BAD
        if marked.any():
            text = f"{marked.sum():,} epochs are rejected, as they touch a span that is marked BAD."
            notes.append(Note("epochs", "warning", "", text))
        return verdicts(whole, rejected | marked)

    def average(self, judged: np.ndarray, uses: list[Use], settings: ErpSettings, part: Part) -> None:
        """Enter the epochs of `uses` in the part's `RecordingErps`, and each event's verdict in its `trials`."""
        epocher, channels = self.epocher, self.cleaned.averaged
        kept = {cell: (members & (judged == KEPT))[epocher.whole] for cell, members in self.members.items()}
        flashes = [
            cell for cell in kept if part.detail.has_targets and cell[1] in FLASH_EVENTS and (PLAIN, cell[1]) in uses
        ]
        # One pass over the EEG gives each cell's average, and after it those of the cell's bundles.
        masks = [np.vstack([rows, _bundled(rows)]) if cell in flashes else rows[None] for cell, rows in kept.items()]
        moments = epocher.averages(list(channels.values()), np.vstack(masks))
        means, variances = (np.split(each, np.cumsum([len(own) for own in masks])[:-1]) for each in moments)
        reasons = pd.Series(judged).replace(KEPT, None).mask(self.causes != "", self.causes).to_numpy()
        for name in dict.fromkeys(name for name, _ in uses):
            waves, amplitudes = self._at_sites(settings.components.get(name))
            for ((group, event), rows), own, mean, variance in zip(kept.items(), masks, means, variances, strict=True):
                if (name, event) not in uses:
                    continue
                members = self.members[group, event]
                part.trials[name].loc[self.table.index[members], "left_out"] = reasons[members]
                counts = {verdict: int((judged[members] == verdict).sum()) for verdict in (KEPT, REJECTED, INCOMPLETE)}
                part.detail.epochs[group][name, event] = Recorded(
                    Average(list(channels), epocher.times_ms, counts[KEPT], mean[0].copy(), variance[0].copy()),
                    counts,
                    self.table.index[epocher.whole][rows],
                    {key: each[rows] for key, each in waves.items()},
                    {key: each[rows] for key, each in amplitudes.items()},
                    Bundles(mean[1:].astype(np.float32), own[1:].sum(axis=1)) if len(own) > 1 else None,
                )

    def _at_sites(self, component: Component | None) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """By the key of each of a component's usable channels: the whole epochs, and their mean amplitudes."""
        waves, amplitudes = {}, {}
        for name, signal in (self.cleaned.averaged | self.cleaned.noisy).items():
            if component and (key := channel_key(name)) in map(channel_key, component.sites):
                epochs = self.epocher.epochs(signal)
                waves[key] = self.epocher.on_times(epochs)
                amplitudes[key] = self.epocher.window_means(epochs, component.window)
        return waves, amplitudes


class Cleaning:
    """The events of one recording that are to be averaged, and its EEG as cleaned around them."""

    def __init__(self, prepared: Prepared) -> None:
        # It keeps no reference to `prepared`, as a cycle would hold the samples in memory.
        self.settings = prepared.recipe.section(ErpSettings).applied(has_flashes=bool(len(prepared.recording.flashes)))
        self.finder, self.survey = prepared.finder, with_online_reference(prepared.survey, self.settings.erp)
        self.recording = self.survey.recording
        self.notes: list[Note] = []
        self._fallback = prepared.recipe.section(Decoding).channels
        self._may_overwrite = prepared.may_overwrite
        is_named = self.recording.has_exact_names
        self.has_targets = not is_named and any(self.finder.find(name).any() for name in FLASH_EVENTS)
        events = list(prepared.recipe.events) or (sorted(set(self.finder.table["name"])) if is_named else [])
        if len(events) > MOST_UNNAMED and not (prepared.recipe.events or self.settings.components):
            text = f"it has {len(events):,} kinds of event. Name those to average under analysis.events."
            self.notes.append(Note("events", "warning", "", text))
            events = []
        self.cuts = wanted_cuts(self.settings, events, has_targets=self.has_targets)
        if is_named and not len(self.finder.table):  # A run may end in its practice.
            self.cuts = {}
        self.zeros_s = _zeros_s(self.finder, self.cuts, self.notes)
        self.timed = [use for use, own in self.zeros_s.items() if np.isfinite(own).any()]
        """The uses of which the recording has at least one event."""

    @cached_property
    def cleaned(self) -> Cleaned:
        """The EEG, after all the steps that come before rejection."""
        settings = self.settings
        measured = {
            f"the component {name}": _sites_in(self.recording, own) for name, own in settings.components.items()
        }
        if self.has_targets:
            measured["peaks"] = settings.peaks.channels
        roles = choose_roles(self.survey, settings.erp, measured, self._fallback)
        self.survey.overwrite = self._may_overwrite
        has_lateral = any(cut.lateral for cut in self.cuts.values())
        return clean(self.survey, settings.erp, roles, self.finder.table, self.notes, has_lateral=has_lateral)

    def to_raw(self) -> "mne.io.RawArray":
        """The cleaned EEG in volts. Stretches that were not filtered, gaps and bad spans are annotated as bad."""
        eeg, averaged = self.cleaned.eeg, self.cleaned.averaged
        rate_hz = eeg.thinned_hz
        data, types = np.array(list(averaged.values())), ["eeg"] * len(averaged)
        raw = Recording("", data, rate_hz, list(averaged), types, simulated=self.recording.simulated).to_mne()
        with raw.info._unlock():  # MNE has no public way to tell of a filter that it did not apply itself.
            raw.info["highpass"] = float(self.settings.erp.band[0])
            raw.info["lowpass"] = float(low_pass_hz(self.settings.erp, eeg.rate_hz) or rate_hz / 2)
        edges_s = np.array([0, *itertools.chain(*eeg.stretches), raw.n_times]) / rate_hz
        between = [(start, end) for start, end in edges_s.reshape(-1, 2) if end > 0 and start < edges_s[-1]]
        for start_s, end_s in [*between, *self.recording.bad_spans]:
            raw.annotations.append(start_s, end_s - start_s, "BAD")
        return raw

    def to_epochs(
        self, rows: np.ndarray, window_s: Span, baseline_s: Span | None
    ) -> tuple["mne.Epochs", dict[int, str]]:
        """Epochs of the events in the mask `rows`, and the verdict on each of those rows that has no epoch."""
        import mne

        table, reject = self.finder.table, self.settings.erp.reject
        cut = Cut(window_s, baseline_s, STIMULUS).holding(reject.window if reject else None)
        judged = np.full(len(table), "IGNORED", dtype=object)
        if rows.any():
            averager = _CutAverager(self.cleaned, table, cut, {"": np.where(rows, table["onset"], np.nan)})
            own = averager.judge(self.survey, self.settings, [])
            judged[rows] = np.where(averager.causes != "", averager.causes, own)
        kept = np.flatnonzero(judged == KEPT)
        if not len(kept):
            raise InputError(f"{self.recording.name} has no usable epoch of these events.")
        raw = self.to_raw()
        samples = nearest_samples(table["onset"].to_numpy(float)[kept], raw.info["sfreq"])
        names = table["flash"].fillna(table["name"]).iloc[kept]
        epochs = mne_epochs(raw, samples, names, tmin=window_s[0], tmax=window_s[1], baseline=baseline_s)
        epochs.selection = kept
        epochs.drop_log = tuple(() if verdict == KEPT else (str(verdict),) for verdict in judged)
        with mne.use_log_level("error"):
            epochs.metadata = table.iloc[kept]
            epochs.load_data()
        lost = np.setdiff1d(np.flatnonzero(rows), epochs.selection)
        return epochs, {row: INCOMPLETE if judged[row] == KEPT else judged[row] for row in lost}


def _presented_part(prepared: Prepared) -> Part:
    """A part that tells which trials were presented for each use, before any epoch is judged."""
    cleaning, events = prepared.cleaning, prepared.events
    erps, is_presented = RecordingErps(cleaning.has_targets), np.zeros(len(events), dtype=bool)
    trials: dict[str, pd.DataFrame] = {}
    for (name, event), cut in cleaning.cuts.items():
        others = [] if name == PLAIN else cleaning.settings.components[name].events
        presented, lost = presented_and_lost(
            prepared.recording, prepared.finder, prepared.recipe, event, cut.locked_to, others
        )
        is_presented |= presented
        counts = (
            pd.DataFrame({PRESENTED: presented, LOST: lost})
            .groupby([events[key].astype("str") for key in _GROUP])
            .sum()
        )
        for group, row in counts.to_dict("index").items():
            erps.presented[group][name, event] = row
        # Until its epoch is judged, an event lacks the time that it is locked to.
        own = pd.DataFrame({"left_out": f"no {cut.locked_to}"}, events.index[prepared.finder.find(event)])
        trials[name] = own.combine_first(trials.get(name, own))
    return Part(events[is_presented].reindex(columns=[*_GROUP, "correct"]), erps, trials=trials)


def _add_epochs(prepared: Prepared, part: Part) -> None:
    cleaning: Cleaning = prepared.cleaning
    cleaned, settings, cuts, survey = cleaning.cleaned, cleaning.settings, cleaning.cuts, cleaning.survey
    part.tables["cleaning"], part.channels = pd.DataFrame([cleaned.facts]), len(cleaned.averaged)
    erps, channels, reference = part.detail, cleaning.recording.channels, settings.erp.reference
    erps.channels = channels
    if is_average(reference):
        scalp = [channels[at] for at in survey.of_type("eeg")]
        erps.in_average_reference = [name for name in cleaned.averaged if name in scalp or not scalp]
    flat = [channels[at] for at, why in survey.dead.items() if why == FLAT and channels[at] not in cleaned.averaged]
    erps.flat_references = set(reference) - set(lacking_in(flat, reference))

    def way(use: Use) -> tuple[Cut, tuple[str, ...]]:
        """How epochs are cut, and on which noisy channels they are judged as well."""
        sites = settings.components[use[0]].sites if use[0] != PLAIN else []
        return cuts[use], tuple(name for name in cleaned.noisy if not lacking_in(sites, [name]))

    for cut, noisy in dict.fromkeys(map(way, cleaning.timed)):
        uses = [use for use in cuts if way(use) == (cut, noisy)]
        zeros_s = {use[1]: cleaning.zeros_s[use] for use in uses}
        averager = _CutAverager(cleaned.using(noisy), prepared.events, cut, zeros_s)
        averager.average(averager.judge(survey, settings, cleaning.notes), uses, settings, part)


def average_recording(prepared: Prepared) -> Part | None:
    """Reject epochs, and average the rest. The part's `detail` is a `RecordingErps`."""
    cleaning: Cleaning = prepared.cleaning
    recording, notes, part = prepared.recording, cleaning.notes, _presented_part(prepared)
    if cleaning.timed:
        _add_epochs(prepared, part)
    elif notes and not len(recording.flashes) and not recording.has_exact_names:
        raise InputError(f"{recording.name}: {notes[-1]}")
    prepared.notes[:0] = notes
    return part if len(part.events) else None
