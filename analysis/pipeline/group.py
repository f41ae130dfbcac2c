"""The whole analysis: every participant, then the tests between conditions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...core.notes import Note
from ...protocols.planning.analysers import analysers
from ...protocols.planning.declared import StudyDesign, task_of
from ...protocols.planning.design import declare
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.analysis import Analysis, load_recipe
from ...protocols.settings.events import FLASH_EVENTS
from ...records.study.conduct import read_conduct
from ...records.study.results_folder import CACHE_FOLDER
from ..findings.exclusions import exclusion_table
from ..findings.participant import Findings, Job
from ..findings.prepared import Prepared
from ..findings.results import Results
from ..preprocessing.events import own_pattern
from ..reading.datasets import Dataset, find_dataset, with_compared_sessions
from ..reading.options import ReadOptions
from ..reading.read import read_file
from ..reading.recording import Recording
from ..reading.vetting import vet_events
from .as_planned import with_history
from .comparisons import comparison_tables, observed_cells, taken_measures
from .labelling import declared_cells, declared_groups, label_tables
from .named_design import named_design, with_measures
from .stages import from_files, from_protocol
from .trials import SCOPES, with_exclusions
from .workers import run_jobs

_NOTE_COLUMNS = ["participant", "kind", "severity", "subject", "text"]
_TIMING_COLUMNS = ["participant", "file", "verdict", "source", "markers", "matched", "dropped"]
_TURNS = dict.fromkeys(["participant", "condition", "phase", "event", "task", "task_name"], "str")
_TURNS |= {"first": "int", "last": "int", "is_analysed": "bool", "stands": "bool"}


def _from_protocol(protocol: Protocol, recipe: Analysis) -> dict[str, Any]:
    """The fields of a participant's `Job` that only a protocol can tell."""
    return {
        "facts": {analyser.name: analyser.from_protocol(protocol) for analyser in analysers(recipe)},
        "tolerances": {name: float(value) for name, value in protocol.study.tolerances},
        "compared": list(protocol.study.compared),
        "task": protocol.activity.short_name,
    }


def _with_events(options: ReadOptions, recipe: Analysis) -> ReadOptions:
    """Tell the readers every event that is needed. A recipe's target and nontarget stand in for those options."""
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


def _without_added(dataset: Dataset, options: ReadOptions) -> Dataset:
    """A file that --events or --with names is no recording of its own, though it lies in the recording's folder."""
    added = {Path(path).resolve() for path in (options.events, *options.beside) if path}
    people = [
        replace(person, sources=[source for source in person.sources if source.path.resolve() not in added])
        for person in (dataset.participants if added else [])
    ]
    people = [person for person in people if person.sources]
    return replace(dataset, participants=people) if people else dataset


def _jobs(dataset: Dataset, recipe: Analysis, options: ReadOptions, design: StudyDesign | None) -> list[Job]:
    has_several = sum(len(person.sources) for person in dataset.participants) > 1
    if options.events and has_several:
        raise InputError("--events belongs to one recording. For several, put NAME_events.tsv beside each NAME.")
    if options.beside and has_several:
        raise InputError("--with belongs to one recording. Give the first file alone, and each other one with --with.")
    jobs, protocol = [], dataset.protocol
    known = _from_protocol(protocol, recipe) if protocol else {}
    own = (
        from_protocol(dataset, protocol, recipe, design)
        if protocol and design
        else from_files(dataset, recipe, options)
    )
    for person in dataset.participants:
        # A worker on a cluster has another current folder.
        sources = [replace(source, path=source.path.absolute()) for source in person.sources]
        jobs.append(Job(replace(person, sources=sources), recipe, options, **known, **own[person.label]))
    return jobs


def _tables(findings: list[Findings]) -> dict[str, pd.DataFrame]:
    """Every participant's rows together. timing.csv is written even if it has no rows."""
    tables = {
        "timing": pd.DataFrame(columns=_TIMING_COLUMNS),
        "turns": pd.DataFrame(columns=list(_TURNS)).astype(_TURNS),
    }
    for name in dict.fromkeys(name for one in findings for name in one.parts):
        tables[name] = pd.concat([part for one in findings for part in one.parts.get(name, [])], ignore_index=True)
    return tables


def _simulated(dataset: Dataset, recordings: pd.DataFrame) -> bool:
    simulated = recordings["file"][recordings["simulated"]]
    real = recordings["file"][~recordings["simulated"]]
    if len(simulated) and len(real):
        raise InputError(f"{simulated.iloc[0]} is simulated, and {real.iloc[0]} is real. Analyse them apart.")
    return dataset.simulated or bool(len(simulated))


def _refuse_problems(design: StudyDesign) -> None:
    """Stop where a recipe that the user has just given can be read in two ways, or names what does not exist."""
    if problems := [str(problem) for problem in design.problems if problem.stops]:
        raise InputError("\n".join(problems))


def _session_design(recipe: Analysis, declared: StudyDesign) -> Analysis:
    """The recipe for --compare-sessions, which makes new conditions. The protocol's own pair stays primary."""
    test = declared.primary
    if not recipe.primary or not test or (test.a, test.b) not in declared.pairs:
        return recipe
    return recipe.model_copy(update={"primary": recipe.primary.model_copy(update={"contrast": [test.a, test.b]})})


