"""From a recording's events to a row for each trial: its response, its reaction time and its outcome."""

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.review.screens.doubts import events_spelled_twice
from ...protocols.settings.events import FLASH_EVENTS
from ...protocols.settings.trials.responses import NO_RESPONSE
from ...records.events.event_table import KEYS_LOST, has_own_events
from ..findings.participant import Part
from ..findings.prepared import Prepared
from ..preprocessing.events import EventFinder, lags_s
from ..preprocessing.marks import MARKED_BAD, marked_events
from ..preprocessing.stimuli import Stimuli
from ..reading.labels import listing
from ..reading.recording import NO_TRIAL
from .columns import ROLES, guessed_responses, lines_of, own_responses, response_times_s
from .settings import Behaviour
from .verdicts import between_trials, is_right_answer, require_no_training, require_same_spelling, rows_without_verdict

CORRECT, ERROR, MISS, ANSWERED = "correct", "error", "miss", "answered"
"""A trial's outcome. One that is merely answered has no right response."""
TOO_SOON, TOO_LATE = "too soon", "too late"
NO_KEYBOARD = "no keyboard"
NO_VERDICT, OTHER_SCREEN = "no verdict", "another screen"
"""Why a row of another lab's table is not scored."""
A_RESTART_S = 0.1
"""A press that follows a stimulus in the table, and has an onset this much sooner, is of the next block."""
MOST_UNNAMED = 24
"""Of more kinds of stimulus than this, the recipe must say which are scored."""
_OF_A_RESPONSE = ["response_time", "response", "correct", "rating"]


