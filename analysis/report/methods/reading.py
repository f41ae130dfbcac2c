"""How the files were read: each choice, guessed or given, that a number depends on."""

from collections.abc import Iterator

import pandas as pd

from ....core.wording import Paragraph, counted, first_few, listed
from ...findings.results import Results
from ...reading.options import ReadOptions

MOST_NAMED = 12
_USES = {"target": "Targets", "nontarget": "Non-targets", "named event": "The named events"}
_RULES = {
    "counts": "Raw counts were converted to physical units by the maker's transfer function for each sensor.",
    "port": "Digital lines were read together, as the bits of one code.",
    "repeats": "A marker that repeated in quick succession counted once, at its first time.",
}
"""What to say where a note of this kind shows that a rule was applied."""


def _named(names: pd.Series | list[str]) -> str:
    return first_few([f"“{name}”" for name in sorted(set(names))], MOST_NAMED)


def _given(options: ReadOptions) -> Iterator[str]:
    """What the flags and the recipe's `amplifier` said of the files."""
    if options.eeg:
        yield f"The EEG was the stream “{options.eeg}”."
    if options.rate_hz:
        yield f"The sampling rate was given as {options.rate_hz:g} Hz."
    for column, unit in (options.time_columns or {}).items():
        yield f"Times were read from the column “{column}”{f', in {unit}'.replace('us', 'µs') if unit else ''}."
    if amplifier := options.amplifier:
        if amplifier.labels:
            yield f"The channels were named {', '.join(amplifier.labels)}, in this order."
        if amplifier.unit:
            yield f"The stored voltages were given as {amplifier.unit.replace('u', 'µ')}."
        if amplifier.roles:
            yield f"Roles were given: {listed(f'“{name}” was {role}' for name, role in amplifier.roles.items())}."
    if options.events:
        yield "The events were taken from a separate table."
    if options.markers:
        yield f"Only the events of “{options.markers}” were used."
    if options.marker_offset_s:
        yield f"The markers' times were moved by {options.marker_offset_s:.15g} s, onto the clock of the samples."
    if options.repeats == "each":
        yield "A marker that repeated in quick succession counted each time."
    if options.names:
        yield f"The light sensor's pulses were named {', '.join(options.names)}, in this order."
    if options.edge:
        yield f"A stimulus began at each {options.edge} of the light sensor's signal or the digital line."
    if options.lag_ms:
        yield f"A lag of {options.lag_ms:g} ms was given for onsets that nothing else corrected."


def _channels(channels: pd.DataFrame) -> Iterator[str]:
    for unit in sorted(set(channels["unit"][channels["unit_why"].str.startswith("by its size")])):
        yield f"By the size of the EEG, its stored values were taken to be in {unit.replace('u', 'µ')}."
    if channels["bad"].any():
        yield f"Marked as bad, in one recording or more: {_named(channels['channel'][channels['bad']])}."


def _events(counts: pd.DataFrame) -> Iterator[str]:
    for use, words in _USES.items():
        names = counts["name"][counts["use"] == use]
        if set(names) - {use}:
            yield f"{words} were the markers {_named(names)}."


def reading(results: Results) -> Paragraph:
    """Return the paragraph on reading. Flashbook's own recordings usually need no choice, and then it is empty."""
    channels, counts = results.table("channels"), results.table("event_counts")
    options = results.options if results.simulated else results.options.with_recipe(results.recipe)
    sentences = [*_given(options), *(_channels(channels) if len(channels) else ())]
    if len(counts) and (options.target or not results.protocol):
        sentences += _events(counts)
    sentences += [text for kind, text in _RULES.items() if any(note.kind == kind for note in results.notes)]
    if problems := sum(note.kind == "integrity" for note in results.notes):
        sentences.append(
            f"Checking the study's files against its logs found {counted(problems, 'difference')}. "
            "The files were analysed as they now are."
        )
    return Paragraph("Reading the files", sentences)
