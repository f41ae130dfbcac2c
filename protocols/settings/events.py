"""The names that a recipe gives to events, and the columns in which another lab's table has its responses."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, model_validator

from ...core.headers import column_name
from ...core.section import Section, SettingError, Text
from ...core.units import Window

FLASH_EVENTS = ("target", "nontarget")
PLAIN = "ERPs"
"""What stands for a component where there is none: for targets, non-targets and events that are only named."""
STIMULUS, RESPONSE = "stimulus", "response"
OF_A_RESPONSE = ("expected", "response", "response_time", "correct", "rating")
"""The columns of the event table that a task has only if it takes a response."""


def short_form(key: str, written_as: Any) -> BeforeValidator:
    """Let a bare value stand for a section that has only this `key`. `written_as` has both forms, for the schema."""

    def expanded(written: Any) -> Any:
        return {key: str(written)} if isinstance(written, str | int) else written

    return BeforeValidator(expanded, json_schema_input_type=written_as)


def _listed(written: Any) -> Any:
    return [written] if isinstance(written, str | int | float) else written


Names = Annotated[list[Text], BeforeValidator(_listed, json_schema_input_type=list[Text] | Text)]


class Event(Section):
    """Some of a recording's events. All that is given must hold."""

    marker: Text = ""
    """A regular expression found in the marker or the event's name. Unless given: a task's event of the same
    name, or else every stimulus."""
    where: dict[str, Names] = {}
    """Columns of the events table, each with the values allowed: a value, a list, a range or n/a."""
    preceded_by: Names = []
    """Events, of which one comes directly before."""
    followed_by: Names = []
    """Events, of which one comes directly after."""
    within: Window | None = None
    """How long after it that one comes."""
    skipping: Names = []
    """Events that may stand between. Key presses that a file marks as such always may."""

    @model_validator(mode="after")
    def _can_be_sought(self) -> Self:
        try:
            re.compile(self.marker)
        except re.error as error:
            raise SettingError("marker", f'"{self.marker}" is no regular expression: {error}.') from error
        if not (self.marker or self.where or self.neighbours):
            raise SettingError("marker", 'Say which events these are, like "^2$".')
        if self.within and not self.followed_by:
            raise SettingError("within", 'This belongs to "followed_by". Add that, or remove this.')
        return self

    @property
    def neighbours(self) -> list[str]:
        """The other events that this definition names."""
        return self.preceded_by + self.followed_by + self.skipping


NamedEvent = Annotated[Event, short_form("marker", Event | Text)]


class Vocabulary(NamedTuple):
    """The names that a whole study has. By them a recipe means the same in a recording that lacks some of them."""

    events: Sequence[str] = ()
    values: Mapping[str, Sequence[str]] = {}
    """For the columns by which the recipe chooses events, the values that differ if they are written differently."""
    absent: Collection[str] = ()
    """The recipe's events that are `left_behind`, and so stand for nothing."""
    tasks: Collection[str] = ()
    """The tasks with which the names of a recording's conditions begin, if the study has several."""


def left_behind(defined: Mapping[str, Event], events: Collection[str]) -> dict[str, str]:
    """The definitions that were written for an event that is not among `events`, each with the twin that shows this.

    Without a marker, `face` and `car` with the same `where: {correct: 1}` each narrow the event of their own name. If
    there is no event "car", that definition must not come to mean every stimulus.
    """
    found = {}
    for name, event in defined.items():
        if not event.marker and name not in events and set(map(column_name, event.where)) <= set(OF_A_RESPONSE):
            found[name] = next((other for other, twin in defined.items() if other != name and twin == event), "")
    return {name: twin for name, twin in found.items() if twin}


class Columns(Section):
    """Which columns of another lab's table hold what. Unless given, each is known by a usual heading."""

    participant: Text = ""
    """Who it was, in a table without a recording."""
    condition: Text = ""
    """The condition, in a table without a recording."""
    event: Text = ""
    """The event's name, in a table without a recording."""
    response_time: Text = ""
    """The time from the stimulus to the response."""
    response: Text = ""
    """The key or the answer that was given."""
    expected: Text = ""
    """The right key or answer."""
    correct: Text = ""
    """Whether the response was right."""
    rating: Text = ""
    """A number on a scale."""
    practice: Text = ""
    """The column that says yes or practice in the rows of practice; or none, to leave out no row as practice."""