def _presses(finder: EventFinder, settings: Behaviour, told: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are responses, and which are stimuli that could be scored."""
    named = settings.responses + settings.correct
    if "response" not in told:
        named = named + [name for name in settings.expected.values() if name != NO_RESPONSE]
    presses = finder.any_of(named) | (finder.table["is_response"].to_numpy(bool) & (not settings.responses))
    return presses, ~presses & told["is_trial"].to_numpy(bool)


def _by_name(table: pd.DataFrame, told: pd.DataFrame, stimuli: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each kind of stimulus that was ever answered, or of every kind if no row tells a response."""
    answered = stimuli & told.filter(_OF_A_RESPONSE).notna().any(axis=1).to_numpy()
    names = sorted(set(table["name"][answered if answered.any() else stimuli]))
    return {name: (table["name"] == name).to_numpy() & stimuli for name in names}


def _likely_events(
    prepared: Prepared, shown: Stimuli, told: pd.DataFrame, presses: np.ndarray, stimuli: np.ndarray
) -> dict[str, np.ndarray]:
    """The rows of each event that is scored in another lab's file, if `behaviour.events` names none."""
    finder, table, defined = shown.finder, prepared.events, prepared.recipe.events
    helpers = [name for event in defined.values() for name in event.neighbours]
    names = [name for name in defined if name not in helpers] or list(prepared.recipe.section(Behaviour).expected)
    names = names or [name for name in FLASH_EVENTS if (table["flash"] == name).any()]
    found = {name: finder.find(name) & stimuli for name in names}
    if any(not (finder.find(name) & presses).any() for name in names):
        # Hits would all be right. Events that are defined by their response are scored under their markers' names.
        answered = finder.any_of([name for name in names if name in shown.by_response]) & stimuli
        found = {name: rows for name, rows in found.items() if name not in shown.by_response}
        for name in sorted(set(table["name"][answered & ~finder.any_of(list(found))])):
            found[name] = (table["name"] == name).to_numpy() & stimuli
        return {name: rows for name, rows in found.items() if rows.any() or not finder.find(name).any()}
    found = _by_name(table, told, stimuli)
    if found.keys() & FLASH_EVENTS:  # Somebody who never pressed to a non-target has a d′ too.
        found |= {name: rows for name in FLASH_EVENTS if (rows := (table["name"] == name).to_numpy() & stimuli).any()}
        found = dict(sorted(found.items()))
    if len(found) > MOST_UNNAMED:
        raise InputError(
            f"{table['source'].iloc[0]} has {len(found):,} kinds of stimulus. Say in a recipe which are scored, "
            f"under events. They are: {listing(table['name'][stimuli])}."
        )
    if doubt := next(events_spelled_twice(found), None):
        raise InputError(
            f"{table['source'].iloc[0]}: {doubt.partition(' are two')[0]} could be one event or two. If they are one, "
            "spell them alike, or name them together in a recipe under events. If they are two, list all scored "
            f"events in a recipe, like: behaviour: {{events: {list(found)}}}"
        )
    return found


def _first_presses(table: pd.DataFrame, scored: np.ndarray, presses: np.ndarray, settings: Behaviour) -> np.ndarray:
    """For each row, return the row of the first response to it, or -1.

    The next scored event ends the wait. So does any other stimulus of their source, unless the response falls
    within the recipe's window: a mask or a fixation mark may come first.
    """
    onsets, rows = table["onset"].to_numpy(float), np.arange(len(table))

    def next_of(among: np.ndarray) -> np.ndarray:
        return np.append(rows[among], len(table))[np.searchsorted(rows[among], rows, side="right")]

    first = next_of(presses)
    stimuli = table["source"].isin(table["source"][scored]).to_numpy() & ~presses & ~table["is_response"].to_numpy(bool)
    counts = first < next_of(stimuli)
    if settings.window:
        counts |= np.append(onsets, np.inf)[first] - onsets <= settings.window[1]
    # A table's clock may start again, and a press in the next block answers nothing.
    counts &= np.append(onsets, np.inf)[first] > onsets - lags_s(table) - A_RESTART_S
    return np.where(counts & scored & (first < next_of(scored)), first, -1)


def _require_one_reading(
    table: pd.DataFrame, scored: np.ndarray, presses: np.ndarray, first: np.ndarray, settings: Behaviour
) -> None:
    """Refuse a file in which most responses come after a further stimulus, as those could answer either stimulus."""
    any_time = settings.model_copy(update={"window": (0, np.finfo(float).max)})
    direct, later = np.sum(first >= 0), np.sum(_first_presses(table, scored, presses, any_time) >= 0)
    if 2 * direct < later:
        raise InputError(
            f"{table['source'].iloc[0]}: {direct:,} scored events are followed by a response directly, and {later:,} "
            "if other stimuli, such as a mask, may come between. Say until when a response counts, in a recipe, like: "
            "behaviour: {window: 100 ms to 1500 ms}"
        )


def _require_turns(table: pd.DataFrame, scored: np.ndarray, presses: np.ndarray) -> None:
    """Refuse a table in which a second stimulus often comes before the response to the first, and both are answered."""
    onsets, is_press = table["onset"].to_numpy(float)[scored | presses], presses[scored | presses]
    at = np.flatnonzero(~is_press[:-3] & ~is_press[1:-2] & is_press[2:-1] & is_press[3:])
    at = at[np.abs(onsets[at + 1] - onsets[at]) < onsets[at + 3] - onsets[at + 1]]
    if len(at) >= max(3, 0.05 * presses.sum()):
        raise InputError(
            f"{table['source'].iloc[0]}:{lines_of(table)[scored | presses][at[0]]}: two stimuli are followed by two "
            f"responses, here and {len(at) - 1:,} more times, so it is unclear which answers which. If blocks with "
            'clocks of their own were sorted together, add a column "block". Otherwise name one kind of stimulus '
            "under behaviour.events, and its responses under behaviour.responses."
        )


def _from_rows(finder: EventFinder, told: pd.DataFrame, first: np.ndarray, settings: Behaviour) -> pd.DataFrame:
    """Read responses that are rows of their own. A response's row fills in what its stimulus's row lacks."""
    table, has_press = finder.table, first >= 0
    onsets = table["onset"].to_numpy(float)
    found = told.reindex(columns=list(ROLES))
    for role in ("correct", "rating"):
        found[role] = found[role].fillna(pd.Series(found[role].to_numpy(float)[first]).where(has_press))
    found["response_time"] = np.where(has_press, onsets[first] - onsets, np.nan)
    keys = found["response"].astype(object).fillna(table["name"]).to_numpy()
    found["response"] = np.where(has_press, keys[first], NO_RESPONSE)
    if settings.correct:
        found["correct"] = (has_press & finder.any_of(settings.correct)[first]).astype(float)
    return found


def _judged(finder: EventFinder, found: pd.DataFrame, first: np.ndarray, settings: Behaviour) -> pd.DataFrame:
    """Add the column `answered`, and fill in `correct` wherever the right response is known."""
    given = found["response"].astype("str").str.casefold()
    # In a trial that has a right response, a rating is of something else, such as the confidence.
    is_rated = found["rating"].notna() & found["correct"].ne(0) & found["expected"].isna()
    found["answered"] = found["response_time"].notna() | is_rated | (given.fillna(NO_RESPONSE) != NO_RESPONSE)
    given = given.where(found["answered"], NO_RESPONSE)
    expected = found["expected"].astype("str")
    by_key = is_right_answer(found.assign(response=given)).astype(float).where(expected.notna() & given.notna())
    by_key = by_key.mask(expected == NO_RESPONSE, (~found["answered"]).astype(float))
    correct = found["correct"].astype(float).fillna(by_key)
    for event, response in settings.expected.items():
        is_right = (given == response.casefold()).to_numpy() | ((first >= 0) & finder.find(response)[first])
        correct = correct.mask(finder.answered(event), is_right.astype(float))
        expected = expected.mask(finder.answered(event), response)
    return found.assign(correct=correct, expected=expected)


def _outcomes(found: pd.DataFrame, settings: Behaviour, *, tells_misses: bool) -> np.ndarray:
    times = found["response_time"].round(6)
    soonest, latest = np.round(settings.window or (0, np.inf), 6)
    is_miss = ~found["answered"] & (tells_misses | found["correct"].isna())
    return np.select(
        [times < soonest, times > latest, found["correct"] == 1, is_miss, found["correct"] == 0],
        [TOO_SOON, TOO_LATE, CORRECT, MISS, ERROR],
        ANSWERED,
    )


def _is_marked(prepared: Prepared, events: pd.DataFrame, times_s: pd.Series) -> np.ndarray:
    """Which trials touch a bad span before their response. Without a response, the median time of the others counts."""
    usual_s = times_s.median() if times_s.notna().any() else 0
    return marked_events(prepared.recording, events, 0, times_s.fillna(usual_s).clip(lower=0).to_numpy(float))


def _signal(shown: Stimuli, found: pd.DataFrame, events: dict[str, np.ndarray], settings: Behaviour) -> np.ndarray:
    """Which rows are signal trials. A task that is no detection task has none."""
    if circular := [name for name in settings.signal if name in shown.by_response]:
        raise InputError(
            f'behaviour.signal names "{circular[0]}", which is defined by its response, so that d′ would count no '
            "miss. Name an event that has all signal trials, whatever the response."
        )
    if settings.signal or "target" in events:
        return np.any(list(map(shown.finder.answered, settings.signal)) or [events["target"]], axis=0)
    withheld = (found["expected"] == NO_RESPONSE).to_numpy()
    return found["expected"].notna().to_numpy() & ~withheld & withheld.any()


def _trials(
    prepared: Prepared,
    shown: Stimuli,
    told: pd.DataFrame,
    presses: np.ndarray,
    events: dict[str, np.ndarray],
    notes: list[Note],
) -> pd.DataFrame:
    """Score the rows of each of `events`, by the columns `told` or by the rows `presses`."""
    finder, table, settings = shown.finder, prepared.events, prepared.recipe.section(Behaviour)
    scored = np.any([np.zeros(len(table), dtype=bool), *events.values()], axis=0)
    for name in dict.fromkeys([*events, *settings.signal]):
        if not events.get(name, finder.find(name)).any():
            text = f'it has no stimulus "{name}" to score. Its events are: {listing(table["name"])}.'
            notes.append(Note("events", "warning", "", text))
    on_stimuli = told.reindex(columns=["response_time"])["response_time"][scored].notna().any()
    if presses.any() and (settings.responses or settings.correct or not on_stimuli):
        first = _first_presses(table, scored, presses, settings)
        found = _from_rows(finder, told, first, settings)
        if not (prepared.recording.channels or prepared.recording.signals):
            _require_turns(table, scored, presses)
        if not settings.window:
            _require_one_reading(table, scored, presses, first, settings)
    elif told.filter(_OF_A_RESPONSE).columns.size:
        first, found = np.full(len(table), -1), told.reindex(columns=list(ROLES))
        found["response_time"] -= lags_s(table)
    else:
        text = (
            "it has no responses to score. Name their events under behaviour.responses, or their columns under "
            f"behaviour.columns. Its events are: {listing(table['name'])}."
        )
        notes.append(Note("events", "warning", "", text))
        return pd.DataFrame()
    by_keys = scored & found["correct"].isna().to_numpy() & (first < 0)
    found = _judged(finder, found, first, settings)
    if not has_own_events(table):
        require_same_spelling(found[by_keys], prepared.recording.name)
    tells_misses = bool(presses.any()) or "response_time" in told or "response" in told
    is_marked = _is_marked(prepared, table, found["response_time"].astype(float).where(scored))
    trials = table[["condition", "phase"]].assign(
        trial=told.get("trial", np.cumsum(scored)),
        response=found["response"].astype("str"),
        expected=found["expected"],
        outcome=np.where(is_marked, MARKED_BAD, _outcomes(found, settings, tells_misses=tells_misses)),
        rt_ms=(1000 * found["response_time"]).round(5),
        rating=found["rating"].astype(float),
        signal=_signal(shown, found, events, settings),
    )
    listed = prepared.recording.events  # The report counts the events by their use.
    is_new = listed["used_as"].isna() & ~listed["is_response"].astype(bool)
    listed.loc[is_new & listed["onset"].isin(table["onset"][scored]), "used_as"] = "scored event"
    parts = [trials[rows].assign(event=name, order=at) for at, (name, rows) in enumerate(events.items())]
    return pd.concat([trials[:0], *parts]).sort_index(kind="stable").rename_axis("row").reset_index()


def _own_trials(prepared: Prepared, settings: Behaviour, notes: list[Note]) -> pd.DataFrame | None:
    """Score the events that took a response in one of Flashbook's own tables, if there are any."""
    table = prepared.events
    if "response" not in table or table["response"].isna().all():
        return None
    shown = Stimuli(prepared.recording, prepared.recipe, prepared.finder)
    finder = shown.finder
    told = own_responses(table, settings, prepared.recording.name).assign(trial=table["trial"].astype("int64"))
    presses, stimuli = _presses(finder, settings, told)
    events = {name: finder.answered(name) & stimuli for name in settings.events} or _by_name(table, told, stimuli)
    return _trials(prepared, shown, told, presses, events, notes)


def _other_trials(
    prepared: Prepared, settings: Behaviour, notes: list[Note], left_out: dict[int, str]
) -> pd.DataFrame | None:
    """Score another lab's table of trials. Any other file is scored only if the recipe has a `behaviour` section.

    `left_out` is given the reason for each row that is not scored with the others of its event.
    """
    if not (prepared.recording.has_exact_names or "behaviour" in prepared.recipe.model_fields_set):
        return None
    told = guessed_responses(prepared.events, settings, prepared.recording.name, notes)
    shown = Stimuli(prepared.recording, prepared.recipe, prepared.finder)
    presses, stimuli = _presses(shown.finder, settings, told)
    events = {name: shown.finder.answered(name) & stimuli for name in settings.events}
    events = events or _likely_events(prepared, shown, told, presses, stimuli)
    left_out |= dict.fromkeys(np.flatnonzero(~told["is_trial"]).tolist(), OTHER_SCREEN)
    is_between = between_trials(prepared.events, told) & stimuli
    for name, rows in list(events.items()) if (stimuli & ~is_between).any() else []:
        is_asked_for = name in (*settings.events, *settings.expected, *prepared.recipe.events)
        if (rows & is_between).any() and ((rows & ~is_between).any() or not is_asked_for):
            left_out |= dict.fromkeys(np.flatnonzero(rows & is_between).tolist(), NO_TRIAL)
            events[name] = rows & ~is_between
            if not events[name].any():
                del events[name]
    for name, rows in events.items():
        require_no_training(prepared.events, rows, settings)
        if not (presses.any() or settings.expected):
            is_left_out = rows_without_verdict(prepared.events, told, rows, settings, notes)
            events[name] = rows & ~is_left_out
            left_out |= dict.fromkeys(np.flatnonzero(is_left_out).tolist(), NO_VERDICT)
    return _trials(prepared, shown, told, presses, events, notes)


def _with_flashes(part: Part, prepared: Prepared, settings: Behaviour, notes: list[Note]) -> Part:
    """Give a part the key presses to the recording's flashes: as its `detail`, and for trials.csv."""
    recording = prepared.recording
    flashes = recording.flashes.dropna(subset="trial_type")
    if "response_time" in flashes and len(flashes):
        times = flashes["response_time"].astype(float)
        times_s = response_times_s(times.where(times > 0), "response_time", settings.unit, recording.name, notes)
        times_s -= lags_s(flashes)
        reasons = pd.Series(_is_marked(prepared, flashes, times_s), flashes.index).map({True: MARKED_BAD}).astype("str")
        reasons = reasons.mask(flashes.reindex(columns=[KEYS_LOST])[KEYS_LOST].isin([1]), NO_KEYBOARD)
        part.detail = flashes[["condition", "phase", "trial_type"]].assign(rt_ms=1000 * times_s, left_out=reasons)
        if reasons.notna().any() or not recording.is_listed:  # trials.csv has the times of listed flashes anyway.
            single = part.detail[["rt_ms", "left_out"]].round(5)
            part.trials["rt_ms"] = single.set_axis(prepared.finder.row_ids.get_indexer(flashes.index))
    return part


def _require_responses(trials: pd.DataFrame, file: str, notes: list[Note]) -> None:
    """Refuse a table without responses. Where the right responses are known, somebody may well have missed them all."""
    if not len(trials) or ((trials["outcome"] == MISS) & trials["expected"].isna()).all():
        causes = [note for note in notes if note.severity != "info"]
        raise InputError(f"{file}: {causes[0] if causes else 'no trial has a response.'}")


def score_trials(prepared: Prepared) -> Part | None:
    """A row for each scored event of a recording, in order of time. An event with several names has a row for each.

    `row` is the event's place in the event table, and `order` is the place of its name among the scored names.
    """
    recording, settings, notes = prepared.recording, prepared.recipe.section(Behaviour), list[Note]()
    has_samples, left_out = bool(recording.channels or recording.signals), dict[int, str]()
    if not has_samples and not len(prepared.events) and not has_own_events(prepared.events):
        raise InputError(
            f"{recording.name} has only practice, or rows that are no trials. To score its practice, write in a "
            "recipe: behaviour: {columns: {practice: none}}"
        )
    try:
        if has_own_events(prepared.events):
            trials = _own_trials(prepared, settings, notes)
        else:
            trials = _other_trials(prepared, settings, notes, left_out)
        part = _with_flashes(Part(prepared.events[:0] if trials is None else trials), prepared, settings, notes)
    except InputError as error:
        if not has_samples:
            raise
        # The other analysers keep this recording.
        recording.notes.append(Note("events", "error", recording.name, f"Responses are not scored. {error}"))
        return None
    if trials is not None and not has_samples:
        _require_responses(trials, recording.name, notes)
    recording.notes += [note.about(recording.name) for note in notes]
    if left_out:
        part.trials["behaviour"] = pd.Series(left_out, dtype="str").to_frame("left_out")
    return part if len(part.events) or part.detail is not None else None
