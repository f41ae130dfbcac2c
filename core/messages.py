"""Frozen dataclasses that travel as JSON objects: markers, and the messages between processes."""

from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Self, dataclass_transform

from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaValidator

OPTIONAL = {"exclude_if": lambda value: value is None}
"""The metadata of a field whose key is left out while its value is None."""
INTERNAL = {"internal": True}
"""The metadata of a field that only Flashbook's own processes see, and that stays out of the log."""
KINDS: dict[str, type["Message"]] = {}
"""Every subclass of `Message` that has been imported, by `kind_name`."""


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Message:
    """Each subclass becomes a frozen dataclass, whose fields are the keys of its JSON object in the same order.

    A kind that is stored in a recording or a log has a class attribute `event`, which is written as the first key.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, *, kw_only: bool = False) -> None:
        dataclass(frozen=True, kw_only=kw_only)(cls)
        KINDS[cls.kind_name()] = cls

    @classmethod
    def kind_name(cls) -> str:
        """The name by which another process finds this class."""
        return f"{cls.__module__}.{cls.__name__}"

    @classmethod
    def from_dict(cls, content: object) -> Self:
        """Build a message from parsed JSON. Raises pydantic's `ValidationError` for a missing key or a wrong type."""
        return _adapter(cls.kind_name()).validate_python(content)

    @classmethod
    def from_stored(cls, content: object) -> Self | None:
        """Build a message that another release or program wrote, with each value exactly as it was written.

        Unknown keys are passed over. Returns None if a required key is missing.
        """
        try:
            return _lenient_validator(cls.kind_name()).validate_python(content)
        except ValidationError:
            return None

    def as_dict(self) -> dict[str, Any]:
        """The message as dictionaries and lists, ready for `json.dumps`."""
        content = _adapter(self.kind_name()).serializer.to_python(self, warnings=False)
        return {"event": self.event} | content if hasattr(self, "event") else content

    def public_dict(self) -> dict[str, Any]:
        """The message without its internal fields, as the log has it and as `run_session` tells it."""
        hidden = {each.name for each in fields(self) if each.metadata.get("internal")}
        return {key: value for key, value in self.as_dict().items() if key not in hidden}


@cache
def _adapter(name: str) -> TypeAdapter:
    return TypeAdapter(KINDS[name])


def _lenient(schema: Any) -> Any:
    """A pydantic schema that converts no plain value, and that takes the default for an incomplete optional part."""
    if isinstance(schema, list):
        return [_lenient(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("type") in ("int", "float", "str", "bool"):
        return {"type": "any"}
    lenient = {key: _lenient(part) for key, part in schema.items()}
    return lenient | {"on_error": "default"} if schema.get("type") == "default" else lenient


@cache
def _lenient_validator(name: str) -> SchemaValidator:
    return SchemaValidator(_lenient(_adapter(name).core_schema))


def build_validators() -> None:
    """Prepare every kind that has been imported. A kind's first use takes milliseconds, which no frame can spare."""
    for name, kind in list(KINDS.items()):
        _adapter(name)
        if hasattr(kind, "event") or "event" in kind.__dataclass_fields__:
            _lenient_validator(name)
