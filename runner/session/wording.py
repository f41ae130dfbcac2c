"""A session's events in words, for the terminal and the launcher."""

from ...core.messages import Message
from ...protocols.settings.phases import FROM_OTHERS
from ..online.messages import LearnerReady, TimingChecked, TimingFailed, Trained
from ..presentation.messages import (
    Continue,
    FocusBack,
    FocusLost,
    KeyIgnored,
    LogNote,
    Paused,
    PracticeJudged,
    Selected,
    TrialLeftOut,
    TrialRepeated,
)


def _learner_sentence(event: LearnerReady) -> str:
    if event.pooled:
        start = f"from the waves of {', '.join(event.pooled)}"
    elif event.trials:
        start = f"from calibration (trials: {event.trials})"
    elif event.learning == FROM_OTHERS:
        start = "from nothing, as no other participant has enough EEG on these channels"
    else:
        start = "from nothing"
    resumed = f" It has learned the letters so far again ({event.resumed})." if event.resumed else ""
    return f"The decoder learns {start}.{resumed}"


def _selection_sentence(event: Selected) -> str:
    aim = f" for {event.target}" if event.target else ""
    revisions = "".join(f"; trial {one.trial} is revised to {one.symbol}" for one in event.revised or [])
    return f"Selected {event.symbol}{aim}{revisions}"


def event_sentence(event: Message) -> str | None:
    """What an experimenter should be told of an event, if anything."""
    match event:
        case TimingChecked() | TimingFailed():
            return f"Block {event.block}: {event.summary}"
        case Paused(cause="key"):
            return "Paused."
        case Paused():
            return f"Paused: {event.reason}."
        case Continue():
            return "The session goes on."
        case FocusLost():
            return "The participant's window has lost the keyboard. Their keys do not count until it is in front again."
        case FocusBack():
            return "The participant's window has the keyboard again."
        case KeyIgnored():
            return f"{event.key.capitalize()} was pressed in the participant's window, and ignored."
        case LogNote():
            return f"Note: {event.text}"
        case TrialRepeated() if event.cause != "key":
            return f"Trial {event.trial} is repeated: {event.reason}."
        case TrialLeftOut():
            had = "an aversive event of it" if event.aversive else "all of its events"
            why = f"It is not repeated, as the participant has had {had}."
            return f"Trial {event.trial} is left out: {event.reason}. {why}"
        case PracticeJudged():
            result = f"Round {event.round} of practice: {event.accuracy:.0%} right"
            if event.passed:
                return f"{result}, which is enough."
            if event.again:
                return f"{result}, which is too little. Another round follows."
            return f"{result}, which is too little. That was the last round, so the session goes on all the same."
        case Trained():
            best = "".join(f" {name} takes {count} sequences." for name, count in event.sequences.items())
            return f"Calibration, cross-validated: {event.accuracy:.0%} right, AUC {event.auc:.2f}.{best}"
        case LearnerReady():
            return _learner_sentence(event)
        case Selected():
            return _selection_sentence(event)
    return None
