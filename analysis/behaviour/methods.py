"""How responses were scored."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.wording import Paragraph, either, listed, some, were, window
from ...protocols.settings.trials.responses import NO_RESPONSE
from ..findings.results import Results
from ..onsets.verdict import UNCHECKED
from ..preprocessing.stimuli import may_ask_for_response
from ..reading.recording import NO_TRIAL, PRACTICE
from .group import BehaviourResult
from .scores import MATCHED
from .settings import Behaviour
from .trials import NO_KEYBOARD, NO_VERDICT, OTHER_SCREEN

_CORRECTIONS = {
    "proportional": "two trials added to the four counts, in proportion to the numbers of signal and noise trials",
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
        return "Reaction times ran from the onset that was logged for the stimulus, and were not corrected for any lag."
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


def _rows_left_out(results: Results) -> str:
    """The sentence on the rows of other labs' tables that were no trials of the task."""
    reasons = results.included_tables("trials")["trials"]["left_out"].astype("str")
    kinds = {
        PRACTICE: "of practice",
        f"(?:behaviour: )?{NO_TRIAL}": "of instructions, fixations or other screens",
        f"behaviour: {NO_VERDICT}": "without the verdict that the trials had",
        f"behaviour: {OTHER_SCREEN}": "in which only another screen took a response",
    }
    counts = {words: int(reasons.str.contains(f"(?:^|; ){reason}").sum()) for reason, words in kinds.items()}
    parts = [f"{some(count, 'row')} {words}" for words, count in counts.items() if count]
    return f"The scoring left out {listed(parts)}." if parts else ""


def _scoring(settings: Behaviour, results: Results, events: list[str]) -> list[str]:
    """The sentences on which trials and responses counted."""
    named = [(role, name) for role, name in settings.columns if name and (role, name) != ("practice", "none")]
    columns = [f"the {role.replace('_', ' ')} from the column “{name}”" for role, name in named]
    is_narrowed = may_ask_for_response(results.recipe, [*events, *settings.signal])
    return [
        f"The first response to {listed(_quoted(events))} was scored.",
        "A stimulus counted whatever its response was, also where the ERPs took only some responses." * is_narrowed,
        f"The responses were the events {listed(_quoted(settings.responses))}." if settings.responses else "",
        "" if results.protocol else _rows_left_out(results),
        "Rows without a verdict were scored with the others." * (settings.without_verdict == "score"),
        f"The tables gave {listed(columns)}." if columns else "",
        f"Their response times were taken to be in {settings.unit}." if settings.unit != "auto" else "",
    ]


def _matching(table: pd.DataFrame, column: str, measures: str) -> str:
    """The sentence on the `measures` that were matched in their numbers of trials, if that changed any `column`."""
    if np.allclose(table[column], table[MATCHED + column], equal_nan=True):
        return ""
    return (
        f"The bias of {measures} depends on the number of trials. Where a participant's cells had unlike numbers, "
        "each larger cell was tested by its mean over random samples of the smallest cell's size."
    )


def behaviour_methods(results: Results, settings: Behaviour) -> Iterator[Paragraph]:
    """The paragraph on responses, if any were scored."""
    found = results.of(BehaviourResult, included=True)
    table = found.behaviour
    if len(found.responses) and found.responses["reaction_time_ms"].notna().any():
        sentences = [
            "A participant's reaction time to flashes was the median of their hits.",
            _lag(results, pd.Series()),
        ]
        reasons = results.included_tables("trials")["trials"]["left_out"].astype("str")
        if lost := int(reasons.str.contains(NO_KEYBOARD).sum()):
            sentences.append(f"The window lacked the keyboard for {lost:,} of the flashes, which count in no rate.")
        yield Paragraph("Key presses", [*sentences, _matching(found.responses, "reaction_time_ms", "a median")])
    if not len(table):
        return
    is_judged = table["accuracy"].notna().any()
    sentences = [*_scoring(settings, results, list(table["event"].unique())), _right_responses(settings)]
    if is_judged:
        sentences.append(
            "Accuracy was the share of right trials, with a missing response as wrong. The error rate was the share "
            "of wrong responses among the trials that were not missed."
        )
    if table["timed"].any():
        which = "right responses" if is_judged else "responses"
        sentences.append(f"A participant's reaction time was the {settings.measure} of their {which}.")
        sentences += [_lag(results, table["event"]), *_trimming(settings, table)]
        biased = "a trimmed mean, a median and an SD" if settings.outliers else "a median and an SD"
        sentences.append(_matching(table, "sd_rt_ms", biased))
        if unmatched := int((table["median_rt_ms"].notna() & table[f"{MATCHED}median_rt_ms"].isna()).sum()):
            sentences.append(f"In {some(unmatched, 'cell')} there were too few times for a test of {biased}.")
    elif settings.window:
        sentences += _trimming(settings, table)
    if table["rating"].notna().any():
        sentences.append("Ratings were averaged within each participant, condition and event.")
    if len(found.detection):
        signal = settings.signal or [name for name in table["event"].unique() if name == "target"]
        which = either(_quoted(signal)) if signal else "the trials that asked for a response"
        sentences.append(
            f"Sensitivity d′ and the criterion c took {which} as the signal and all others as noise, "
            f"with {_CORRECTIONS[settings.correction]}."
        )
        judged = table.groupby("event", sort=False)["accuracy"].count()
        if judged.any() and (others := [name for name in judged.index[judged == 0] if name not in signal]):
            sentences.append(f"Events without a right response counted in neither: {listed(_quoted(others))}.")
        if settings.correction != "proportional":
            sentences.append("Where that correction parted two equal rates or turned their order, d′ was 0.")
        sentences.append(_matching(found.detection, "criterion", "d′ and c"))
    yield Paragraph("Behaviour", sentences)
