"""Text of a task that this computer cannot draw. That is no reason to refuse a stored protocol's analysis."""

from collections.abc import Iterator
from functools import cache

from ....core.document import parse_document
from ....core.errors import Mistake
from ....stimuli.errors import StimulusError
from ....stimuli.text.typesetting import font_for, text_width
from ...planning.protocol import Protocol
from ...screens.filling import asked_after, texts
from ...screens.shown import MOST_REPORTED, Row, TrialList
from ...settings.procedure import Settings


@cache
def _fault(character: str, font: str | None) -> tuple[str, str] | None:
    """The font's name or the character that is at fault, and why."""
    culprit = font or ""
    try:
        font_for(" ", font)
        culprit = character
        if not character.isascii():
            text_width(character, 10, font)
    except StimulusError as error:
        return culprit, str(error)
    return None


def _texts(settings: Settings, trials: TrialList) -> Iterator[tuple[str, str | None, Row]]:
    """Each text of a condition, with its font and its row."""
    general = [text for _, text in settings.instructions] + [settings.breaks.text]
    general += trials.block_texts
    general += [text for question in settings.questions for text in question.options]
    for text in general:
        yield text, None, Row({})
    for question in settings.questions:
        yield from ((asked_after(question, each.row.columns).text, None, each.row) for each in trials.trials)
    for row, screens in [(Row({}), trials.lead_in), *((trial.row, trial.screens) for trial in trials.trials)]:
        for shown in screens:
            yield from ((each.text, each.font, row) for each in shown.screen.texts)


def font_mistakes(protocol: Protocol, name: str) -> list[Mistake]:
    """Each missing font or character, where it is written. `name` is that of the protocol's file."""
    in_lists: dict[tuple[str, int], Mistake] = {}
    elsewhere: dict[str, str] = {}
    for phase, conditions, lists in zip(protocol.study.phases, protocol.by_phase, protocol.trial_lists, strict=True):
        for combination, listed in lists.items():
            for text, font, row in [*_texts(conditions[combination], listed), (phase.again_text, None, Row({}))]:
                if fault := next(filter(None, (_fault(character, font) for character in dict.fromkeys(text))), None):
                    culprit, message = fault
                    column = next((key for key, cell in row.columns.items() if culprit in cell and row.line), None)
                    if column and row.line:
                        in_lists.setdefault((listed.file, row.line), Mistake(listed.file, row.line, column, message))
                    else:
                        elsewhere[culprit] = message
    mistakes = list(in_lists.values())[:MOST_REPORTED]
    if elsewhere:
        document = parse_document(protocol.text, name)
        shown = [(key, text) for key, text in texts(document.data, ()) if key[0] not in ("title", "source", "analysis")]
        for culprit, message in elsewhere.items():
            document.report(next((key for key, text in shown if culprit in text), (protocol.activity_name,)), message)
        mistakes += document.mistakes
    return mistakes
