"""Which task and phase the events of each recording belong to. This is settled before any recording is analysed."""

import contextlib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.errors import InputError
from ...core.tables import column_name
from ...core.wording import first_few
from ...protocols.loading.frozen import PROTOCOL_FILE, frozen_within
from ...protocols.loading.parsing import load_protocol
from ...protocols.planning.contrasts import conditions_under
from ...protocols.planning.declared import StudyDesign
from ...protocols.planning.phases import SPELLING, phase_names, standing_phases
from ...protocols.planning.plan import block_phases
from ...protocols.planning.protocol import NO_FACTORS, Protocol
from ...protocols.planning.task_events import vocabulary
from ...protocols.screens.values import likeness, value_key
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.events import OF_A_RESPONSE, Vocabulary
from ..findings.participant import ANY_PHASE, Stages
from ..reading.datasets import Dataset
from ..reading.events.rows import read_rows
from ..reading.events.tables import is_lone_table
from ..reading.headings import NAMING_COLUMNS
from ..reading.options import ReadOptions
from ..reading.recording import NO_TRIAL, PRACTICE
from ..reading.sidecars import sidecar
from ..reading.sources import Source

MOST_PHASES = 20
NO_PHASE = "no phase"
Fields = dict[str, dict[str, Any]]
"""By participant, the fields of their `Job` that the design gives."""


def _trials_of(protocol: Protocol, at: int) -> list[Any]:
    """What a phase shows and asks, whatever its number of trials is."""
    lists = protocol.trial_lists[at].values()
    return [
        (each.row.columns, [(one.screen, one.answers) for one in each.screens]) for own in lists for each in own.trials
    ]


def _tasks_now(as_run: Protocol, protocol: Protocol) -> dict[str, str]:
    """For each task of the version `as_run`, its name under the `protocol` in force. Two tasks never get one name."""
    then, now = (
        {name: names.index(name) for name in names if name.startswith("task")}
        for names in map(phase_names, (as_run, protocol))
    )
    if len(then) < 2 and len(now) < 2:
        return {}
    found: dict[str, str] = {}
    for name, at in then.items() if as_run is not protocol else ():
        same = (other for other, place in now.items() if _trials_of(as_run, at) == _trials_of(protocol, place))
        if free := [other for other in same if other not in found.values()]:
            found[name] = name if name in free else free[0]
    # A task that an amendment has changed keeps its place, unless tasks were added or dropped too.
    for name in (name for name in then if name not in found):
        found[name] = name if set(then) == set(now) and name not in found.values() else f"earlier {name}"
    return {name: "" if other == "task" else other for name, other in found.items()}


def _as_run(as_run: Protocol, protocol: Protocol, label: str, session: str) -> Stages:
    """The stages of one session, from the plan of the version that it ran."""
    kinds = [phase.kind for phase in as_run.study.phases]
    is_spelling_alike = "task" not in kinds and kinds == [phase.kind for phase in protocol.study.phases]
    names, tasks = phase_names(protocol if is_spelling_alike else as_run), _tasks_now(as_run, protocol)
    online = [kind for kind in kinds if kind in SPELLING[1:]]
    if names == kinds and len(online) == len(set(online)):
        return Stages(tasks=tasks)
    number = label.rpartition("-")[2]
    sessions = block_phases(as_run, max(int(number), 1) if number.isdecimal() else 1)
    of_blocks = sessions[min(int(session), len(sessions)) - 1 if session.isdecimal() else 0]
    numbers = {block: at + 1 for block, at in enumerate(of_blocks, 1)}
    return Stages(numbers, {block: names[number - 1] for block, number in numbers.items()}, tasks)


def _named_otherwise(as_run: Protocol, protocol: Protocol) -> dict[str, list[str]] | None:
    """The compared factors of the version `as_run`, if an amendment has changed their order, or which are compared."""
    then, now = as_run.study, protocol.study
    if list(then.compared) == list(now.compared) or {*then.compared, *now.compared} - {*then.factors}.intersection(
        now.factors
    ):
        return None
    return {name: list(factor.levels) for name, factor in then.compared.items()}


def from_protocol(dataset: Dataset, protocol: Protocol, recipe: Analysis, design: StudyDesign) -> Fields:
    """What a protocol declares of each participant's recordings."""
    names, sessions = phase_names(protocol), {one.session for each in dataset.participants for one in each.sources}
    standing = [
        phase for name, phase in zip(names, protocol.study.phases, strict=True) if name in design.phases.values()
    ]
    # A session of copy spelling may be analysed by itself, without the session that has the calibration.
    is_given = any(not one.isdecimal() or phase.is_in(int(one)) for one in sessions for phase in standing)
    shared = {
        "phases": design.phases if is_given and protocol.activity.HAS_TARGETS else {},
        "vocabulary": vocabulary(replace(protocol, study=protocol.study.model_copy(update={"analysis": recipe}))),
    }

    def stages(label: str, source: Source) -> Stages:
        as_run = dataset.history.ran(source.visit)
        as_run = as_run if as_run and as_run != protocol else protocol
        own = _as_run(as_run, protocol, label, source.session)
        return replace(own, factors=list(as_run.study.factors), compared=_named_otherwise(as_run, protocol))

    return {
        person.label: shared | {"stages": [stages(person.label, source) for source in person.sources]}
        for person in dataset.participants
    }


