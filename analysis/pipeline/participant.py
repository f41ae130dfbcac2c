"""All that is computed from one participant's recordings. It needs nothing of any other participant."""

import itertools

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...core.errors import InputError
from ...core.garbage import collector_paused
from ...core.notes import Note, Severity
from ...protocols.planning.contrasts import conditions_under
from ..behaviour.scores import behaviour_table, correctness_table, detection_table, with_outliers
from ..behaviour.tables import response_table
from ..body.summary import participant_tables
from ..decoding.features import select_rows
from ..decoding.online_tables import online_table, text_table, with_revised
from ..erp.averaging import Group
from ..preprocessing.rejection import KEPT
from ..stats.phases import analysed_phases, in_shared_phases
from .epochs import Epochs, join_epochs
from .erp_step import add_correctness, add_erps
from .findings import Findings, Job
from .recordings import read_recordings


def _joined(parts: list[Epochs], findings: Findings) -> Epochs | None:
    """All recordings that have EEG as one. If they do not fit together, the cause is among the failures."""
    if not parts:
        return None
    try:
        return join_epochs(parts, findings.notes)
    except InputError as error:
        findings.fail("", str(error))
        return None


def _analysed_phases(job: Job, flashes: pd.DataFrame, findings: Findings) -> dict[str, str]:
    """For each condition, the phase that stands for it. A note tells of flashes that go unused."""
    conditions = flashes["condition"].unique()
    named = itertools.chain(*job.recipe.named_contrasts([]))
    chosen = analysed_phases(flashes, {condition for name in named for condition in conditions_under(name, conditions)})
    for condition, phases in flashes.groupby("condition", sort=False)["phase"]:
        unused = phases[phases != chosen[condition]]
        if "selections" in findings.parts:  # Online phases have results of their own.
            unused = unused[unused.str.startswith("calibration")]
        if len(unused):
            text = f'the phase "{chosen[condition]}" is analysed, and not {len(unused):,} stimuli of others.'
            if len(conditions) > 1:
                text += " Conditions are compared in a phase that they share."
            # Beside online selections, what is left is calibration, which has served their decoder.
            severity: Severity = (
                "info" if "selections" in findings.parts and chosen[condition].startswith("copy") else "warning"
            )
            findings.notes.append(Note("design", severity, "", text).about(condition))
    return chosen


def _turns(flashes: pd.DataFrame) -> pd.DataFrame:
    """When each condition began and ended, counted in flashes, and in which phase."""
    rows = flashes[["condition", "phase"]].assign(row=np.arange(len(flashes)))
    turns = rows.groupby("condition", sort=False).agg(
        first=("row", "min"), last=("row", "max"), phase=("phase", "first")
    )
    return turns.reset_index()


def _shown(epochs: Epochs) -> pd.DataFrame:
    """The condition and phase of each flash; and of each event, in conditions that have no flashes."""
    flashes, events = epochs.flashes, epochs.erps.events
    others = events[~events["condition"].isin(flashes["condition"].unique())]
    return pd.concat([flashes[["condition", "phase"]], others[["condition", "phase"]]], ignore_index=True)


def _add_condition(job: Job, epochs: Epochs, group: Group, grid_columns: int | None, findings: Findings) -> None:
    condition, phase = group
    flashes = epochs.flashes
    own = select_rows(epochs, ((flashes["condition"] == condition) & (flashes["phase"] == phase)).to_numpy())
    add_erps(job.recipe, epochs.erps, group, own.flashes, findings)
    if own.flashes["trial_type"][own.flashes["epoch"] == KEPT].nunique() == 2:
        with collector_paused():  # Studies that decode nothing are spared the import of scikit-learn.
            from .decoding_step import add_decoding
        add_decoding(job, own, condition, grid_columns, findings)
    elif len(own.flashes) and condition in findings.waves:
        text = "not decoded, as the decoder's rejection leaves no target or no non-target."
        findings.notes.append(Note("decoding", "warning", "", text).about(condition))


