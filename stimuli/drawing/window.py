"""A PsychoPy window that draws all symbols, or a task's whole screen, in one call."""

import gc
import itertools
import os
import sys
import time
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from PIL import Image, ImageColor
from psychopy import logging, visual
from pyglet import gl

from ..errors import StimulusError
from ..grid.look import Look, render_tiles, sheet
from ..text.typesetting import LINE_HEIGHT, render_rows, render_text
from .keyboard import Keyboard
from .scene import Scene, View, render_scene
from .screens import list_screens

WINDOWED_SIZE = (1024, 768)
_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swrast", "gdi generic", "software")


def _signed(colour: str) -> np.ndarray:
    return np.array(ImageColor.getrgb(colour)[:3]) / 127.5 - 1


class _Cells:
    """One look's symbols. Each element shows one tile of a sheet; its phase chooses which."""

    def __init__(self, window: visual.Window, look: Look) -> None:
        tiles = render_tiles(look)
        picture, centres = sheet(tiles)
        largest = gl.GLint()
        gl.glGetIntegerv(gl.GL_MAX_TEXTURE_SIZE, largest)
        if picture.width > largest.value:
            raise StimulusError("The graphics card cannot hold this many symbols of this size. Use fewer or smaller.")
        self.side = tiles.shape[2]
        self._phases = (centres / picture.width - 0.5) * [-1, 1]
        self._states: np.ndarray | None = None
        self._elements = visual.ElementArrayStim(
            window,
            units="pix",
            nElements=len(tiles),
            xys=look.centres,
            sizes=self.side,
            sfs=self.side / picture.width,
            elementTex=np.asarray(picture)[::-1] / np.float32(127.5) - 1,
            elementMask=None,
            interpolate=False,
            autoLog=False,
        )

    def draw(self, states: np.ndarray) -> None:
        if states is not self._states:
            self._states = states
            self._elements.phases = self._phases[np.arange(len(states)), states.astype(int)]
        self._elements.draw()


