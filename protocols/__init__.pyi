from .activity.base import Activity
from .loading.parsing import load_protocol
from .loading.stored import new_protocol
from .planning.plan import Plan, make_plan
from .planning.protocol import Protocol
from .planning.steps import Past
from .review.summary import summarise
from .settings.activities import protocol_schema
from .settings.analysis import Analysis, load_recipe
from .settings.rig import Rig, load_rig

__all__ = [
    "Activity",
    "Analysis",
    "Past",
    "Plan",
    "Protocol",
    "Rig",
    "load_protocol",
    "load_recipe",
    "load_rig",
    "make_plan",
    "new_protocol",
    "protocol_schema",
    "summarise",
]
