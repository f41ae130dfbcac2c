"""The ERPs of one participant in one condition."""

import numpy as np
import pandas as pd

from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.erp import FLASH_EVENTS, STIMULUS
from ..erp.averaging import PLAIN, Erps, EventEpochs, Group, Use
from ..erp.components import measure_component, scalp_average, trial_counts, wave_table
from ..erp.peaks import peak_table
from ..erp.waves import WAVES, Average, Waves
from ..preprocessing.events import has_value
from ..preprocessing.rejection import INCOMPLETE, KEPT, REJECTED
from .findings import Findings

LARGEST_ERP_UV = 1000
_NONE = dict.fromkeys([KEPT, REJECTED, INCOMPLETE], 0)


def owner(name: str, recipe: Analysis, *, has_targets: bool) -> str:
    """The component whose epochs give the average of this name. An event is taken around itself if it can be."""
    if name in recipe.components:
        return name
    using = [own for own, component in recipe.components.items() if name in component.events]
    if name in WAVES and has_targets:
        return PLAIN
    return min(using, key=lambda own: recipe.components[own].locked_to != STIMULUS, default=PLAIN)


def _why_unusable(what: str, counts: dict[str, dict[str, int]]) -> Note:
    rows = [
        f"{event}: {own[KEPT]} kept, {own[REJECTED]} rejected, {own[INCOMPLETE]} without whole EEG"
        for event, own in counts.items()
    ]
    return Note("epochs", "error", "", f"no {what}, as an event has no usable epoch ({'; '.join(rows)}).")


def _counts(epochs: dict[Use, EventEpochs], name: str, events: list[str]) -> dict[str, dict[str, int]]:
    return {event: epochs[name, event].counts if (name, event) in epochs else _NONE for event in events}


def _add_counts(
    recipe: Analysis, epochs: dict[Use, EventEpochs], flashes: pd.DataFrame, condition: str, findings: Findings
) -> None:
    """epochs.csv has each event once, and component_trials.csv as each component cuts it."""
    uses = [(name, event) for name, event in epochs if name == PLAIN]
    uses += [(name, event) for name, component in recipe.components.items() for event in component.events]
    rows = [{"component": name, "event": event} | _counts(epochs, name, [event])[event] for name, event in uses]
    table = pd.DataFrame(rows, columns=["component", "event", *_NONE])
    findings.add("component_trials", table, condition=condition)
    own = [name in (PLAIN, owner(event, recipe, has_targets=False)) for name, event in uses]
    once = table[own].drop_duplicates("event").sort_values("event")
    once = once.drop(columns="component").rename(columns={"event": "trial_type"})
    if len(flashes):
        decoded = (flashes["epoch"] == KEPT).groupby(flashes["trial_type"]).sum()
        once["decoded"] = once["trial_type"].map(decoded).astype("Int64")
    findings.add("epochs", once, condition=condition)


def _flash_averages(
    recipe: Analysis, epochs: dict[Use, EventEpochs], condition: str, findings: Findings
) -> dict[str, Average]:
    """If there are both targets and non-targets, their averages. Their peaks are measured."""
    counts = _counts(epochs, PLAIN, list(FLASH_EVENTS))
    if not all(own[KEPT] for own in counts.values()):
        if any(own != _NONE for own in counts.values()):
            findings.notes.append(_why_unusable("ERP of targets and non-targets", counts).about(condition))
        return {}
    waves = Waves.of(epochs[PLAIN, "nontarget"].average, epochs[PLAIN, "target"].average)
    findings.add("peaks", peak_table(waves, recipe.peaks), condition=condition)
    return {name: waves.average(name) for name in WAVES}


def _component_averages(
    recipe: Analysis, epochs: dict[Use, EventEpochs], condition: str, findings: Findings
) -> dict[str, Average]:
    """Those of the components that can be measured, which is done."""
    averages = {}
    for name, component in recipe.components.items():
        counts = _counts(epochs, name, component.events)
        if not all(own[KEPT] for own in counts.values()):
            findings.notes.append(_why_unusable(name, counts).about(condition))
            continue
        events = [epochs[name, event] for event in component.events]
        if not all(trial_counts(events)):
            text = f"no {name}, as none of its channels is usable."
            findings.notes.append(Note("channels", "error", "", text).about(condition))
            continue
        row = pd.DataFrame([measure_component(component, events)])
        findings.add("components", row, condition=condition, component=name)
        findings.add("component_waves", wave_table(component, events), condition=condition, component=name)
        averages[name] = scalp_average(component, events)
    return averages


def add_erps(recipe: Analysis, erps: Erps, group: Group, flashes: pd.DataFrame, findings: Findings) -> None:
    """Count the epochs, keep the averages, and measure peaks and components. `flashes` are the decoder's."""
    epochs, condition = erps.epochs.get(group, {}), group[0]
    _add_counts(recipe, epochs, flashes, condition, findings)
    averages = {
        event: own.average
        for (name, event), own in epochs.items()
        if name == owner(event, recipe, has_targets=not erps.is_task) and own.counts[KEPT]
    }
    if not erps.is_task:
        averages |= _flash_averages(recipe, epochs, condition, findings)
    averages |= _component_averages(recipe, epochs, condition, findings)
    if not averages:
        return
    findings.averages[condition] = averages
    largest = max(np.abs(average.mean).max() for average in averages.values())
    if largest > LARGEST_ERP_UV:
        text = f"an average reaches {largest:,.0f} µV. Check the file's units."
        findings.notes.append(Note("units", "warning", "", text).about(condition))


def add_correctness(events: pd.DataFrame, findings: Findings) -> None:
    """How many of the events that say so had the right response."""
    told = events["correct"].dropna()
    right = has_value(told, "true") | has_value(told, "correct")
    if len(told):
        findings.add("correctness", pd.DataFrame({"correct": [int(right.sum())], "trials": len(told)}))
