"""Flashbook's own entry points, written as a plug-in writes them in its pyproject.toml.

They stand here, and not in the package's metadata, so that an updated checkout has them without a new install.
"""

ENTRY_POINTS: dict[str, dict[str, str]] = {
    "activities": {},
    "stimuli": {},
    "analysers": {},
    "readers": {},
    "decoders": {},
}
