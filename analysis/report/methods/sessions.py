"""What spellers and tasks have in common: the screen, practice, questions, and departures from the protocol."""

from collections import Counter

from PIL import ImageColor

from ....core.units import Quantity
from ....core.wording import either, listed, some, were
from ...display.shown import Shown, varied
from ...findings.results import Results


def length_in_words(length: Quantity) -> str:
    """Such as "2°"."""
    return f"{length.value:g}°" if length.unit == "deg" else f"{length.value:g} pixels"


def colour_in_words(written: str) -> str:
    """A grey is called so."""
    is_grey = written.startswith("#") and len(set(ImageColor.getrgb(written)[:3])) == 1
    return f"grey {written}" if is_grey else written


def screen_facts(results: Results, shown: list[Shown]) -> tuple[str, list[str]]:
    """A sentence, and what it lacks."""
    screens = [session.screen for session in results.conduct.sessions]
    to_add = ["the monitor's make and luminance, and the room's lighting"]
    refresh = varied(shown, lambda one: f"{one.refresh_hz:g} Hz" if one.refresh_hz else "")
    if not refresh:
        return "", [*to_add, "its size, refresh rate and distance"]
    facts = [f"ran at {refresh}"]
    if all(screen.get("pixels") for screen in screens):
        facts.append(f"had {either('{} × {}'.format(*screen['pixels']) for screen in screens)} pixels")
    if all(screen.get("width") and screen.get("distance") for screen in screens):
        widths, distances = (either(f"{screen[key]:g}" for screen in screens) for key in ("width", "distance"))
        facts.append(f"was {widths} cm wide at a distance of {distances} cm")
    else:
        to_add.append("its size and distance")
    text = f"The screen {listed(facts)}."
    unsynchronised = sum(screen.get("pacing") == "clock" for screen in screens)
    if unsynchronised:
        text += f" In {some(unsynchronised, 'session')} it had no vertical sync, and frames were paced by the clock."
    return text, to_add


def departures(results: Results) -> list[str]:
    """Each way in which the logs say that sessions differed from the protocol."""
    sessions = results.conduct.sessions
    sentences = []
    shortened = [session.shortened_to for session in sessions if session.shortened_to]
    if shortened:
        where = "" if len(shortened) == len(sessions) else f" in {some(len(shortened), 'session')}"
        sentences.append(f"Blocks were cut short of the protocol{where}, to at most {some(max(shortened), 'trial')}.")
    repeats = sum(session.repeats for session in sessions)
    if repeats:
        sentences.append(f"{some(repeats, 'trial')} {were(repeats)} begun again, and only the last attempt counts.")
    if cut := sum(session.left_out for session in sessions):
        sentences.append(f"{some(cut, 'trial')} {were(cut)} interrupted, not presented again, and left out.")
    if given := sum(session.aversive_left_out for session in sessions):
        sentences.append(f"Up to {some(given, 'further aversive event')} {were(given)} given in interrupted trials.")
    if failed := sum(session.failed_practice for session in sessions):
        sentences.append(f"{some(failed, 'session')} went on although the practice had not reached its criterion.")
    overridden = Counter(check for session in sessions for check in set(session.overrides) - {"screening"})
    for check, count in sorted(overridden.items()):
        sentences.append(f"{some(count, 'session')} went ahead although the {check} check had failed.")
    return sentences


def around_trials(results: Results, shown: list[Shown]) -> list[str]:
    """Any practice, and the questions."""
    sentences = []
    for phase in results.protocol.study.phases if results.protocol else []:
        if phase.kind == "practice" and phase.until is not None:
            sentences.append(
                f"Practice, which was not analysed, was repeated until {100 * float(phase.until):.3g}% of its "
                f"responses were right, for at most {some(phase.most_rounds, 'round')}."
            )
        elif phase.kind == "practice":
            sentences.append("There was practice, which was not analysed.")
    questions = {question.text: question for one in shown if one.settings for question in one.settings.questions}
    for text, question in questions.items():
        sentences.append(f"After each {question.after} they were asked “{' '.join(text.split())}”")
    return list(dict.fromkeys(sentences))
