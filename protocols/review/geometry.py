"""These names have moved."""

from ..planning.scenes import Viewing

__all__ = ["Viewing"]
