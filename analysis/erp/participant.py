"""The ERPs of one participant."""

import numpy as np
import pandas as pd

from ...core.notes import Note
from ...protocols.settings.events import FLASH_EVENTS, PLAIN, STIMULUS
from ..findings.exclusions import correctness_table
from ..findings.participant import Findings, Part, Person, events_of
from ..preprocessing.averages import DIFFERENCE, WAVES, Average, weighted_sum
from ..preprocessing.events import has_value
from ..preprocessing.rejection import INCOMPLETE, KEPT, REJECTED
from .averaging import EventEpochs, Use, join_erps
from .components import measure_component, scalp_average, trial_counts, wave_table
from .settings import ErpSettings
from .shapes import peak_table

LARGEST_ERP_UV = 1000
_NONE = dict.fromkeys([KEPT, REJECTED, INCOMPLETE], 0)


def owner(name: str, settings: ErpSettings, *, has_targets: bool) -> str:
    """The component whose epochs give the average of this name. An event is taken around itself if it can be."""
    if name in settings.components:
        return name
    using = [own for own, component in settings.components.items() if name in component.events]
    if name in WAVES and has_targets:
        return PLAIN
    return min(using, key=lambda own: settings.components[own].locked_to != STIMULUS, default=PLAIN)


def _why_unusable(what: str, counts: dict[str, dict[str, int]]) -> Note:
    rows = [
        f"{event}: {own[KEPT]} kept, {own[REJECTED]} rejected, {own[INCOMPLETE]} without whole EEG"
        for event, own in counts.items()
    ]
    return Note("epochs", "error", "", f"no {what}, as an event has no usable epoch ({'; '.join(rows)}).")


def _counts(epochs: dict[Use, EventEpochs], name: str, events: list[str]) -> dict[str, dict[str, int]]:
    return {event: epochs[name, event].counts if (name, event) in epochs else _NONE for event in events}


def _add_counts(settings: ErpSettings, epochs: dict[Use, EventEpochs], condition: str, findings: Findings) -> None:
    """epochs.csv has each event once, and component_trials.csv as each component cuts it."""
    uses = [(name, event) for name, event in epochs if name == PLAIN]
    uses += [(name, event) for name, component in settings.components.items() for event in component.events]
    rows = [{"component": name, "event": event} | _counts(epochs, name, [event])[event] for name, event in uses]
    table = pd.DataFrame(rows, columns=["component", "event", *_NONE])
    findings.add("component_trials", table, condition=condition)
    own = [name in (PLAIN, owner(event, settings, has_targets=False)) for name, event in uses]
    once = table[own].drop_duplicates("event").sort_values("event")
    once = once.drop(columns="component").rename(columns={"event": "trial_type"})
    findings.add("epochs", once, condition=condition)


def _flash_averages(
    settings: ErpSettings, epochs: dict[Use, EventEpochs], condition: str, findings: Findings
) -> dict[str, Average]:
    """If there are both targets and non-targets, their averages. Their peaks are measured."""
    counts = _counts(epochs, PLAIN, list(FLASH_EVENTS))
    if not all(own[KEPT] for own in counts.values()):
        if any(own != _NONE for own in counts.values()):
            findings.notes.append(_why_unusable("ERP of targets and non-targets", counts).about(condition))
        return {}
    target, nontarget = (epochs[PLAIN, name].average for name in FLASH_EVENTS)
    waves = {"nontarget": nontarget, "target": target, DIFFERENCE: weighted_sum([(1, target), (-1, nontarget)])}
    findings.add("peaks", peak_table(waves, settings.peaks), condition=condition)
    return waves


def _component_averages(
    settings: ErpSettings, epochs: dict[Use, EventEpochs], condition: str, findings: Findings
) -> dict[str, Average]:
    """Measure each component that has epochs, and return the averages of those components."""
    averages = {}
    for name, component in settings.components.items():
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


def _add_condition(
    settings: ErpSettings, epochs: dict[Use, EventEpochs], condition: str, findings: Findings, *, has_targets: bool
) -> None:
    """Count the epochs, keep the averages, and measure peaks and components."""
    _add_counts(settings, epochs, condition, findings)
    averages = {
        event: own.average
        for (name, event), own in epochs.items()
        if name == owner(event, settings, has_targets=has_targets) and own.counts[KEPT]
    }
    if has_targets:
        averages |= _flash_averages(settings, epochs, condition, findings)
    averages |= _component_averages(settings, epochs, condition, findings)
    if not averages:
        return
    findings.averages[condition] = averages
    largest = max(np.abs(average.mean).max() for average in averages.values())
    if largest > LARGEST_ERP_UV:
        text = f"an average reaches {largest:,.0f} µV. Check the file's units."
        findings.notes.append(Note("units", "warning", "", text).about(condition))


def add_erps(parts: list[Part], person: Person) -> None:
    """Pool a participant's recordings, and measure the ERPs in the phase that stands for each condition."""
    findings, settings = person.findings, person.job.recipe.section(ErpSettings)
    erps = join_erps([part.detail[0] for part in parts], findings.notes)
    has_targets = any(part.detail[1] for part in parts)
    for condition, phase in person.phases.items():
        _add_condition(settings, erps.get((condition, phase), {}), condition, findings, has_targets=has_targets)
    if parts and person.job.recipe.exclude.accuracy_below is not None:
        told = events_of(parts)["correct"].dropna()
        findings.add("correctness", correctness_table(has_value(told, "true") | has_value(told, "correct")))
