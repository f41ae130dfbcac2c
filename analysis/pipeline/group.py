"""The whole analysis: every participant, then the tests between conditions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.loading.parsing import load_recipe
from ...protocols.planning.analysers import analysers
from ...protocols.planning.contrasts import phase_names
from ...protocols.planning.plan import block_phases
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.events import FLASH_EVENTS
from ...records.study.conduct import read_conduct
from ...records.study.results_folder import CACHE_FOLDER
from ..findings.exclusions import exclusion_table
from ..findings.participant import Findings, Job
from ..findings.results import Results, note_table
from ..preprocessing.events import own_pattern
from ..reading.datasets.finding import find_dataset, sessions_as_conditions
from ..reading.datasets.sources import Dataset
from ..reading.options import ReadOptions
from ..stats.design import Design
from .comparisons import comparison_tables, find_design, like_pairs
from .trials import SCOPES, with_exclusions
from .workers import run_jobs

_TIMING_COLUMNS = ["participant", "file", "verdict", "source", "markers", "matched", "dropped"]


def _phase_numbers(protocol: Protocol | None, label: str) -> dict[str, dict[int, int]]:
    """By session and block: the place in the protocol's phases, if the flash table's `phase` does not tell it."""
    number = label.rpartition("-")[2]
    if not protocol or not number.isdecimal():
        return {}
    kinds = [phase.kind for phase in protocol.study.phases if phase.online]
    all_alike = phase_names(protocol) == [phase.kind for phase in protocol.study.phases]
    if len(kinds) == len(set(kinds)) and all_alike:
        return {}
    sessions = enumerate(block_phases(protocol, int(number)), 1)
    return {str(session): {block: phase + 1 for block, phase in enumerate(own, 1)} for session, own in sessions}


def _with_events(options: ReadOptions, recipe: Analysis) -> ReadOptions:
    """The readers are told of every event that is needed. A recipe's target and nontarget stand in for the options."""
    target, nontarget = (recipe.events[name].marker if name in recipe.events else "" for name in FLASH_EVENTS)
    both_named = {target, nontarget}.isdisjoint({"", *FLASH_EVENTS}) and target != nontarget
    if both_named and not options.target and not options.nontarget:
        options = replace(options, target=target, nontarget=nontarget)
    used = [name for event in recipe.events.values() for name in event.neighbours]
    used += [name for analyser in analysers(recipe) for name in analyser.named_events()]
    patterns = [event.marker or "." for event in recipe.events.values()]
    patterns += [own_pattern(name) for name in used if name not in recipe.events and name not in FLASH_EVENTS]
    options = replace(options, named=tuple(dict.fromkeys([*options.named, *patterns])))
    for analyser in analysers(recipe):
        options = analyser.read_options(options)
    return options


def _jobs(dataset: Dataset, recipe: Analysis, options: ReadOptions) -> list[Job]:
    if options.events and sum(len(person.sources) for person in dataset.participants) > 1:
        raise InputError("--events belongs to one recording. For several, put NAME_events.tsv beside each NAME.")
    if options.beside and sum(len(person.sources) for person in dataset.participants) > 1:
        raise InputError("--with belongs to one recording. Give the first file alone, and each other one with --with.")
    protocol = dataset.protocol
    facts = {analyser.name: analyser.from_protocol(protocol) for analyser in analysers(recipe)} if protocol else {}
    tolerances = {name: float(value) for name, value in protocol.study.tolerances} if protocol else {}
    names = phase_names(protocol) if protocol else []
    design = (list(protocol.study.factors), list(protocol.study.compared), "") if protocol else ([], [], "")
    jobs = []
    for person in dataset.participants:
        # A worker on a cluster has another current folder.
        sources = [replace(source, path=source.path.absolute()) for source in person.sources]
        phases = _phase_numbers(protocol, person.label)
        jobs.append(Job(replace(person, sources=sources), recipe, options, facts, tolerances, phases, names, *design))
    return jobs


def _files(job: Job) -> list[Path]:
    return [source.path for source in job.participant.sources]


def _recipe(given: str | Path | Analysis | None, protocol: Protocol | None) -> Analysis:
    if isinstance(given, Analysis):
        return given
    if protocol and given is None:
        return protocol.study.analysis
    return load_recipe(given or "default")


def _tables(findings: list[Findings]) -> dict[str, pd.DataFrame]:
    """Every participant's rows together. timing.csv is written even if it has no rows."""
    tables = {"timing": pd.DataFrame(columns=_TIMING_COLUMNS)}
    for name in dict.fromkeys(name for one in findings for name in one.parts):
        tables[name] = pd.concat([part for one in findings for part in one.parts.get(name, [])], ignore_index=True)
    return tables


