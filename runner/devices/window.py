"""The real display: a PsychoPy window, and an LSL outlet for the markers."""

import gc
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ...protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ...protocols.planning.planned import PlannedScreen
from ...protocols.planning.steps import Show, Step
from ...protocols.planning.timeline import every_option
from ...protocols.settings.rig import Rig
from ...records.events.marker_kinds import (
    BY_CLOCK,
    TEST_DARK,
    TEST_FLASH,
    TEST_TONE,
    BareMarker,
    EventMarker,
    KeyMarker,
    Marker,
    encode_marker,
)
from ...stimuli.drawing.scene import View, check_fit, scene_frames
from ...stimuli.drawing.screens import list_screens
from ...stimuli.drawing.window import Window
from ...stimuli.sound.stimulus import Sound
from ...stimuli.text.typesetting import check_text
from .boxes import ButtonBox, TriggerPort
from .display import Display, Playing, Presses
from .refresh import ASSUMED_HZ, RATE_TOLERANCE, measure_rate
from .views import Views

if TYPE_CHECKING:
    from .sound.speaker import Speaker

IDENTIFY_S = 2.0
MOST_LOADED_MB = 512
"""If a block's screens take more memory than this, the rest of them are loaded between two trials."""
FRAMES_AT_ONCE = 4
"""While a moving stimulus is rendered, the session heeds keys and messages after so many of its frames."""
LATEST_TRIGGER_S = 0.25
"""A sound's code that would follow its start by more is not sent. It would mark the wrong time, or set off a device."""


def show_screen_numbers() -> list[str]:
    """Show its number on each screen in turn, in the very window that a session would open there."""
    places = list_screens()
    for index, place in enumerate(places):
        window = Window(screen=index)
        until = time.monotonic() + IDENTIFY_S
        while time.monotonic() < until:
            window.draw_heading(str(index + 1), place)
            window.flip(lambda: None)
            time.sleep(0.05)
        window.close()
    return places


def _rate_to_plan_with(expected_hz: float | None, measured_hz: float | None) -> float:
    """The rig file's refresh rate, unless the screen contradicts it."""
    if expected_hz and (not measured_hz or abs(measured_hz / expected_hz - 1) <= RATE_TOLERANCE):
        return expected_hz
    return float(round(measured_hz or ASSUMED_HZ))


