"""How the EEG was recorded, and how far its onsets can be trusted."""

import pandas as pd

from ....core.wording import Paragraph, counted, either, hertz, span, were
from ...display.text_table import number
from ...findings.results import Results
from ...onsets.verdict import (
    CANNOT_BE_JUDGED,
    FAIL,
    LIGHT,
    MICROPHONE,
    MODELLED,
    MODELLED_MICROPHONE,
    NOT_JUDGED,
    SOUND,
    STORED,
    UNCHECKED,
    Words,
    stimulus_words,
)
from ...preprocessing.averages import channels_in_all
from ...reading.vetting import UNSEEN

MOST_CHANNELS_NAMED = 64
_SENSORS = {
    LIGHT: "a light sensor, which",
    MODELLED: "a modelled sensor, which read no pixels and",
    MICROPHONE: "a microphone or loop-back cable, which",
    MODELLED_MICROPHONE: "a modelled microphone, which recorded nothing real and",
}


def _onsets(modality: str, words: Words, source: str, rows: pd.DataFrame, recordings: int) -> str:
    """A sentence on those `rows` of the timing table whose onsets come from `source`."""
    which = " for sounds" if modality == SOUND else ""
    if len(rows) < recordings:
        which += f" in {len(rows)} of {counted(recordings, 'recording')}"
    if source == UNCHECKED:
        return f"Timing is unchecked{which}: onsets are the markers' times, and no {words.in_full} confirmed them."
    if source == STORED:
        lags = either(rows["lag_ms"])
        return f"Timing is unchecked{which}: onsets are the markers' times plus a stored lag of {lags} ms."
    seen = f"{rows['matched'].sum():,} of {rows['markers'].sum():,} {words.many}"
    text = f"Onsets{which} are those measured by {_SENSORS[source]} {words.saw} {seen}"
    if rows["matched"].any():
        text += (
            f", at a mean lag of {number(rows['lag_ms'].mean(), 1)} ms "
            f"and a jitter of at most {number(rows['jitter_ms'].max())} ms"
        )
    return f"{text}."


def timing_statement(results: Results) -> str:
    """How far the onsets can be trusted."""
    timing = results.tables["timing"]
    if not len(timing):
        return ""
    sentences = []
    for modality, own in timing.groupby("modality"):
        words = stimulus_words(str(modality), are_flashes=results.has_flashes)
        sentences += [
            _onsets(str(modality), words, str(source), rows, len(own)) for source, rows in own.groupby("source")
        ]
        not_judged = int((own["verdict"] == NOT_JUDGED).sum())
        if not_judged:
            sentences.append(f"Timing {CANNOT_BE_JUDGED}, which showed {counted(not_judged, 'simulated recording')}.")
        failed = int((own["verdict"] == FAIL).sum())
        if failed:
            sentences.append(f"The timing of {counted(failed, 'recording')} is beyond the tolerances.")
    if missed := int(timing["unseen"][timing["matched"] > 0].sum()):
        left_out = int(results.table("trials").reindex(columns=["left_out"]).isin(UNSEEN).sum(axis=None))
        sentences.append(
            f"A sensor missed {missed:,} of the stimuli. Of those, {left_out:,} {were(left_out)} left out, for want of "
            "light or of a steady lag. Any others have their recording's median lag."
        )
    return " ".join(sentences)


def recording(results: Results) -> Paragraph:
    """Return the paragraph on the recording. Files tell little of the amplifier, so the lab has much to add."""
    if not results.has_eeg:
        return Paragraph("Timing", [timing_statement(results)])
    recordings = results.tables["recordings"]
    rates = either(hertz(rate) for rate in recordings["rate_hz"])
    streams = [session.eeg_stream for session in results.conduct.sessions if session.eeg_stream]
    route = f", and recorded over Lab Streaming Layer from “{either(streams)}”" if streams else ""
    sentences = [f"EEG was sampled at {rates} Hz{route}, for {span(recordings['minutes'], '.1f')} minutes a recording."]
    by_condition = [each for own in results.averages.values() for each in own.values()]
    channels = channels_in_all([average for each in by_condition for average in each.values()])
    if len(channels) > MOST_CHANNELS_NAMED:
        sentences.append(f"{len(channels)} channels were analysed in every participant.")
    elif channels:
        sentences.append(f"The channels analysed in every participant were {', '.join(channels)}.")
    gaps = int(recordings["gaps"].sum())
    if gaps:
        sentences.append(f"The recordings had {counted(gaps, 'gap')}, which no filter or epoch crossed.")
    timing = results.tables["timing"]
    sentences.append(timing_statement(results))
    if len(timing) and timing["dropped"].any():
        shown = timing.loc[timing["modality"] == LIGHT, "markers"].sum()
        sentences.append(f"Frames were dropped in {timing['dropped'].sum():,} of {shown:,} stimuli.")
    to_add = [
        "the amplifier's make and model",
        "the electrodes' type and placement",
        "the recording's reference and ground",
        "the amplifier's filters, with their type, cut-off and roll-off",
        "impedances",
    ]
    return Paragraph("Recording", sentences, to_add)
