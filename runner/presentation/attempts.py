"""One showing of a task's trial: what the participant has been given in it, and whether it is whole."""

from dataclasses import dataclass, field

from ...protocols.planning.planned import PlannedScreen, ScreenTrial
from ...records.events.marker_kinds import EventMarker
from ..devices.display import Playing


@dataclass(eq=False)
class Attempt:
    """An attempt opens with the trial's first screen, or a moment earlier if the trial begins with a sound."""

    trial: ScreenTrial
    number: int
    seen: list[EventMarker] = field(default_factory=list)
    """The events on the screen so far."""
    sounds: list[tuple[Playing, EventMarker]] = field(default_factory=list)
    """The sounds that the speaker was given."""
    onsets: list[tuple[float, EventMarker]] = field(default_factory=list)
    """All of its events so far, each with its onset."""
    screen: PlannedScreen | None = None
    """The screen that stands now."""
    is_shown: bool = False
    """Whether its last screen has ended."""

    @property
    def delivered(self) -> list[EventMarker]:
        """After the speaker was silenced: the events that have left the computer, or may have."""
        return self.seen + [marker for playing, marker in self.sounds if playing.may_have_sounded]

    @property
    def was_aversive(self) -> bool:
        """Whether an aversive event was delivered. The trial may then never be shown again."""
        return any(marker.aversive for marker in self.delivered)

    @property
    def lost_a_sound(self) -> bool:
        """Whether a sound was dropped, cut off, or had a gap."""
        return any(playing.is_whole is False for playing, _ in self.sounds)

    @property
    def is_quiet(self) -> bool:
        """Whether no event stands on the screen, and all sounds so far have played to their end."""
        is_lit = not self.is_shown and self.screen is not None and bool(self.screen.shown.screen.light_event)
        return not is_lit and all(playing.is_whole for playing, _ in self.sounds)

    def has_all_events(self, outcome: str) -> bool:
        """Whether every event was delivered, including those of the feedback on `outcome`."""
        own = [screen.shown for screen in self.trial.screens if screen.shown.outcome in ("", outcome)]
        return len(self.delivered) >= sum(len(shown.screen.events) for shown in own)
