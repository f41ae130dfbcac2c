"""Keys, and what a screen asks of the participant."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema, model_validator

from ....core.section import Section, SettingError, Text
from ....core.units import Seconds
from ..events import Names

RESPONSE_KEYS = ("space", "return", "left", "right", "up", "down", *"abcdefghijklmnoqrstuvwxyz0123456789")
NO_RESPONSE = "none"
"""The answer of someone who presses no key."""


def _key(name: str) -> str:
    if name.casefold() not in RESPONSE_KEYS:
        raise ValueError(
            f'"{name}" cannot be a response key. Use space, return, left, right, up, down, a digit, '
            "or any letter but p, which pauses."
        )
    return name.casefold()


ResponseKey = Annotated[Text, AfterValidator(_key)]


def _scale(text: Any) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,3})\s+to\s+(\d{1,3})\s*", str(text))
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(f'"{text}" is no scale. Write whole numbers from low to high, like "1 to 7".')
    return int(match[1]), int(match[2])


Scale = Annotated[tuple[int, int], PlainValidator(_scale), WithJsonSchema({"type": "string"})]


class Response(Section):
    """A key press that answers a screen. The first one counts, also if it comes during a later screen."""

    keys: Names = []
    """The answers or keys that count. Unless given: all under the task's keys, or else all that are ever correct."""
    correct: Text | None = None
    """The right answer or key. With none or an empty cell, it is right to press nothing. With n/a, all are."""
    within: Seconds | None = None
    """The deadline, from the screen's onset. Unless given: the trial's end, or the next screen with a response."""
    scale: Scale | None = None
    """For a rating: its lowest and highest digit, like "1 to 7"."""
    codes: dict[Text, Annotated[int, Field(ge=1, le=255)]] = {}
    """The hardware trigger code that each answer or key sends when it is the response, like {left: 101, right: 102}."""

    def key_codes(self, answers: dict[str, str]) -> dict[str, int]:
        """The code of each key that has one. `answers` has the answer that each key gives."""
        by_key = {name.casefold(): code for name, code in self.codes.items()}
        return {key: code for key, answer in answers.items() if (code := self.codes.get(answer) or by_key.get(key))}

    @model_validator(mode="after")
    def _can_be_given(self) -> Self:
        if self.within is not None and self.within <= 0:
            raise SettingError("within", 'A deadline lies after the onset. Write it like "1500 ms".')
        if self.scale and self.scale[1] > 9:
            raise SettingError("scale", 'One key gives a digit up to 9. For a longer scale, use "questions".')
        if self.scale and (self.keys or self.correct is not None):
            raise SettingError("scale", 'A rating takes the digits of its scale. Remove "keys" and "correct".')
        return self
