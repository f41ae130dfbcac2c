"""The `flashbook` command: arguments and printing. Heavy modules load on first use, so help comes at once."""

from .app import main

__all__ = ["main"]
