"""What was on the screen, for how long, and what participants did with it."""

import math
from collections import Counter
from collections.abc import Callable

from ....core.units import Duration
from ....core.wording import Paragraph, either, listed, milliseconds, some, span, window
from ....protocols.speller.settings import SpellerSettings
from ....stimuli.patterns import regrouping
from ...display.shown import Shown, of_settings, varied
from ...findings.results import Results
from .sessions import around_trials, colour_in_words, departures, length_in_words, screen_facts

SAME_WITHIN_MS = 1.5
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
    "calibration": "attended to given symbols, without feedback",
    "copy": "spelled given symbols, and saw what was decoded",
    "free": "spelled a text of their own",
}
_CUES = {"prompt": "a written prompt", "box": "a box around the target", "copy line": "a line of text to copy"}
Span = tuple[float, float]


def _layout(settings: SpellerSettings) -> str:
    layout = settings.layout
    things = "pictures" if all(cell.image for cell in layout.cells) else "symbols"
    if layout.shape == "centre":
        return f"one of {some(len(layout.grid.cells), things[:-1])} at its centre, {length_in_words(layout.size)} high"
    text = f"{layout.grid}, each {length_in_words(layout.size)} high".replace(" x ", " × ")
    if layout.radius:
        return f"{text} and {length_in_words(layout.radius)} from the centre"
    return f"{text} and {length_in_words(layout.spacing)} from the next" if layout.spacing else text


def _change(settings: SpellerSettings) -> str:
    stimulus = settings.stimulus
    if settings.layout.shape == "centre":
        return (
            ""
            if all(cell.image for cell in settings.layout.cells)
            else f"a symbol appeared in {colour_in_words(stimulus.lit_colour)}"
        )
    dark = colour_in_words(stimulus.colour)
    return {
        "flash": f"symbols turned from {dark} to {colour_in_words(stimulus.lit_colour)}",
        "flip": f"a {colour_in_words(stimulus.bar_colour)} bar behind the {dark} symbols turned by 90°",
        "picture": f"a picture covered the {dark} symbols",
    }[stimulus.kind]


def _pattern(settings: SpellerSettings) -> str:
    pattern = settings.pattern
    text = _PATTERNS.get(pattern.kind, f"in the pattern {pattern.kind}")
    if pattern.kind == "single":
        text += " in a fixed order" if pattern.order == "fixed" else " in a random order"
    if pattern.kind == "single" and pattern.flashes:
        text += f", {pattern.flashes} to a sequence,"
    if pattern.no_repeats:
        text += " without immediate repeats"
    if pattern.rate:
        text += f" at a rate of {pattern.rate}"
    if pattern.kind in ("rc-scattered", "no-neighbours", "rip"):
        redraw = regrouping(pattern.kind, pattern.redraw)
        text += " that were kept throughout" if redraw == "never" else f" that were drawn anew for {redraw}"
    return text.rstrip(",")


def _is_steady(settings: SpellerSettings, name: str) -> bool:
    """Whether the protocol asks for one `lit` or `interval`. A spread in the markers is then the screen's fault."""
    times = [settings.stimulus.lit] if name == "lit" else [settings.stimulus.lit, settings.stimulus.dark]
    return all(time.low == time.high for time in times)


def _measured(shown: list[Shown], name: str) -> dict[int, Span]:
    """By the row's number: the markers' `lit` or `interval` in ms, without the noise of their measurement."""
    spans: dict[int, Span] = {}
    steady: list[float] = []
    jittered: dict[tuple, list[int]] = {}
    for one in shown:
        low, high = getattr(one.row, f"{name}_low_ms"), getattr(one.row, f"{name}_high_ms")
        if math.isnan(low):
            continue
        if low < high and one.settings and _is_steady(one.settings, name):
            low = high = getattr(one.row, f"{name}_median_ms")
        if one.refresh_hz:
            frame_ms = 1000 / one.refresh_hz
            low, high = round(low / frame_ms) * frame_ms, round(high / frame_ms) * frame_ms
        elif low == high:
            low = high = next((known for known in steady if abs(known - low) <= SAME_WITHIN_MS), low)
            steady.append(low)
        spans[one.row.Index] = low, high
        if low < high:
            written = one.settings and repr((one.settings.stimulus.lit, one.settings.stimulus.dark))
            jittered.setdefault((written, one.refresh_hz), []).append(one.row.Index)
    for rows in jittered.values():  # Each recording has drawn only some of a range.
        whole = min(spans[row][0] for row in rows), max(spans[row][1] for row in rows)
        spans |= dict.fromkeys(rows, whole)
    return spans


def _flash_timing(shown: list[Shown]) -> str:
    lit, interval = _measured(shown, "lit"), _measured(shown, "interval")

    def in_words(spans: dict[int, Span]) -> str:
        return varied(shown, lambda one: milliseconds(*spans[one.row.Index]) if one.row.Index in spans else "")

    clauses = []
    if lit:
        clauses.append(f"each stimulus lasted {in_words(lit)}")
    if lit and all(low == high for low, high in lit.values()):
        gaps = {row: (low - lit[row][0], high - lit[row][0]) for row, (low, high) in interval.items() if row in lit}
        if gaps and all(low > 0 for low, _ in gaps.values()):
            clauses.append(f"the gap after it was {in_words(gaps)}")
    if interval:
        clauses.append(f"onsets were {in_words(interval)} apart")
    return f"By the recorded markers, {listed(clauses)}." if clauses else ""


