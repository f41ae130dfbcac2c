"""Forward: these names are in `event_table`."""

from .event_table import has_own_events as is_own_task  # noqa: F401
from .event_table import read_revisions  # noqa: F401
