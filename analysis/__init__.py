"""From recordings to tables and a report. It needs no screen: PsychoPy, Qt and LSL are never imported."""

import lazy_loader

from ..core.garbage import collector_paused

_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = collector_paused()(_import)
