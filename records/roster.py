"""Who has done what in a study, and who comes next."""

import itertools
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..protocols.plan import block_levels
from ..protocols.protocol import Protocol
from .session_log import read_log
from .study import LOG_FILE, SessionFolder, is_running, list_sessions, participant_label

COMPLETE, INTERRUPTED, RUNNING = "complete", "interrupted", "running"


def session_state(folder: SessionFolder) -> str:
    """complete, interrupted or running."""
    runs = [entry for entry in read_log(folder.log) if entry["event"] in ("start", "end")]
    if runs and runs[-1]["event"] == "end" and not runs[-1].get("stopped"):
        return COMPLETE
    return RUNNING if is_running(folder) else INTERRUPTED


def order_in_words(protocol: Protocol, participant: int) -> str:
    """The first round of each counterbalanced factor, such as "random, deterministic"."""
    blocks = list(block_levels(protocol, participant))
    trials = [levels | of_trial for _, _, levels, of_trials in blocks for of_trial in of_trials]
    balanced = [name for name, factor in protocol.study.factors.items() if factor.balance not in ("shuffled", "fixed")]
    return (
        "; ".join(", ".join(dict.fromkeys(levels[name] for levels in trials)) for name in balanced)
        or "the same for all"
    )


@dataclass(frozen=True)
class Roster:
    """A study's participants."""

    states: dict[int, dict[int, str]]
    """By participant and session: `session_state`."""
    withdrawn: list[str]
    balance: dict[int, int]
    """For each order in use, from 0: how many participants have it. Participant N has order (N - 1) mod `orders`."""
    orders: int
    next_participant: int
    """A number that was never used, with the order that has the fewest participants."""

    @property
    def balanced(self) -> bool:
        """Whether every order has as many participants as any other."""
        return not self.balance or (len(self.balance) == self.orders and len(set(self.balance.values())) == 1)


def read_roster(study: str | Path, protocol: Protocol) -> Roster:
    """A study that does not exist yet has an empty one."""
    states: dict[int, dict[int, str]] = {}
    for folder in list_sessions(study):
        states.setdefault(folder.participant, {})[folder.session] = session_state(folder)
    withdrawn = [entry["participant"] for entry in read_log(Path(study) / LOG_FILE) if entry["event"] == "withdrawal"]
    orders = protocol.group_size
    balance = Counter((participant - 1) % orders for participant in states)
    fewest = min(balance.values()) if len(balance) == orders else 0
    # After a withdrawal its order comes first, so that the gap is closed before a new round begins.
    order = next(order for order in range(orders) if balance[order] == fewest)
    numbers = itertools.count(order + 1, orders)
    proposed = next(number for number in numbers if number not in states and participant_label(number) not in withdrawn)
    return Roster(states, withdrawn, dict(sorted(balance.items())), orders, proposed)
