"""An hour of six channels at 1 kHz from CSV, with a time column and markers, beside `pandas.read_csv`.

Each runs in a new Python, which first reads a file of ten seconds, so that no import is counted. The memory is the
rise of the process's peak. `read_file` also settles the clock, the roles, the units and the events.
Since version 3.1, pandas reads a large file on several threads, as Flashbook does. It is also measured on one thread.
"""

import numpy as np
import pandas as pd
from measuring import Row, faster, in_new_python, in_turns, span

RATE_HZ, SECONDS = 1000, 3600
NAMES = ["Fz", "Cz", "Pz", "Oz", "P3", "P4"]
MEASURED = """
import re, time
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
{reading}
read("{folder}/short.csv")
before, wall_s, cpu_s = peak(), time.perf_counter(), time.process_time()
found = read("{folder}/hour.csv")
print(time.perf_counter() - wall_s, time.process_time() - cpu_s, peak() - before, {total})
"""
WHOLE = "from flashbook.analysis import read_file as read", "found.data[5].sum() + len(found.events)"
UNPACKING = (
    "from pathlib import Path\nfrom flashbook.analysis.reading.formats import unpack\n"
    "read = lambda name: unpack(Path(name))",
    "found.signals[0].values[5].sum() + (found.signals[0].code_lines['Marker'] > 0).sum()",
)
PEER = "from pandas import read_csv as read", "found['P4'].sum() + (found['Marker'] > 0).sum()"
ON_ONE_THREAD = f"import pandas\npandas.set_option('mode.max_threads', 1)\n{PEER[0]}", PEER[1]


def write_files(scratch):
    """One minute of noise is repeated, as writing an hour of new numbers would take longer than all the rest."""
    minute = pd.DataFrame(np.random.default_rng(0).normal(0, 20, (60 * RATE_HZ, 6)), columns=NAMES)
    minute["Marker"] = np.tile(np.kron([1, 1, 1, 2], np.arange(RATE_HZ) == 500), 15)
    header, *rows = minute.to_csv(index=False, float_format="%.3f", lineterminator="\n").splitlines(keepends=True)
    for name, seconds in (("short", 10), ("hour", SECONDS)):
        with (scratch / f"{name}.csv").open("w") as file:
            file.write(f"time,{header}")
            file.writelines(f"{at / RATE_HZ:.3f},{rows[at % len(rows)]}" for at in range(seconds * RATE_HZ))
    return (scratch / "hour.csv").stat().st_size


def run(scratch):
    size = write_files(scratch)
    works = (WHOLE, UNPACKING, PEER, ON_ONE_THREAD)
    codes = [MEASURED.format(reading=text, total=total, folder=scratch) for text, total in works]
    runs = in_turns(*(lambda code=code: in_new_python(code).lines[0].split() for code in codes), rounds=5)
    whole, unpacking, peer, single = (np.array(each.results, float).T for each in runs)
    assert np.allclose([whole[3], unpacking[3]], peer[3], rtol=1e-9), (whole[3], unpacking[3], peer[3])
    for work, ours in ((f"`read_file` on {size / 1e6:.0f} MB", whole), ("the unpacking alone", unpacking)):
        yield faster(work, ours[0], peer[0])
        yield faster("beside pandas on one thread", ours[0], single[0])
        yield faster("its CPU time", ours[1], peer[1])
        sizes = (f"{span(each[2] / 1e6, '.0f')} MB" for each in (ours, peer))
        yield Row("its memory beyond the imports", *sizes, f"times the file's size: {span(ours[2] / size, '.1f')}")
