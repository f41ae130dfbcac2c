"""Words that the Methods of several signals share."""

from typing import SupportsFloat

from .breath.settings import Breath
from .heart.settings import Heart


def seconds(ends_s: tuple[float, float]) -> str:
    return f"{ends_s[0]:g} to {ends_s[1]:g} s".replace("-", "−")


def share(part: SupportsFloat) -> str:
    return f"{100 * float(part):g}%"


def rate_change(what: str, rules: Heart | Breath) -> str:
    return (
        f"After each event, {what} was weighted by time over {seconds(rules.window)}, less that over "
        f"{seconds(rules.baseline)}. Doubtful intervals were bridged, and a trial in which they took more than "
        f"{share(rules.doubtful_above)} of the time was rejected."
    )


def in_spans(rules: Heart | Breath) -> str:
    return f"in spans of which at most {share(rules.doubtful_above)} was doubtful"
