"""What a form shows at each place of a protocol: the schema's settings, shaped by what is written there."""

import json
import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from ...core import registry
from ...core.document import Key
from ...core.errors import InputError
from ..loading.bundled import FOLDER
from ..settings.activities import FROM_A_COLUMN, SCHEMA_NAME, chosen_activity, protocol_schema, section_owners
from .changes import flow
from .tree import read_tree

Schema = dict[str, Any]
TEXT, GROUP, NAMED, ITEMS, TABLE = "text", "group", "named", "items", "table"
"""A setting's shapes: one input; settings; entries under names of the user's; a list of groups; a task's list."""
_STARTERS: dict[str, Any] = {
    "TaskScreen": {"text": "Hello", "for": "500 ms"},
    "Item": {"shape": "circle"},
    "Sound": {"tone": "1000 Hz", "for": "100 ms", "level": "-30 dB"},
    "Factor": {"varies": "between blocks", "levels": {"first": {}, "second": {}}},
    "Phase": {"kind": "practice"},
    "Question": {"name": "effort", "after": "block", "kind": "rating", "text": "How hard was it?"},
}
_PROSE = ("start", "end", "part", "block")


@cache
def _schema() -> Schema:
    """Making the schema takes a second, so the stored copy serves unless plug-ins add settings."""
    if registry.plug_ins():
        return protocol_schema()
    return json.loads((FOLDER / SCHEMA_NAME).read_text("utf-8"))


def _options(schema: Schema) -> list[Schema]:
    """The ways in which a setting may be written."""
    if "$ref" in schema:
        return [_schema()["$defs"][schema["$ref"].rpartition("/")[2]]]
    if "anyOf" in schema:
        return [option for each in schema["anyOf"] for option in _options(each)]
    return [] if schema.get("type") == "null" else [schema]


def _types(option: Schema) -> list[str]:
    named = option.get("type", "string")
    return [named] if isinstance(named, str) else named


def _shape(option: Schema) -> str:
    if "properties" in option:
        return GROUP
    if "object" in _types(option):
        return NAMED
    return ITEMS if any("properties" in item for item in _options(option.get("items", {}))) else TEXT


