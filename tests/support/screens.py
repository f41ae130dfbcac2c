"""Opens real windows on the virtual screen in DISPLAY, and prints or saves what is seen.

python -m support.screens retina|blocks|keys|screens FOLDER
"""

import contextlib
import gc
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab
from psychopy.visual.backends.pygletbackend import PygletBackend
from Xlib import X, display

from flashbook.protocols import make_plan
from flashbook.protocols.planning.timeline import timeline
from flashbook.runner.devices import window as devices_window
from flashbook.runner.devices.views import Views
from flashbook.runner.session.equipment import default_rig
from flashbook.stimuli import Thing
from flashbook.stimuli.drawing.scene import View
from flashbook.stimuli.drawing.window import Window
from flashbook.stimuli.errors import StimulusError
from flashbook.stimuli.shape import Shape
from support.keys import press, steal_focus
from support.protocols import tiny


def screenshot():
    return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])


def _as_on_retina():
    """What PsychoPy finds on a Mac: a window of half as many points as its framebuffer has pixels."""
    plain = PygletBackend.__init__

    def init(backend, window, *rest, **options):
        plain(backend, window, *rest, **options)
        backend._frameBufferSize = np.array(window.clientSize)
        window.clientSize = backend._frameBufferSize // 2
        window.useRetina = True

    PygletBackend.__init__ = init


def retina(folder):
    plan = make_plan(tiny(layout={"rows": ["A B C", "D E F"], "size": "2 deg", "spacing": "5 deg"}), 1)
    steps = [next(step for step in timeline(plan) if step.event == event) for event in ("cue", "flash")]
    scales = []
    for name in ("plain", "retina"):
        window = Window(badge="SIMULATED")
        window.place_patch("top right", 50)
        views = Views(plan, default_rig(simulate=True).screen, window.width)
        for step in steps:
            view = views.of(step)
            window.prepare(view.look)
            for _ in range(3):
                window.draw(view)
                window.flip(lambda: None)
            screenshot().save(folder / f"{name}-{step.event}.png")
        scales.append(window._window.getContentScaleFactor())
        window.close()
        if name == "plain":
            _as_on_retina()
    return scales


def blocks(folder):
    """Each block's picture as it is drawn, once those of the block before are collected."""
    window = Window(full_screen=False)
    colours = []
    for colour in ("red", "lime", "blue"):
        before = list(window._scenes.values())
        window.unload()
        scene = (Thing(Shape(shape="square"), height=20, colour=colour),)
        window.load([scene])
        del before
        gc.collect()
        window.draw(View(None, "black", "white", scene=scene))
        colours.append(window._window._getFrame(buffer="back").getpixel((window.width // 2, window.height // 2))[:3])
        window.flip(lambda: None)
    return colours


def keys(folder):
    window = Window(full_screen=False, clock=time.monotonic)

    def until(condition):
        while not condition():
            window.flip(lambda: None)
            time.sleep(0.02)

    until(window.keyboard.has_focus)
    sent = []
    for names in (["a"], ["KP_Enter"], ["7"], ["Control_L", "p"]):
        before = time.monotonic()
        press(*names)
        sent.append((before, time.monotonic()))
        time.sleep(0.1)  # No frame is shown meanwhile.
    presses = [one for one in window.keyboard.presses() if one[0] != "lctrl"]
    steal_focus()
    until(lambda: not window.keyboard.has_focus())
    window.keyboard.take_focus()
    until(window.keyboard.has_focus)
    with contextlib.closing(display.Display()) as server:
        server.force_screen_saver(X.ScreenSaverActive)
        states = [server.screen().root.screensaver_query_info().state]
        for _ in range(3):
            window.flip(lambda: None)
        states.append(server.screen().root.screensaver_query_info().state)
    return {"sent": sent, "presses": presses, "saver": states}


def screens(folder):
    plain_close = Window.close
    shots = []

    def close(window):
        shots.append(screenshot())
        plain_close(window)

    Window.close = close
    devices_window.IDENTIFY_S = 0.3
    places = devices_window.show_screen_numbers()
    for number, shot in enumerate(shots, 1):
        shot.save(folder / f"{number}.png")
    with pytest.raises(StimulusError) as refusal:
        Window(screen=len(places))
    return places, str(refusal.value)


print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))
