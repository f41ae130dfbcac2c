"""Forward: this name is in `event_table`."""

from .event_table import LIST_PREFIX  # noqa: F401
