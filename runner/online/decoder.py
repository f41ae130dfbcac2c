"""All computing that a session needs: timing checks, training and decoding. It takes orders and EEG, and reports."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.timing import check_timing
from ...core.errors import InputError
from ...core.messages import Message
from ...records.events.marker_kinds import OnlineTrial
from .epocher import Epocher, Gap
from .messages import (
    AbandonTrial,
    BeginTrial,
    CheckTiming,
    Decision,
    NoDecision,
    OpenSession,
    ScoreFlash,
    TimingChecked,
    Train,
)
from .selector import Selector, trial_rules
from .session_decoders import ReadyDecoder, SessionDecoders

WARM_UP_S = 30.0
"""Each trial's filter starts this far back, by when even one of 0.1 Hz has settled."""
BREAK_S = 1.0


@dataclass
class _RunningTrial:
    facts: OnlineTrial
    """The trial's `origin` is NaN until the first samples come."""
    selector: Selector
    ready: ReadyDecoder

    @property
    def has_samples(self) -> bool:
        return not math.isnan(self.facts.origin)

    @property
    def scores(self) -> list[float]:
        return [round(score, 6) for score in self.selector.scores]

    def push(self, samples: np.ndarray, stamps: np.ndarray, offset: float) -> None:
        if not self.has_samples:
            self.facts = replace(self.facts, origin=float(stamps[0]))
        self.selector.epocher.push(samples, stamps + offset)


def _check_timing(order: CheckTiming) -> TimingChecked:
    try:
        check = check_timing(**vars(order)).check
    except InputError as error:
        return TimingChecked(f"Timing could not be checked. {error}", error=str(error), block=order.block)
    return TimingChecked(str(check), check, block=order.block)


class OnlineDecoder:
    """The decoder takes orders with `handle` and EEG with `feed`, and calls `report` with each result."""

    def __init__(self, report: Callable[[Message], None]) -> None:
        self._report = report
        self._recent: deque[tuple[np.ndarray, np.ndarray]] = deque()
        """The chunks of the last `WARM_UP_S`, each as samples and stamps."""
        self._offset = 0.0
        self._trial: _RunningTrial | None = None
        self.is_open = False
        """Whether the decoder was told of a session with an online phase."""

    @property
    def decoding(self) -> bool:
        """Whether a trial waits for samples."""
        return self._trial is not None

    def handle(self, order: Message) -> None:
        """Carry out an order."""
        match order:
            case ScoreFlash():
                if self._trial:
                    self._trial.selector.flash(order.time + self._trial.ready.lag_s, order.cells)
            case CheckTiming():
                self._report(_check_timing(order))
            case OpenSession():
                self._decoders = SessionDecoders(order)
                self.is_open = True
            case Train():
                self._report(self._decoders.train(order))
            case BeginTrial():
                self._begin(order)
            case AbandonTrial():
                self._trial = None
            case _:
                raise TypeError(f"The online decoder has no such order: {order}")

    def _begin(self, order: BeginTrial) -> None:
        ready = self._decoders.ready[order.key]
        asked = {name: value for name, value in vars(order).items() if name != "key"}
        facts = OnlineTrial(**asked, decoder=ready.file_name, origin=math.nan)
        rules = trial_rules(self._decoders.protocol, self._decoders.folder.participant, facts)
        ready.chooser.begin(facts)
        self._trial = _RunningTrial(facts, Selector(Epocher(ready.input), rules, ready.chooser), ready)
        if self._recent:
            samples, stamps = zip(*self._recent, strict=True)
            self._trial.push(np.concatenate(samples), np.concatenate(stamps), self._offset)

    def _decide(self, trial: _RunningTrial, cell: int) -> None:
        layout = self._decoders.protocol.by_phase[trial.facts.phase][trial.facts.condition].layout
        self._trial = None
        learned = trial.ready.chooser.learn(cell)
        self._report(
            Decision(
                **vars(trial.facts),
                chosen=cell,
                symbol=layout.labels[cell],
                choices=len(layout.grid.cells),
                scores=trial.scores,
                positions=trial.selector.positions,
                calibration_s=trial.ready.calibration_s,
                chosen_probability=learned.probability,
                revisions=learned.revisions,
            )
        )
        trial.ready.chooser.rest()

    def _give_up(self, trial: _RunningTrial, reason: str) -> None:
        self._trial = None
        self._report(NoDecision(trial.facts.trial, trial.facts.attempt, reason, trial.scores))

    def forget(self) -> None:
        """Drop the samples so far, which do not join up with the samples to come."""
        self._recent.clear()
        if self._trial and self._trial.has_samples:
            self._give_up(self._trial, "the EEG stream broke off")

    def _remember(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        if self._recent:
            _, last_stamps = self._recent[-1]
            if abs(stamps[0] - last_stamps[-1]) > BREAK_S + (stamps[-1] - stamps[0]) / len(stamps):
                self.forget()
        self._recent.append((samples, stamps))
        while len(self._recent) > 1:
            _, second_stamps = self._recent[1]
            if not stamps[-1] - second_stamps[0] > WARM_UP_S:
                break
            self._recent.popleft()

    def feed(self, samples: np.ndarray, stamps: np.ndarray, offset: float) -> None:
        """Take `(samples, channels)` with their stamps as sent. Adding `offset` puts those on the markers' clock."""
        self._offset = offset
        self._remember(samples, stamps)
        trial = self._trial
        if not trial:
            return
        trial.push(samples, stamps, offset)
        try:
            cell = trial.selector.advance()
        except Gap as gap:
            self._give_up(trial, str(gap))
            self._recent.clear()
            return
        if cell is not None:
            self._decide(trial, cell)
