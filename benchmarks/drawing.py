"""The drawing thread's CPU time for one 8 x 9 frame in which six cells change, beside a `TextStim` for each cell."""

import gc
import time
from dataclasses import replace

import numpy as np
from measuring import Row, in_turns, ratios, span
from psychopy import visual

from flashbook.protocols import load_protocol, make_plan
from flashbook.protocols.planning.timeline import timeline
from flashbook.runner import Request, run_session
from flashbook.runner.devices.views import Views
from flashbook.runner.devices.window import WindowDisplay
from flashbook.runner.session.equipment import default_rig
from flashbook.stimuli.drawing.window import Window
from support.protocols import tiny


def _frames(window, draw, views):
    """The median time to build a frame, and which cells were bright in each."""
    times, bright = [], []
    for view in views:
        start = time.thread_time()
        draw(view)
        times.append(time.thread_time() - start)
        pixels = np.asarray(window._window._getFrame(buffer="back").convert("L"))
        centres = (view.look.centres * [1, -1] + [window.width / 2, window.height / 2]).astype(int)
        peaks = [pixels[y - 25 : y + 25, x - 25 : x + 25].max() for x, y in centres]
        bright.append(np.greater(peaks, 160).tolist())
        window.flip(lambda: None)
    return float(np.median(times)), bright


def _collections(scratch):
    """Garbage collections between a trial's first flash and its last, in a live session; and all of them."""
    flashing = False
    found = []
    plain_set = WindowDisplay.set

    def watched_set(display, step, **options):
        nonlocal flashing
        plain_set(display, step, **options)
        flashing = step.is_timed

    def count_collection(phase, facts):
        if phase == "start":
            found.append(flashing)

    WindowDisplay.set = watched_set
    gc.callbacks.append(count_collection)
    assert not run_session(Request(tiny(), 1, scratch / "study", simulate=True)).stopped
    return sum(found), len(found)


def run(scratch):
    plan = make_plan(load_protocol("sup-vs-cbp"), 2)
    window = Window(full_screen=False)
    window.place_patch("bottom left", 50)
    made = Views(plan, default_rig(simulate=True).screen, window.width)
    flashes = [replace(made.of(step), lines=()) for step in timeline(plan)[:200] if step.event == "flash"][:60]
    look = flashes[0].look
    texts = [
        visual.TextStim(
            window._window, symbol, pos=centre, height=look.size_px / max(len(symbol) - 1, 1), autoLog=False
        )
        for symbol, centre in zip(look.symbols, look.centres, strict=True)
    ]

    def recolour(view):
        for text, lit in zip(texts, view.states, strict=True):
            text.color = "white" if lit else "#555555"
            text.draw()

    def ours(kind):
        own = replace(look, kind=kind)
        window.prepare(own)
        return _frames(window, window.draw, [replace(view, look=own) for view in flashes])

    peer, flash, flip = in_turns(
        lambda: _frames(window, recolour, flashes), lambda: ours("flash"), lambda: ours("flip"), rounds=7
    )
    assert all(bright == [view.states.tolist() for view in flashes] for _, bright in peer.results + flash.results)
    for kind, own in (("flash", flash), ("flip", flip)):
        ours_ms, peer_ms = ([1000 * seconds for seconds, _ in runs.results] for runs in (own, peer))
        times = (f"{span(each)} ms" for each in (ours_ms, peer_ms))
        yield Row(f"one 8 x 9 frame, {kind}", *times, f"times less CPU: {ratios(peer_ms, ours_ms, '.0f')}")
    window.close()
    inside, every = _collections(scratch)
    yield Row("garbage collections among a trial's flashes", str(inside), "", f"of {every} in the session")
