"""Telling targets from non-targets among another lab's events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.notes import Note
from ..labels import DENIED, NONTARGET, TARGET, code_of, find_events, listing, plain_label
from ..options import ReadOptions
from ..recording import Recording
from .tables import TABLE_ENDINGS

_STIMULUS_END = r"(?i)(?<![a-z])(?:off|offset|end|stop)$"
FEWEST_FOR_A_RULE = 10
"""So many markers must keep to one place in the order, before that place tells what they are."""
RARE = 5
"""A marker that comes fewer times than this, among many others, is a block's start or the like."""


class NoTargetsError(InputError):
    """The events do not say which are targets."""


def _usual_others(stimuli: pd.DataFrame, options: ReadOptions) -> np.ndarray:
    """The default non-targets: the markers that say so, or else all of the same kind as a named target."""
    if not options.target:
        return find_events(stimuli, NONTARGET)
    for pattern in (DENIED, NONTARGET):
        found = find_events(stimuli, pattern)
        if (found & ~find_events(stimuli, options.target)).any() or (found.any() and pattern == DENIED):
            return found
    coded = stimuli["name"].map(lambda name: code_of(name) is not None).to_numpy(bool)
    return coded if coded[find_events(stimuli, options.target)].all() else np.ones(len(stimuli), dtype=bool)


