"""What the columns of an events table say of each response, however the lab's program wrote them."""

import re
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...core.tables import numbers
from ...protocols.settings.trials.responses import NO_RESPONSE
from ..reading.headings import named_column, unit_in, usual_columns
from ..reading.labels import label_text
from ..reading.recording import LOG_UNIT
from ..reading.time_units import PER_SECOND, RESPONSE_TIME_S, in_seconds, unit_by_size
from .settings import Behaviour

ROLES = ("response_time", "response", "expected", "correct", "rating")
LONGEST_S = 150.0
"""No median response time is longer."""
_NO_PRESS = ["none", "null", "undefined", "[]", "timeout", "time out", "time_out", "time-out", "timed out", "too slow"]
_NO_PRESS += ["no response", "no_response", "noresponse", "no_resp", "noresp"]
_MAY_BE_NO_PRESS = ["nan", "na", "miss", "missed", "nr"]
_NOTHING = [*_NO_PRESS, "nan", "na", "-", "."]
"""What an empty cell may say. Beside a response time, a response of "-" or "." is a key."""
_VERDICTS = dict.fromkeys(
    ["1", "true", "yes", "y", "correct", "right", "hit", "correct rejection", "cr"], 1.0
) | dict.fromkeys(
    [
        "0",
        "false",
        "no",
        "n",
        "incorrect",
        "wrong",
        "error",
        "miss",
        "missed",
        "false alarm",
        "fa",
        "timeout",
        "no response",
    ],
    0.0,
)


def _texts(column: pd.Series) -> pd.Series:
    return column.astype(object).map(label_text, na_action="ignore").astype("str")


def _numbers(events: pd.DataFrame, column: str, file: str) -> pd.Series:
    if pd.api.types.is_numeric_dtype(events[column]):
        return events[column].astype(float)
    texts = _texts(events[column])
    table = texts.mask(texts.str.casefold().isin(_NOTHING)).to_frame(column).set_axis(lines_of(events))
    return numbers(table, column, Path(file)).set_axis(events.index)


def lines_of(events: pd.DataFrame) -> pd.Index:
    """The line of the table in which each event stands."""
    return pd.Index(events["line"]) if "line" in events else events.index + 2


def _verdicts(events: pd.DataFrame, column: str, file: str) -> pd.Series:
    written = _texts(events[column])
    texts = written.str.casefold().str.replace("_", " ").str.replace(r"^([01])[.,]0*$", r"\1", regex=True)
    unknown = (texts.notna() & ~texts.isin([*_VERDICTS, *_NOTHING])).to_numpy()
    if unknown.any():
        raise InputError(
            f'{file}:{lines_of(events)[unknown][0]}: {column} is "{written[unknown].iloc[0]}". Write 1 or 0 there; or '
            "if that column holds the right answer, name it in the recipe under behaviour.columns.expected."
        )
    return texts.map(_VERDICTS).astype(float)


def _require_verdicts(events: pd.DataFrame, columns: dict[str, str], file: str) -> None:
    """Where the keys are y and n, a column "correct" of y and n may hold the right answers."""
    words, keys = (set(_texts(events[columns[role]]).str.casefold().dropna()) for role in ("correct", "response"))
    if words in ({"y", "n"}, {"yes", "no"}) and words <= keys:
        raise InputError(
            f"{file}: {columns['correct']} holds {' and '.join(sorted(words))}, as the responses do. If those are the "
            f"right answers, write in a recipe: behaviour: {{columns: {{expected: {columns['correct']}}}}}. If they "
            f"are verdicts, write: behaviour: {{columns: {{correct: {columns['correct']}}}}}"
        )


def _screen(heading: str) -> tuple[str, str]:
    """The name of the screen that a column belongs to, as it stands before or after the heading's usual word."""
    if "." in heading:
        return heading[: heading.rindex(".") + 1], ""
    found = re.fullmatch(r"(?:response_time|response|correct|rt)(_.+)", heading)
    return "", found[1] if found and not any(usual_columns(role, [heading]) for role in ROLES) else ""


