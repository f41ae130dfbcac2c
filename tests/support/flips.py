"""Runs a simulated session in a real window, and prints the step and one pixel of each flip of its trials.

python -m support.flips PROTOCOL STUDY
"""

import json
import sys
from pathlib import Path

from flashbook.protocols import load_protocol
from flashbook.protocols.planning.steps import Show
from flashbook.runner import Request, run_session
from flashbook.runner.devices.window import WindowDisplay
from flashbook.stimuli.drawing.window import Window

plain_set, plain_flip = WindowDisplay.set, Window.flip
steps, flips = [None], []


def watched_set(display, step, **options):
    plain_set(display, step, **options)
    steps.append(step if isinstance(step, Show) and options.get("message") is None else None)


def watched_flip(window, on_flip):
    if step := steps[-1]:
        pixel = window._window._getFrame(buffer="back").getpixel((window.width // 2 - 20, window.height // 2))
        flips.append([step.trial.number, step.screen.shown.key[-1], step.event, pixel[0]])
    plain_flip(window, on_flip)


WindowDisplay.set, Window.flip = watched_set, watched_flip
run_session(Request(load_protocol(sys.argv[1]), 1, Path(sys.argv[2]), simulate=True))
print(json.dumps(flips))
