"""What the frame loop asks of the place where a session is shown and heard."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...protocols.planning.plan import PlannedBlock, PlannedTrial
from ...protocols.planning.steps import Step
from ...records.events.marker_kinds import EventMarker, Marker
from ...stimuli.sound.stimulus import Sound

Presses = list[tuple[str, float]]
"""Keys or buttons, each with the time of its press on the LSL clock."""


@dataclass(eq=False)
class Playing:
    """One sound. The speaker fills in `began` and `is_whole` as it learns them."""

    onset: float
    """When it is expected to start."""
    began: bool = False
    is_whole: bool | None = None
    """Whether it was played from its start to its end without a gap. None until that is known."""

    @property
    def may_have_sounded(self) -> bool:
        """False only if the speaker has confirmed that it dropped the sound before its start."""
        return self.began or self.is_whole is None


class Display:
    """Where a session is shown. This base draws nothing, has no keyboard, and times sounds without playing them."""

    def __init__(self) -> None:
        self._mute: dict[Playing, tuple[float, EventMarker]] = {}
        """The sounds that are only timed, each with its end and its marker."""

    def frame(self, marker: Marker | None) -> float:
        """Show one frame, send `marker` on its flip, and return the flip's time."""
        raise NotImplementedError

    def send(self, marker: Marker, time: float) -> None:
        """Send a marker that belongs to no flip."""
        raise NotImplementedError

    def set(self, step: Step, *, typed: str = "", message: str | None = None) -> None:
        """Choose what the next frames show: a step, or a message in the step's colours."""

    def keys(self) -> Presses:
        """Return the keys that were pressed since the last call."""
        return []

    def has_focus(self) -> bool:
        """Whether the keyboard reaches the participant's window."""
        return True

    def take_focus(self) -> None:
        """Ask for the keyboard."""

    def is_loaded(self, trial: PlannedTrial) -> bool:
        """Whether all that a task's trial shows and plays is ready."""
        return True

    def load(self, block: PlannedBlock, first: PlannedTrial) -> Iterator[None]:
        """Make a block ready from the trial `first` on. It yields now and then, so that frames can be shown."""
        return iter(())

    def play(self, sound: Sound, marker: EventMarker, at: float) -> Playing:
        """Have a sound start at a time, or as soon after as it can. Its marker is sent then."""
        playing = Playing(at)
        self._mute[playing] = (at + sound.length_s, marker)
        return playing

    def _advance_mute_sounds(self, now: float) -> None:
        """Start and end the sounds whose time has come."""
        for playing, (end, marker) in list(self._mute.items()):
            if not playing.began and playing.onset <= now + 1e-9:
                playing.began = True
                self.send(marker, playing.onset)
            if end <= now + 1e-9:
                playing.is_whole = True
                del self._mute[playing]

    def silence(self) -> None:
        """Cut off the sounds that play, and drop those that are yet to start."""
        for playing in self._mute:
            playing.is_whole = False
        self._mute.clear()
