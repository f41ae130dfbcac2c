from .activity.base import Activity
from .files.recipe_files import recipe_names
from .loading.bundled import bundled_names
from .loading.copying import new_protocol
from .loading.parsing import load_protocol, load_recipe
from .planning.history import Past
from .planning.plan import Plan, make_plan
from .planning.protocol import Protocol
from .review.summary import Summary, summarise
from .settings.analysis import Analysis
from .settings.rig import Rig, load_rig
from .settings.schema import protocol_schema

__all__ = [
    "Activity",
    "Analysis",
    "Past",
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
