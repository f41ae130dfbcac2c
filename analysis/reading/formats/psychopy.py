"""The wide table that PsychoPy and Pavlovia save: a row for each turn of a loop, and columns for each component.

Checked against PsychoPy's source: data/experiment.py, data/staircase.py, and the Python and JavaScript that its
keyboard, mouse, slider, button and button box components write.
"""

import re
from pathlib import Path

import pandas as pd

from ....core.notes import Note
from ....core.tables import column_name
from ....protocols.settings.trials.responses import NO_RESPONSE
from ..unpacked import Reader, Trials, Unpacked
from .logs import LOG_ENDINGS, column, first_rows, names_practice, own_unit, pattern, read_log

_OWN_HEADING = re.compile(r"psychopy_?version|.+\.(this_?(rep_?|trial_?)?n|keys|numclicks)")
_COUNTER = re.compile(r"(.+)\.this_?(?:rep_?|trial_?)?n")
_ANSWERS = ("keys", "buttons", "response", "rt", "corr")
_BUTTONS = ("left", "mid", "right")
_NOTHING = ["None", "[]", "undefined", "null"]
MOST_RISING = 11
"""Response times do not rise more often than this in a row."""


def _items(cell: object) -> list[str]:
    """The items of a list as Python or JavaScript prints it. Any other cell is one item."""
    if not isinstance(cell, str):
        return []
    if not (cell.startswith("[") and cell.endswith("]")):
        return [cell]
    return [re.sub(r"^np\.\w+\((.*)\)$", r"\1", item.strip()).strip("'\"") for item in cell[1:-1].split(",")]


def _item(cells: pd.Series, places: list[int] | None = None) -> pd.Series:
    """The first item of each cell, or the item at each of `places`. None and an empty list become missing."""
    pairs = zip(map(_items, cells), places or [0] * len(cells), strict=True)
    items = pd.Series([own[at] if 0 <= at < len(own) else "" for own, at in pairs], cells.index, dtype="str")
    return items.mask(items.isin(["", *_NOTHING]))


def _click(names: list[str], *states: list[str]) -> tuple[int, str | None]:
    """The place and the name of a trial's first click on a stimulus; or else of its first click, and the button's name.

    A mouse's lists have an item for each click, or for each frame. Older versions name only the clicks that hit.
    """
    down = {
        at: button
        for own, button in reversed(list(zip(states, _BUTTONS, strict=True)))
        for at, state in enumerate(own)
        if state in ("1", "1.0", "True")
    }
    clicks = sorted(at for at in down if at - 1 not in down or len(down) == max(map(len, states)))
    hit = next((at for at, name in enumerate(names) if name not in ("", *_NOTHING)), None)
    if hit is None:
        return (clicks[0], down[clicks[0]]) if clicks else (-1, NO_RESPONSE if any(states) else None)
    return clicks[hit if len(names) == len(clicks) else -(len(names) == 1)] if clicks else -1, names[hit]


def _add_clicks(table: pd.DataFrame, mouse: str) -> None:
    """Give a mouse the columns of a keyboard."""
    headings = ["clicked_name", *(f"{name}button" for name in _BUTTONS)]
    clicks = list(map(_click, *(map(_items, column(table, f"{mouse}.{each}")) for each in headings)))
    table[f"{mouse}.keys"] = pd.Series([name for _, name in clicks], table.index, dtype="str")
    table[f"{mouse}.rt"] = _item(column(table, f"{mouse}.time"), [at for at, _ in clicks])


def _add_buttons(table: pd.DataFrame) -> None:
    """Buttons that are shown together are like the keys of one keyboard, which is named after the first of them.

    A single button beside another response only ends the screen.
    """
    shown: dict[bytes, list[str]] = {}
    for heading, counts in table.filter(regex=r"\.numclicks$").items():
        shown.setdefault(counts.notna().to_numpy().tobytes(), []).append(str(heading).removesuffix(".numclicks"))
    for names in sorted(shown.values(), key=len, reverse=True):
        ran, is_answered = table[f"{names[0]}.numclicks"].notna(), table.filter(regex=r"\.rt$").notna().any(axis=1)
        if len(names) > 1 or is_answered[ran].mean() < 0.5:
            clicks = {name: _item(column(table, f"{name}.timeson")).str.replace(",", ".") for name in names}
            times = pd.DataFrame(clicks).astype(float).dropna(how="all")
            table[f"{names[0]}.keys"] = times.idxmin(axis=1).reindex(table.index).fillna("None").where(ran)
            table[f"{names[0]}.rt"] = times.min(axis=1).astype("str")


def _add_verdicts(table: pd.DataFrame, loop: str) -> None:
    """A staircase logs a keyboard's verdict as the loop's response, and nothing but the time under the keyboard."""
    verdicts = table.pop(f"{loop}.response")
    for name in (heading.removesuffix(".rt") for heading in table.filter(regex=r"\.rt$")):
        is_own = column(table, f"{name}.rt").notna() & verdicts.notna()
        if is_own.any() and column(table, f"{name}.keys", f"{name}.response", f"{name}.corr")[is_own].isna().all():
            table[f"{name}.corr"] = column(table, f"{name}.corr").fillna(verdicts)
            return
    if table.filter(regex=r"\.corr$").columns.empty:
        table["correct"] = column(table, "correct").fillna(verdicts)


