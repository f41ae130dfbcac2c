"""A condition in motion, from the same plan and the same sprites or scenes as the participant's window."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PIL import ImageColor
from PyQt6.QtCore import QRectF, Qt, QTimer
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from ....core.errors import InputError
from ....protocols.planning.plan import Plan, PlannedBlock, PlannedTrial
from ....protocols.planning.protocol import Protocol
from ....protocols.planning.timeline import Step, trial_steps
from ....protocols.review.task.counts import group_plans
from ....stimuli.drawing.scene import fitting_scale, scene_on_screen
from ....stimuli.drawing.view import View
from ....stimuli.grid.look import render_tiles
from ...devices.views import Views
from ...session.equipment import default_rig

WIDTH_PX = 1024
TASK_SIZE = (480, 360)
"""The middle of a task's screen. It is zoomed out as far as anything reaches."""
TASK_TRIALS, MOST_SCREENS = 8, 100
THUMBNAIL_ZOOM = 3.0
RESPONSE_MS = 800
"""How long a screen stands that waits for a response."""


@dataclass(frozen=True, eq=False)
class Clip:
    """One trial's flashes: each view with its length in milliseconds, and the `render_tiles` that they choose from."""

    views: list[tuple[View, int]]
    tiles: np.ndarray


@dataclass(frozen=True, eq=False)
class Still:
    """One screen of a task. Its caption names its events and its sounds, which are not played."""

    picture: QImage
    caption: str
    colour: str


@dataclass(frozen=True, eq=False)
class TaskClip:
    """A few trials from the first event on: each screen with its length in milliseconds."""

    views: list[tuple[Still, int]]


def _trial_clip(plan: Plan, block: PlannedBlock, trial: PlannedTrial) -> Clip:
    views = Views(plan, default_rig(simulate=True).screen, WIDTH_PX)
    shown = []
    for step in trial_steps(plan, block, trial):
        if step.flash is not None and step.frames:
            shown.append((views.of(step), round(1000 * step.frames / plan.refresh_hz)))
    first_view, _ = shown[0]
    assert first_view.look
    return Clip(shown, render_tiles(first_view.look))


def _task_clip(plan: Plan, steps: list[Step], most_zoom: float = 1.0) -> TaskClip:
    views = Views(plan, default_rig(simulate=True).screen, WIDTH_PX)
    shown = [(step.screen, views.of(step)) for step in steps if step.screen and step.event == "screen"]
    shown = [(planned, view) for planned, view in shown if planned.shown.outcome in ("", "correct")][:MOST_SCREENS]
    scale = fitting_scale([view.scene for _, view in shown], TASK_SIZE, most_zoom)
    stills = []
    for planned, view in shown:
        screen = planned.shown.screen
        length_ms = 1000 * (planned.frames or plan.refresh_hz) / plan.refresh_hz
        length_ms = min(length_ms, RESPONSE_MS) if screen.until_response else length_ms
        pixels = scene_on_screen(view.scene, view.background, TASK_SIZE, scale).tobytes()
        picture = QImage(pixels, *TASK_SIZE, 3 * TASK_SIZE[0], QImage.Format.Format_RGB888).copy()
        caption = ", ".join([*screen.events, *(f"♪ {sound.label}" for sound in screen.sound)])
        stills.append((Still(picture, caption, view.text_colour), round(length_ms)))
    first_event = next((at for at, (still, _) in enumerate(stills) if still.caption), 0)
    return TaskClip(stills[first_event:] + stills[:first_event])


def make_clip(protocol: Protocol, condition: str, phase: str) -> Clip | TaskClip:
    """The first trials of a condition in a kind of phase, which is named as in the summary."""
    own = [conditions.get(condition) for conditions in protocol.by_phase]
    for plan in group_plans(protocol, 60.0):
        trials = [(block, trial) for block in plan.blocks if block.phase.kind == phase for trial in block.trials]
        if protocol.is_task:
            first = [(block, trial) for block, trial in trials if trial.condition == condition][:TASK_TRIALS]
            if first:
                return _task_clip(plan, [step for pair in first for step in trial_steps(plan, *pair)])
        for block, trial in trials:
            if trial.settings is own[block.phase_index]:
                return _trial_clip(plan, block, trial)
    raise InputError(f"The first participants have no trial of {condition}, so there is nothing to show.")


