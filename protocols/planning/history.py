"""These names have moved."""

from .steps import Past

__all__ = ["Past"]
