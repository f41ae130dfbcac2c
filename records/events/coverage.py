"""Whether a session's streams hold all that a trial needs."""

import math
from collections.abc import Sequence

import numpy as np

from ...protocols.planning.analysers import FLASH
from .marker_kinds import EventMarker, FlashMarker, SessionMarker

RESPONSE_S = 0.75
"""A trial is whole only if the signals go on this long after its last flash or event; the body may need longer."""
LONG_GAP_S = 2.5
"""A session pauses for a gap as long as this. A shorter one is left to the analysis."""

Gap = tuple[float, float]


def needed_after_s(facts: SessionMarker, marker: FlashMarker | EventMarker) -> float:
    """How long the signals must go on after a flash or an event."""
    name = marker.name if isinstance(marker, EventMarker) else FLASH
    return max(RESPONSE_S, (facts.after_s or {}).get(name, 0.0))


def stream_gaps(times: np.ndarray, rate_hz: float) -> list[Gap]:
    """When a stream has no samples: before its first, after its last, and in each long gap."""
    if not len(times) or rate_hz <= 0:
        return [(-math.inf, math.inf)]
    period_s = 1 / rate_hz
    before = np.flatnonzero(np.diff(times) > max(LONG_GAP_S, 6 * period_s))
    inside = zip(times[before].tolist(), times[before + 1].tolist(), strict=True)
    return [(-math.inf, times[0] - period_s), *inside, (times[-1] + period_s, math.inf)]


def is_covered(
    events: list[tuple[float, FlashMarker | EventMarker]], facts: SessionMarker, gaps: Sequence[Gap]
) -> bool:
    """Whether no gap touches a trial's events, each with its onset, or what they need before and after."""
    first = min(onset for onset, _ in events) - (facts.before_s or 0.0)
    last = max(onset + needed_after_s(facts, marker) for onset, marker in events)
    return not any(start < last and stop > first for start, stop in gaps)
