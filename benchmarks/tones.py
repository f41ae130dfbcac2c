"""200 tones of `mmn` in a real session, on a stand-in for a sound card: ../shared/rigs/sound.sh, as root.

The session records the stand-in's loop-back cable as its microphone. The truth is a second recording of that cable
by PulseAudio's own `parec`, at 48 kHz, in which each tone is found to the sample by correlation. Before correction
an onset is its marker's time, and after it the event table's.

The second session plays through a detour that Flashbook knows nothing of, like a card with a slow driver.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from measuring import HERE, Row, amplifier, machine_load
from scipy import ndimage, signal

RIG = HERE.parents[1] / "shared" / "rigs" / "sound.sh"
TONES, RATE, BLOCK = 200, 48_000, 96
WAYS = {"cable": "straight into the cable", "detour": "through an unknown delay"}
RIG_FILE = "format: 1\nscreen: {width: 53 cm, distance: 60 cm}\nmicrophone: {input: default}"


class Listener:
    """Records the cable on `time.monotonic`, which on Linux is LSL's clock too."""

    def __init__(self):
        command = ["parec", "--raw", "--format=float32le", "--channels=1", f"--rate={RATE}", "--latency-msec=2"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self._blocks = []
        self._thread = threading.Thread(target=self._read)
        self._thread.start()

    def _read(self):
        while len(block := self._process.stdout.read(4 * BLOCK)) == 4 * BLOCK:
            self._blocks.append((time.monotonic(), block))

    def close(self):
        """Each sample's time and value. A block comes after its last sample, and the promptest nearby set the clock."""
        self._process.terminate()
        self._thread.join()
        arrivals, blocks = zip(*self._blocks, strict=True)
        origins = ndimage.minimum_filter1d(arrivals - np.arange(1, len(blocks) + 1) * BLOCK / RATE, 500)
        values = np.frombuffer(b"".join(blocks), np.float32)
        return np.repeat(origins, BLOCK) + np.arange(len(values)) / RATE, values


def _true_onsets(times, values, markers):
    tone = np.sin(2 * np.pi * 1000 * np.arange(4800) / RATE) * signal.windows.tukey(4800, 0.1)
    firsts = np.searchsorted(times, markers - 0.1)
    return np.array([times[at + signal.correlate(values[at : at + 24_000], tone, "valid").argmax()] for at in firsts])


def _session(study):
    """Runs in a process of its own. Prints the markers' times, the corrected onsets, and the session's verdict."""
    from flashbook.analysis import check_timing
    from flashbook.protocols import load_protocol
    from flashbook.protocols.settings.rig import parse_rig
    from flashbook.records import read_flash_table
    from flashbook.records.study.consent import Consent
    from flashbook.records.study.folder import table_beside
    from flashbook.runner import Request, run_session

    protocol = load_protocol("mmn")
    request = Request(
        protocol,
        1,
        study,
        rig=parse_rig(RIG_FILE, "rig.yaml"),
        operator="benchmark",
        consent=Consent("none", dict.fromkeys(protocol.study.screening, False)),
        trials=TONES,
        overrides={"vertical-sync": "a virtual screen"},
    )
    with amplifier(8, 250):
        outcome = run_session(request, control=lambda: [{"event": "key", "key": "space"}])
    assert not outcome.stopped, outcome.stopped
    recording = outcome.folder.recording()
    onsets = check_timing(recording).flashes["onset"]
    table = read_flash_table(table_beside(recording, "events"))
    assert np.ptp(onsets - table["onset"]) < 1e-5 and outcome.timing.parts[0].matched == TONES, outcome.timing
    troubles = [text for text in outcome.warnings if text.startswith(("Underruns", "Sounds that"))]
    print(json.dumps([list(onsets - table["lag"]), list(onsets), " ".join([str(outcome.timing), *troubles])]))


def _favour_the_server():
    """It stands in for a sound card, which waits for no other program."""
    for pid in Path(f"/proc/{os.getppid()}/task/{os.getppid()}/children").read_text().split():
        if Path(f"/proc/{pid}/comm").read_text().strip() == "pulseaudio":
            for thread in Path(f"/proc/{pid}/task").iterdir():
                os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(60))


def _on_the_stand_in(way, study):
    listener = Listener()
    try:
        if way == "detour":
            for command in (
                "load-module module-null-sink sink_name=card rate=48000 norewinds=1",
                "load-module module-loopback source=card.monitor sink=cable latency_msec=40 adjust_time=0",
                "set-default-sink card",
                "set-default-source cable.monitor",
            ):
                subprocess.run(["pactl", *command.split()], check=True, stdout=subprocess.DEVNULL)
        _favour_the_server()
        printed = subprocess.check_output([sys.executable, __file__, "session", study])
    finally:
        times, values = listener.close()
    markers, corrected, verdict = json.loads(printed.splitlines()[-1])
    truth = _true_onsets(times, values, np.array(markers))
    print(json.dumps([list(1000 * (truth - markers)), list(1000 * (truth - corrected)), verdict]))


def _figures(errors_ms):
    lag, jitter, worst = np.mean(errors_ms), np.std(errors_ms, ddof=1), max(errors_ms, key=abs)
    return f"lag {lag:.2f} ms, jitter {jitter:.2f} ms, worst {worst:.1f} ms"


def run(scratch):
    if not RIG.exists() or os.geteuid():
        yield Row("200 tones", "", "", "skipped: it needs ../shared/rigs/sound.sh, and root")
        return
    for way, words in WAYS.items():
        with machine_load() as load:
            printed = subprocess.check_output([RIG, sys.executable, __file__, way, scratch / way])
        before, after, verdict = json.loads(printed.splitlines()[-1])
        yield Row(
            f"{TONES} tones {words}", f"after: {_figures(after)}", f"before: {_figures(before)}", f"{verdict} {load()}"
        )


if __name__ == "__main__":
    if sys.argv[1] == "session":
        _session(sys.argv[2])
    else:
        _on_the_stand_in(*sys.argv[1:])
