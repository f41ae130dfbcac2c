"""The time from the stamp of a trial's last sample to its decision, on 32 channels at 1,024 Hz over LSL.

It includes the source's chunks of 8 ms. The decoder's process is the real one; this stands in for the window.
"""

import time

import numpy as np
from hour import speller
from measuring import Row, amplifier

from flashbook.analysis.decoding.features import decoder_span
from flashbook.records import SessionFolder
from flashbook.runner import simulate_study
from flashbook.runner.devices.lsl import connect
from flashbook.runner.online.messages import BeginTrial, Decision, Listen, OpenSession, ScoreFlash, Train, Trained
from flashbook.runner.processes.worker import Worker
from support.protocols import TINY, tiny

TRIALS, FLASHES, RATE_HZ = 200, 6, 1024


def run(scratch):
    simulation = TINY["simulation"] | {"channels": speller(1, 32, RATE_HZ).all_settings[0].simulation.channels}
    phases = [{"kind": "calibration"}, {"kind": "copy"}]
    protocol = tiny(
        simulation=simulation | {"rate": f"{RATE_HZ} Hz"}, factors={}, phases=phases, parts={"blocks": 2, "trials": 4}
    )
    simulate_study(protocol, [1], scratch / "study")
    pylsl = connect(confined=True)
    _, span_s = decoder_span(protocol.decoding(protocol.study.phases[1]))
    condition = next(iter(protocol.conditions))
    delays = []
    with amplifier(33, RATE_HZ) as name, Worker("online decoder", "flashbook.runner.online.process") as decoder:
        decoder.send(OpenSession(SessionFolder(scratch / "study", 1, 1), run=1, refresh_hz=60))
        decoder.send(Listen(pylsl.resolve_byprop("name", name)[0].uid(), confined=True))
        decoder.send(Train(key="", phase=1, levels={}))
        lag_s = decoder.reply(Trained).lag_s
        time.sleep(1)
        for trial in range(TRIALS):
            decoder.send(
                BeginTrial(key="", trial=trial, attempt=1, phase=1, condition=condition, limit=FLASHES, spelled=[])
            )
            for flash in range(FLASHES):
                time.sleep(0.033)
                last = pylsl.local_clock()
                decoder.send(ScoreFlash(last, [flash]))
            decoder.reply(Decision)
            delays.append(1000 * (pylsl.local_clock() - last - lag_s - span_s))
    median, high = np.percentile(delays, [50, 99])
    yield Row(
        f"from the last sample to the decision, {TRIALS} trials",
        f"median {median:.0f} ms",
        "",
        f"{high:.0f} ms at the 99th percentile",
    )
