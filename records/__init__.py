"""What a session leaves on disk: markers, XDF, the flash table, the logs, and the study folder."""

import lazy_loader

# The recorder's process imports this package too, and does without pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