def _as_typed(value: Any) -> Any:
    """A default of the schema, with text for its numbers."""
    if isinstance(value, dict):
        return {name: _as_typed(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [_as_typed(inner) for inner in value]
    return value if isinstance(value, str | None) else json.dumps(value)


def one_line(value: Any) -> str:
    """A value as an input shows it. A list goes without its brackets."""
    if isinstance(value, list):
        return flow(value)[1:-1]
    return flow(value) if isinstance(value, dict) else value or ""


@dataclass(frozen=True)
class Field:
    """One setting. `value` is None if it is not written."""

    key: Key
    value: Any
    schema: Schema
    required: bool = False
    is_known: bool = True

    @cached_property
    def _all_options(self) -> list[Schema]:
        return [option for option in _options(self.schema) if option.get("pattern") != FROM_A_COLUMN]

    @cached_property
    def _option(self) -> Schema:
        """The option of the schema that fits how the setting is written, or else the simplest option."""
        if isinstance(self.value, dict):
            wanted = [GROUP, NAMED]
        elif isinstance(self.value, list):
            wanted = [ITEMS, TEXT] if any(isinstance(item, dict) for item in self.value) else [TEXT, ITEMS]
        else:
            wanted = [TEXT] if self.value is not None else [TEXT, GROUP, ITEMS, NAMED]
        options = self._all_options
        if isinstance(self.value, list):
            options = [option for option in options if "array" in _types(option)]
        return next((option for shape in wanted for option in options if _shape(option) == shape), {})

    @property
    def shape(self) -> str:
        """`TEXT`, `GROUP`, `NAMED`, `ITEMS` or `TABLE`."""
        return TABLE if self.key[-2:] == ("task", "list") else _shape(self._option)

    @property
    def label(self) -> str:
        """The setting's key as it is typed, or its number in a list."""
        name = self.key[-1] if self.key else "study"
        return name if isinstance(name, str) else str(name + 1)

    @property
    def help(self) -> str:
        """What the setting means."""
        text = self.schema.get("description") or self._option.get("description", "")
        return " ".join(text.split())

    @property
    def default(self) -> str:
        """The value that holds unless the setting is given."""
        return one_line(_as_typed(self.schema.get("default")) or None)

    @property
    def choices(self) -> list[str]:
        """The words that the setting takes."""
        found: list[str] = []
        for option in self._all_options:
            found += ["true", "false"] if option.get("type") == "boolean" else option.get("enum", [])
            found += option.get("items", {}).get("enum", [])
        return list(dict.fromkeys(found))

    @property
    def examples(self) -> list[str]:
        """Example values, which show the setting's units."""
        return [example for option in self._all_options for example in option.get("examples", [])]

    @property
    def units(self) -> list[str]:
        """The units of the setting's examples."""
        found = [match[1] for each in self.examples if (match := re.fullmatch(r"-?[\d.]+( [a-zA-Z]+|%)", each))]
        if " ms" in found or " s" in found:
            found = [" ms", " s", *found]
        return list(dict.fromkeys(found))

    @property
    def takes_columns(self) -> bool:
        """Whether "{word}" in it stands for a column of the list."""
        return len(_options(self.schema)) > len(self._all_options)

    @property
    def is_prose(self) -> bool:
        """Whether it is text that needs several lines."""
        if isinstance(self.value, str) and "\n" in self.value:
            return True
        return self.key[-2:-1] == ("instructions",) and self.key[-1] in _PROSE

    @property
    def has_long_form(self) -> bool:
        """Whether it is one input now, and could also be written as settings."""
        return self.shape == TEXT and any(_shape(option) != TEXT for option in self._all_options)

    def children(self) -> list["Field"]:
        """The settings within this one: first those that are written, in their order, and then the others."""
        if self.shape == ITEMS:
            return [self._item(at, item) for at, item in enumerate(self.value or [])]
        written = self.value if isinstance(self.value, dict) else {}
        if self.shape == NAMED:
            return [self._item(name, item) for name, item in written.items()]
        if self.shape != GROUP:
            return []
        known, required = self._option["properties"], self._option.get("required", [])
        return [
            Field((*self.key, name), written.get(name), known.get(name, {}), name in required, name in known)
            for name in dict.fromkeys([*written, *required, *known])
        ]

    def _item(self, name: str | int, value: Any) -> "Field":
        schema = self._option.get("items" if self.shape == ITEMS else "additionalProperties")
        return Field((*self.key, name), value, schema if isinstance(schema, dict) else {})

    def starter(self) -> Any:
        """What is written when it is added as settings, or in its long form."""
        option = min(self._all_options, key=lambda each: [GROUP, ITEMS, NAMED, TEXT].index(_shape(each)), default={})
        if _shape(option) == ITEMS:
            return [Field(self.key, None, option["items"]).starter()]
        return "" if _shape(option) == TEXT else _STARTERS.get(option.get("title", ""), {})

    def with_entry(self, name: str = "") -> Any:
        """The setting's value with one more item, or with an entry under `name`. Default entries stay."""
        value = self.value if self.value is not None else _as_typed(self.schema.get("default"))
        if self.shape == ITEMS:
            return [*(value or []), self._item(0, None).starter()]
        if name in (value or {}):
            raise InputError(f'There already is a "{name}" here. Choose another name.')
        entry = self._item(name, None)
        return (value or {}) | {name: "" if entry.shape == TEXT else entry.starter()}

    def parsed(self, typed: str) -> Any:
        """The value for what was typed into its input: a list, where commas may part one. None for nothing."""
        typed = typed.strip()
        plain = [_types(option) for option in self._all_options if _shape(option) == TEXT]
        if not typed or not any("array" in types for types in plain):
            return typed or None
        takes_one = any(types != ["array"] for types in plain)
        if takes_one and not isinstance(self.value, list) and "," not in typed:
            return typed
        nested = any(option.get("items", {}).get("type") == "array" for option in self._all_options)
        inside = typed[1:-1] if typed[0] + typed[-1] == "[]" and not nested else typed
        try:
            items = read_tree(f"items: [{inside}]").value["items"]
        except InputError:
            items = None
        if items is None or not all(isinstance(item, str | list) for item in items):
            items = [item.strip() for item in inside.split(",") if item.strip()]
        return items


def field_at(data: dict[str, Any], key: Key) -> Field:
    """The setting at `key` of a protocol's data; or else the nearest that holds it."""
    field = Field((), data, _schema())
    for name in key:
        inner = next((child for child in field.children() if child.key[-1] == name), None)
        if inner is None:
            break
        field = inner
    return field


def _has_section(data: Any, name: str) -> bool:
    """Whether the section `name` stands at the top level, in a level or in a phase."""
    if isinstance(data, dict):
        return isinstance(data.get(name), dict) or _has_section(list(data.values()), name)
    return isinstance(data, list) and any(_has_section(each, name) for each in data)


def offered(field: Field, data: dict[str, Any]) -> list[Field]:
    """A field's children, without the sections that this kind of study has no use for."""
    children = field.children()
    if field.shape != GROUP or not set(section_owners()) <= {child.label for child in children}:
        return children
    chosen = chosen_activity(lambda name: _has_section(data, name))
    useless = [key for key, owner in section_owners().items() if owner != chosen]
    return [child for child in children if child.value is not None or child.label not in useless]
