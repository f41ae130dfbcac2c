"""OpenSesame's log."""

import csv

from support.logged_trials import SESSION, write_rows


def rows(no_key="None"):
    found = []
    for at, (is_practice, right, key, ms) in enumerate(SESSION):
        own = {"correct": int(key == right), "response": key or no_key, "response_time": ms or 2000.4}
        row = {"acc": 50, "avg_rt": 700, "correct_response": right, "count_kb": at, "count_welcome": 0, **own}
        row |= {f"{name}_kb": cell for name, cell in own.items()} | {"response_time_welcome": 3100}
        found.append(row | {"opensesame_version": "4.0.1", "practice": "yes" if is_practice else "no", "subject_nr": 7})
    return found


def sample(folder):
    return write_rows(folder / "subject-7.csv", rows(), quoting=csv.QUOTE_ALL)


def online(folder):
    return write_rows(folder / "results.csv", [row | {"subject_nr": 0, "jatosStudyResultId": 7} for row in rows("")])


def with_feedback(folder):
    """The key that ends each trial's feedback overwrites the variable `response`."""
    last = [{"response": "space", "response_time": 1200 + at, "correct": "undefined"} for at in range(len(SESSION))]
    found = [
        row | own | {"response_time_feedback": own["response_time"]} for row, own in zip(rows(), last, strict=True)
    ]
    return write_rows(folder / "subject-7.csv", found)
