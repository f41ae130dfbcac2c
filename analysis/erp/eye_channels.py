"""Which channels show the eyes, as their names tell. All numbers here are places in a list of names."""

import re

from ..reading.channels.names import channel_key, in_banks, is_electrode
from .blinks import Lead

FOREHEAD = ("fp1", "fp2", "fpz", "af7", "af8")
TEMPLES = [("f9", "f10"), ("f7", "f8"), ("af7", "af8"), ("ft9", "ft10"), ("ft7", "ft8"), ("fp1", "fp2"), ("f3", "f4")]
"""The pairs of scalp channels that show a horizontal eye movement, the best first."""
_HORIZONTAL = re.compile(r"h[\W_]?eog|eog[\W_]?[lr]?h|hor|^(lo[12]|loc|roc)$")
_VERTICAL = re.compile(r"v[\W_]?eog|eog[\W_]?[lr]?v|vert|^[is]o[12]$")
_FRONT = (re.compile(r"(fp|af|n)[pf]?(z|\d+h?)"), re.compile(r"f(z|\d+h?)"))


def places(names: list[str]) -> list[str]:
    """The key of each name. A name in banks, such as BioSemi's F7, is no 10-05 place, and its key is empty."""
    are_banks = in_banks(names)
    return ["" if are_banks and re.fullmatch(r"[a-h]\d+", key) else key for key in map(channel_key, names)]


def blink_leads(names: list[str], scalp: list[int], eog: list[int]) -> list[Lead]:
    """Where to look for blinks: in the EOG, and in the foremost scalp channels against the others.

    A headband's reference lies on the forehead, and its blinks are largest behind the ears. The difference between
    the front and the rest shows blinks under any reference. Channels with no electrode's name may stand anywhere.
    """
    keys = places(names)
    leads = [Lead(row, [], is_eog=True) for row in eog if not _HORIZONTAL.search(keys[row])]
    for pattern in _FRONT:
        if front := [row for row in scalp if pattern.fullmatch(keys[row])]:
            return leads + [Lead(row, [other for other in scalp if other not in front], is_eog=False) for row in front]
    unplaced = [row for row in scalp if not is_electrode(keys[row])]
    return leads + [Lead(row, [other for other in scalp if other != row], is_eog=False) for row in unplaced]


def horizontal_leads(names: list[str], scalp: list[int], eog: list[int], blinking: list[int]) -> list[list[list[int]]]:
    """The ways to see horizontal eye movements, the best first. A way is some leads, each of one row or of two.

    Two rows are subtracted. An EOG whose name tells no direction may be horizontal, unless it is among `blinking`.
    """
    keys = places(names)
    named = [row for row in eog if _HORIZONTAL.search(keys[row])]
    others = [row for row in eog if row not in named + blinking and not _VERTICAL.search(keys[row])]
    at = {keys[row]: row for row in scalp}
    temples = [[at[left], at[right]] for left, right in TEMPLES if left in at and right in at][:1]

    def leads(rows: list[int]) -> list[list[int]]:
        return [rows] if len(rows) == 2 else [[row] for row in rows]

    return [way for way in (leads(named), leads(others) + temples) if way]
