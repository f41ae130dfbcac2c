"""Frames that a session drops while the launcher draws 64 channels at 1,024 Hz, beside the same session by command."""

import json

from measuring import Row, amplifier
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QApplication

from flashbook.records import SessionFolder, read_log
from flashbook.runner.launcher.window import Launcher
from support.commands import finish, start
from support.driving import Driver
from support.protocols import tiny_file

TURNS = [False, True, True, False, False, True]


def _by_command(protocol, study):
    options = ["--operator", "op1", "--consent", "v2", "--screening", "no", "--override", "vertical-sync"]
    assert finish(start("run", protocol, "--participant", 1, "--out", study, *options, "--reason", "Xvfb")).status == 0


def _by_launcher(protocol, study):
    user = Driver(window := Launcher(QSettings(str(study.parent / "settings.ini"), QSettings.Format.IniFormat)))
    window.show()
    user.create(study, protocol)
    user.consent()
    user.start(override="Xvfb")
    window.go_to(window.rig)
    user.until(lambda: len(window.rig.traces.labels) == 64)
    user.until(lambda: "is complete" in window.run.status.text())
    window.close()


def run(scratch):
    application, dropped = QApplication([]), {True: [], False: []}
    with amplifier(64, 1024) as name:
        protocol = tiny_file(
            scratch, streams={"eeg": {"name": name}}, trial={"sequences": 15, "wait": "1 s", "rest": "1 s"}
        )
        for turn, shown in enumerate(TURNS):
            (_by_launcher if shown else _by_command)(protocol, study := scratch / str(turn))
            dropped[shown].append(read_log(SessionFolder(study, 1, 1).log)[-1]["dropped_frames"])
    application.quit()
    cells = (json.dumps(dropped[shown])[1:-1] for shown in (True, False))
    yield Row(
        "frames dropped of 2,880, with the launcher and without",
        *cells,
        f"{sum(dropped[True])} and {sum(dropped[False])}",
    )
