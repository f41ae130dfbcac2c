from .errors import StimulusError
from .layout import Grid
from .patterns import draw_trial, suppress
from .stimulus import Colour, Stimulus, Thing, Visual
from .survey import describe_pattern, spell_with

__all__ = [
    "Grid",
    "Colour",
    "Stimulus",
    "Thing",
    "Visual",
    "StimulusError",
    "describe_pattern",
    "draw_trial",
    "spell_with",
    "suppress",
]
