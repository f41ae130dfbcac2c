"""The registered activities, and the model of a whole protocol file, which has the sections of them all."""

import inspect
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

USUAL_ACTIVITY = "speller"
"""The activity of a protocol that has no section under another activity's name."""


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
