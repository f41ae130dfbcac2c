"""A forward to the sound's own folder."""

from ...stimuli.sound.stimulus import Sound

__all__ = ["Sound"]