class Window:
    """The participant's screen. All lengths are its own pixels, whatever scaling the system applies.

    `screen` counts from 0; `badge` stands in a corner of every frame; `clock` stamps the keys.
    """

    def __init__(
        self,
        *,
        screen: int = 0,
        full_screen: bool = True,
        badge: str = "",
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        logging.console.setLevel(logging.ERROR)
        count = len(list_screens())
        if screen >= count:  # PsychoPy would take the first.
            raise StimulusError(
                f"The rig asks for screen {screen + 1}, and the computer has {count}. Plug it in, or choose another."
            )
        self._window = visual.Window(
            size=WINDOWED_SIZE,
            fullscr=full_screen,
            screen=screen,
            units="pix",
            color="black",
            allowGUI=not full_screen,
            checkTiming=False,
            autoLog=False,
            title=f"Flashbook {badge}".strip(),
        )
        # On Retina PsychoPy doubles every length in pixels, though its `size` is already that of the framebuffer.
        self._window.useRetina = False
        self._window.mouseVisible = not full_screen
        self.width, self.height = (int(side) for side in self._window.size)
        self.renderer: str = gl.gl_info.get_renderer()
        self.software = any(name in self.renderer.lower() for name in _SOFTWARE_RENDERERS)
        """Whether the processor draws, and not a graphics card. Then flips do not wait for the screen."""
        self._text_px = self.height / 28
        self._background = "black"
        self._cells: dict[Look, _Cells] = {}
        self._scenes: dict[Scene, list[visual.ImageStim]] = {}
        """The frames of each loaded scene, by its first frame."""
        self._shown: tuple[Scene, list[visual.ImageStim]] = ((), [])
        """The scene that was drawn last, so that it is looked up only once."""
        self.loaded_bytes = 0
        """What the loaded scenes take on the graphics card."""
        self._patches: list[visual.ImageStim] = []
        self._text = lru_cache(maxsize=64)(self._render_text)
        self._box = visual.Rect(self._window, fillColor=None, lineWidth=3, autoLog=False)
        self._badge_text = badge
        self._badge: visual.ImageStim | None = None
        self.patch_place: dict[str, int | str] | None = None
        """Where the processor draws for X11: the window's number and the patch's centre, for a reader of pixels."""
        self.keyboard = Keyboard(self._window.winHandle, clock)
        self.keyboard.take_focus()

    def _image(self, picture: Image.Image, x: float = 0, y: float = 0) -> visual.ImageStim:
        image = visual.ImageStim(self._window, picture, size=picture.size, pos=(round(x), round(y)), autoLog=False)
        gl.glDeleteBuffers(1, image._pixbuffID)  # It is as large as the picture, for videos alone, and never freed.
        return image

    def _rehearsed(self, image: visual.ImageStim) -> visual.ImageStim:
        """PsychoPy and the driver put off some of their work until a picture is first drawn, so draw it unseen."""
        image.draw()
        self._window.clearBuffer()
        return image

    def _render_text(
        self,
        text: str | tuple[tuple[str, ...], ...],
        colour: str,
        font: str | None,
        y: float,
        underlined: frozenset[int] = frozenset(),
    ) -> visual.ImageStim:
        size = self._text_px
        while True:  # Shrink until it fits: a line stays one line, and a page stays on the screen.
            if isinstance(text, str):
                picture = render_text(text, size, colour, font, wrap_px=0.8 * self.width)
            else:
                picture = render_rows(text, size, colour, font, underlined)
            if picture.width <= 0.9 * self.width and picture.height <= 0.9 * self.height:
                return self._image(picture, y=y)
            size *= 0.9

    def place_patch(self, corner: str, side_px: float) -> None:
        """Put the light sensor's square in a corner such as "bottom left", and any badge low on the other side."""
        side = 2 * max(round(side_px / 2), 1)
        across = -1 if "left" in corner else 1
        up = 1 if "top" in corner else -1
        x = across * (self.width - side) / 2
        y = up * (self.height - side) / 2
        squares = (Image.new("RGB", (side, side), shade) for shade in ("black", "white"))
        self._patches = [self._rehearsed(self._image(square, x, y)) for square in squares]
        if self.software and sys.platform == "linux":
            handle = self._window.winHandle
            self.patch_place = {
                "display": os.environ["DISPLAY"],
                "window": int(handle._window),
                "x": int(self.width / 2 + x),
                "y": int(self.height / 2 - y),
            }
        if self._badge_text:
            badge = render_text(self._badge_text, self._text_px * 0.6, "orange")
            self._badge = self._image(badge, across * (badge.width - self.width) / 2, (badge.height - self.height) / 2)

    def prepare(self, look: Look, *, lines: int = 0) -> None:
        """Render a look ahead of its use, and see that it fits the screen."""
        reach = np.abs(look.centres).max(axis=0) + look.size_px / 2
        if lines:
            reach[1] = max(reach[1], self._line_height(look, lines) + lines * self._text_px * LINE_HEIGHT / 2)
        if reach[0] > self.width / 2 or reach[1] > self.height / 2:
            raise StimulusError(
                f"The layout takes {2 * reach[0]:.0f} x {2 * reach[1]:.0f} pixels, and the screen has "
                f"{self.width} x {self.height}. Make it smaller, or check the rig's width and distance."
            )
        self._cells[look] = _Cells(self._window, look)

    def load(self, frames: list[Scene]) -> None:
        """Render the first frames of a scene ahead of their use, as far as that is not done yet."""
        images = self._scenes.setdefault(frames[0], [])
        for scene in filter(None, frames[len(images) :]):
            picture, x, y = render_scene(scene)
            images.append(self._rehearsed(self._image(picture, x, y)))
            self.loaded_bytes += 4 * picture.width * picture.height
            picture.close()  # PsychoPy holds on to it.

    def unload(self) -> None:
        """Free all scenes."""
        self._shown = ((), [])
        for image in itertools.chain.from_iterable(self._scenes.values()):
            image.clearTextures()
            # It would free them again when it is collected, by when their numbers belong to the next block's.
            image._texID = image._maskID = gl.GLuint(0)
        self._scenes.clear()
        gc.collect()  # Each refers to itself, and would keep a megabyte until Python next looked.
        self.loaded_bytes = 0

    def _line_height(self, look: Look, lines: int) -> float:
        return float(look.centres[:, 1].max() + look.size_px * 0.75 + self._text_px * (0.3 + lines * LINE_HEIGHT / 2))

    def draw(self, view: View, frame: int = 0) -> None:
        """Draw a view as it is `frame` flips after its onset. Its look must be prepared, and its scene loaded."""
        if view.background != self._background:
            self._background = view.background
            self._window.color = _signed(view.background)
            self._window.clearBuffer()
        if view.look:
            self._draw_symbols(view, view.look)
        if view.scene:
            if view.scene is not self._shown[0]:
                self._shown = (view.scene, self._scenes[view.scene])
            images = self._shown[1]
            images[frame % len(images)].draw()
        if view.text:
            self._text(view.text, view.text_colour, view.font, 0).draw()
        self.draw_patch(lit=view.patch_lit)

    def _draw_symbols(self, view: View, look: Look) -> None:
        if view.states is not None:
            self._cells[look].draw(view.states)
        if view.box:
            cell, colour = view.box
            self._box.pos = look.centres[cell]
            self._box.lineColor = _signed(colour)
            self._box.size = min(self._cells[look].side + 8, look.room_px)
            self._box.draw()
        if view.lines:
            height = self._line_height(look, len(view.lines))
            self._text(view.lines, view.text_colour, look.font, height, view.underlined).draw()

    def draw_heading(self, heading: str, text: str) -> None:
        """Draw a few characters that can be read across a room, and a line under them."""
        self._image(render_text(heading, self.height / 3, "white")).draw()
        self._text(text, "white", None, -self.height / 3).draw()

    def draw_patch(self, *, lit: bool) -> None:
        """Draw the sensor's square, and the badge."""
        if self._badge:
            self._badge.draw()
        if self._patches:
            self._patches[lit].draw()

    def flip(self, on_flip: Callable[[], None]) -> None:
        """Show what was drawn, and call `on_flip` the moment the buffers have swapped."""
        self._window.callOnFlip(on_flip)
        self._window.flip()
        if sys.platform == "linux":  # Elsewhere PsychoPy's flip does the like.
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(self._window.winHandle._x_display)

    def close(self) -> None:
        """Close the window."""
        self.keyboard.close()
        self._window.close()
