"""Flashbook's own entry points, written as a plug-in writes them in its pyproject.toml.

They stand here, and not in the package's metadata, so that an updated checkout has them without a new install.
"""

ENTRY_POINTS: dict[str, dict[str, str]] = {
    "activities": {},
    "stimuli": {
        "text": "flashbook.stimuli.text.stimulus:Text",
        "picture": "flashbook.stimuli.picture:Picture",
        "shape": "flashbook.stimuli.shape:Shape",
        "sound": "flashbook.stimuli.sound.stimulus:Sound",
        "grid": "flashbook.stimuli.grid.stimulus:GridStimulus",
    },
    "analysers": {},
    "readers": {},
    "decoders": {},
}