def _simulated(dataset: Dataset, recordings: pd.DataFrame) -> bool:
    simulated = recordings["file"][recordings["simulated"]]
    real = recordings["file"][~recordings["simulated"]]
    if len(simulated) and len(real):
        raise InputError(f"{simulated.iloc[0]} is simulated, and {real.iloc[0]} is real. Analyse them apart.")
    return dataset.simulated or bool(len(simulated))


def _coverage_notes(findings: list[Findings], design: Design, main_tables: list[str]) -> list[Note]:
    """A note for each participant who lacks some of the conditions."""
    notes = []
    for one in findings:
        having = one.conditions(main_tables)
        lacking = [condition for condition in design.conditions if condition not in having]
        if lacking and having:
            notes.append(Note("design", "warning", "", f"{one.label} lacks {', '.join(lacking)}.", one.label))
    return notes


def _add_group_tables(results: Results, labels: list[str]) -> None:
    """The exclusions, each analyser's work on the group, and then the tests."""
    tables, rules, chosen = results.tables, results.recipe.exclude, analysers(results.recipe)
    alike = like_pairs(results)
    if rules.model_fields_set:
        found = (row for analyser in chosen for row in analyser.exclusions(results))
        tables["exclusions"] = exclusion_table(rules, found, labels, results.notes)
    scopes = tables.pop(SCOPES, pd.DataFrame(columns=["scope", "column"]))
    if "trials" in tables:
        tables["trials"] = with_exclusions(tables["trials"], scopes, results.exclusions)
    for analyser in chosen:
        analyser.group(results, alike)
    compared = comparison_tables(results, labels)
    del tables["turns"]
    tables |= {name: table for name, table in compared.items() if len(table) or name in ("tests", "measures")}
    tables["notes"] = note_table(results.notes + results.failures)
    for name, table in tables.items():
        tables[name] = table.assign(simulated=results.simulated)


def analyse(
    paths: str | Path | Sequence[str | Path],
    *,
    recipe: str | Path | Analysis | None = None,
    options: ReadOptions | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Results:
    """Analyse study folders, BIDS folders, or one participant's files.

    The recipe is the one given, else the protocol's, else the default. Only the protocol's has planned tests.
    With `cache`, a results folder, participants whose inputs are unchanged are not computed again.
    """
    given = None if recipe is None else _recipe(recipe, None)
    dataset = find_dataset([paths] if isinstance(paths, str | Path) else paths, given)
    protocol = dataset.protocol
    recipe = _recipe(given, protocol)
    options = options or ReadOptions()
    if options.compare_sessions:
        dataset = sessions_as_conditions(dataset)
    # A simulated amplifier has channels of its own, whatever the lab's has.
    described = recipe.model_copy(update={"amplifier": None}) if dataset.simulated else recipe
    work = _jobs(dataset, recipe, _with_events(options.with_recipe(described), recipe))
    findings: list[Findings] = []
    progress(0, len(work))
    for found in run_jobs(work, Path(cache).absolute() / CACHE_FOLDER if cache else None, jobs, scheduler):
        findings.append(found)
        progress(len(findings), len(work))

    failures = [note.of(one.label) for one in findings for note in one.failures]
    notes = dataset.problems + dataset.notes
    notes += [note.of(one.label) for one in findings for note in dict.fromkeys(one.notes)]
    chosen = analysers(recipe)
    averages = {one.label: one.averages for one in findings if one.averages}
    if not any(analyser.has_results(one) for one in findings for analyser in chosen):
        notes.sort(key=lambda note: note.severity != "error")
        raise InputError("\n".join(["Nothing could be analysed.", *map(str, (failures or notes)[:3])]))

    tables = _tables(findings)
    simulated = _simulated(dataset, tables["recordings"])
    design, pairs = find_design(protocol, recipe, tables)
    main_tables = [name for analyser in chosen for name in analyser.main_tables]
    notes += _coverage_notes(findings, design, main_tables)
    reused = [one.label for one in findings if one.reused]
    results = Results(dataset.title, tables, simulated, notes, failures, recipe, protocol, design, pairs, reused)
    conduct = read_conduct({job.participant.label: _files(job) for job in work})
    results = replace(results, conduct=conduct, averages=averages, files=[path for job in work for path in _files(job)])
    scopes = {name: scope for analyser in chosen for name, scope in analyser.SCOPES.items()}
    results = replace(results, main_tables=main_tables, scopes=scopes)
    _add_group_tables(results, [one.label for one in findings])
    return results
