"""Finding the measure that a user has named."""

import re
from collections.abc import Sequence

from .analysers import Measure

_UNIT = re.compile(r"\(([^()]|\([^()]*\))*\)?\s*$")
"""Brackets at the end of a name. A name that a user has chosen may have others before."""


def plain_name(written: str) -> str:
    """A measure's name as a user typed it, in lower case and without the unit ms or µV."""
    return " ".join(re.sub(r"\((ms|[µμu]v)\)", "", written, flags=re.IGNORECASE).casefold().split())


def loose_name(written: str) -> str:
    """A measure's name as a user typed it, in lower case, without any unit, and with spaces for underscores."""
    return plain_name(_UNIT.sub("", written).replace("_", " "))


def find_measure(written: str, measures: Sequence[Measure]) -> Measure | None:
    """The measure that a name stands for: by its label or short name, or else by an alias. Case and unit are free."""
    plain, loose = plain_name(written), loose_name(written)
    found = [each for each in measures if each.short_name and plain == plain_name(each.short_name)]
    found += [each for each in measures if plain == plain_name(each.heading)]
    found += [each for each in measures if loose in (plain_name(each.label.replace("_", " ")), *each.aliases)]
    return found[0] if found else None
