"""The plan of a session in a study. A session that has begun keeps the plan that it stored.

A task's order is read from plan.tsv, and that of its reserve rounds of practice from the log. Lengths, places and
flashes are drawn again from the seed, since frames depend on the screen. The result is then compared with what
the session stored.
"""

import csv
import hashlib
import io
import json
import re
import unicodedata
from typing import Any

from ...core.errors import InputError
from ...core.patience import read_patiently
from ...core.tables import MISSING, table_text
from ...protocols.planning.plan import Plan, make_plan
from ...protocols.planning.planned import DealtRow
from ...protocols.planning.protocol import Protocol, varying
from ..events.event_table import table_column
from ..events.shown import planned_table
from .folder import SessionFolder
from .log import read_log

Record = dict[str, str]
"""A row of plan.tsv, as text."""
_OF_FLASHES = ("block", "trial", "sequence", "target", "cells", "condition")


def _fingerprint(plan: Plan) -> str:
    """A hash of everything that was drawn at random, also of what plan.tsv does not show."""
    digest = hashlib.sha256()
    for block in plan.all_blocks:
        for draws in ([block.number, block.levels, block.break_frames], *(trial.draws() for trial in block.trials)):
            digest.update(json.dumps(draws).encode())
    return digest.hexdigest()


def _trial_factors(protocol: Protocol, phase: int) -> list[str]:
    factors = varying(protocol.study.factors, protocol.study.phases[phase])
    return [name for name, factor in factors.items() if factor.tier == "trials"]


def plan_facts(plan: Plan) -> dict[str, Any]:
    """What a session's log keeps of its plan, beside plan.tsv."""
    reserve = {
        str(trial.number): [
            trial.row,
            *(trial.columns[name] for name in _trial_factors(plan.protocol, block.phase_index)),
        ]
        for block in plan.all_blocks[len(plan.blocks) :]
        for trial in block.trials
    }
    facts = {"shortened_to": plan.shortened_to, "refresh_hz": plan.refresh_hz, "draws": _fingerprint(plan)}
    return facts | {name: value for name, value in [("reserve", reserve), ("made_by", plan.protocol.plug_ins)] if value}


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFC", cell) or MISSING


def _records(text: str) -> list[Record]:
    """The rows of a planned table, without the apostrophes that keep a spreadsheet from seeing formulas."""
    lines = csv.reader(io.StringIO(text, newline=""), delimiter="\t")
    header, *rows = ([_plain(re.sub(r"^'('*[=+\-@\t\r])", r"\1", cell)) for cell in line] for line in lines)
    return [dict(zip(header, row, strict=False)) for row in rows]


def _cell(record: Record, name: str) -> str | None:
    """A factor's level or a list's cell. Its name may have come to need a prefix since the table was written."""
    return record.get(_plain(table_column(name)), record.get(_plain(name)))


class _StoredOrder:
    """Finds the row of the list that each stored trial showed."""

    def __init__(self, protocol: Protocol, records: list[Record], reserve: dict[str, list[Any]]) -> None:
        self._protocol, self._reserve = protocol, reserve
        self._records = {int(record["trial"]): record for record in records}
        self._places: dict[tuple[int, str], dict[tuple[str | None, ...], int | None]] = {}

    def _place(self, phase: int, levels: dict[str, str], record: Record) -> int | None:
        """The list's row that a record shows. None if no row or different rows fit, as an empty cell reads as n/a."""
        rows = self._protocol.trial_list(levels, phase).trials
        key = phase, self._protocol.combination(levels, phase)
        if key not in self._places:
            places = self._places[key] = {}
            for place, listed in enumerate(rows):
                cells = tuple(map(_plain, listed.row.columns.values()))
                first = places.setdefault(cells, place)
                if first is not None and rows[first].row.columns != listed.row.columns:
                    places[cells] = None
        return self._places[key].get(tuple(_cell(record, name) for name in rows[0].row.columns))

    def row(self, phase: int, trial: int) -> DealtRow | None:
        """What a trial of a phase was to show, if the session has stored that."""
        names = _trial_factors(self._protocol, phase)
        if str(trial) in self._reserve:
            place, *own = self._reserve[str(trial)]
            return DealtRow(dict(zip(names, own, strict=True)), place)
        record = self._records.get(trial, {})
        factors = self._protocol.study.factors.items()
        levels = {name: level for name, one in factors for level in one.levels if _plain(level) == _cell(record, name)}
        if not record or len(levels) < len(factors) or levels | self._protocol.study.phases[phase].levels != levels:
            return None
        place = self._place(phase, levels, record)
        return None if place is None else DealtRow({name: levels[name] for name in names}, place)


