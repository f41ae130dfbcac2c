from .errors import StimulusError
from .layout import Grid
from .patterns import PATTERNS, draw_trial, suppress
from .spelling import Spelling
from .statistics import PatternStatistics
from .survey import describe_pattern, spell_with

__all__ = [
    "PATTERNS",
    "Grid",
    "PatternStatistics",
    "Spelling",
    "StimulusError",
    "describe_pattern",
    "draw_trial",
    "spell_with",
    "suppress",
]
