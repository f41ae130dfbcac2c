"""All kinds of stimulus, and a speller's flash patterns. Only `drawing.window` imports PsychoPy."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
