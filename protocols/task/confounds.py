"""What two conditions of a task differ in."""

from .settings import Task

_TASK_KEYS = {
    "order": "the order of the trials",
    "keys": "the keys",
    "feedback": "the feedback",
    "block_feedback": "the feedback",
    "fixation": "the fixation mark",
    "background": "the background",
} | dict.fromkeys(("rows", "cross", "counts", "columns", "where", "colour"), "what is shown")
_SCREEN_KEYS = {"for": "the timing of the screens", "response": "the response", "event": "", "code": ""}


def task_differences(one: Task, other: Task) -> dict[str, list[str]]:
    """Return each thing that two conditions differ in, with the settings that make it so."""
    found: dict[str, list[str]] = {}
    for key, thing in _TASK_KEYS.items():
        if getattr(one, key) != getattr(other, key):
            found.setdefault(thing, []).append(f"task.{Task.model_fields[key].alias or key}")
    if len(one.screens) != len(other.screens):
        found.setdefault("what is shown", []).append("task.screens")
        return found
    for number, (own, others) in enumerate(zip(one.screens, other.screens, strict=True), 1):
        for key in own | others:
            thing = _SCREEN_KEYS.get(key, "what is shown")
            if thing and own.get(key) != others.get(key):
                found.setdefault(thing, []).append(f"task.screens.{number}.{key}")
    return found
