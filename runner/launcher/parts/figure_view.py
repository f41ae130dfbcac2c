"""A figure of the report or a picture of the design, sharp at any size."""

from PyQt6.QtCore import QRectF, QSizeF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QSizePolicy, QWidget

LARGEST_SCALE = 1.7


class FigureView(QWidget):
    """An SVG on white in both themes, as in a paper. A view that `scrolls` fills its width, and grows in height."""

    def __init__(self, name: str, *, scrolls: bool = False, smallest_scale: float = 0.0) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._scrolls, self._smallest_scale = scrolls, smallest_scale
        self._renderer = QSvgRenderer(self)
        self._drawn: QPixmap | None = None
        self.svg = self._message = ""
        self.is_current = False
        """A figure that is out of date is drawn pale."""

    def show_svg(self, svg: str, message: str = "") -> None:
        """Show a figure. If `svg` is empty or damaged, show the `message` instead."""
        self.svg = svg if svg and self._renderer.load(svg.encode()) else ""
        self._message, self.is_current = message, True
        self.setMinimumSize(self._renderer.defaultSize() * (self._smallest_scale if self.svg else 0))
        self._renew()

    def _renew(self) -> None:
        self._drawn = None
        size = self._renderer.viewBoxF().size()
        if self._scrolls:
            self.setMinimumHeight(round(self.width() * size.height() / size.width()) if self.svg else 0)
        self.update()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """Draw the figure anew at its new size."""
        self._renew()

    def _draw(self) -> QPixmap:
        ratio = self.devicePixelRatioF()
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor("white"))
        own = self._renderer.viewBoxF().size()
        room = QSizeF(self.size()).boundedTo(own * LARGEST_SCALE)
        place = QRectF(self.rect())
        place.setSize(own.scaled(room, Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(QRectF(self.rect()).center())
        with QPainter(picture) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            self._renderer.render(painter, place)
        return picture

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """Paint from a stored picture, as an SVG is slow to draw."""
        with QPainter(self) as painter:
            if not self.svg:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._message)
                return
            if self._drawn is None or self._drawn.devicePixelRatio() != self.devicePixelRatioF():
                self._drawn = self._draw()
            painter.setOpacity(1 if self.is_current else 0.35)
            painter.drawPixmap(0, 0, self._drawn)