def _of_screen(role: str, screen: tuple[str, str], events: pd.DataFrame) -> list[str]:
    before, after = screen
    own = [
        name for name in events if name.startswith(before) and name.endswith(after) and "." not in name[len(before) :]
    ]
    return [name for name in own if usual_columns(role, [name.removesuffix(after)])]


def _says_something(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.notna() & ~cells.isin([NO_RESPONSE])


def _likeliest(events: pd.DataFrame, role: str, headings: list[str], file: str) -> str:
    """Of the columns of several screens, that of the trials. Instructions take few keys, and feedback judges none."""
    counts, is_judged, ran = pd.Series(0, headings), pd.Series(False, headings), pd.DataFrame(index=events.index)
    for name in headings:
        own = {each: _of_screen(each, _screen(name), events) if "." in name else [] for each in ROLES}
        of_verdicts = own["correct"] + own["expected"]
        counts[name] = _says_something(events[list({name, *of_verdicts})]).any(axis=1).sum()
        is_judged[name] = events[of_verdicts].notna().any(axis=None)
        ran[name] = events[list({name, *own["response"]})].notna().any(axis=1)
    filled = events[headings].dropna(axis=1, how="all").T.drop_duplicates().index
    counts, is_judged = counts[filled], is_judged[filled]
    is_usual = (counts > counts.max() / 2) | (counts == counts.max())
    is_rival = is_usual & is_judged if (is_usual & is_judged).any() else is_usual
    rivals = list(counts.index[is_rival | (is_judged & (counts > max(2, counts.max() / 10)))])
    if not is_judged[rivals].any():  # Somebody who hardly pressed may have ended more instructions than trials.
        is_few, rows = counts.max() <= 2, ran[rivals].any(axis=1)
        wider = [name for name in ran if ran[name].sum() > 2 * rows.sum() and (is_few or not ran[name][rows].any())]
        rivals = wider + rivals * (not (wider and is_few))
    if len(rivals) > 1:
        raise InputError(
            f"{file} has several columns that could be the {role.replace('_', ' ')}: {', '.join(rivals)}. "
            f"Name one in a recipe, like: behaviour: {{columns: {{{role}: {rivals[0]}}}}}"
        )
    return str(rivals[0])


def _named_columns(events: pd.DataFrame, settings: Behaviour, file: str) -> dict[str, str]:
    """The columns that the recipe names, by their role."""
    written = {role: getattr(settings.columns, role) for role in ROLES}
    named = {role: named_column(name, role, events, file) for role, name in written.items() if name}
    dotted = {name: ".".join(name.rsplit("_", 1)) for name in named.values()}  # E-Prime's reader adds Probe.RT.
    return {role: dotted[name] if dotted[name] in events else name for role, name in named.items()}


def find_columns(events: pd.DataFrame, settings: Behaviour, file: str) -> dict[str, str]:
    """The column of each of `ROLES` that has one: as the recipe says, or by our own name, or by a usual one."""
    found = _named_columns(events, settings, file)
    for role in (role for role in ROLES if role not in found):
        usual = [name for name in usual_columns(role, events) if name not in found.values()]
        if screen := next(filter(any, map(_screen, found.values())), None):
            own = [name for name in _of_screen(role, screen, events) if name not in found.values()]
            usual = own or [name for name in usual if "." not in name]
        filled = [name for name in usual if events[name].notna().any()]
        if role in filled or (role in usual and not filled):
            found[role] = role
        elif filled:
            found[role] = _likeliest(events, role, usual, file)
    return found


def response_times_s(times: pd.Series, column: str, unit: str, file: str, notes: list[Note]) -> pd.Series:
    """The response times of a `column` in seconds: by the `unit` that is known, by the heading, or by their size."""
    unit = unit_in(column) if unit == "auto" else unit
    if not unit and times.notna().any():
        try:
            advice = "Say under behaviour.unit whether that is s or ms."
            unit = unit_by_size(times.median(), RESPONSE_TIME_S, column, advice, notes)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
    return in_seconds(times, unit)


def _read(events: pd.DataFrame, columns: dict[str, str], file: str) -> pd.DataFrame:
    """Read the column of each role. `correct` becomes 1 or 0.

    `is_trial` is false in the rows in which only another screen took a response than the one whose columns are read.
    """
    own = [name for role, name in columns.items() if any(_screen(name)) and role != "expected"]
    others = [name for role in ("response_time", "response") for name in usual_columns(role, events) if name not in own]
    is_trial = events[own].notna().any(axis=1) | events[[name for name in others if "." in name]].isna().all(axis=1)
    told = pd.DataFrame({"is_trial": is_trial | (not own)}, events.index)
    readers = {"correct": _verdicts, "response_time": _numbers, "rating": _numbers}
    for role, column in columns.items():
        told[role] = readers[role](events, column, file) if role in readers else _texts(events[column])
    return told


def own_responses(events: pd.DataFrame, settings: Behaviour, file: str) -> pd.DataFrame:
    """Read the responses in Flashbook's own event table. Nothing is guessed, as a list may have any columns."""
    named = _named_columns(events, settings, file)
    usual = {role: role for role in ROLES if role in events and role not in named.values()}
    told = _read(events, usual | named, file)
    return told.assign(is_trial=told["is_trial"] & events["response"].notna())


def _is_deadline(rows: pd.Series, times: pd.Series, *, is_likely: bool) -> pd.Series:
    """The `rows`, if their times are a deadline: all alike and hardly below any other, or `is_likely` and above all."""
    own, others = times[rows & (times > 0)], times[~rows & (times > 0)]
    is_enough = is_likely or len(own) > 1
    is_steady = is_enough and own.min() > max(0.98 * own.max(), 0.98 * others.max(), others.median())
    return rows & bool(others.count() and (is_steady or (is_likely and own.min() > others.max())))


def _is_no_press(told: pd.DataFrame, given: pd.Series) -> pd.Series:
    """Which rows say that nothing was pressed: in words, by a code such as -1, or by no key beside the deadline."""
    times, expected = (
        told.get(role, pd.Series(index=told.index, dtype=float)) for role in ("response_time", "expected")
    )
    is_timed, is_said = times > 0, given.isin(_NO_PRESS)
    codes = pd.to_numeric(given, errors="coerce")
    if "response_time" in told:
        is_code = (codes <= 0) & ~given.isin(given[is_timed])
    else:
        is_code = codes.eq(-1) & expected.notna() & ~given.isin(expected)
    times, is_no_answer = times.mask(is_said), ~given.isin(expected.astype("str").str.casefold().dropna())
    is_blank = given.isna() | (given.isin(_MAY_BE_NO_PRESS) & is_no_answer)
    is_late = _is_deadline(is_blank, times, is_likely=True)
    if codes.min() == -1 and not (codes.abs() <= 1)[~is_blank & ~is_said].all():  # -1 may also be a side, or a rating.
        is_late |= _is_deadline(codes.eq(-1), times, is_likely=True)
    if "correct" in told and told["correct"][codes.eq(0)].eq(0).all():
        is_late |= _is_deadline(codes.eq(0) & is_no_answer, times, is_likely=False)
    return is_said | is_code | is_late | (given.isin([*_NOTHING, *_MAY_BE_NO_PRESS]) & ~is_timed)


def _require_keys(events: pd.DataFrame, told: pd.DataFrame, is_no_press: pd.Series, file: str) -> None:
    """An empty key with a time that is no clear deadline may be a miss, or a wrong key that was not written."""
    is_timed = (told["response_time"] > 0) & told["correct"].notna() & ~is_no_press
    is_blank = is_timed & told["response"].isna()
    if is_blank.any() and (is_timed & ~is_blank).any() and told["correct"][is_blank].eq(0).all():
        raise InputError(
            f"{file}:{lines_of(events)[is_blank][0]}: this trial has a time and no key, so it is a miss with its "
            'deadline, or an error. In each such row, write "none" as the response for a miss, or else the key.'
        )


def _right_answers(told: pd.DataFrame, is_no_press: pd.Series) -> pd.Series:
    """The right answers, with "none" wherever the table means that no key is right."""
    expected, given = told["expected"], told.get("response", pd.Series(index=told.index, dtype="str"))
    is_nothing = expected.str.casefold().isin(_NOTHING) | expected.isin(given[is_no_press].dropna())
    is_withheld = is_nothing & ~expected.isin(given[~is_no_press].dropna())
    if "correct" in told and (is_blank := expected.isna() & told["correct"].notna()).any() and expected.count():
        # An empty cell means no key if it is judged right exactly where no key was pressed.
        is_unanswered = is_no_press | (given.isna() & told.get("response_time", given).isna())
        is_withheld |= is_blank & (is_unanswered == (told["correct"] == 1))[is_blank].all()
    return expected.mask(is_withheld, NO_RESPONSE)


def _known_unit(events: pd.DataFrame, column: str, times: pd.Series, settings: Behaviour, file: str) -> str:
    """The recipe's unit; or that of the log's program, unless the heading or the size shows that it was converted."""
    unit = next(iter(events[LOG_UNIT].dropna()), "") if LOG_UNIT in events else ""
    is_own = usual_columns("response_time", [column]) or column.startswith("response_time")
    if settings.unit != "auto" or unit_in(column) or not (unit and is_own and times.count()):
        return settings.unit
    median, least_ms = times.median(), RESPONSE_TIME_S[0] * PER_SECOND["ms"]
    if unit == "s" and least_ms <= median <= LONGEST_S:
        raise InputError(
            f"{file}: {column} is about {median:g}, which is {median:g} s as its program writes it, or {median:g} ms "
            "if it was converted. Write in a recipe: behaviour: {unit: s} or behaviour: {unit: ms}"
        )
    return unit if (unit == "s") == (median < least_ms) else "auto"


def guessed_responses(events: pd.DataFrame, settings: Behaviour, file: str, notes: list[Note]) -> pd.DataFrame:
    """Read the responses in another lab's table, with times in seconds. Notes tell what had to be guessed."""
    columns = find_columns(events, settings, file)
    told = _read(events, columns, file)
    is_no_press = pd.Series(False, told.index)
    if "response" in told:
        is_no_press = _is_no_press(told, told["response"].str.casefold())
    elif "correct" in told:  # A verdict such as "timeout" tells of the key too.
        words = _texts(events[columns["correct"]]).str.casefold()
        is_no_press = _is_no_press(told, words.where(words.isin(["timeout", "no response", "miss", "missed"]), "key"))
    if "correct" in told and "response" in told and "expected" not in told and not settings.columns.correct:
        _require_verdicts(events, columns, file)
    if {"response", "response_time", "correct"} <= set(told):
        _require_keys(events, told, is_no_press, file)
    if "expected" in told:
        told["expected"] = _right_answers(told, is_no_press)
    if "response" in told:
        told["response"] = told["response"].mask(is_no_press, NO_RESPONSE)
    if "response_time" in told:
        written, column = told["response_time"], columns["response_time"]
        times = written.where((written > 0) & ~is_no_press)
        if count := written.count() - times.count():
            text = f"{count:,} values of {column} are no reaction times, as they are 0 or less or no key was pressed."
            notes.append(Note("events", "info", "", text))
        told["response_time"] = response_times_s(
            times, column, _known_unit(events, column, times, settings, file), file, notes
        )
    if count := int((~told["is_trial"]).sum()):
        notes.append(
            Note("events", "info", "", f"{count:,} rows have only the key of another screen, and are left out.")
        )
    unnamed = {role: name for role, name in columns.items() if name != role and not getattr(settings.columns, role)}
    if guessed := ", ".join(f"{role.replace('_', ' ')} {name}" for role, name in unnamed.items()):
        notes.append(Note("events", "info", "", f"its columns are: {guessed}. See behaviour.columns."))
    return told
