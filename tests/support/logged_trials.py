"""The session that each program's sample log holds."""

import csv

# The right key, the key that was pressed, and when in ms.
PRACTICE = [("f", "f", 900), ("j", None, None)]
TASK = [("f", "f", 400), ("j", "j", 450), ("f", None, None), ("j", "f", 300), ("j", "j", 500), ("f", "f", 550)]
TASK += [("f", "f", 600), ("j", None, None)]
SESSION = [(at < len(PRACTICE), *trial) for at, trial in enumerate(PRACTICE + TASK)]
SCORES = {"trials": 8, "correct": 5, "errors": 1, "misses": 2, "mean_rt_ms": 500}


def write_rows(path, rows, **form):
    """Write dictionaries as a table, whose columns come in the order in which they first appear."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), **form)
        writer.writeheader()
        writer.writerows(rows)
    return path