def thumbnail(plan: Plan) -> Clip | TaskClip:
    """The first flash or event after any practice, close up. Of a caption, only the sign of a sound fits."""
    block = next((block for block in plan.blocks if block.phase.kind != "practice"), plan.blocks[0])
    if not plan.protocol.is_task:
        return _trial_clip(plan, block, block.trials[0])
    still, length_ms = _task_clip(plan, list(trial_steps(plan, block, block.trials[0])), THUMBNAIL_ZOOM).views[0]
    return TaskClip([(replace(still, caption="♪ ♪ ♪" if plan.protocol.sounds else ""), length_ms)])


class Preview(QWidget):
    """Stands still until it is told to play, as someone who is not yet screened may be watching."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(160, 100)
        self.setAccessibleName("Preview of the condition")
        self._clip: Clip | TaskClip | None = None
        self._message = ""
        self._at = 0
        self._playing = False
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)

    def show_clip(self, clip: Clip | TaskClip | Exception | None) -> None:
        """Show a clip's first flash or event, or why there is none."""
        self._clip = clip if isinstance(clip, Clip | TaskClip) else None
        self._message = str(clip) if isinstance(clip, Exception) else ""
        self._at = 0
        self.play(self._playing)

    def play(self, playing: bool) -> None:
        """Play in a loop, or stand still."""
        self._playing = playing
        self._timer.stop()
        if playing and self._clip:
            self._timer.start(self._clip.views[self._at][1])
        self.update()

    def _advance(self) -> None:
        assert self._clip
        self._at = (self._at + 1) % len(self._clip.views)
        self.play(True)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """The layout, as large as fits."""
        with QPainter(self) as painter:
            if isinstance(self._clip, TaskClip):
                self._paint_still(painter, self._clip.views[self._at][0])
            elif self._clip:
                view, _ = self._clip.views[self._at]
                self._paint_view(painter, view, self._clip.tiles)
            else:
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, self._message)

    def _shrunk(self, image: QImage, scale: float) -> QImage:
        """A painter that scales far down skips pixels, and thin lines with them."""
        width = math.ceil(image.width() * scale * self.devicePixelRatioF())
        return (
            image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation) if width < image.width() else image
        )

    def _paint_still(self, painter: QPainter, still: Still) -> None:
        scale = min(self.width() / TASK_SIZE[0], self.height() / TASK_SIZE[1])
        place = QRectF(0, 0, scale * TASK_SIZE[0], scale * TASK_SIZE[1])
        place.moveCenter(QRectF(self.rect()).center())
        painter.fillRect(self.rect(), still.picture.pixelColor(0, 0))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(place, self._shrunk(still.picture, scale))
        painter.setPen(QColor(*ImageColor.getrgb(still.colour)))
        painter.drawText(self.rect().adjusted(6, 0, 0, -4), Qt.AlignmentFlag.AlignBottom, still.caption)

    def _paint_view(self, painter: QPainter, view: View, tiles: np.ndarray) -> None:
        assert view.look and view.states is not None
        side = tiles.shape[2]
        width, height = 2 * np.abs(view.look.centres).max(axis=0) + 1.5 * side
        scale = min(self.width() / width, self.height() / height, 1.0)
        painter.fillRect(self.rect(), QColor(view.background))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.translate(self.width() / 2, self.height() / 2)
        painter.scale(scale, scale)
        for cell, (x, y) in enumerate(view.look.centres):
            pixels = tiles[cell, int(view.states[cell])].tobytes()  # The image only borrows them.
            image = QImage(pixels, side, side, QImage.Format.Format_RGBA8888)
            painter.drawImage(QRectF(x - side / 2, -y - side / 2, side, side), self._shrunk(image, scale))
