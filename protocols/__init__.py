"""The protocol file, counterbalancing, and the plan of a session."""

from .analysis_settings import Analysis
from .bundled import bundled_names
from .copying import new_protocol
from .errors import InputError, Mistake, MistakesError
from .loading import load_protocol, load_recipe
from .plan import Plan, make_plan
from .protocol import Protocol
from .recipe_files import recipe_names
from .rig import Rig, load_rig
from .schema import protocol_schema
from .summary import Summary, summarise

__all__ = [
    "Analysis",
    "InputError",
    "Mistake",
    "MistakesError",
    "Plan",
    "Protocol",
    "Rig",
    "Summary",
    "bundled_names",
    "load_protocol",
    "load_recipe",
    "load_rig",
    "make_plan",
    "new_protocol",
    "protocol_schema",
    "recipe_names",
    "summarise",
]
