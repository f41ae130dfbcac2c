"""Records two streams through a network outage, and prints what was reported. Run it in a network namespace.

python -m support.outage FILE
"""

import json
import subprocess
import sys
import time
from pathlib import Path

from flashbook.runner.devices.lsl import connect
from flashbook.runner.processes.worker import Done, Worker
from flashbook.runner.recording.recorder import FindStreams, OpenFile, Recovered, StreamsFound, Trouble
from support.streams import Amplifier

OUTAGE_S = 5

# A new namespace has its loopback down. Where it is up, this is the computer's own network, which must be left alone.
assert "UP" not in subprocess.check_output(["ip", "-brief", "link", "show", "lo"], text=True)
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
# A sender gives a connection up after some 20 s on Windows, and here after a second. The receiver is never told.
Path("/proc/sys/net/ipv4/tcp_retries2").write_text("1")
pylsl = connect(confined=True)
markers = pylsl.StreamOutlet(pylsl.StreamInfo("responses", "Markers", 1, 0, "string", "responses"))
with Amplifier(pylsl, "amplifier"), Worker("recorder", "flashbook.runner.recording.recorder") as recorder:
    recorder.send(FindStreams(True, {"eeg": {"name": "amplifier"}, "other": {"name": "responses"}}))
    uid = recorder.reply(StreamsFound).streams["eeg"].uid
    recorder.send(OpenFile(sys.argv[1]))
    recorder.reply(Done)
    markers.push_sample(["before"])
    time.sleep(0.5)
    subprocess.run(["tc", "qdisc", "add", "dev", "lo", "root", "pfifo", "limit", "0"], check=True)
    markers.push_sample(["during"])
    time.sleep(OUTAGE_S)
    trouble = recorder.reply(Trouble)
    subprocess.run(["tc", "qdisc", "del", "dev", "lo", "root"], check=True)
    mended = pylsl.local_clock()
    back = recorder.reply(Recovered)
    deadline = time.monotonic() + 30
    while b"after" not in Path(sys.argv[1]).read_bytes() and time.monotonic() < deadline:
        markers.push_sample(["after"])
        time.sleep(0.3)
print(json.dumps({"trouble": trouble.kind, "same uid": back.uid == uid, "mended": mended}))
