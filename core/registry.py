"""The one registry of activities, stimuli, analysers, readers and decoders.

A package adds to it with entry points in the groups "flashbook.activities", "flashbook.stimuli" and so on.
Nothing is imported until it is asked for by name.
"""

import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, distributions
from typing import Any, Literal

from .built_in import ENTRY_POINTS
from .errors import InputError, suggestion

Kind = Literal["activities", "stimuli", "analysers", "readers", "decoders"]
_SINGULAR = {
    "activities": "activity",
    "stimuli": "stimulus",
    "analysers": "analyser",
    "readers": "reader",
    "decoders": "decoder",
}


@dataclass(frozen=True)
class PlugIn:
    """One entry of the registry that another package has added."""

    kind: str
    name: str
    package: str
    version: str

    def __str__(self) -> str:
        return f'the {_SINGULAR[self.kind]} "{self.name}" of {self.package} {self.version}'


@cache
def _installed() -> dict[PlugIn, EntryPoint]:
    """The entry points of all other packages, in alphabetical order."""
    found = {}
    for package in distributions():
        for point in package.entry_points:
            owner, _, kind = point.group.partition(".")
            if owner == "flashbook" and kind in ENTRY_POINTS:
                found[PlugIn(kind, point.name, package.name, package.version)] = point
    return dict(sorted(found.items(), key=lambda entry: (entry[0].kind, entry[0].name)))


@cache
def _entries(kind: Kind) -> dict[str, EntryPoint]:
    entries = {name: EntryPoint(name, target, f"flashbook.{kind}") for name, target in ENTRY_POINTS[kind].items()}
    for plug_in, point in _installed().items():
        if plug_in.kind != kind:
            continue
        if other := entries.get(plug_in.name):
            owner = other.dist.name if other.dist else "Flashbook"
            raise InputError(f"Flashbook cannot use {plug_in}, because {owner} has one of that name. Uninstall it.")
        entries[plug_in.name] = point
    return entries


def names(kind: Kind) -> list[str]:
    """The names of all entries of a kind: Flashbook's own in their order, and then those of plug-ins."""
    return list(_entries(kind))


@cache
def load(kind: Kind, name: str) -> Any:
    """Import an entry and return it. Raises `InputError` if there is no such entry, or if a plug-in is broken."""
    if name not in _entries(kind):
        raise InputError(
            f'There is no {_SINGULAR[kind]} "{name}". {suggestion(name, names(kind))} '
            "If it belongs to a plug-in, install that plug-in."
        )
    try:
        return _entries(kind)[name].load()
    except Exception as error:
        if broken := plug_ins(kind, [name]):
            raise InputError(f"Flashbook cannot load {broken[0]}: {error!r}. Mend or uninstall it.") from error
        raise


def plug_ins(kind: Kind | None = None, among: Iterable[str] | None = None) -> list[PlugIn]:
    """The entries that other packages have added: all of them, or those of one `kind` whose names are `among` some."""
    wanted = None if among is None else set(among)
    return [each for each in _installed() if kind in (None, each.kind) and (wanted is None or each.name in wanted)]


def deferred(function: str) -> Any:
    """A method that is imported when it is first called, so that `check` need not load the libraries behind it.

    `function` is written as "package.module:name". It takes the method's arguments, without `self`.
    """
    return staticmethod(lambda *arguments: pkgutil.resolve_name(function)(*arguments))
