"""What a spreadsheet shows for a cell, where that is certain.

It is not certain where it depends on the column's width or the computer's region, as for 1,000 and for most dates. A
format that rounds is left alone too, because a duration or a frequency would then be changed.
"""

import datetime
import re
from decimal import Decimal
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|am/pm|y+|m+|d+|h+|s+|[#0,.]*[#0]|.', re.IGNORECASE)
_DIGITS = re.compile(r"(?P<whole>[#,]*[0,]*)(\.(?P<fixed>0*)(?P<optional>#*))?")
_COLOUR = re.compile(r"\[(black|blue|cyan|green|magenta|red|white|yellow|color\s*\d+)\]", re.IGNORECASE)
_WIDEST_GENERAL = 11
"""In a column of any width, a number without a format is rounded to so many characters."""
Moment = datetime.datetime | datetime.date | datetime.time | datetime.timedelta


class _UncertainError(Exception):
    pass


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, negative ones, zero and text, as far as they are given."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    """What a token that is no part of the value shows."""
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    if token[0] in "_*" or _COLOUR.fullmatch(token):
        return ""
    if currency := re.fullmatch(r"\[\$([^-\]]+)(-[\w-]+)?\]", token):
        return currency[1]
    if len(token) == 1 and (token in "$-+():%.!^&'~{}<>= " or not token.isascii()):
        return token
    raise _UncertainError


def _general(number: Decimal) -> str:
    text = f"{number.normalize():f}"
    if len(text) > _WIDEST_GENERAL:
        raise _UncertainError
    return text


def _digits(number: Decimal, pattern: str) -> str:
    parts = _DIGITS.fullmatch(pattern)
    if not parts or ("," in pattern and number >= 1000):
        raise _UncertainError
    whole, _, fraction = f"{number.normalize():f}".partition(".")
    fixed, optional = parts["fixed"] or "", parts["optional"] or ""
    if len(fraction) > len(fixed + optional):
        raise _UncertainError
    point = "." if fixed or optional else ""
    return whole.lstrip("0").zfill(parts["whole"].count("0")) + point + fraction.ljust(len(fixed), "0")


def _number(value: float, sections: list[list[str]]) -> str:
    own = 1 if value < 0 else 2 if value == 0 else 0
    tokens = sections[own] if own < len(sections) and "@" not in sections[own] else sections[0]
    sign = "-" if value < 0 and tokens is sections[0] else ""
    number = abs(Decimal(f"{value:.15g}")) * 100 ** tokens.count("%")
    places = [token for token in tokens if token.casefold() in ("general", "@") or re.fullmatch(r"[#0,.]*[#0]", token)]
    if len(places) != 1:
        raise _UncertainError
    digits = _digits(number, places[0]) if places[0][-1] in "#0" else _general(number)
    return sign + "".join(digits if token == places[0] else _literal(token) for token in tokens)


def _clock_parts(value: Moment) -> dict[str, int]:
    """By their letter in a format. "n" is the minute, and "f" the microsecond."""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.days * 86400 + value.seconds, 60)
        return {"h": minutes // 60, "n": minutes % 60, "s": seconds, "f": value.microseconds}
    names = {"y": "year", "m": "month", "d": "day", "h": "hour", "n": "minute", "s": "second", "f": "microsecond"}
    return {letter: getattr(value, name) for letter, name in names.items() if hasattr(value, name)}


def _moment(value: Moment, number_format: str) -> str:
    """Only a time of day or a duration, and a date that is written year first, look the same in every region."""
    pattern = re.sub(r"\\|;@$", "", number_format.casefold())
    if not re.fullmatch(r"(yyyy-mm-dd)?( ?(\[h\]|hh?):mm(:ss)?)?|mm?:ss", pattern):
        raise _UncertainError
    parts = _clock_parts(value)
    tokens = re.findall(r"y+|m+|d+|h+|n+|s+", re.sub(r"(?<=:)mm|mm?(?=:)", lambda m: "n" * len(m[0]), pattern))
    shown = {token[0] for token in tokens}
    if not shown <= set(parts) or any(parts[letter] for letter in set(parts) - shown):
        raise _UncertainError
    texts = (str(parts[token[0]]).zfill(len(token)) for token in tokens)
    return re.sub(r"\[h\]|y+|m+|d+|h+|s+", lambda _: next(texts), pattern)


def shown_text(value: object, number_format: str) -> str | None:
    """What a cell with this value and format shows; None if that is not certain."""
    sections = _sections(number_format)
    try:
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return _number(value, sections).strip()
        if isinstance(value, Moment):
            return _moment(value, number_format)
        tokens = sections[-1] if "@" in sections[-1] or len(sections) == 4 else ["@"]
        return "".join(str(value) if token == "@" else _literal(token) for token in tokens).strip()
    except _UncertainError:
        return None
