"""What every other package builds on: errors, notes, files, settings, wording and the registry of plug-ins."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
