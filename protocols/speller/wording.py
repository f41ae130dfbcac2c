"""A speller in plain words."""

from collections.abc import Iterator

from ...core.wording import either, listed, some, window
from ...stimuli.grid.stimulus import Layout
from ...stimuli.patterns import regrouping
from ...stimuli.stimulus import colour_in_words, length_in_words
from ..review.statements import PROCEDURE, STIMULI, Situation, Statement
from ..settings.phases import FROM_OTHERS
from .settings import Pattern, SpellerSettings

_PATTERNS = {
    "single": "one at a time",
    "rc-mixed": "in rows and columns, shuffled together",
    "rc-separate": "in rows and then columns",
    "rc-scattered": "in two families of scattered groups",
    "no-neighbours": "in two families of groups without neighbours",
    "checkerboard": "in the groups of the checkerboard paradigm",
    "rand": "in random groups",
    "rip": "in the groups of a RIP template",
    "riprand": "in RIPRAND groups",
    "d10": "by a code with a least distance of 10",
    "d8": "by a code with a least distance of 8",
    "codebook": "by a codebook",
    "oddball": "one at a time, with a rare target",
}
_TASKS = {
    "practice": "attend to given symbols, without feedback",
    "calibration": "attend to given symbols, without feedback",
    "copy": "spell given symbols by attending to them, with the decoded symbol as feedback",
    "free": "spell a text of their own, to be stored",
}
_CUES = {"prompt": "a written prompt", "box": "a box around the target", "copy line": "a line of text to copy"}


def _layout(layout: Layout) -> str:
    size = f"{length_in_words(layout.size)} high"
    if layout.shape == "centre":
        noun = "picture" if all(cell.image for cell in layout.cells) else "symbol"
        return f"one of {some(len(layout.grid.cells), noun)} at its centre, {size}"
    text = f"{layout.grid}, each {size}".replace(" x ", " × ")
    if layout.radius:
        return f"{text} and {length_in_words(layout.radius)} from the centre"
    return f"{text} and {length_in_words(layout.spacing)} from the next" if layout.spacing else text


def _flash(settings: SpellerSettings) -> str:
    if settings.layout.shape != "centre":
        return settings.stimulus.describe()
    if all(cell.image for cell in settings.layout.cells):
        return "the appearance of a picture"
    return f"the appearance of a symbol in {colour_in_words(settings.stimulus.lit_colour)}"


def _pattern(pattern: Pattern) -> str:
    text = _PATTERNS.get(pattern.kind, f"in the pattern {pattern.kind}")
    if pattern.kind == "single":
        text += " in a fixed order" if pattern.order == "fixed" else " in a random order"
    if pattern.kind == "single" and pattern.flashes:
        text += f" ({pattern.flashes} to a sequence)"
    if pattern.no_repeats:
        text += " without immediate repeats"
    if pattern.rate:
        text += f" at a rate of {pattern.rate}"
    if pattern.kind in ("rc-scattered", "no-neighbours", "rip"):
        redraw = regrouping(pattern.kind, pattern.redraw)
        text += ", kept throughout" if redraw == "never" else f", drawn anew for {redraw}"
    return f"{text}, with the target's neighbours kept dark during its flashes" if pattern.suppress else text


def _trial(situation: Situation) -> str:
    settings, phase = situation.settings, situation.protocol.study.phases[situation.phase]
    cue, trial = settings.cue, settings.trial
    times = {"all symbols lit for": trial.preview, "a wait of": trial.wait}
    if cue.kind != "none" and phase.kind != "free":
        times = {f"{_CUES[cue.kind]} for": cue.duration} | times
    steps = [f"{step} {situation.lasting(time)}" for step, time in times.items() if time.high.value]
    steps.append(
        f"the flashes in {'' if phase.stopping.rule == 'fixed' else 'up to '}{some(trial.sequences, 'sequence')}"
    )
    return listed([*steps, f"a rest of {situation.lasting(trial.rest)}"] if trial.rest.high.value else steps)


def speller_statements(situation: Situation) -> Iterator[Statement]:
    """Yield what a condition of a speller shows, and what the participant does in its phase."""
    settings, phase = situation.settings, situation.protocol.study.phases[situation.phase]
    stimulus = settings.stimulus
    yield Statement(STIMULI, "Symbols", "the screen [shows|showed] {}", _layout(settings.layout))
    yield Statement(STIMULI, "Background", "the background [is|was] {}", colour_in_words(stimulus.background))
    yield Statement(STIMULI, "Flash", "a flash [is|was] {}", _flash(settings))
    yield Statement(STIMULI, "Pattern", "symbols [flash|flashed] {}", _pattern(settings.pattern))
    yield Statement(STIMULI, "Stimulus duration", "each stimulus [lasts|lasted] {}", situation.lasting(stimulus.lit))
    yield Statement(STIMULI, "Gap", "the gap after a stimulus [is|was] {}", situation.lasting(stimulus.dark))
    yield Statement(PROCEDURE, "Trial", "a trial [consists|consisted] of {}", _trial(situation))
    yield Statement(PROCEDURE, "Task", "participants [are|were] asked to {}", _TASKS[phase.kind])
    yield Statement(PROCEDURE, "Choice", "participants [choose|chose] the {} themselves", phase.choose or "")
    if keys := settings.responses.keys:
        pressed = f"a key ({either(keys)}) within {window(settings.responses.window)} of each target's onset"
        yield Statement(PROCEDURE, "Response", "participants [are|were] to press {}", pressed)
    if start := phase.start(situation.levels):
        learning = "a decoder [learns|learned] while participants [spell|spelled], and [underlines|underlined] {}"
        yield Statement(PROCEDURE, "Learning", learning, "its revisions of earlier symbols")
        sharing = "a participant's average response to targets [helps|helped] to start {}"
        later = "the decoders of later participants of this study. A withdrawal erases those decoders too"
        yield Statement(PROCEDURE, "Shared start", sharing, later if start == FROM_OTHERS else "")
