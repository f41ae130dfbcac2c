"""How responses were scored."""

from collections.abc import Iterator

import pandas as pd

from ...core.wording import Paragraph, either, listed, some, were, window
from ...protocols.settings.trials.responses import NO_RESPONSE
from ..findings.results import Results
from ..onsets.verdict import UNCHECKED
from .group import BehaviourResult
from .settings import Behaviour

_CORRECTIONS = {
    "log-linear": "half a trial added to each of the four counts (the log-linear rule; Hautus, 1995)",
    "half a trial": "rates of 0 and 1 moved by half a trial (Macmillan & Kaplan, 1985)",
}


def _quoted(names: list[str]) -> list[str]:
    return [f"“{name}”" for name in names]


def _right_responses(settings: Behaviour) -> str:
    rules = [f"if it was {either(_quoted(settings.correct))}"] if settings.correct else []
    for event, response in settings.expected.items():
        rules.append(f"if it was {'withheld' if response == NO_RESPONSE else f'“{response}”'} after “{event}”")
    return f"A response was right {either(rules)}." if rules else ""


def _lag(results: Results, events: pd.Series) -> str:
    """Say whether reaction times were corrected for the lag of light or of sound, whichever the `events` have."""
    timing, presented = results.tables["timing"], results.table("presented").reindex(columns=["event", "modality"])
    if len(own := presented["modality"][presented["event"].isin(events)]):
        timing = timing[timing["modality"].isin(own)]
    if (timing["source"] == UNCHECKED).all():
        return "Reaction times ran from the stimulus's marker, and were not corrected for any lag."
    is_corrected = (timing["source"] != UNCHECKED).groupby([timing["participant"], timing["file"]]).all()
    where = f" where there was one (throughout in {some(int(is_corrected.sum()), 'recording')})"
    where = "" if is_corrected.all() else where
    return f"Reaction times ran from the stimulus's corrected onset{where}, so the lag given above was taken off them."


def _left_out(count: int, total: int, noun: str) -> str:
    return f"{count:,} of {total:,} {noun} ({count / max(total, 1):.1%})"


def _trimming(settings: Behaviour, table: pd.DataFrame) -> list[str]:
    total = table[["trials", "too_soon", "too_late", "outliers", "timed"]].sum()
    outside = total["too_soon"] + total["too_late"]
    sentences = []
    if settings.window:
        sentences.append(
            f"Trials that were answered outside {window(settings.window)} were left out of all behavioural measures: "
            f"{_left_out(outside, total['trials'], 'trials')}, of which {total['too_soon']:,} too soon."
        )
    elif outside:
        sentences.append(f"{some(outside, 'response')} that came before the stimulus {were(outside)} left out.")
    if settings.outliers:
        limit, spread = settings.outliers
        centre = "SDs from the mean" if spread == "SD" else "MADs (scaled by 1.4826) from the median"
        sentences.append(
            f"Reaction times more than {limit:g} {centre} of their participant, condition and event were trimmed, "
            f"in one pass: {_left_out(total['outliers'], total['outliers'] + total['timed'], 'times')}."
        )
    return sentences or ["Reaction times were not trimmed."]


def behaviour_methods(results: Results, settings: Behaviour) -> Iterator[Paragraph]:
    """The paragraph on responses, if any were scored."""
    table = results.of(BehaviourResult, included=True).behaviour
    if not len(table):
        return
    is_judged = table["accuracy"].notna().any()
    sentences = [
        f"The first response to {listed(_quoted(list(table['event'].unique())))} was scored.",
        _right_responses(settings),
    ]
    if is_judged:
        sentences.append(
            "Accuracy was the share of right trials, with a missing response as wrong. The error rate was the share "
            "of wrong responses among the trials that were not missed."
        )
    if table["timed"].any():
        which = "right responses" if is_judged else "responses"
        sentences.append(f"A participant's reaction time was the {settings.measure} of their {which}.")
        sentences += [_lag(results, table["event"]), *_trimming(settings, table)]
    if table["rating"].notna().any():
        sentences.append("Ratings were averaged within each participant, condition and event.")
    if len(results.of(BehaviourResult).detection):
        signal = settings.signal or [name for name in table["event"].unique() if name == "target"]
        which = either(_quoted(signal)) if signal else "the trials that asked for a response"
        sentences.append(
            f"Sensitivity d′ and the criterion c took {which} as the signal and all others as noise, "
            f"with {_CORRECTIONS[settings.correction]}."
        )
    yield Paragraph("Behaviour", sentences)