def _add_online(findings: Findings) -> None:
    """A run may revise the letters of an earlier run, so a session's selections are taken together."""
    sessions = pd.concat(findings.parts["selections"], ignore_index=True).groupby("session", sort=False, dropna=False)
    selections = pd.concat([with_revised(own) for _, own in sessions], ignore_index=True)
    findings.parts["selections"] = [selections]
    findings.add("online", online_table(selections))
    texts = text_table(selections)
    findings.add("texts", texts)
    if len(texts) and texts["condition"].is_unique and texts["letters"].nunique() > 1:
        counts = ", ".join(f"{row.letters} in {row.condition}" for row in texts.itertuples())
        text = f"The copied texts differ in their letters ({counts}), so their minutes are not comparable."
        findings.notes.append(Note("design", "warning", "", text))


def _add_conditions(job: Job, epochs: Epochs, grid_columns: int | None, findings: Findings) -> None:
    flashes, shown = epochs.flashes, _shown(epochs)
    phases = _analysed_phases(job, shown, findings)
    for condition in shown["condition"].unique():
        _add_condition(job, epochs, (condition, phases[condition]), grid_columns, findings)
    shared = in_shared_phases(flashes).to_numpy()
    used = (flashes["phase"] == flashes["condition"].map(phases)).to_numpy()
    findings.add("responses", response_table(flashes[shared if shared.any() else used]))
    if "selections" in findings.parts:
        _add_online(findings)
    if job.recipe.exclude.accuracy_below is not None and "behaviour_trials" not in findings.parts:
        add_correctness(epochs.erps.events, findings)
    findings.add("turns", _turns(shown[shown["phase"] == shown["condition"].map(phases)]))


def _add_behaviour(job: Job, findings: Findings) -> None:
    """Of the phase that stands for each condition, as with the ERPs."""
    settings = job.recipe.behaviour
    trials = pd.concat(findings.parts.pop("behaviour_trials"), ignore_index=True)
    trials = trials[trials["phase"] == trials["condition"].map(_analysed_phases(job, trials, findings))]
    trials = with_outliers(trials, settings.outliers)
    findings.add("behaviour", behaviour_table(trials))
    findings.add("detection", detection_table(trials, settings))
    if job.recipe.exclude.accuracy_below is not None:
        findings.add("correctness", correctness_table(trials))
    findings.add("behaviour_trials", trials.drop(columns=["row", "order", "signal"]))


def _add_body(job: Job, findings: Findings) -> None:
    """Likewise."""
    trials = None
    if "body_trials" in findings.parts:
        trials = pd.concat(findings.parts.pop("body_trials"), ignore_index=True)
        phases = _analysed_phases(job, trials.drop_duplicates(["file", "onset_s"]), findings)
        trials = trials[trials["phase"] == trials["condition"].map(phases)]
    spans = pd.concat(findings.parts["body_spans"], ignore_index=True)
    for name, table in participant_tables(trials, spans, job.recipe, findings.notes).items():
        findings.add(name, table)


def analyse_participant(job: Job) -> Findings:
    """A recording that cannot be read is reported, and the rest go on."""
    findings = Findings(job.participant.label)
    # The order of a sum depends on the number of threads, and the tables must not.
    with threadpool_limits(1):
        read = read_recordings(job, findings)
        epochs = _joined(read.parts, findings)
        read.parts.clear()
        if epochs:
            _add_conditions(job, epochs, read.grid_columns, findings)
        elif read.scored:
            findings.add("turns", _turns(pd.concat(read.scored, ignore_index=True)))
        elif not findings.failures:
            findings.fail("", "No recording holds a whole trial that can be analysed.")
        if "behaviour_trials" in findings.parts:
            _add_behaviour(job, findings)
        if "body_spans" in findings.parts:
            _add_body(job, findings)
    return findings
