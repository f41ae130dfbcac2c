"""The command that shows what we make of a file."""

import json
import math
import shlex
import subprocess
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from .. import analysis, protocols
from ..core.errors import InputError
from . import options
from .printing import print_json, print_table

if TYPE_CHECKING:
    from ..analysis.reading.inspection import Inspection

BODY_RECIPE = "body.yaml"
_HANDED_ON = ("recipe", "target", "nontarget", "eeg", "events", "sensor", "markers", "marker_offset", "rate", "unit")


def _figure(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form)


def _print_streams(found: "Inspection") -> None:
    rows = []
    for stream in found.streams.itertuples():
        stamps = f"{stream.stamps}, wandering" if stream.wander_ms else stream.stamps
        gaps = f"{stream.gaps} ({stream.gap_s:.2f} s)" if stream.gaps else 0
        name = f"{stream.stream} (analysed)" if stream.analysed and len(found.streams) > 1 else stream.stream
        rates = [_figure(stream.declared_hz, "g"), _figure(stream.rate_hz, ".2f")]
        rows.append([name, stream.type or "–", stamps, stream.channels, *rates, _figure(stream.minutes, ".1f"), gaps])
    print_table(["Stream", "Type", "Stamps", "Channels", "Declared Hz", "True Hz", "Minutes", "Gaps"], rows, labels=3)


def _print_channels(found: "Inspection") -> None:
    """Print the role and unit of each channel. Channels that agree in both share a line."""
    alike = found.channels.groupby(["stream", "role", "why", "unit", "unit_why", "bad"], sort=False)["channel"]
    for (stream, role, why, unit, unit_why, bad), names in alike:
        where = f" of {stream}" if len(found.streams) > 1 else ""
        reasons = f"{role}: {why}"
        if unit:
            reasons += f". Unit {unit}: {unit_why}"
        if bad:
            reasons += ". Marked bad"
        print(textwrap.fill(f"{'Channel' if len(names) == 1 else 'Channels'} {', '.join(names)}{where}", 110))
        print(f"    {reasons}.")


def _print_file(found: "Inspection") -> None:
    from ..analysis.reading.recording import FLASH_TABLE

    print(f"{found.path} (simulated)\n" if found.simulated else f"{found.path}\n")
    if len(found.streams):
        _print_streams(found)
        print()
        _print_channels(found)
        print()
    if len(found.events):
        rows = ([row.source, " ".join(row.name.split())[:60], row.use, row.count] for row in found.events.itertuples())
        print_table(["Source", "Event", "Use", "Count"], rows, labels=3)
        print()
    elif found.is_readable:
        print("It has no events.\n")
    for note in found.notes:
        print(f"Note: {note}")
    if found.obstacle:
        print(f"As it is, analyse would refuse it. {found.obstacle}")
    sensors = [row.channel for row in found.channels.itertuples() if row.role == "light"]
    if sensors and len(found.events) and not found.events["source"].isin([FLASH_TABLE, *sensors]).any():
        print(f"To check its timing, give the command timing --sensor {sensors[0]} and --onset for the stimuli.")
    if found.notes or found.obstacle:
        print()


def _as_json(found: "Inspection") -> dict[str, Any]:
    tables = {"streams": found.streams, "channels": found.channels, "events": found.events}
    notes = [{"kind": note.kind, "severity": note.severity, "text": note.text} for note in found.notes]
    return (
        {"file": str(found.path), "simulated": found.simulated}
        | {name: json.loads(table.to_json(orient="records")) for name, table in tables.items()}
        | {"notes": notes, "obstacle": found.obstacle or None}
    )


def _command(path: Path, given: dict[str, Any], guess: tuple[str, str] | None) -> str:
    """Write the `analyse` command with the options that `inspect` was given, and any guess at the targets."""
    if guess:
        given = given | {"target": guess[0], "nontarget": guess[1]}
    words = ["flashbook", "analyse", str(path), "--out", "results"]
    for name in (*_HANDED_ON, "repeats", "names", "edge"):
        if given[name]:
            words += [f"--{name.replace('_', '-')}", str(given[name])]
    for flag, name in (("--time", "times"), ("--role", "roles"), ("--with", "beside")):
        words += [word for value in given[name] or [] for word in (flag, str(value))]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _plot(recording: "analysis.Recording", path: Path, *, simulated: bool) -> None:
    from ..analysis.display.plotting import save_figure
    from ..analysis.report.traces_figure import traces_figure

    save_figure(lambda: traces_figure(recording), path, simulated=simulated)


def inspect(
    context: typer.Context,
    path: Annotated[Path, Argument(help="A recording, or a folder of them.")],
    plot: Annotated[
        Path | None, Option(help="Draw the first file's traces and events into a new .svg, .png or .pdf.")
    ] = None,
    recipe: Annotated[str | None, Option(help="A recipe that names channels or events.")] = None,
    target: options.Target = None,
    nontarget: options.Nontarget = None,
    eeg: options.EegStream = None,
    events: options.EventsTable = None,
    sensor: options.Sensor = None,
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
    as_json: options.AsJson = False,
) -> None:
    """Show a recording's streams, channels and events as analyse would take them, and why."""
    from ..analysis.reading.inspection import files_to_inspect

    amplifier = options.amplifier_of(roles, unit)
    reading = analysis.ReadOptions(
        target, nontarget, eeg, events, sensor, None, markers, marker_offset, rate, amplifier
    )
    reading = replace(reading, names=options.names_of(names), edge=edge, repeats=repeats, beside=tuple(beside or []))
    reading = replace(reading, time_columns=options.time_columns_of(times))
    reading = reading.with_recipe(protocols.load_recipe(recipe or "default"))
    files = []
    for file in files_to_inspect(path):
        found = analysis.inspect_file(file, reading)
        if plot and found.recording and found.recording.channels:
            _plot(found.recording, plot, simulated=found.simulated)
            plot = None
        found.recording = None  # So that a folder's samples are never in memory together.
        files.append(found)
    if not any(found.is_readable for found in files):
        raise InputError("\n".join(found.obstacle or f"{found.path} holds no stream." for found in files))
    if plot:
        print("Warning: there is no plot, as no samples could be placed in time, or none are EEG.", file=sys.stderr)

    guess = next((found.guess for found in files if found.guess), None)
    lacks_eeg = all(len(one.channels) and "eeg" not in set(one.channels["role"]) for one in files)
    needs_recipe = lacks_eeg and not recipe and any("--recipe" in found.obstacle for found in files)
    command = _command(path, context.params | ({"recipe": BODY_RECIPE} if needs_recipe else {}), guess)
    if as_json:
        print_json({"files": [_as_json(found) for found in files], "command": command})
        return
    for found in files:
        _print_file(found)
    if guess:
        print("Which events are targets is only a guess, from their counts. Check that, and try:")
    elif needs_recipe:
        print(f'Save the line "format: 1" and the line that begins with "body:" as {BODY_RECIPE}, and try:')
    elif all(found.obstacle for found in files):
        print("Once that is settled, try:")
    else:
        print("Try:")
    print(command)
