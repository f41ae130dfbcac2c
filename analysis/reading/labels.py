"""What a marker's text says: its code, whether it is a response or a fault, and whether a user's pattern finds it."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...core.errors import InputError

TARGET = r"(?i)(^|/)(target|oddball|deviant)$"
DENIED = r"(?i)(?:(?<![a-z])|(?-i:(?=N)))non[-_ ]?target"
NONTARGET = r"(?i)(^|/)(non[-_ ]?target|standard)$"
BOUNDARY = "boundary"
"""The annotation that marks a gap, as in EEGLAB."""
MOST_LISTED = 12
_BREAK = re.compile(rf"(?i)(^|/|BAD[ _]|EDGE ){BOUNDARY}$|^New Segment|BAD_ACQ_SKIP")
_BAD = re.compile(r"(?i)(^|/)\s*(bad((segment|interval|span)s?)?(?![a-z])|(?-i:BAD[a-z])|art[ei]fact(s?$|_))")
_RESPONSE = re.compile(
    r"(?i)(?<![a-z])response(?![a-z])|(^|/)(r\s*\d+$|"
    r"(resp|rt|buttons?|(button|key)[ _]?(press|down|resp|box)|keyboard|keypad)"
    r"((?![a-z])|(?-i:(?<=[a-z])[A-Z])))"
)
# Python prints a list of one code as [2], and its bytes as b'2'.
_CODE = re.compile(
    r"(?i)[\s[]*(?:b?'|.*/)?(?:(?:s|stim|stimulus|trigger|trig|code|marker|event)[ _:]*)?"
    r"(\d{1,15})(?:[.,]0*(?:e\+00)?)?['\]\s\0]*"
)


def label_text(value: object) -> str:
    """A marker as text. The number 2.0 is "2"."""
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value).strip()


def code_of(label: str) -> int | None:
    """The number in a stimulus's label such as 2, 2.0, "S  2" or "Stimulus/S102"."""
    match = _CODE.fullmatch(label)
    return int(match[1]) if match else None


def plain_label(label: str) -> str:
    """A label in one spelling for each code: "S  2" and "2.0" are both "2"."""
    return label if (code := code_of(label)) is None else str(code)


def is_response(label: str) -> bool:
    """Whether a label names a response, such as "R  1", "response" or "button 2"."""
    return bool(_RESPONSE.search(label))


def is_break(label: str) -> bool:
    """Whether a marker says that the samples before and after it do not join up."""
    return bool(_BREAK.search(label))


def is_bad(label: str) -> bool:
    """Whether a marker says that the EEG during it is spoilt."""
    return bool(_BAD.search(label)) and (not is_break(label) or "ACQ_SKIP" in label)


def matching(labels: Iterable[str], pattern: str, option: str) -> np.ndarray:
    """Which labels a user's pattern finds: codes, or a regular expression. `option` names it in an error."""
    texts = pd.Series(list(labels), dtype="str")
    names = texts.dropna().unique()
    codes = {name: code for name in names if (code := code_of(name)) is not None and not is_response(name)}
    wanted = {code_of(part) for part in pattern.strip("()").split("|")}  # As an expression, 2|3 would find 12 too.
    if None not in wanted and "[" not in pattern:
        return texts.isin([name for name, code in codes.items() if code in wanted]).to_numpy()
    try:
        expression = re.compile(pattern)
    except re.error as error:
        raise InputError(f'{option} "{pattern}" is no regular expression: {error}.') from error
    # An expression that is written for whole numbers, such as ^(1|2)$, finds them however they are written.
    by_code = [name for name, code in codes.items() if expression.fullmatch(str(code))]
    return texts.isin([*by_code, *filter(expression.search, names)]).to_numpy()


def find_events(events: pd.DataFrame, pattern: str, option: str = "The event") -> np.ndarray:
    """Which rows of a recording's `events` a user's pattern finds by their name; or else by another that they have."""
    if "source" in events:
        own = (events["source"] == pattern).to_numpy()
        if events["name"][own].nunique() == 1:  # Each kind may have a trigger channel of its own.
            return own
    found = matching(events["name"], pattern, option)
    for other in events.columns.intersection(["stored", "trial_type", "value"]):
        if not found.any():
            found = matching(events[other], pattern, option)
    return found


def listing(labels: Iterable[str], *, rare_too: bool = False) -> str:
    """The commonest labels, with their counts. A mistyped one is among the rarest."""
    counts = Counter(labels).most_common()
    shown = counts[:MOST_LISTED] + (counts[MOST_LISTED:][-MOST_LISTED:] if rare_too else [])
    listed = ", ".join(f'"{label[:40]}" ({count})' for label, count in shown)
    more = len(counts) - len(shown)
    return f"{listed}, and {more:,} more names" if more else listed or "none"
