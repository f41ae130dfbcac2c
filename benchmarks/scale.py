"""Ten times the participants, and ten times the recording's length, in one process. Imports are not timed."""

from hour import speller
from measuring import Row, in_new_python

from flashbook.runner import simulate_study

CODE = """
import time
from flashbook.analysis import analyse
start = time.perf_counter()
analyse({!r}, jobs=1)
print(time.perf_counter() - start)
"""


def run(scratch):
    found = []
    for participants, trials in ((3, 4), (30, 4), (3, 40)):
        study = scratch / f"{participants}-{trials}"
        simulate_study(speller(trials, 8, 256), range(1, participants + 1), study)
        _, peak_mb, (seconds,) = in_new_python(CODE.format(str(study)))
        found.append((float(seconds), peak_mb))
    for work, (seconds, peak_mb) in zip(("30 participants beside 3", "64 minutes beside 6.4"), found[1:], strict=True):
        cells = (f"{pair[0]:.1f} s, {pair[1]:.0f} MB" for pair in ((seconds, peak_mb), found[0]))
        yield Row(work, *cells, f"{seconds / found[0][0]:.1f} times the time")
