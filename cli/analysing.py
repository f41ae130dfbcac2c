"""Commands for analysing and sharing recordings."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .. import analysis
from ..core.garbage import leave_without_collecting
from . import options
from .printing import print_json, progress_bars, warn

MOST_NOTES = 8


def analyse(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="Study or BIDS folders, or one participant's files.")
    ],
    out: Annotated[Path, Option(help="The folder for the tables and the report.")],
    recipe: Annotated[
        str | None, Option(help="A file, or default, plain, no-calibration, fong, hill, frye or thomas.")
    ] = None,
    target: options.Target = None,
    nontarget: options.Nontarget = None,
    eeg: options.EegStream = None,
    events: options.EventsTable = None,
    sensor: options.Sensor = None,
    lag: Annotated[float | None, Option(metavar="MS", min=-100, max=1000, help="Added to unchecked onsets.")] = None,
    markers: options.MarkerSource = None,
    marker_offset: options.MarkerOffset = 0.0,
    repeats: options.Repeats = None,
    rate: options.SamplingRate = None,
    times: options.TimeColumns = None,
    roles: options.Roles = None,
    unit: options.StoredUnit = None,
    names: options.PulseNames = None,
    edge: options.PulseEdge = None,
    beside: options.Beside = None,
    compare_sessions: Annotated[bool, Option("--compare-sessions", help="Take sessions as conditions.")] = False,
    jobs: Annotated[int | None, Option(min=1, help="Participants at a time. Else as many as fit into memory.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler: tls://HOST:PORT.")] = None,
) -> None:
    """Measure ERPs, behaviour, the body and decoding; test them; write a report."""
    from ..records.study.results_folder import listed_results

    reading = analysis.ReadOptions(
        target=target,
        nontarget=nontarget,
        eeg=eeg,
        events=events.absolute() if events else None,
        sensor=sensor,
        lag_ms=lag,
        markers=markers,
        marker_offset_s=marker_offset,
        repeats=repeats,
        rate_hz=rate,
        time_columns=options.time_columns_of(times),
        amplifier=options.amplifier_of(roles, unit),
        compare_sessions=compare_sessions,
        names=options.names_of(names),
        edge=edge,
        beside=tuple(path.absolute() for path in beside or []),
    )
    leave_without_collecting()
    listed_results(out)
    with progress_bars() as progress:
        results = analysis.analyse(
            paths,
            recipe=recipe,
            options=reading,
            jobs=jobs,
            scheduler=scheduler,
            cache=out,
            progress=partial(progress, "Participants"),
        )
        progress("Report", 0, 1)
        report = analysis.write_results(results, out)
        progress("Report", 1, 1)
    _print_results(results, report)


def _print_results(results: "analysis.Results", report: Path) -> None:
    from ..analysis.report.answer import findings

    notes = sorted(results.notes, key=lambda note: note.severity == "info")  # The routine ones last.
    warn(notes[:MOST_NOTES])
    if len(notes) > MOST_NOTES:
        print(f"{len(notes) - MOST_NOTES} more notes are in the report.", file=sys.stderr)
    warn(f"Left out: {failure}" for failure in results.failures)
    if results.simulated:
        print("These data are simulated.")
    for finding in findings(results)[0]:
        print(f"{finding.verdict} {finding.detail}" if finding.primary else finding.verdict)
    if results.reused:
        print(f"Unchanged, and not computed again: {', '.join(results.reused)}.")
    print(f"Open the report: {report.absolute()}")


def stats(
    table: Annotated[Path, Argument(help="A CSV, TSV or .xlsx file with the columns participant and condition.")],
    value: Annotated[str | None, Option(metavar="COLUMN", help="The column to test.")] = None,
    wide: Annotated[bool, Option("--wide", help="The table has a column for each condition instead.")] = False,
    column: Annotated[
        list[str] | None, Option(metavar="NAME", help="With --wide: a condition. Repeatable. Else all of numbers.")
    ] = None,
    id_column: Annotated[str | None, Option("--id", metavar="COLUMN", help="The participants' column.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet, if several fit.")] = None,
    by: Annotated[list[str] | None, Option(metavar="COLUMN", help="Test each of its values apart. Repeatable.")] = None,
    contrast: Annotated[list[str] | None, Option(metavar="A,B", help="Compare only these. Repeatable.")] = None,
    margin: Annotated[float | None, Option(help="Also test for equivalence within this difference.")] = None,
    average: Annotated[bool, Option("--average", help="Average a participant's rows in a condition.")] = False,
    missing: Annotated[
        list[str] | None, Option(metavar="CODE", help="A number that means missing, or none. Repeatable.")
    ] = None,
    summary_rows: Annotated[
        int | None, Option(metavar="N", min=0, help="How many last participants are really means or totals.")
    ] = None,
    balance: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Let its levels weigh equally; or none. Repeatable.")
    ] = None,
    show: Annotated[Literal["tests", "anova", "order"], Option(help="Which table to print.")] = "tests",
) -> None:
    """Run paired tests on any table, and print them as CSV."""
    from ..analysis.stats import compare_table
    from ..core.tables import table_text

    pairs = [(a.strip(), b.strip()) for a, _, b in (text.partition(",") for text in contrast or [])]
    compared = compare_table(
        table,
        value,
        by=by,
        contrasts=pairs,
        margin=margin,
        average=average,
        wide=wide,
        id_column=id_column,
        columns=column or [],
        sheet=sheet,
        missing=missing or [],
        summary_rows=summary_rows,
        balance=balance or [],
    )
    warn(compared.notes)
    chosen = getattr(compared, show)
    if not len(chosen):
        needs = {
            "anova": "three conditions that two participants have",
            "order": "a column position, and orders that differ",
        }
        raise typer.BadParameter(f"that takes {needs.get(show, 'values')}.", param_hint=f"--show {show}")
    lacking = compared.tests[compared.tests["lacking"] != ""]
    gaps = list(
        dict.fromkeys(f"{row.a} against {row.b} is tested without {row.lacking}." for row in lacking.itertuples())
    )
    warn(gaps[:MOST_NOTES])
    if len(gaps) > MOST_NOTES:
        warn([f"{len(gaps) - MOST_NOTES} more tests lack somebody: see the column lacking."])
    sys.stdout.write(table_text(chosen, tabs=False, digits=12))


def timing(
    file: Annotated[Path, Argument(help="A recording. Flashbook's own need no options.")],
    sensor: Annotated[str | None, Option(metavar="CHANNEL", help="The sensor's name, or number from 0.")] = None,
    microphone: Annotated[
        str | None, Option(metavar="CHANNEL", help="The channel of a microphone or loop-back.")
    ] = None,
    onset: Annotated[str | None, Option(metavar="REGEX", help="Found in the marker of each flash or sound.")] = None,
    stream: Annotated[str | None, Option(help="The sensor's stream, if several fit.")] = None,
    markers: Annotated[str | None, Option(help="The markers' stream, if several fit.")] = None,
    repeats: options.Repeats = None,
    refresh: options.Refresh = 60.0,
    plot: Annotated[Path | None, Option(help="Draw lags and durations into a new .svg, .png or .pdf.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check every flash of a recording against the light sensor, and every sound against the microphone."""
    found = analysis.check_timing(
        file,
        sensor=sensor,
        microphone=microphone,
        onset=onset,
        stream=stream,
        markers=markers,
        repeats=repeats,
        refresh_hz=refresh,
    )
    check, first = found.check, found.check.parts[0]
    measured = [part.modality for part in check.parts if part.matched]
    if plot and measured:
        from ..analysis.display.plotting import save_figure
        from ..analysis.onsets.verdict import MEASURED
        from ..analysis.report.timing_figure import timing_figure

        drawn = found.flashes[found.flashes["timing"].isin(MEASURED)].assign(file=file.name)
        save_figure(lambda: timing_figure(drawn), plot, simulated=found.simulated)
    if as_json:
        print_json(check.as_dict() | {"simulated": found.simulated})
    else:
        print(f"The data are simulated. {check}" if found.simulated else check)
        if first.duration_ms is not None:
            print(
                f"The lag drifts by {first.drift_ms:.1f} ms. "
                f"Flashes last {first.duration_ms:.1f} ms (SD {first.duration_sd_ms:.1f})."
            )
        if "sound" in measured:
            print(f"The sounds' lag drifts by {check.parts[-1].drift_ms:z.1f} ms.")
        warn(note for note in check.warnings if note.kind != "no sensor")  # The verdict has said that.
    if plot and not measured:
        warn([f"There is no plot, as no {'sound was heard' if first.modality == 'sound' else 'flash was seen'}."])
    raise typer.Exit(0 if check.within_tolerances else 1)


def export(
    study: options.StudyFolder,
    bids: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    mains: Annotated[float | None, Option(metavar="HZ", min=1, help="The power line's frequency.")] = None,
    reference: Annotated[str | None, Option(help="The amplifier's reference, in words.")] = None,
    include: Annotated[
        list[str] | None,
        Option(metavar="WHAT", help="Also share: microphone, notes, typed-text or exclusion-reasons. Repeatable."),
    ] = None,
) -> None:
    """Write a study as a BIDS data set."""
    from ..analysis.export.sharing import sharing_statement

    with progress_bars() as progress:
        failures = analysis.export_bids(
            study,
            bids,
            mains_hz=mains,
            reference=reference,
            include=include or [],
            progress=partial(progress, "Recordings"),
            warn=warn,
        )
    warn(f"Left out: {failure}" for failure in failures)
    print(sharing_statement(include or []))
    print(f"Wrote {bids}. Add its authors and licence to dataset_description.json before you share it.")
