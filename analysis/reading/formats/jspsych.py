"""The data of jsPsych as CSV or JSON: a row for every screen, whose `trial_type` is the name of a plugin.

Checked against the source of jsPsych 6.3 with its plugins, and of jsPsych 8.3. That versions before 6.3 write key codes
under key_press is from a course's printed logs, and the -1 of still older versions is from jsPsych's issue 87.
"""

import json
import re
from pathlib import Path

import pandas as pd

from ....core.errors import InputError
from ....core.packed import plain_path
from ....core.tables import MAX_TABLE_MB, column_name
from ....core.text import decode_results, read_bytes
from ....protocols.settings.trials.responses import NO_RESPONSE
from ..headings import usual_columns
from ..unpacked import Reader, Trials, Unpacked
from .logs import LOG_ENDINGS, column, first_rows, names_practice, own_unit, pattern, read_log
from .opening import opening_text, text_endings

_NULL = ["null", "undefined"]
_NO_TRIAL = (
    "instructions|text$|survey|preload|fullscreen|call-function|browser-check|external-html|html$|resize|pavlovia|pipe"
    "|virtual-chinrest|webgazer|initialize-|mirror-camera"
)
_LABELS = ("task", "test_part", "trial_part", "trial_id")
"""The columns in which, after jsPsych's tutorials, an experiment says what each screen is."""
_GOES_ON = (
    r"(?is)\b(?:press|click|hit)\b.*\b(?:any key|to (?:begin|continue|start|proceed|finish)|when you are ready)"
    r"|\b(?:welcome|thank you|thanks)\b(?:[.!,]? +\w+){2}"
)
_BETWEEN = r"(?i)(?:\+|(?:in)?correct|wrong|error|too(?:slow|late|fast))?[.!]*"
"""What a fixation mark, an empty screen or feedback shows, without its spaces."""
_KEYS = {13: "enter", 32: "space", 37: "arrowleft", 38: "arrowup", 39: "arrowright", 40: "arrowdown"}
_KEYS |= {code: chr(code).lower() for code in (*range(48, 58), *range(65, 91))}
FEWEST_OF_A_KIND = 5


def _is_json(path: Path) -> bool:
    return plain_path(path).suffix.lower() != ".xlsx" and opening_text(path).lstrip().startswith(("[", "{"))


def _is_log(path: Path) -> bool:
    if _is_json(path):
        return all(f'"{key}"' in opening_text(path) for key in ("trial_type", "trial_index"))
    rows = [] if plain_path(path).suffix.lower() == ".json" else first_rows(path)
    cells = {column_name(cell) for row in rows for cell in row}
    has_plugin = any(re.fullmatch(r"\w+-(keyboard|button|slider)-response", cell) for row in rows for cell in row)
    return "trial_type" in cells and (has_plugin or {"trial_index", "time_elapsed"} <= cells)


