"""The `flashbook` command: arguments and printing. Each command imports what it needs, so help comes at once."""

from .app import main

__all__ = ["main"]
