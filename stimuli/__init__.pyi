from .errors import StimulusError
from .layout import Grid
from .patterns import PATTERNS, draw_trial, suppress
from .spelling import Spelling
from .statistics import PatternStatistics
from .stimulus import Colour, Stimulus, Thing, Visual
from .survey import describe_pattern, spell_with

__all__ = [
    "PATTERNS",
    "Grid",
    "Colour",
    "Stimulus",
    "Thing",
    "Visual",
    "PatternStatistics",
    "Spelling",
    "StimulusError",
    "describe_pattern",
    "draw_trial",
    "spell_with",
    "suppress",
]
