"""The one vocabulary of headings, for tables of samples, events and trials. Letter case and spaces do not matter."""

import re
from collections.abc import Iterable

from ...core.errors import InputError, suggestion
from ...core.tables import column_name
from ...records.events.event_table import LIST_PREFIX

NAMING_COLUMNS = ("trial_type", "value", "event_type", "type", "marker", "code", "trigger", "event", "label")
"""The columns that may name the events of a table, the likeliest first."""
_UNITS = {
    "s": "s|secs?|seconds",
    "ms": "ms|msec|millis(?:econds)?",
    "us": "[uμ]s|micros(?:econds)?",
    "ns": "ns|nanos(?:econds)?",
    "min": "min|minutes",
}
_ANY_UNIT = "|".join(_UNITS.values())
# Without brackets, onset_US is that of an unconditioned stimulus, and rt_min the least response time.
_UNIT = rf"(?:_?(?:in_)?(?:{_UNITS['s']}|{_UNITS['ms']})|_?[(\[](?:in_)?(?:{_ANY_UNIT})[)\]])?"
_TIME = rf"((lsl|unix|elapsed|system|device)_?)?time(_?stamp)?s?({_UNIT}|_?({_ANY_UNIT}))"
# The name of a screen and a dot may stand in front of the headings of its response.
_USUAL = {
    "participant": r"(participant|subject|subj|sub|pp)_?(id|nr|no|number)?",
    "onset": rf"onset{_UNIT}",
    "duration": rf"duration{_UNIT}",
    "time": _TIME,
    "clock": rf"{_TIME}|t(_({_ANY_UNIT})|_?[(\[]({_ANY_UNIT})[)\]])?"
    r"|date_?time|time:\d+hz|(milli|micro)?seconds|millis|micros",
    "marker": r"((marker|trigger|event|label|code|annotation|tag)s?|stim(ulus|uli)?|trig|class|status|trial_type)"
    r"_?(\d+|id|code|type|channel|value|name)?|value",
    "response_time": rf"(.+\.)?(rt|(response|reaction|resp)_?time){_UNIT}",
    "response": r"response|resp|key|key_press|.+\.(keys|resp|response)",
    "expected": r"expected|(correct|corr)_?(ans|answer|response|resp|key)|.+\.cresp",
    "correct": r"(.+\.)?(correct|corr|acc|accuracy|is_?correct)",
    "rating": r"(.+\.)?rating",
    "practice": r"(is_?)?(prac|practi[cs]e)(_?(trial|block|mode))?",
    "stage": r"phase|stage|part|task|(block|task)_?(name|type)|block|session|procedure|running",
}


def usual_columns(role: str, headings: Iterable[str]) -> list[str]:
    """The columns whose headings say that they hold a role, such as "response_time"."""
    return [heading for heading in headings if re.fullmatch(_USUAL[role], column_name(heading))]


def unit_in(heading: str) -> str:
    """The unit of time that a heading like "RT (ms)" or "seconds" ends in: s, ms, us, ns, min or nothing."""
    before = r"(?:^|[_(\[]|(?:rt|time|stamp|onset)(?!s$))"  # The s of "times" is a plural.
    name = column_name(heading)
    return next((unit for unit, words in _UNITS.items() if re.search(rf"{before}(?:{words})[)\]]?$", name)), "")


def told_time(headings: Iterable[str], file: str, told: dict[str, str] | None) -> tuple[str, str] | None:
    """The heading that --time names in a table, as COLUMN or as FILE/COLUMN, and the unit that it gives or nothing."""
    units = {column_name(name): unit for name, unit in (told or {}).items()}
    keys = [(column_name(prefix + heading), heading) for prefix in (f"{file}/", "") for heading in headings]
    return next(((heading, units[key]) for key, heading in keys if key in units), None)


def named_column(written: str, role: str, headings: Iterable[str], file: str) -> str:
    """The column that a recipe names under behaviour.columns."""
    known = {column_name(heading): heading for heading in headings}
    for name in (LIST_PREFIX + column_name(written), column_name(written)):
        if name in known:
            return known[name]
    raise InputError(f'{file} has no column "{written}" for behaviour.columns.{role}. {suggestion(written, known)}')
