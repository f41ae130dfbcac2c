"""The model of a whole protocol file, with the sections of all activities, and its JSON Schema for editors."""

import inspect
import itertools
from collections.abc import Callable
from functools import cache
from typing import Any

from pydantic import Field, create_model
from pydantic.fields import FieldInfo

from ...core import registry
from ...core.errors import InputError
from ...core.section import Section, with_one_key
from .procedure import Settings
from .study import Study
from .trials.screens import visual_kinds

USUAL_ACTIVITY = "speller"
"""The activity of a protocol that has no section under another activity's name."""
SCHEMA_NAME = "protocol.schema.json"
FROM_A_COLUMN = r"\{.+\}"


@cache
def activities() -> dict[str, Any]:
    """Return the class of each activity, by its registered name."""
    found = {name: registry.load("activities", name) for name in registry.names("activities")}
    taken = {*Study.model_fields, *Settings.model_fields, *found[USUAL_ACTIVITY].Settings.model_fields}
    for plug_in in registry.plug_ins("activities"):
        if not hasattr(found[plug_in.name], "Sections"):
            raise InputError(f"Flashbook cannot use {plug_in}, which is no subclass of Activity. Mend or uninstall it.")
        if plug_in.name in taken:
            raise InputError(f"Flashbook cannot use {plug_in}, because protocols have that key. Uninstall it.")
    return found


@cache
def _sections() -> dict[str, type[Section]]:
    """For each activity, a model of the top-level keys that belong to it."""
    found = {}
    for name, activity in activities().items():
        field = FieldInfo.from_annotated_attribute(activity.Settings, Field({}, description=inspect.getdoc(activity)))
        found[name] = activity.Sections or with_one_key(name, field)
    return found


@cache
def section_owners() -> dict[str, str]:
    """Return the name of the activity that owns each top-level key, for the keys that belong to one."""
    return {key: name for name, sections in _sections().items() for key in sections.model_fields}


def chosen_activity(has_section: Callable[[str], bool]) -> str:
    """Return the name of a protocol's activity. `has_section` says whether the protocol gives a section anywhere."""
    return next(filter(has_section, activities()), USUAL_ACTIVITY)


@cache
def protocol_file() -> type[Section]:
    """Return the model of a whole file. The study's keys come first, then the activities', and then the common ones."""
    bases: Any = (Settings, *reversed(_sections().values()), Study)
    return create_model("ProtocolFile", __base__=bases, __module__=Section.__module__, __doc__="A Flashbook protocol.")


def _allow_a_column(setting: dict[str, Any]) -> None:
    """Any value of a screen may be text like "{size} deg"."""
    own = {key: setting.pop(key) for key in list(setting) if key not in ("title", "description", "default")}
    setting["anyOf"] = [*own.get("anyOf", [own]), {"type": "string", "pattern": FROM_A_COLUMN}]


def protocol_schema() -> dict[str, Any]:
    """The schema. It knows keys and types; `flashbook check` also knows how settings bear on each other."""
    schema = protocol_file().model_json_schema()
    # What is required of a condition may come from the top level or from a level, so neither requires it.
    schema["required"] = [key for key in schema["required"] if key in Study.model_fields]
    for key in ("parts", *section_owners()):
        section = schema["properties"][key]
        reference = section.get("anyOf", [section])[0]["$ref"]
        schema["$defs"][reference.rpartition("/")[2]].pop("required", None)
    takes_columns = ["TaskScreen", "Item", "Sound", "Response"]
    for key, kind in visual_kinds().items():
        own = kind.model_json_schema()
        helps = {name: setting.get("description", "") for name, setting in own["properties"].items()}
        if registry.plug_ins("stimuli", [key]):
            helps = {key: own.get("description", "")}
            takes_columns.append(kind.__name__)
        for holder, name in itertools.product(("TaskScreen", "Item"), helps):
            schema["$defs"][holder]["properties"][name]["description"] = helps[name]
    for name in takes_columns:
        for setting in schema["$defs"][name]["properties"].values():
            _allow_a_column(setting)
    changes = {
        "type": ["object", "null"],
        "properties": {key: schema["properties"][key] for key in schema["properties"] if key not in Study.model_fields},
        "additionalProperties": False,
    }
    schema["$defs"]["Factor"]["properties"]["levels"]["additionalProperties"] = changes
    schema["$defs"]["Phase"]["properties"]["settings"] |= changes
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