def _is_as_in_table(plan: Plan, stored: list[Record]) -> bool:
    """Whether a plan has the trials of a planned table, whatever the refresh rate of either."""
    if stored and "modality" not in stored[0]:  # A table of flashes.
        own = _records(table_text(planned_table(plan), tabs=True))
        now, then = ([[record.get(name) for name in _OF_FLASHES] for record in each] for each in (own, stored))
        return now == then
    trials = {str(trial.number): (str(block.number), trial) for block in plan.blocks for trial in block.trials}
    if set(trials) != {record["trial"] for record in stored}:
        return False
    return all(
        record["block"] == block and all(_cell(record, name) == _plain(cell) for name, cell in trial.columns.items())
        for record in stored
        for block, trial in [trials[record["trial"]]]
    )


def planned_entry(folder: SessionFolder) -> dict[str, Any]:
    """The first entry of a session's log, which tells of its plan."""
    log = read_log(folder.log)
    if not log or "shortened_to" not in log[0]:
        raise InputError(
            f"{folder.log} is missing or damaged, so the session's plan is unknown. Restore it from a copy."
        )
    return log[0]


def session_plan(
    folder: SessionFolder, protocol: Protocol, *, refresh_hz: float = 60.0, trials: int | None = None
) -> Plan:
    """The plan to run in a session's folder: a new one, or the stored one if the session has begun.

    A begun session needs its own frozen `protocol`, and keeps its own number of `trials`. Raises `InputError` if its
    plan cannot be rebuilt.
    """
    if not folder.path.exists():
        return make_plan(protocol, folder.participant, folder.session, refresh_hz=refresh_hz, trials=trials)
    planned = planned_entry(folder)
    if (made_by := planned.get("made_by", [])) != protocol.plug_ins:
        raise InputError(
            f"This session was begun with {' and '.join(made_by)}. Another version is installed now, which may show "
            "other stimuli. To resume, install the earlier version again."
        )
    data = read_patiently(folder.plan) if folder.plan.exists() else b""
    is_vouched_for = hashlib.sha256(data).hexdigest() == planned.get("sha256", {}).get(folder.plan.name)
    stored = _records(data.decode()) if is_vouched_for else []
    kept = _StoredOrder(protocol, stored, planned.get("reserve", {})).row

    def plan_at(rate_hz: float) -> Plan:
        length = planned["shortened_to"]
        return make_plan(protocol, folder.participant, folder.session, refresh_hz=rate_hz, trials=length, kept=kept)

    plan = plan_at(planned.get("refresh_hz", refresh_hz))
    # The log of Flashbook 0.1.0 has no hash of the draws.
    if _fingerprint(plan) == planned["draws"] if "draws" in planned else _is_as_in_table(plan, stored):
        return plan if plan.refresh_hz == refresh_hz else plan_at(refresh_hz)
    if not stored:
        raise InputError(
            f"{folder.plan} is missing or changed, so the session's plan is unknown. Restore it from a copy."
        )
    raise InputError(
        f"The plan in {folder.plan} cannot be rebuilt from {folder.protocol}, and a session never goes on with another "
        'plan. Run "flashbook verify" on the study. If no file has changed, resume with the release of Flashbook '
        "that began the session."
    )