def _sides(stimuli: pd.DataFrame, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Targets and non-targets. "Target" is found in "NonTarget" too, so a label that both claim needs care."""
    is_target = find_events(stimuli, options.target or TARGET, "--target")
    if options.nontarget:
        is_other = find_events(stimuli, options.nontarget, "--nontarget")
    else:
        is_other = _usual_others(stimuli, options)
    narrower = find_events(stimuli, DENIED) if (is_other & ~is_target).any() else is_other
    if (is_target & ~narrower).any():
        is_target = is_target & ~narrower
    return is_target, is_other & ~is_target


def _stimuli_beside_targets(name: str, events: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """The stimuli of the source that has the targets; or of several, if one took over from another."""
    stimuli = events[~events["is_response"]]
    targets = stimuli[find_events(stimuli, options.target or TARGET, "--target")]
    if not len(targets):
        problem = f'no marker matches --target "{options.target}"' if options.target else 'no marker says "target"'
        if options.target and find_events(events, options.target).any():
            problem = f'--target "{options.target}" finds only responses'
        raise NoTargetsError(
            f"{name}: {problem}. Give --target and --nontarget, or name other events in a recipe. "
            f"The markers are: {listing(events['name'])}."
        )
    spans = targets.groupby("source")["onset"].agg(["min", "max"]).sort_values("min")
    if (spans["min"] < spans["max"].shift()).any():
        raise InputError(
            f"{name}: {len(spans)} sources have targets, at different times. Choose one with --markers: "
            f"{', '.join(spans.index)}. If each has one kind, give their names as --target and --nontarget. "
            f"The markers are: {listing(events['name'])}."
        )
    own = stimuli[stimuli["source"].isin(spans.index)]
    has_others = _sides(own, options)[1].any() and options.nontarget not in set(stimuli["source"]) - set(spans.index)
    # Each kind may have a stream of its own.
    return own if has_others or (options.target and not options.nontarget) else stimuli


def _ends(names: pd.Series, is_target: np.ndarray, is_other: np.ndarray) -> np.ndarray:
    """Which markers end the stimulus before: they are named so, and nearly every chosen stimulus has one."""
    is_end = names.str.contains(_STIMULUS_END).to_numpy(bool)
    chosen = is_end[is_target | is_other]
    is_rule = np.sum(chosen[1:] & ~chosen[:-1]) >= 0.9 * max(chosen.sum(), (~chosen).sum())
    leaves_both = (is_target & ~is_end).any() and (is_other & ~is_end).any()  # A target may be called "stop".
    return is_end & is_rule & leaves_both


def _without_strays(names: pd.Series, is_other: np.ndarray) -> np.ndarray:
    """Of the markers that are non-targets only by default, a few with names of their own are no stimuli."""
    is_stray = is_other & (names.groupby(names).transform("size") < RARE).to_numpy()
    return is_other & ~is_stray if is_stray.sum() < 0.1 * is_other.sum() else is_other


def _refuse_companions(name: str, names: pd.Series, is_target: np.ndarray) -> None:
    """A marker that goes with every stimulus, or with every target, may be a fixation cross or a response.

    `names` are those of the targets, and of all that are non-targets only by default, in order of time.
    """
    kinds = names[~is_target].value_counts()
    for kind, count in kinds[kinds >= FEWEST_FOR_A_RULE].items() if len(kinds) > 1 else ():
        own = (names == kind).to_numpy()
        with_each = count >= 0.9 * (~own).sum() and np.mean(own[1:] & own[:-1]) < 0.02
        with_targets = count < kinds.max() and is_target[:-1][own[1:]].sum() >= max(0.9 * count, 0.5 * is_target.sum())
        if with_each or with_targets:
            raise InputError(
                f'{name}: the marker "{kind}" goes with nearly every {"stimulus" if with_each else "target"}, as a '
                f"fixation cross or a response would. With that marker there are {kinds.sum():,} non-targets, and "
                f"without it {kinds.sum() - count:,}. Name them with --nontarget. The markers are: {listing(names)}."
            )


def _refuse_held_codes(name: str, flashes: pd.DataFrame) -> None:
    """A line that holds each code until the next one hides every stimulus that has the code of the one before."""
    lengths, intervals = flashes["duration"].to_numpy(float)[:-1], np.diff(flashes["onset"].to_numpy(float))
    if len(lengths) < FEWEST_FOR_A_RULE or (flashes["name"] == flashes["name"].shift()).any():
        return
    if flashes["source"].iloc[0].lower().endswith((*TABLE_ENDINGS, "annotations")):  # These list every stimulus.
        return
    shortest, longest = np.percentile(intervals, [10, 90])
    if np.mean(np.abs(lengths - intervals) < 1e-4) > 0.9 and longest > 1.8 * shortest:
        raise InputError(
            f'{name}: "{flashes["source"].iloc[0]}" holds each code until the next, and so shows only the '
            f"{len(flashes):,} stimuli that differ from the one before. Give all of them in a table, with --events."
        )


def _label_flashes(name: str, events: pd.DataFrame, options: ReadOptions) -> Note:
    """Mark the targets and non-targets of the file `name` in its `events`. The note says which labels they have."""
    stimuli = _stimuli_beside_targets(name, events, options)
    is_target, is_other = _sides(stimuli, options)
    if not is_other.any():
        raise NoTargetsError(
            f"{name}: no marker is a non-target. Give --nontarget. The markers are: {listing(events['name'])}."
        )
    is_end = _ends(stimuli["name"], is_target, is_other)
    is_target, is_other = is_target & ~is_end, is_other & ~is_end
    is_by_default = not options.nontarget and not find_events(stimuli[is_other], f"{DENIED}|(?<![a-z])standard$").all()
    if is_by_default:
        kinds = stimuli["name"].map(plain_label)
        is_other = _without_strays(kinds, is_other)
        _refuse_companions(name, kinds[is_target | is_other], is_target[is_target | is_other])
    _refuse_held_codes(name, stimuli[is_target | is_other])
    events.loc[stimuli.index[is_target], ["used_as", "flash"]] = "target"
    events.loc[stimuli.index[is_other], ["used_as", "flash"]] = "nontarget"
    others = stimuli["name"][is_other]
    text = f"targets are {listing(stimuli['name'][is_target])}; non-targets are {listing(others)}."
    if is_by_default and others.nunique() > 1:
        return Note("events", "warning", "", f"{text} To take only some of the non-targets, give --nontarget.")
    return Note("events", "info", "", text)


def choose_flashes(recording: Recording, options: ReadOptions, usual_codes: tuple[str, str] | None) -> None:
    """Settle which events are analysed. A file without targets is refused, unless the user names other events."""
    events, notes = recording.events, []
    if not recording.is_listed:
        is_open = not (options.target or options.named or find_events(events, TARGET).any())
        if usual_codes and is_open and find_events(events, usual_codes[0]).any():
            options = replace(options, target=usual_codes[0], nontarget=options.nontarget or usual_codes[1])
        try:
            notes.append(_label_flashes(recording.name, events, options))
        except NoTargetsError as error:
            causes = [note for note in recording.notes if (note.kind, note.severity) == ("clock", "error")]
            if causes:
                raise InputError(causes[0].text) from error
            if (options.target and not is_open) or not (options.named or options.body):
                reasons = [note.text for note in recording.notes if note.kind == "events" and not len(events)]
                raise NoTargetsError(" ".join([str(error), *reasons])) from None
    for pattern in options.named:
        events.loc[find_events(events, pattern) & events["used_as"].isna(), "used_as"] = "named event"
    # The unused events are counted by name, so that one mistyped label is seen.
    unused, is_response = events["name"][events["used_as"].isna()], events["is_response"]
    if len(stimuli := unused[~is_response]):
        notes.append(Note("events", "warning", "", f"events that are not used: {listing(stimuli, rare_too=True)}."))
    if len(responses := unused[is_response]):
        notes.append(Note("events", "info", "", f"responses, which are no stimuli: {listing(responses)}."))
    recording.notes += [note.about(recording.name) for note in notes]
