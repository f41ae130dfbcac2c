"""jsPsych's data."""

import csv
import json

from support.logged_trials import SESSION, write_rows

KEYS = "html-keyboard-response"


def records(*, judged=True):
    found = [
        {"success": True, "trial_type": "preload"},
        {"rt": 8000, "stimulus": "<p>Hello.</p>\n<p>Press any key.</p>", "response": " ", "trial_type": KEYS},
    ]
    for is_practice, right, key, ms in SESSION:
        found.append({"rt": None, "stimulus": '<p class="big">+</p>', "response": None, "trial_type": KEYS})
        own = {"task": "practice" if is_practice else "response"}
        own |= {"correct_response": right, "correct": key == right} if judged else {}
        found.append({"rt": ms, "stimulus": "cat", "response": key, "trial_type": KEYS, **own})
    found.append({"rt": 9000, "response": {"Q0": "fine"}, "trial_type": "survey-text"})
    return [own | {"trial_index": at, "time_elapsed": 1000 * at, "subject": "7"} for at, own in enumerate(found)]


def as_csv(path, found):
    texts = [{key: one if isinstance(one, str) else json.dumps(one) for key, one in own.items()} for own in found]
    return write_rows(path, texts, quoting=csv.QUOTE_ALL)


def sample(folder):
    return as_csv(folder / "data.csv", records())


def as_json(folder):
    (folder / "data.json").write_text(json.dumps(records(), indent=1))
    return folder / "data.json"


def with_key_codes(folder):
    """An old version, and an experiment that stores the right key and no verdict."""
    found = records()
    for own in (own for own in found if own["trial_type"] == KEYS):
        key = own.pop("response")
        own.update(key_press=ord(key.upper()) if key else -1, rt=own["rt"] or -1)
        own.pop("correct", None)
    return as_csv(folder / "data.csv", found)