def stimuli(results: Results, shown: list[Shown]) -> Paragraph:
    """Their look is that of the protocol as it was run, and their timing that of the markers."""
    screen, to_add = screen_facts(results, shown)
    if not any(one.settings for one in shown):
        return Paragraph("Stimuli", [_flash_timing(shown)], ["the stimuli, their size and their timing", *to_add])
    background = of_settings(shown, lambda settings: colour_in_words(settings.stimulus.background))
    change = of_settings(shown, _change)
    suppressed = of_settings(shown, lambda settings: "kept dark" if settings.pattern.suppress else "lit as usual")
    suppresses = any(one.settings and one.settings.pattern.suppress for one in shown)
    sentences = [
        screen,
        f"{'It' if screen else 'The screen'} showed {of_settings(shown, _layout)}, on {background}.",
        f"In a flash, {change}." if change else "",
        f"{'Symbols flashed' if change else 'They appeared'} {of_settings(shown, _pattern)}.",
        f"When the target flashed, its neighbours were {suppressed}." if suppresses else "",
        _flash_timing(shown),
    ]
    return Paragraph("Stimuli", sentences, to_add)


def _lasting(shown: list[Shown], duration_of: Callable[[SpellerSettings], Duration]) -> str:
    """In whole frames, where a log tells the refresh rate. Nothing, if it is never shown."""

    def in_words(one: Shown) -> str:
        if not one.settings:
            return ""
        duration = duration_of(one.settings)
        if not one.refresh_hz:
            return str(duration)
        low, high = duration.frames(one.refresh_hz)
        return milliseconds(1000 * low / one.refresh_hz, 1000 * high / one.refresh_hz)

    is_shown = any(one.settings and duration_of(one.settings).high.value for one in shown)
    return varied(shown, in_words) if is_shown else ""


def _trial(shown: list[Shown]) -> list[str]:
    steps = []
    cued = [one for one in shown if one.settings and one.settings.cue.kind != "none" and one.row.targets]
    cue_time = _lasting(cued, lambda settings: settings.cue.duration)
    if cue_time:
        steps.append(f"{of_settings(cued, lambda settings: _CUES[settings.cue.kind])} for {cue_time}")
    preview = _lasting(shown, lambda settings: settings.trial.preview)
    if preview:
        steps.append(f"all symbols lit for {preview}")
    wait = _lasting(shown, lambda settings: settings.trial.wait)
    if wait:
        steps.append(f"a wait of {wait}")

    def sequences(one: Shown) -> str:
        if not one.settings or not one.phase:
            return ""
        count = some(one.settings.trial.sequences, "sequence")
        return count if one.phase.stopping.rule == "fixed" else f"up to {count}"

    steps.append(f"the flashes in {varied(shown, sequences)}")
    rest = _lasting(shown, lambda settings: settings.trial.rest)
    if rest:
        steps.append(f"a rest of {rest}")
    sentences = [f"A trial consisted of {listed(steps)}."]
    if not all(one.refresh_hz for one in shown):
        sentences.append("These times are the protocol's, which the screen rounded to whole frames.")
    return sentences


def _amount(rows: list[Shown], *, by_condition: bool) -> str:
    """How much one phase held for each participant."""
    trials: Counter[tuple[str, str]] = Counter()
    flashes: Counter[tuple[str, str]] = Counter()
    for one in rows:
        trials[one.row.participant, one.row.condition] += one.row.trials
        flashes[one.row.participant, one.row.condition] += one.row.flashes
    text = f"{span(flashes.values())} stimuli"
    if all(trials.values()):
        noun = "trial" if set(trials.values()) == {1} else "trials"
        text = f"{span(trials.values())} {noun} ({text})"
    if by_condition:
        text += " in each condition"
    shares = []
    for condition in dict.fromkeys(one.row.condition for one in rows):
        own = [one.row for one in rows if one.row.condition == condition]
        shares.append(100 * sum(row.targets for row in own) / sum(row.flashes for row in own))
    return f"{text}, with {span(shares)}% targets" if any(shares) else text


def _phases(shown: list[Shown]) -> list[str]:
    sentences = []
    names = list(dict.fromkeys(one.labels["phase"] for one in shown))
    everything = {one.row.condition for one in shown}
    for name in names:
        rows = [one for one in shown if one.labels["phase"] == name]
        conditions = list(dict.fromkeys(one.row.condition for one in rows))
        people = len({one.row.participant for one in rows})
        phase = rows[0].phase
        opening = f"In {name}, participants" if len(names) > 1 else "Participants"
        amount = _amount(rows, by_condition=len({(one.row.participant, one.row.condition) for one in rows}) > people)
        if not phase:
            who = "each participant" if people > 1 else "the participant"
            sentences.append(f"In {name}, {who} had {amount}." if len(names) > 1 else f"{who} had {amount}.")
            continue
        sentences.append(f"{opening} {_TASKS[phase.kind]}; each completed {amount}.")
        if phase.choose:
            sentences.append(f"They chose its {phase.choose} themselves.")
        elif set(conditions) < everything:
            sentences.append(f"That phase had only {listed(conditions)}.")
    return sentences


def _responses(shown: list[Shown]) -> list[str]:
    sentences = []
    keyed = [one for one in shown if one.settings and one.settings.target_keys]
    if keyed:
        keys = of_settings(keyed, lambda settings: either(settings.target_keys))
        within = of_settings(keyed, lambda settings: window(settings.responses.window))
        where = "" if len(keyed) == len(shown) else f" in {listed(one.row.condition for one in keyed)}"
        sentences.append(f"They pressed a key ({keys}) for each target{where}, which counted {within} after its onset.")
    return sentences


def procedure(results: Results, shown: list[Shown]) -> Paragraph:
    """The trials that were completed, and each departure from the protocol that the logs hold."""
    if not any(one.settings for one in shown):
        return Paragraph("Procedure", _phases(shown), ["the task and the instructions"])
    return Paragraph(
        "Procedure",
        [*_trial(shown), *_phases(shown), *_responses(shown), *around_trials(results, shown), *departures(results)],
    )