def _json_rows(path: Path) -> pd.DataFrame:
    """The records as jsPsych would write them into a CSV file. They are numbered from 1, in place of lines."""
    try:
        records = json.loads(decode_results(read_bytes(path, MAX_TABLE_MB), str(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: this is not one whole list of jsPsych's records.") from error
    if isinstance(records, dict):  # JSON.stringify(jsPsych.data.get()) wraps the list.
        records = records.get("trials")
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{path} is no list of jsPsych's records. Save what jsPsych.data.get().json() returns.")
    texts = [
        {column_name(key): one.strip() if isinstance(one, str) else json.dumps(one) for key, one in record.items()}
        for record in records
    ]
    table = pd.DataFrame(texts, range(1, len(texts) + 1), dtype="str")
    return table.mask(table == "")


def _settle(table: pd.DataFrame, expected: str) -> None:
    """Give every version's response the heading `response`. The space bar is written as a blank, which is lost."""
    for heading in table.columns.intersection(["rt", "key_press", "button_pressed"]):  # As pandas saves them again.
        table[heading] = table[heading].str.removesuffix(".0")
    if expected and "key_press" in table:  # The names of the arrow keys before version 6.3.
        table[expected] = table[expected].str.replace(r"^(left|right|up|down)arrow$", r"arrow\1", regex=True)
    times = column(table, "rt").mask(lambda cells: cells.isin([*_NULL, "-1"]))
    codes, right = column(table, "key_press"), column(table, expected).mask(lambda cells: cells.isin(_NULL))
    if not (right.count() and right.dropna().str.fullmatch(r"\d{2,3}").all()):  # Else both columns have key codes.
        codes = codes.replace({str(code): name for code, name in _KEYS.items()})
    given = column(table, "response").fillna(codes).fillna(column(table, "button_pressed"))
    is_key = column(table, "trial_type").str.contains("keyboard")
    given = given.mask(is_key & given.isna() & times.notna(), "space")
    is_miss = (given.isna() | given.isin([*_NULL, "-1"])) & times.isna() & column(table, "rt").notna()
    if table.columns.isin(["response", "key_press", "button_pressed"]).any():
        table["response"] = given.mask(is_miss | given.isin(_NULL), NO_RESPONSE)
    if "rt" in table:
        table["rt"] = times
    is_slider = column(table, "trial_type").str.contains("slider")
    if is_slider.any() and "rating" not in table:
        table["rating"] = given.where(is_slider & ~given.isin(_NULL))


def _is_trial(table: pd.DataFrame, label: pd.Series, is_judged: pd.Series, has_expected: bool) -> pd.Series:
    """Which screens are trials. A screen that takes no key has the same null as a trial that was missed."""
    plugin, shown = column(table, "trial_type").fillna(""), column(table, "stimulus")
    is_answered = column(table, "rt").notna() | column(table, "response").fillna(NO_RESPONSE).ne(NO_RESPONSE)
    words = shown.mask(shown.isna() & plugin.str.match("html-") & ("stimulus" in table), "")
    words = words.str.replace(r"<(?!img)[^>]*>|\s|&nbsp;", "", regex=True)
    # Such a screen may catch a stray key, or it may be where the response is given.
    share = is_answered.groupby(words.fillna("?") + label.fillna("")).transform("mean")
    is_idle = (share < 0.25) | (~is_answered & (share <= 0.6))
    is_fixation = is_idle & (words.str.fullmatch(_BETWEEN) | label.str.contains("(?i)(?<![a-z])fix(?:ation|cross|_|$)"))
    goes_on = shown.str.contains(_GOES_ON)
    could_be = ~plugin.str.match(_NO_TRIAL) & ~is_fixation & ~(goes_on & (goes_on.sum() < is_answered.sum() / 2))
    own = table.drop(columns=["rt", "response", "key_press", "correct", "rating", "stimulus"], errors="ignore")
    kind = plugin + label.fillna("") + pattern(own)
    answers = (is_answered & could_be).groupby(plugin + label.fillna("")).transform("sum")
    if not is_judged.any():
        # Where most answered screens have a name, the others are instructions. A no-go trial may never be answered.
        is_named = label.notna() | (label[is_answered & could_be].notna().mean() <= 0.5)
        fewest = min(FEWEST_OF_A_KIND, answers.max() / FEWEST_OF_A_KIND) * label.isna()  # A consent is given once.
        return could_be & is_named & ((answers > fewest) | label.str.contains("(?i)no.?go|stop|catch"))
    is_alike = kind.isin(kind[is_judged])
    # A miss may lack its verdict. The scoring refuses such rows if they could also be screens between the trials.
    may_be_miss = is_alike & ~is_answered & (not has_expected and is_answered[is_judged].all())
    is_other_task = (label.notna() & ~label.isin(label[is_judged])) | plugin.str.contains("slider")
    return is_judged | (could_be & (may_be_miss | (is_other_task & (answers >= FEWEST_OF_A_KIND))))


def unpack_jspsych(path: Path) -> Unpacked:
    """The trials are the screens with a verdict or a right answer, and the other kinds of screen that were answered."""
    table = _json_rows(path) if _is_json(path) else read_log(path, "trial_type")
    expected = next(iter(usual_columns("expected", table)), "")
    verdicts = column(table, *(["correct"] if "correct" in table else usual_columns("correct", table))).mask(
        lambda cells: cells.isin(_NULL)
    )
    rights = column(table, expected)
    is_judged = verdicts.notna() | (rights.notna() & ~(rights.isin(_NULL) & verdicts.notna().any()))
    _settle(table, expected)
    if expected and (rights.isna() & verdicts.str.casefold().eq("true") & column(table, "response").eq("space")).any():
        table[expected] = rights.mask(is_judged & rights.isna(), "space")
    label = column(table, *_LABELS)
    is_trial = _is_trial(table, label, is_judged, bool(expected))
    is_practice = names_practice(label.where(is_trial))
    for heading in table.columns.intersection(["exp_stage", "trial_phase"]):
        is_practice |= names_practice(table[heading])
    people = column(table, "prolific_pid", "run_id")
    if people.notna().any() and not usual_columns("participant", table):
        table["participant"] = people
    plugins = column(table, "trial_type")
    names = label.fillna(plugins if plugins[is_trial & ~is_practice].nunique() > 1 else plugins.mask(is_trial, "trial"))
    return Unpacked(path.name, [], trials=Trials(table, is_trial, is_practice, own_unit(table, "rt", "ms"), names))


JSPSYCH = Reader((*LOG_ENDINGS, *text_endings(".json")), unpack_jspsych, recognises=_is_log, lists_trials=True)
