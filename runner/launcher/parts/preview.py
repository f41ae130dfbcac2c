"""A condition in motion, from the same plan and the same sprites or scenes as the participant's window."""

import math
from dataclasses import dataclass, replace

from PIL import ImageColor
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from ....core.errors import InputError
from ....protocols.planning.plan import Plan
from ....protocols.planning.protocol import Protocol
from ....protocols.planning.steps import Show, Step
from ....protocols.planning.timeline import Walk
from ....protocols.review.screens.counts import group_plans
from ....stimuli.drawing.scene import fitting_scale
from ...devices.views import Views
from ...session.equipment import default_rig
from ..state.background import timer

WIDTH_PX = 1024
SIZE = (480, 360)
"""The size of a preview. It shows the middle of the screen, zoomed out as far as any stimulus reaches."""
MOST_TRIALS, MOST_SCREENS = 8, 100
THUMBNAIL_ZOOM = 3.0
RESPONSE_MS = 800
"""How long a screen stands that waits for a response."""


@dataclass(frozen=True, eq=False)
class Still:
    """The first frame of one screen. Its caption names its events and its sounds, which are not played."""

    picture: QImage
    caption: str
    colour: str
    length_ms: int


Clip = list[Still]


def _clip(plan: Plan, steps: list[Step], most_zoom: float = 1.0) -> Clip:
    """The flashes or the screens among some steps, from the first event on."""
    steps = [step for step in steps if step.is_timed and step.event != "hold"][:MOST_SCREENS]
    views = list(map(Views(plan, default_rig(simulate=True).screen, WIDTH_PX).of, steps))
    scale = fitting_scale(views, SIZE, most_zoom)
    stills = []
    for step, view in zip(steps, views, strict=True):
        frames = step.screen.frames if isinstance(step, Show) else step.frames
        length_ms = 1000 * (frames or plan.refresh_hz) / plan.refresh_hz
        caption = ""
        if isinstance(step, Show):
            screen = step.screen.shown.screen
            length_ms = min(length_ms, RESPONSE_MS) if screen.until_response else length_ms
            caption = ", ".join([*screen.events, *(f"♪ {sound.label}" for sound in screen.sound)])
        pixels = view.picture(SIZE, scale).tobytes()
        picture = QImage(pixels, *SIZE, 3 * SIZE[0], QImage.Format.Format_RGB888).copy()
        stills.append(Still(picture, caption, view.text_colour, round(length_ms)))
    first_event = next((at for at, still in enumerate(stills) if still.caption), 0)
    return stills[first_event:] + stills[:first_event]


def make_clip(protocol: Protocol, condition: str, phase: str) -> Clip:
    """The first trials of a condition in a kind of phase, which is named as in the summary."""
    own = [conditions.get(condition) for conditions in protocol.by_phase]
    for plan in group_plans(protocol, 60.0):
        trials = [(block, trial) for block in plan.blocks if block.phase.kind == phase for trial in block.trials]
        first = [
            (block, one)
            for block, one in trials
            if one.condition == condition or one.settings is own[block.phase_index]
        ]
        if first:
            return _clip(plan, [step for pair in first[:MOST_TRIALS] for step in Walk(plan).trial(*pair)])
    raise InputError(f"The first participants have no trial of {condition}, so there is nothing to show.")


def thumbnail(plan: Plan) -> Clip:
    """The first flash or event after any practice, close up. Of a caption, only the sign of a sound fits."""
    block = next((block for block in plan.blocks if block.phase.kind != "practice"), plan.blocks[0])
    still = _clip(plan, list(Walk(plan).trial(block, block.trials[0])), THUMBNAIL_ZOOM)[0]
    return [replace(still, caption="♪ ♪ ♪" if plan.protocol.sounds else "")]


class Preview(QWidget):
    """Stands still until it is told to play, as someone who is not yet screened may be watching."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(160, 100)
        self.setAccessibleName("Preview of the condition")
        self._clip: Clip | None = None
        self._message = ""
        self._at = 0
        self._playing = False
        self._timer = timer(self, self._advance)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)

    def show_clip(self, clip: Clip | Exception | None) -> None:
        """Show a clip's first flash or event, or why there is none."""
        self._clip = clip if isinstance(clip, list) else None
        self._message = str(clip) if isinstance(clip, Exception) else ""
        self._at = 0
        self.play(self._playing)

    def play(self, playing: bool) -> None:
        """Play in a loop, or stand still."""
        self._playing = playing
        self._timer.stop()
        if playing and self._clip:
            self._timer.start(self._clip[self._at].length_ms)
        self.update()

    def _advance(self) -> None:
        assert self._clip
        self._at = (self._at + 1) % len(self._clip)
        self.play(True)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Paint the current screen as large as fits, or else the message."""
        with QPainter(self) as painter:
            if self._clip:
                self._paint_still(painter, self._clip[self._at])
            else:
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, self._message)

    def _shrunk(self, image: QImage, scale: float) -> QImage:
        """Shrink an image smoothly. A painter that scales far down would skip pixels, and lose thin lines."""
        width = math.ceil(image.width() * scale * self.devicePixelRatioF())
        return (
            image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation) if width < image.width() else image
        )

    def _paint_still(self, painter: QPainter, still: Still) -> None:
        scale = min(self.width() / SIZE[0], self.height() / SIZE[1])
        place = QRectF(0, 0, scale * SIZE[0], scale * SIZE[1])
        place.moveCenter(QRectF(self.rect()).center())
        painter.fillRect(self.rect(), still.picture.pixelColor(0, 0))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(place, self._shrunk(still.picture, scale))
        painter.setPen(QColor(*ImageColor.getrgb(still.colour)))
        painter.drawText(self.rect().adjusted(6, 0, 0, -4), Qt.AlignmentFlag.AlignBottom, still.caption)
