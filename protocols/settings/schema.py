"""The JSON Schema that gives editors completion and help."""

import itertools
from typing import Any

from ...core import registry
from .activities import protocol_file, section_owners
from .study import Study
from .trials.screens import visual_kinds

SCHEMA_NAME = "protocol.schema.json"
FROM_A_COLUMN = r"\{.+\}"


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
