"""The recipe's events in words, for Methods."""

from ...core.wording import either, listed, window
from ...protocols.settings.events import Event
from ..findings.results import Results

_EVENT_WORDS = {"target": "targets", "nontarget": "non-targets"}


def event_in_words(name: str) -> str:
    """An event's name as it stands in a sentence."""
    return _EVENT_WORDS.get(name, f"“{name}”")


def _definition(name: str, event: Event, task_events: set[str]) -> str:
    text = (
        f"{event_in_words(name)} as markers that match “{event.marker}”"
        if event.marker
        else f"{event_in_words(name)} as stimuli"
    )
    if (event.marker or name) in task_events:
        text = f"{event_in_words(name)} as the events “{event.marker or name}”"
    values = [f"{column.replace('_', ' ')} {either(values)}" for column, values in event.where.items()]
    clauses = [f"with {listed(values)}"] if values else []
    if event.preceded_by:
        clauses.append(f"directly after {either(map(event_in_words, event.preceded_by))}")
    if event.followed_by:
        within = f" within {window(event.within)}" if event.within else ""
        clauses.append(f"followed by {either(map(event_in_words, event.followed_by))}{within}")
    return " ".join([text, listed(clauses)]) if clauses else text


def definitions(results: Results) -> str:
    """The recipe's names for events, in a sentence."""
    task_events = set(results.tables.get("presented", {}).get("event", ()))
    defined = [_definition(name, event, task_events) for name, event in results.recipe.events.items()]
    return f"The analysis defined {'; '.join(defined)}." if defined else ""