class _Names(NamedTuple):
    """What one table of events calls things, whatever anybody answered."""

    cells: set[tuple[str, str]] = set()  # noqa: RUF012
    """Each phase with each of its conditions. Either is empty where a row names none."""
    events: set[str] = set()  # noqa: RUF012
    values: dict[str, set[str]] = {}  # noqa: RUF012


def _names_in(path: Path, recipe: Analysis, options: ReadOptions) -> _Names:
    try:
        table = read_rows(path, options.columns)[0]
    except (InputError, OSError):
        return _Names()  # Its reader will say what is wrong.
    told = {role: column_name(name) for role, name in options.columns or () if name}
    headings = ["phase", told.get("condition", "condition")]
    cells = pd.DataFrame(
        {at: table.get(name, pd.Series(index=table.index, dtype="str")) for at, name in enumerate(headings)}
    )
    cells = cells.fillna("")[~cells[0].str.casefold().isin([PRACTICE, NO_TRIAL])]
    naming = table.columns.intersection([told["event"]] if "event" in told else NAMING_COLUMNS)
    used = {column_name(name) for event in recipe.events.values() for name in event.where}.difference(OF_A_RESPONSE)
    values = {column: set(table[column].dropna()) for column in used.intersection(table.columns)}
    return _Names(
        set(cells.drop_duplicates().itertuples(index=False, name=None)),
        {name for column in naming for name in table[column].dropna().unique()},
        {column: own for column, own in values.items() if len({*map(likeness, own)}) < len({*map(value_key, own)})},
    )


def _task_name(phase: str) -> str:
    return f"phase {phase}" if isinstance(likeness(phase), float) else phase or NO_PHASE


def _own_session(source: Source, label: str) -> Stages | None:
    """The stages of a file that was picked out of one of Flashbook's sessions, whose tables call each task "task"."""
    path = source.path.parent / PROTOCOL_FILE
    with contextlib.suppress(InputError):
        if path.is_file() and frozen_within(path):
            protocol = load_protocol(path)
            return _as_run(protocol, protocol, label, source.session) if protocol.event_codes else None
    return None


def from_files(dataset: Dataset, recipe: Analysis, options: ReadOptions) -> Fields:
    """What the tables of events of all participants together declare, in whichever order they come."""
    read = cache(lambda path: _names_in(path, recipe, options) if path else _Names())

    def names(source: Source) -> _Names:
        with contextlib.suppress(OSError):
            is_lone = is_lone_table(source.path, options.columns)
            return read(source.path if is_lone else options.events or sidecar(source.path, "events"))
        return _Names()

    tables = {source: names(source) for person in dataset.participants for source in person.sources}
    conditions: dict[str, set[str]] = {}
    tasks_with: dict[str, set[str]] = {}
    values: dict[str, set[str]] = {}
    for source, table in tables.items():
        for phase, condition in table.cells:
            conditions.setdefault(phase, set()).add(condition or source.condition or NO_FACTORS)
            tasks_with.setdefault(condition, set()).add(source.condition)
        for column, own in table.values.items():
            values[column] = values.get(column, set()) | own
    named = sorted(filter(None, conditions))
    is_spelling = set(named) <= set(SPELLING)
    has_several = len(named) > 1 or any(
        len({phase for source in person.sources for phase, _ in tables[source].cells}) > 1
        for person in dataset.participants
    )
    is_condition = bool(options.columns) and column_name(getattr(options.columns, "condition", "")) == "phase"
    by_phase = has_several and not is_spelling and not is_condition
    if by_phase and len(named) > MOST_PHASES:
        raise InputError(
            f'The column "phase" has {len(named):,} values: {first_few(named, 4)}. Each phase is analysed apart, '
            f"and the limit is {MOST_PHASES}. If these are no stretches of a session, give the column another heading."
        )
    by_task = any(condition and len(tasks) > 1 for condition, tasks in tasks_with.items())
    phases = {}
    if is_spelling and named:
        every = set().union(*conditions.values())
        compared = {
            each for pair in recipe.named_contrasts() for name in pair for each in conditions_under(name, every)
        }
        had = {
            phase: conditions.get(phase, set()) | (conditions.get("", set()) if phase == SPELLING[0] else set())
            for phase in SPELLING[:2]
        }
        phases = dict(sorted(standing_phases(had, compared).items()))
    events = sorted(set().union(*(table.events for table in tables.values())))
    known = Vocabulary(events, {column: sorted(values[column]) for column in sorted(values)})

    def stages(label: str, source: Source) -> Stages:
        task = [source.condition] if by_task else []
        tasks = {phase: "/".join([*task, _task_name(phase)]) for phase in [*named, ANY_PHASE]} if by_phase else {}
        return _own_session(source, label) or Stages(
            tasks=tasks or dict.fromkeys([ANY_PHASE] * by_task, source.condition), has_one_phase=is_condition
        )

    return {
        person.label: {
            "phases": phases,
            "vocabulary": known,
            "stages": [stages(person.label, one) for one in person.sources],
        }
        for person in dataset.participants
    }