class WindowDisplay(Display):
    """Shows steps in a window. Without vertical sync, the clock paces the frames."""

    def __init__(self, window: Window, rig: Rig, pylsl: ModuleType, outlet: Any) -> None:
        super().__init__()
        self._window = window
        self._rig = rig
        self._clock = pylsl.local_clock
        self._outlet = outlet
        self.triggers: TriggerPort | None = None
        self.buttons: ButtonBox | None = None
        self.speaker: Speaker | None = None
        self.keep: Callable[[str, float], None] = lambda text, time: None
        """Gets the text and the time of each marker, as the outlet does."""
        self.size = (window.width, window.height)
        self.renderer = window.renderer
        self._pending: tuple[Marker, str] | None = None
        window.place_patch(rig.patch.corner, rig.screen.pixels(rig.patch.size, window.width))
        for _ in range(10):
            self._unpaced_flip()
        self.measured_hz = None if window.software else measure_rate(self._unpaced_flip)
        self.refresh_hz = _rate_to_plan_with(rig.screen.refresh, self.measured_hz)
        self.patch_place = window.patch_place
        self.pacing = "vertical sync" if self.measured_hz else BY_CLOCK
        self._flipped = self._due = self._clock()
        self._views: Views
        self._view: View
        self._screen: PlannedScreen | None = None
        self._frame = 0
        """How many frames of the task's current screen have been shown."""
        self._loaded: set[int] = set()
        """The numbers of the trials that are ready."""

    def prepare(self, plan: Plan) -> None:
        """Render all symbols and look up a font for all text, so that nothing can fail in mid-session."""
        self._views = Views(plan, self._rig.screen, *self.size)
        for look, lines in self._views.looks():
            self._window.prepare(look, lines=lines)
        for step in (step for step in every_option(plan) if not step.is_timed):
            view = self._views.of(step)
            symbols = [symbol for line in view.lines for symbol in line]
            check_text(view.text + "".join(symbols), view.font)
        for text in {block.phase.again_text for block in plan.blocks if block.phase.until is not None}:
            check_text(text)
        seen: set[PlannedScreen] = set()
        trials = [(block, trial) for block in plan.all_blocks for trial in block.trials]
        for thing in {thing for pair in trials for _, scene in self._views.scenes(*pair, seen) for thing in scene}:
            check_fit(thing, *self.size)

    def is_loaded(self, trial: PlannedTrial) -> bool:
        return trial.number in self._loaded

    def load(self, block: PlannedBlock, first: PlannedTrial) -> Iterator[None]:
        """Render a block's screens from the trial `first` on, as many as there is room for. It yields after each."""
        self._window.unload()
        self._loaded = set()
        if self.speaker:
            yield from self.speaker.load(block.sounds)
        seen: set[PlannedScreen] = set()
        for trial in (trial for trial in block.trials if trial.number >= first.number):
            if self._window.loaded_bytes > MOST_LOADED_MB * 2**20:
                break
            for screen, scene in self._views.scenes(block, trial, seen):
                frames = scene_frames(scene, self.refresh_hz, screen.frames)
                for count in range(FRAMES_AT_ONCE, len(frames), FRAMES_AT_ONCE):
                    self._window.load(frames[:count])
                    yield
                self._window.load(frames)
                if trial.adapts:  # Its first trial loads all that the block may show.
                    yield
            self._loaded.add(trial.number)
            yield
        gc.collect(1)

    def play(self, sound: Sound, marker: EventMarker, at: float) -> Playing:
        """Play a sound through the speaker. A simulation without a speaker only times the sound."""
        if not self.speaker:
            return super().play(sound, marker, at)
        marker = replace(marker, rise_s=self.speaker.rise_s(sound))
        return self.speaker.play(sound, at, partial(self._on_sound, marker))

    def _on_sound(self, marker: Marker, start: float) -> bool:
        """Send a sound's marker and trigger code. Returns False if it is too late for the code."""
        is_in_time = not self.triggers or self._clock() - start < LATEST_TRIGGER_S
        if self.triggers and is_in_time:
            self.triggers.send(marker)
        self.send(marker, start)
        return is_in_time

    def play_test_tones(self, tone: Sound, count: int) -> None:
        """Play a loaded sound at uneven intervals, with a marker for each."""
        assert self.speaker
        self.show_patch(0.3)
        for index in range(count):
            self.speaker.play(tone, self._clock() + 0.15, partial(self._on_sound, BareMarker(TEST_TONE)))
            self.show_patch(0.25 + 0.035 * (index % 5))
        self.show_patch(0.7)

    def silence(self) -> None:
        if self.speaker:
            self.speaker.silence()
        self._advance_mute_sounds(self._clock())
        super().silence()

    def set(self, step: Step, *, typed: str = "", message: str | None = None) -> None:
        self._view = self._views.of(step, typed) if message is None else self._views.message(step.settings, message)
        screen = step.screen if isinstance(step, Show) and message is None else None
        if step.event != "hold" or screen is not self._screen:  # A hold goes on where the screen's first step ended.
            self._screen, self._frame = screen, 0
        if not step.is_timed or message:
            gc.enable()
        else:
            gc.disable()  # A collection can take longer than a frame.
            if screen:
                gc.collect(0)  # A task's block has no rests, so its newest objects are collected as they come.

    def _on_flip(self) -> None:
        self._flipped = self._clock()
        if self._pending:
            marker, text = self._pending
            if self.triggers:
                self.triggers.send(marker)
            self._push(text, self._flipped)

    def _push(self, text: str, time: float) -> None:
        self._outlet.push_sample([text], time)
        self.keep(text, time)

    def show_patch(self, seconds: float, marker: Marker | None = None, *, lit: bool = False) -> list[float]:
        """Show the light sensor's patch alone, and return the time of each flip."""
        flips = []
        for index in range(round(seconds * self.refresh_hz)):
            self._window.draw_patch(lit=lit)
            flips.append(self._flip(marker if index == 0 else None))
        return flips

    def flash_patch(self, flashes: int) -> None:
        """Flash the patch alone, at uneven intervals, with a marker for each."""
        self.show_patch(0.3)
        for index in range(flashes):
            self.show_patch(0.08, BareMarker(TEST_FLASH), lit=True)
            self.show_patch(0.07 + 0.02 * (index % 4), BareMarker(TEST_DARK))
        self.show_patch(0.5)

    def frame(self, marker: Marker | None) -> float:
        self._window.draw(self._view, self._frame)
        self._frame += 1
        flipped = self._flip(marker)
        self._advance_mute_sounds(self._clock())
        return flipped

    def _flip(self, marker: Marker | None) -> float:
        self._pending = (marker, encode_marker(marker)) if marker else None
        if not self.measured_hz:
            # As a screen would: a frame that misses its tick by over half a period waits for the next.
            behind = (self._clock() - self._due) * self.refresh_hz
            self._due += max(math.ceil(behind - 0.5), 1) / self.refresh_hz
            time.sleep(max(self._due - self._clock(), 0))
        return self._unpaced_flip()

    def _unpaced_flip(self) -> float:
        self._window.flip(self._on_flip)
        return self._flipped

    def keys(self) -> Presses:
        """The keys and buttons since the last call, each with the time of its press."""
        presses = self._window.keyboard.presses()
        if self.buttons:
            presses += self.buttons.presses()
        return sorted(presses, key=lambda press: press[1])

    @property
    def unstamped_presses(self) -> int:
        """How many presses had no time of their own."""
        return self._window.keyboard.unstamped + (self.buttons.unstamped if self.buttons else 0)

    def has_focus(self) -> bool:
        return self._window.keyboard.has_focus()

    def take_focus(self) -> None:
        self._window.keyboard.take_focus()

    def send(self, marker: Marker, time: float) -> None:
        if self.triggers and isinstance(marker, KeyMarker) and marker.code:
            self.triggers.send_key(marker.code)
        self._push(encode_marker(marker), time)
