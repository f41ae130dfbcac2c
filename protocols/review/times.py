"""What durations become in whole frames."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...core.document import Key
from ...core.units import Duration
from ..planning.planned import PlannedScreen
from ..planning.protocol import Protocol
from ..screens.shown import TrialList
from ..settings.procedure import Settings
from ..settings.trials.screens import UNTIL_RESPONSE

ROUNDING_TOLERANCE = 0.05
MOST_LISTED = 4
"""A screen with more different durations gets one range."""


@dataclass(frozen=True)
class ShownTime:
    """What a duration becomes on the screen. The pairs are its shortest and longest, which is None without a limit."""

    setting: str
    asked: str
    frames: tuple[int, int | None]
    shown_ms: tuple[float, float | None]


def dotted(key: Key) -> str:
    """A setting's name as in a mistake, with entries counted from 1."""
    return ".".join(part if isinstance(part, str) else str(part + 1) for part in key)


def _durations(settings: Settings, trials: TrialList | None) -> list[tuple[str, Duration]]:
    """The durations that take time on the screen, each with its dotted key."""
    durations = {key: length for key, length in settings.durations().items() if length.high.value}
    screens = {(shown.key, id(shown.screen)): shown for shown in trials.screens}.values() if trials else ()
    of_screens = [(dotted(shown.key), length) for shown in screens if (length := shown.screen.duration)]
    return list(dict.fromkeys([*of_screens, *durations.items()]))


def _shown_time(setting: str, asked: str, low: int, high: int | None, refresh_hz: float) -> ShownTime:
    return ShownTime(setting, asked, (low, high), (1000 * low / refresh_hz, high and 1000 * high / refresh_hz))


def shown_times(
    settings: Settings, refresh_hz: float, trials: TrialList | None = None, planned: list[PlannedScreen] | None = None
) -> list[ShownTime]:
    """Those of one condition. Of a task, `planned` are its screens in a plan, which knows how long each may wait."""
    asked: dict[str, list[Duration]] = {dotted(shown.key): [] for shown in trials.screens} if trials else {}
    for setting, length in _durations(settings, trials):
        asked.setdefault(setting, []).append(length)
    waits: dict[str, set[int | None]] = {}
    waiting = {shown for shown in trials.screens if shown.screen.until_response} if trials else set()
    for screen in [screen for screen in planned if screen.shown in waiting] if waiting and planned else []:
        waits.setdefault(dotted(screen.shown.key), set()).add(screen.frames)
    times = []
    for setting, lengths in asked.items():
        rows = [(str(length), *length.frames(refresh_hz)) for length in lengths]
        if len(rows) > MOST_LISTED:
            rows = [(f"{len(rows)} durations", min(row[1] for row in rows), max(row[2] for row in rows))]
        times += [_shown_time(setting, *row, refresh_hz) for row in rows]
        if limits := waits.get(setting):
            longest = None if None in limits else max(filter(None, limits))
            times.append(_shown_time(setting, UNTIL_RESPONSE, 1, longest, refresh_hz))
    return times


def _badly_rounded(setting: str, asked: Duration, refresh_hz: float) -> Iterator[str]:
    ends = zip((asked.low, asked.high), asked.exact_frames(refresh_hz), asked.frames(refresh_hz), strict=True)
    for end, exact, frames in ends:
        if abs(frames - exact) > ROUNDING_TOLERANCE * exact:
            yield (
                f"{setting}: {end} is {exact:.2f} frames at {refresh_hz:g} Hz, "
                f"and will be shown as {frames} ({1000 * frames / refresh_hz:.1f} ms)."
            )


def rounding_warnings(protocol: Protocol, refresh_hz: float) -> list[str]:
    """A sentence for each duration that whole frames miss by over 5%; of one screen's, for the first few."""
    warnings: dict[str, list[str]] = {}
    for phase, conditions in enumerate(protocol.by_phase):
        for name, settings in conditions.items():
            for setting, asked in _durations(settings, protocol.trial_lists[phase].get(name)):
                warnings.setdefault(setting, []).extend(_badly_rounded(setting, asked, refresh_hz))
    most = {dotted(shown.key): MOST_LISTED for listed in protocol.all_lists for shown in listed.screens}
    return [warning for key, own in warnings.items() for warning in list(dict.fromkeys(own))[: most.get(key)]]
