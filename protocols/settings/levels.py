"""How a factor's level changes the settings."""

from collections.abc import Iterator
from typing import Any

from ...core.document import Document, Key
from .activities import activities, section_owners
from .study import TIERS, Factor, Study

# A setting that spans a block cannot change from trial to trial, and so on. None: it cannot change at all.
_FINEST_TIER: dict[Key, str | None] = {
    ("parts", "count"): None,
    ("simulation", "p300_gain"): "trials",
    ("simulation", "p300_shift"): "trials",
    ("simulation",): None,
    ("instructions", "start"): "sessions",
    ("instructions", "end"): "sessions",
    ("instructions", "part"): "parts",
    ("parts", "blocks"): "parts",
    ("instructions", "block"): "blocks",
    ("parts", "trials"): "blocks",
    ("breaks",): "blocks",
} | {(key,): None for key in Study.model_fields}


def merge(section: str, base: Any, change: Any) -> Any:
    """A section after a level's change: the keys that it gives replace those of the base."""
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    owner = section_owners().get(section)
    dropped = activities()[owner].dropped_keys(section, change) if owner else set()
    return {key: value for key, value in base.items() if key not in dropped} | change


def _changed_keys(level: dict[str, Any]) -> Iterator[Key]:
    for section, change in level.items():
        if isinstance(change, dict):
            for key in change:
                yield section, key
        else:
            yield (section,)


def _finest_tier(key: Key, level: dict[str, Any]) -> str | None:
    if key == ("questions",) and isinstance(level["questions"], list):
        afters = {f"{entry.get('after')}s" for entry in level["questions"] if isinstance(entry, dict)}
        return next((tier for tier in TIERS if tier in afters), "trials")
    if owner := section_owners().get(str(key[0])):
        return activities()[owner].FINEST_TIERS.get(key[-1], "trials")
    if key in _FINEST_TIER:
        return _FINEST_TIER[key]
    return _FINEST_TIER.get(key[:1], "trials")


def check_levels(document: Document, factors: dict[str, Factor]) -> None:
    """Note levels with unusable names, levels that set what they cannot, and factors that clash."""
    owner: dict[Key, str] = {}
    for name, factor in factors.items():
        for label, level in factor.levels.items():
            at: Key = ("factors", name, "levels", label)
            if not label.strip() or label != label.strip() or set(label) & set("/\t\n"):
                document.report(at, 'A level needs a name without "/", which joins levels. Rename it.')
            if not isinstance(level, dict):
                continue
            for key in _changed_keys(level):
                finest = _finest_tier(key, level)
                if finest is None:
                    document.report((*at, *key), "This holds for the whole study. Move it out of the level.")
                elif TIERS.index(factor.tier) > TIERS.index(finest):
                    document.report(
                        (*at, *key), f'This cannot change between {factor.tier}. Write "varies: between {finest}".'
                    )
                elif key not in owner:
                    owner[key] = name
                elif owner[key] != name:
                    document.report((*at, *key), f'The factor "{owner[key]}" sets this too. Let only one set it.')


def check_phase_settings(document: Document, at: Key, settings: dict[str, Any]) -> None:
    """Note what a phase sets that holds for the whole study."""
    for key in _changed_keys(settings):
        if key[0] in (*Study.model_fields, "simulation"):
            document.report((*at, *key), "This holds for the whole study. Move it out of the phase.")