def _coverage_notes(results: Results) -> Iterator[Note]:
    """A note for each participant who was not shown every condition, and on what is kept apart."""
    turns, declared = results.tables["turns"], results.declared.conditions
    for label, own in turns[turns["stands"]].groupby("participant", sort=False):
        if (lacking := [name for name in declared if name not in set(own["condition"])]) != declared and lacking:
            yield Note("design", "warning", "", f"{label} lacks {', '.join(lacking)}.", label)
    if len(names := results.task_names) > 1:
        yield Note(
            "design", "info", "", f"These are analysed apart, and are never pooled or compared: {', '.join(names)}."
        )
    if others := [name for name in results.conditions if name not in declared]:
        text = (
            f"The protocol in force has no condition {', '.join(others)}. Those values are described, and not tested."
        )
        yield Note("design", "warning", "", text)


def _with_tasks(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """In a study with several tasks, a table of conditions gets the column `task`."""
    if not results.task_names or "condition" not in table or "task" in table:
        return table
    tasks = table["condition"].map(lambda name: task_of(str(name), results.task_names) or None)
    return table.assign(task=tasks.astype("str")) if tasks.notna().any() else table


def _with_group_tables(results: Results, labels: list[str], by_names: Analysis | None, *, is_given: bool) -> Results:
    """The exclusions, each analyser's work on the group, and then the tests.

    `by_names` is the recipe by which the files' names get their primary test, unless the protocol has declared it.
    """
    tables, rules, chosen = results.tables, results.recipe.exclude, results.analysers
    found = [row for analyser in chosen for row in analyser.exclusions(results)]
    if found or rules.model_fields_set:
        tables["exclusions"] = exclusion_table(rules, found, labels, results.notes)
    scopes = tables.pop(SCOPES, pd.DataFrame(columns=["scope", "column"]))
    if "trials" in tables:
        tables["trials"] = with_exclusions(tables["trials"], scopes, results.exclusions)
    label_tables(results)
    for analyser in chosen:
        analyser.group(results, results.pairs)
    taken = taken_measures(results)
    if by_names:
        design = with_measures(results.declared, by_names, taken, tables["turns"], has_waves=bool(results.averages))
        results = replace(results, declared=design)
    if is_given:
        _refuse_problems(results.declared)
    compared = comparison_tables(results, taken, labels)
    del tables["turns"]
    tables |= {name: table for name, table in compared.items() if len(table) or name in ("tests", "measures")}
    tables["notes"] = pd.DataFrame(results.notes + results.failures, columns=_NOTE_COLUMNS)
    for name, table in tables.items():
        tables[name] = _with_tasks(table, results).assign(simulated=results.simulated)
    return results


def prepare(recording: str | Path | Recording, recipe: Analysis, options: ReadOptions | None = None) -> Prepared:
    """Prepare a `recording` as `analyse` does for a `recipe`, and so without practice and interrupted trials.

    A path is read with the recipe's `amplifier` and events, and with any `options`. A `Recording` is taken as it was
    read, and is not changed. Returns an object whose `events` is the event table, and whose `raw()` and `epochs()`
    give the cleaned EEG to MNE.
    """
    if not isinstance(recording, Recording):
        recording = read_file(recording, _with_events((options or ReadOptions()).with_recipe(recipe), recipe))
    recording = replace(recording, events=recording.events.copy(), notes=list(recording.notes))
    vet_events(recording)
    return Prepared(recording, recipe)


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
    If that was amended after data had been collected, the result's `planned` has the analysis as it was planned.
    With `cache`, a results folder, participants whose inputs are unchanged are not computed again.
    """
    given = recipe if recipe is None or isinstance(recipe, Analysis) else load_recipe(recipe or "default")
    dataset = find_dataset([paths] if isinstance(paths, str | Path) else paths, given)
    options = options or ReadOptions()
    dataset = _without_added(dataset, options)
    if options.compare_sessions:
        dataset = with_compared_sessions(dataset)
    run = partial(_analysed, options=options, jobs=jobs, scheduler=scheduler, progress=progress)
    return with_history(run(dataset, cache, given), dataset, run, cache)


def _analysed(
    dataset: Dataset,
    cache: str | Path | None,
    given: Analysis | None = None,
    *,
    options: ReadOptions,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> Results:
    """One analysis of a dataset. After an amendment there is a second one, by the protocol as it was planned."""
    protocol = dataset.protocol
    recipe = given or (protocol.study.analysis if protocol else load_recipe("default"))
    is_given = not protocol or recipe != protocol.study.analysis
    design = declare(protocol, recipe if is_given else None) if protocol else None
    if design and is_given and not options.compare_sessions:
        _refuse_problems(design)
    work = _jobs(dataset, recipe, _with_events(options.with_recipe(dataset.for_reading(recipe)), recipe), design)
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
        causes = [*(note for note in notes if note.kind == "plug-in"), *failures] or notes
        raise InputError("\n".join(["Nothing could be analysed.", *map(str, causes[:3])]))

    tables = _tables(findings)
    simulated = _simulated(dataset, tables["recordings"])
    by_names = None
    if not design or options.compare_sessions:
        by_names = _session_design(recipe, design) if design else recipe
        design = named_design(by_names, tables, protocol.study.analysis.contrasts if protocol else [])
        if is_given:
            _refuse_problems(design)
    design = replace(design, groups=declared_groups(dataset))
    reused = [one.label for one in findings if one.reused]
    files = {job.participant.label: [source.path for source in job.participant.sources] for job in work}
    results = Results(
        dataset.title, tables, simulated, notes, failures, recipe, protocol, design, reused, options=options
    )
    results = replace(results, conduct=read_conduct(files), averages=averages, files=list(chain(*files.values())))
    results.cells.update(declared_cells(dataset) if protocol else observed_cells(results))
    notes += _coverage_notes(results)
    return _with_group_tables(results, [one.label for one in findings], by_names, is_given=is_given)
