"""Different pictures of 512 px in each trial: the worst frame's CPU time beside PsychoPy's `setImage`, and memory.

The drawing thread's time is counted without the flip, in which a software renderer paints the whole window.
"""

import gc
import json
import time

import numpy as np
from measuring import Row, in_new_python
from PIL import Image
from psychopy import visual

from flashbook.protocols import load_protocol, make_plan
from flashbook.protocols.planning.steps import Show
from flashbook.protocols.planning.timeline import Walk
from flashbook.runner.devices.lsl import connect
from flashbook.runner.devices.window import WindowDisplay
from flashbook.runner.session.equipment import default_rig
from flashbook.stimuli.drawing.window import Window

SIDE = 512


def _protocol(scratch, count, blocks):
    """Smooth noise with some grain, which a JPEG file holds about as well as a photograph."""
    folder = scratch / f"pictures-{count}"
    if not folder.exists():
        folder.mkdir()
        rng = np.random.default_rng(count)
        grain = rng.integers(0, 32, (SIDE, SIDE, 3), dtype=np.uint8)
        for number in range(count):
            coarse = Image.fromarray(rng.integers(0, 224, (16, 16, 3), dtype=np.uint8)).resize((SIDE, SIDE), 2)
            Image.fromarray(np.asarray(coarse) + grain).save(folder / f"{number:04}.jpg", quality=90)
    screens = [{"event": "picture", "picture": "{picture}", "for": "2 frames"}, {"for": "1 frame"}]
    task = {"list": folder.name, "screens": screens}
    path = scratch / f"{count}-in-{blocks}.yaml"
    path.write_text(json.dumps({"format": 1, "title": "x", "seed": 1, "task": task, "parts": {"blocks": blocks}}))
    return path


def _middle(window):
    pixels = np.asarray(window._window._getFrame(buffer="back").convert("RGB"), dtype=int)
    return pixels[window.height // 2 - 200 : window.height // 2 + 200 : 20, window.width // 2].copy()


def show_all(path, window=None):
    """Load and draw as a session does. Returns each trial's worst frame in seconds, its picture, and some pixels."""
    window = window or Window(full_screen=False)
    display = WindowDisplay(window, default_rig(simulate=True), connect(confined=True), None)
    plan = make_plan(load_protocol(path), 1)
    display.prepare(plan)
    worst, pixels = {}, []
    for block in plan.blocks:
        for step in Walk(plan).block(block):
            if not isinstance(step, Show):
                continue
            if not display.is_loaded(step.trial):
                gc.enable()
                list(display.load(block, step.trial))
            start = time.thread_time()
            display.set(step)
            window.draw(display._view)
            worst[step.trial] = max(worst.get(step.trial, 0), time.thread_time() - start)
            if step.screen.placed and len(pixels) < 20:
                pixels.append(_middle(window))
            window.flip(lambda: None)
    gc.enable()
    return list(worst.values()), [path.parent / trial.columns["picture"] for trial in worst], pixels


def _peer(window, files):
    image = visual.ImageStim(window._window, str(files[-1]), size=SIDE, autoLog=False)
    times, pixels = [], []
    for file in files:
        start = time.thread_time()
        image.setImage(str(file))
        image.draw()
        times.append(time.thread_time() - start)
        if len(pixels) < 20:
            pixels.append(_middle(window))
        window.flip(lambda: None)
    return times, pixels


def run(scratch):
    window = Window(full_screen=False)
    ours, files, our_pixels = show_all(_protocol(scratch, 320, 8), window)
    theirs, their_pixels = _peer(window, files)
    window.close()
    assert np.abs(np.array(our_pixels) - their_pixels).max() <= 1
    for name, pick in (("median", np.median), ("worst", np.max)):
        times = (f"{1000 * pick(seconds):.2f} ms" for seconds in (ours, theirs))
        yield Row(f"a trial's worst frame, {name} of 320", *times, f"{pick(theirs) / pick(ours):.0f} times less CPU")
    peaks = {}
    for count, blocks in ((320, 8), (3200, 80), (3200, 1)):
        code = f"import pathlib, pictures; pictures.show_all(pathlib.Path({str(_protocol(scratch, count, blocks))!r}))"
        peaks[count, blocks] = in_new_python(code)[1]
        ratio = f"{peaks[count, blocks] / peaks[320, 8]:.2f} times that of 320"
        yield Row(
            f"peak memory, {count:,} pictures in blocks of {count // blocks:,}",
            f"{peaks[count, blocks]:.0f} MB",
            "",
            ratio,
        )
