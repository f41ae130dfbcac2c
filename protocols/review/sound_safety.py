"""These names have moved."""

from .sounds import unmarked_loud_sounds

__all__ = ["unmarked_loud_sounds"]
