"""The protocol file, counterbalancing, and the plan of a session."""

import lazy_loader

from ..core.errors import InputError, MistakesError

# `flashbook --help` imports this package too, and must start quickly.
__getattr__, __dir__, _lazy_names = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["InputError", "MistakesError", *_lazy_names]
