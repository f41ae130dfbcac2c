"""Make the manual's pictures anew, on a virtual screen. It needs Linux with Xvfb, and Chromium for the report.

.venv/bin/python docs/make_pictures.py [launcher] [protocols] [report]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageGrab

from flashbook.analysis import analyse, export_bids, write_results
from flashbook.protocols import load_protocol
from flashbook.protocols.loading.bundled import bundled_names
from flashbook.runner import simulate_study
from flashbook.runner.devices.lsl import THIS_MACHINE, connect
from flashbook.runner.devices.virtual_screen import start_virtual_screen

PICTURES = Path(__file__).resolve().parent / "pictures"
sys.path.insert(0, str(PICTURES.parents[1] / "tests"))


def save(picture: Image.Image, name: str) -> None:
    """With few colours, so that the repository stays small."""
    picture.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        PICTURES / f"{name}.png", optimize=True
    )


def launcher(scratch: Path) -> None:
    """Each page, in the course of a practice session."""
    from PyQt6.QtCore import QSettings, Qt
    from PyQt6.QtTest import QTest
    from PyQt6.QtWidgets import QApplication

    from flashbook.runner.launcher.window import Launcher
    from support.driving import Driver
    from support.streams import Amplifier

    application = QApplication([])
    os.environ["HOME"] = str(scratch)
    window = Launcher(QSettings(str(scratch / "settings.ini"), QSettings.Format.IniFormat))
    user = Driver(window)

    def shoot(name: str) -> None:
        QTest.qWait(500)
        path = str(scratch / "page.png")
        window.grab().save(path)
        save(Image.open(path), f"launcher-{name}")

    window.show()
    user.activate()
    user.until(lambda: all("min" in card.facts.text() for card in window.study.gallery.cards.values()))
    shoot("gallery")
    user.create("~/Flashbook/stroop", "stroop")
    user.fill_in(("parts", "blocks"), "2\r")
    user.wait_for_check()
    user.choose_part("task", "screens", 1)
    user.until(lambda: window.study.editor.design.pictures["trial"].is_current)
    shoot("study")
    simulate_study(load_protocol(window.state.home.protocol), range(1, 6), window.state.home.data(practice=True))
    window.state.read_again()
    labels = ["Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "PO7", "Oz", "PO8"]
    faults = {"T7": "flat", "P4": "mains"}
    with Amplifier(connect(confined=True), "Simulated, with faults", labels=labels, faults=faults):
        window.go_to(window.rig)
        user.until(lambda: window.rig.traces.labels and len(window.rig.traces.plot.lines[1].getData()[0]) > 600)
        window.rig.form.numbers["width"].setValue(53)
        window.rig.form.numbers["distance"].setValue(60)
        user.press("Save as the rig file")
        shoot("rig")
    user.practise()
    user.consent()
    shoot("participant")
    window.run.trials.setValue(24)
    user.start()
    user.type(window.run.note, "Gel added to Pz before the start.\r")
    user.until(lambda: "Block 3 begins" in window.run.view.events.toPlainText(), 900)
    shoot("run")
    user.until(lambda: "is complete" in window.run.status.text(), 900)
    user.click(window.dark)
    user.analyse()
    shoot("results")
    user.click(window.dark)
    export_bids(window.state.folder.study, scratch / "bids")
    window.results.tabs.setCurrentWidget(files := window.results.files)
    user.type(files.path, "~/bids\r")
    user.until(files.form.first.count)
    files.form.measure.setCurrentText("An ERP component")
    for ticks, text in ((files.form.first, "incongruent"), (files.form.second, "congruent"), (files.form.third, "Cz")):
        user.click_item(ticks, *ticks.findItems(text, Qt.MatchFlag.MatchStartsWith))
    files.out.setText("~/Flashbook/results/bids")
    shoot("files")
    window.close()
    application.quit()


def protocols(scratch: Path) -> None:
    """The participant's screen in a first flash or visible event of each bundled protocol."""
    from flashbook.protocols import make_plan
    from flashbook.protocols.planning.timeline import timeline
    from flashbook.runner.devices.views import Views
    from flashbook.runner.session.equipment import default_rig
    from flashbook.stimuli.drawing.window import Window

    window = Window(full_screen=True)
    window.place_patch("bottom left", 50)
    for name in set(bundled_names()) - {"demo", "demo-task"}:
        plan = make_plan(load_protocol(name), 2)
        views = Views(plan, default_rig(simulate=True).screen, 1024)
        view = next((view for view in map(views.of, timeline(plan)) if view.patch_lit), None)
        if view is None:
            continue
        if view.look:
            window.prepare(view.look)
        window.load([view.scene])
        for _ in range(3):
            window.draw(view)
            window.flip(lambda: None)
        save(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).reduce(2), name)
    window.close()


def report(scratch: Path) -> None:
    """The top of the report on the demo's task."""
    from support.browser import Browser, chromium

    if not chromium():
        sys.exit("Install chromium.")
    simulate_study(load_protocol("demo-task"), range(1, 9), scratch / "study")
    with Browser(scratch / "browser") as browser:
        browser.open(write_results(analyse(scratch / "study"), scratch / "results"), 1000, 1000)
        browser.screenshot(shot := scratch / "report.png")
    save(Image.open(shot), "report")


if __name__ == "__main__":
    makers = {maker.__name__: maker for maker in (launcher, protocols, report)}
    names = sys.argv[1:] or list(makers)
    if len(names) > 1:  # Qt and PsychoPy each want a process.
        sys.exit(any(subprocess.call([sys.executable, __file__, name]) for name in names))
    start_virtual_screen("1366x768x24")
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "lsl_api.cfg")
        config.write_text(THIS_MACHINE)
        os.environ["LSLAPICFG"] = str(config)
        makers[names[0]](Path(folder))
