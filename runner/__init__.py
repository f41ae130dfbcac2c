"""Running sessions: live in a window over LSL, or simulated without one."""

import lazy_loader

# The helper processes import this package too, and must start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