def _drop_clock_times(table: pd.DataFrame, name: str, notes: list[Note]) -> None:
    """A mouse or a button may be set to count its time from the start of the experiment."""
    times = pd.to_numeric(column(table, f"{name}.rt"), errors="coerce").dropna()
    if len(times) > MOST_RISING and (times.diff()[1:] > 0.2).all():
        table[f"{name}.rt"] = column(table)
        text = f"the times of {name} rise in every trial, as a clock's do. They are left out, as no reaction times."
        notes.append(Note("events", "warning", "", text))


def _rows_of(name: str, table: pd.DataFrame, place: pd.Series, *, is_unanswered: bool) -> pd.Series:
    """The rows in which a component ran. Pavlovia writes nothing for a miss, so the row's `place` has to tell.

    `is_unanswered` says that no component wrote anything in any loop.
    """
    is_written = column(table, *(f"{name}.{each}" for each in _ANSWERS)).notna()
    is_silent = ~is_written & place.isin(
        (place if is_unanswered and not is_written.any() else place[is_written]).dropna()
    )
    if f"{name}.started" in table:
        is_silent &= _item(table[f"{name}.started"]).notna()
    tells_misses = f"{name}.corr" in table or column(table, f"{name}.keys").eq("None").any()
    # A button counts its clicks even if there are none. A lone silent row at the end was cut short by Escape.
    if f"{name}.numclicks" in table or (tells_misses and not is_silent[:-1].any()):
        return is_written
    return is_written | is_silent


def _settle(name: str, table: pd.DataFrame, ran: pd.Series) -> None:
    """Keep a component's first press. A slider's response is its rating too."""
    for heading in table.columns.intersection([f"{name}.{each}" for each in _ANSWERS]):
        table[heading] = _item(table[heading])
    if table.columns.intersection([f"{name}.{each}" for each in _ANSWERS if each != "corr"]).empty:
        return  # A verdict alone tells no miss from an error.
    given = column(table, f"{name}.keys", f"{name}.buttons", f"{name}.response")
    if f"{name}.response" in table and given.dropna().str.fullmatch(r"-?[\d.,]+").all():
        table[f"{name}.rating"] = given
    heading = f"{name}.response" if f"{name}.response" in table else f"{name}.keys"
    table[heading] = given.mask(ran & given.isna() & column(table, f"{name}.rt").isna(), NO_RESPONSE)
    if given.isna().all():  # A keyboard that was never pressed has no column of times.
        table[f"{name}.rt"] = column(table, f"{name}.rt")


def _own_heading(path: Path) -> str:
    return next((cell for row in first_rows(path) for cell in row if _OWN_HEADING.fullmatch(column_name(cell))), "")


def unpack_psychopy(path: Path) -> Unpacked:
    """A row is a trial if a component took a response in it, and practice if its loop's name says so."""
    table = read_log(path, _own_heading(path))
    counters = {heading: found[1] for heading in table if (found := _COUNTER.fullmatch(heading))}
    # Newer versions write each column once more, under the name of its loop.
    again = [f"{loop}.{heading}" for loop in set(counters.values()) for heading in table if "." in heading]
    table = table.drop(columns=table.columns.intersection(again))
    for mouse in [heading.removesuffix(".leftbutton") for heading in table if heading.endswith(".leftbutton")]:
        _add_clicks(table, mouse)
    _add_buttons(table)
    for loop in (loop for loop in dict.fromkeys(counters.values()) if f"{loop}.response" in table):
        _add_verdicts(table, loop)
    parts = [heading.rpartition(".") for heading in table]
    components = list(dict.fromkeys(name for name, _, last in parts if name and last in _ANSWERS))
    if counters:
        place = pattern(table[list(counters)]).where(table[list(counters)].notna().any(axis=1))
    else:
        place = pattern(table[[heading for heading in table if "." not in heading]])
    is_unanswered = (
        not table.filter(regex=rf"(^|\.)(correct|{'|'.join(_ANSWERS)})$")[place.notna()].notna().any(axis=None)
    )
    ran = pd.DataFrame(
        {name: _rows_of(name, table, place, is_unanswered=is_unanswered) for name in components}, table.index
    )
    notes: list[Note] = []
    for name in components:
        _settle(name, table, ran[name])
        if f"{name}.numclicks" in table or f"{name}.leftbutton" in table:
            _drop_clock_times(table, name, notes)
    is_practice = pd.Series(False, table.index)
    for heading, loop in counters.items():
        is_practice |= names_practice(pd.Series(loop, table.index).where(table[heading].notna(), ""))
    if components:  # The row of a first trial may also hold the key that ended the practice.
        alone = ran.idxmax(axis=1).where(ran.sum(axis=1) == 1, "")
        is_practice |= names_practice(alone)
    is_trial = ran.any(axis=1) if components else None
    if is_trial is not None and (own := table.filter(["rt", "response", "correct"])).columns.size:
        is_trial |= own.notna().any(axis=1)  # A code component may take the responses.
    return Unpacked(
        path.name, [], notes=notes, trials=Trials(table, is_trial, is_practice, own_unit(table, r".+\.rt", "s"))
    )


PSYCHOPY = Reader(LOG_ENDINGS, unpack_psychopy, recognises=lambda path: bool(_own_heading(path)), lists_trials=True)
