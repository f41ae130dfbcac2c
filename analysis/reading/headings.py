"""What the headings of a table of trials say. They come as `column_name` gives them."""

import re
from collections.abc import Iterable

from ...core.errors import InputError, suggestion
from ...core.tables import column_name
from ...records.events.event_table import LIST_PREFIX

_UNIT = r"(?:_?[(\[]?(?:in_)?(?P<unit>ms|msec|s|sec|secs|seconds)[)\]]?)?"
# PsychoPy and E-Prime put a component's name and a dot in front.
_USUAL = {
    "participant": r"(participant|subject|subj|sub|pp)_?(id|nr|no|number)?",
    "onset": rf"onset{_UNIT}",
    "time": rf"(time|time_?stamps?){_UNIT}",
    "response_time": rf"(.+\.)?(rt|(response|reaction|resp)_?time){_UNIT}",
    "response": r"response|resp|key|key_press|.+\.(keys|resp|response)",
    "expected": r"expected|(correct|corr)_?(ans|answer|response|resp|key)|.+\.cresp",
    "correct": r"(.+\.)?(correct|corr|acc|accuracy|is_?correct)",
    "rating": r"(.+\.)?rating",
}


def usual_columns(role: str, headings: Iterable[str]) -> list[str]:
    """The columns whose headings say that they hold a role, such as "response_time"."""
    return [heading for heading in headings if re.fullmatch(_USUAL[role], column_name(heading))]


def unit_in(heading: str) -> str:
    """The unit that a heading like "RT (ms)" ends in: s, ms or nothing."""
    match = re.search(r"(?:[_(\[]|rt|time)(ms|msec|s|sec|secs|seconds)[)\]]?$", column_name(heading))
    if not match:
        return ""
    return "ms" if match[1].startswith("m") else "s"


def named_column(written: str, role: str, headings: Iterable[str], file: str) -> str:
    """The column that a recipe names under behaviour.columns."""
    known = {column_name(heading): heading for heading in headings}
    for name in (LIST_PREFIX + column_name(written), column_name(written)):
        if name in known:
            return known[name]
    raise InputError(f'{file} has no column "{written}" for behaviour.columns.{role}. {suggestion(written, known)}')
