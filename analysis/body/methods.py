"""How each signal of the body was cleaned and scored."""

from collections.abc import Iterator

import pandas as pd

from ...core.wording import Paragraph, either, hertz, listed, some, were
from ...core.wording import span as extent
from ..findings.exclusions import EVERYTHING, excluded_from
from ..findings.results import Results
from ..preprocessing.stimuli import may_ask_for_response
from .group import BodyResult
from .scores import INCOMPLETE, KEPT
from .settings import Body
from .signals import signals_of
from .skin.settings import Skin


def _outcome(results: Results, measure: str) -> list[str]:
    trials = results.of(BodyResult, included=True).body_trials
    statuses = trials[trials["measure"] == measure].drop_duplicates(["participant", "file", "onset_s"])["status"]
    kept, incomplete = int((statuses == KEPT).sum()), int((statuses == INCOMPLETE).sum())
    events = list(trials["event"][trials["measure"] == measure].unique())
    text = f"Of {len(statuses):,} trials of {listed(f'“{name}”' for name in events)}, {kept:,} {were(kept)} kept"
    text += f"; {incomplete:,} touched a gap or an end." if incomplete else "."
    sentences = [text] if events else []
    if may_ask_for_response(results.recipe, events):
        sentences.append(
            "An event counted whatever its response was, unless it had a name of its own for that response and the "
            "body's settings named it, or only the response told it from another event."
        )
    if measure == Skin.MEASURE:
        lacking = results.of(BodyResult).body.query("non_responder")["participant"].unique()
        named = [label for label in lacking if label not in excluded_from(results.exclusions, EVERYTHING)]
        fate = "left out of the tests of skin responses to events" if results.recipe.exclude.non_responders else "kept"
        who = f"{some(len(named), 'non-responder')} ({listed(named)}) {were(len(named))} {fate}." if len(named) else ""
        skin = results.recipe.section(Body).skin
        rule = f"A non-responder had fewer than {some(skin.responder, 'response')}." if skin else ""
        sentences += [rule, who or "There was no non-responder."]
    return sentences


def _spans(body: Body, levels: pd.DataFrame) -> list[str]:
    """How the named spans were bounded, and over which segments SDNN was taken."""
    sentences = []
    for name, span in body.spans.items():
        end = f"for {span.length:g} s" if span.length else f"to {f'“{span.end}”' if span.end else 'the end'}"
        sentences.append(f"The span “{name}” ran from “{span.start}” {end}.")
    lengths_s = levels.reindex(columns=["sdnn_segment_s"])["sdnn_segment_s"].dropna()
    if len(lengths_s):
        sentences.append(
            "SDNN grows with the length of a span. It was therefore compared as the mean over segments that were as "
            f"long as the participant's shortest span, counting good intervals only: {extent(lengths_s, '.0f')} s."
        )
    return sentences


def body_methods(results: Results) -> Iterator[Paragraph]:
    """A paragraph for each signal that could be scored."""
    found, every_score = results.of(BodyResult, included=True), results.of(BodyResult).body
    if not len(found.body_channels):
        return
    for signal in signals_of(results.recipe.section(Body)):
        rules, every = signal.rules, found.body_channels[found.body_channels["signal"] == signal.key]
        channels = every[every["fault"] == ""]
        if not len(channels):
            continue
        scored = every_score.query("trials > 0")["measure"] if len(every_score) else []
        has_trials = signal.measure in set(scored)
        named = f", in {listed(f'“{name}”' for name in rules.channel)}" if rules.channel else ""
        rates = [hertz(rate) for rate in channels["rate_hz"].dropna()]  # A list of heartbeats has no rate.
        sentences = [f"The signal was sampled at {either(rates)} Hz{named}." if rates else ""]
        if unit := getattr(rules, "unit", None):
            sentences.append(f"Its stored values were taken to be in the unit “{unit}”.")
        if len(channels) < len(every):
            sentences.append(f"It was unusable in {len(every) - len(channels)} of {len(every)} recordings.")
        sentences += signal.methods(rules, channels, has_trials)
        if has_trials:
            sentences += _outcome(results, signal.measure)
        yield Paragraph(signal.heading, sentences, signal.TO_ADD)
    yield Paragraph("Spans", _spans(results.recipe.section(Body), found.body_levels))
