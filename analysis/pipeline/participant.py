"""All that is computed from one participant's recordings. It needs nothing of any other participant."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...core import registry
from ...core.errors import InputError
from ...protocols.planning.analysers import analysers
from ..analyser import Analyser
from ..findings.participant import Findings, Job, Part, Person, in_phases
from .recordings import read_recordings
from .trials import add_trials

CELL = ["condition", "phase"]


def _turns(flashes: pd.DataFrame) -> pd.DataFrame:
    """When each condition began and ended, counted in flashes, and in which phase."""
    rows = flashes[["condition", "phase"]].assign(row=np.arange(len(flashes)))
    turns = rows.groupby("condition", sort=False).agg(
        first=("row", "min"), last=("row", "max"), phase=("phase", "first")
    )
    return turns.reset_index()


def _shown_with_eeg(person: Person, kept: list[dict[str, Part]], chosen: list[Analyser]) -> pd.DataFrame:
    """The condition and phase of each flash, and of each analysed event in the conditions that have no flashes."""
    shown = person.flashes[CELL]
    for analyser in (analyser for analyser in chosen if analyser.NEEDS_EEG):
        own = [parts[analyser.name].events[CELL] for parts in kept if analyser.name in parts]
        known = shown["condition"].unique()
        shown = pd.concat([shown, *(events[~events["condition"].isin(known)] for events in own)], ignore_index=True)
    return shown.astype("str")


def _shown_without_eeg(kept: list[dict[str, Part]], chosen: list[Analyser]) -> list[pd.DataFrame]:
    """For each recording, the condition and phase of what was scored. A plug-in counts only if nothing else does."""
    names = sorted(
        [each.name for each in reversed(chosen)], key=lambda name: bool(registry.plug_ins("analysers", [name]))
    )
    scored = ([parts[name].events for name in names if name in parts and len(parts[name].events)] for parts in kept)
    return [tables[0][CELL] for tables in scored if tables]


def analyse_participant(job: Job) -> Findings:
    """Run every analyser on one participant. If a recording cannot be read, it is reported and the others go on."""
    findings = Findings(job.participant.label)
    person, chosen = Person(job, findings), analysers(job.recipe)
    # The order of a sum depends on the number of threads, and the tables must not.
    with threadpool_limits(1):
        recordings = read_recordings(person, chosen)
        kept = [recording.parts for recording in recordings]
        if len(shown := _shown_with_eeg(person, kept, chosen)):
            person.phases = person.choose_phases(shown)
            findings.add("turns", _turns(in_phases(shown, person.phases)))
        elif scored := _shown_without_eeg(kept, chosen):
            findings.add("turns", _turns(pd.concat(scored, ignore_index=True)))
        elif not findings.failures:
            findings.fail("", "No recording holds a whole trial that can be analysed.")
        for analyser in chosen:
            try:
                analyser.participant([parts[analyser.name] for parts in kept if analyser.name in parts], person)
            except InputError as error:
                findings.fail("", str(error))
        add_trials(recordings, person)
    findings.failures = list(dict.fromkeys(findings.failures))
    return findings
