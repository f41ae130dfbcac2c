"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from ..protocols.settings.amplifier import Amplifier

ProtocolName = Annotated[str, Argument(metavar="PROTOCOL", help="A file, or a bundled name such as riprand.")]
StudyFolder = Annotated[Path, Argument(metavar="STUDY", help="A study folder.")]
StudyOut = Annotated[Path, Option("--out", metavar="STUDY", help="The study folder. It is made if need be.")]
Participant = Annotated[int, Option("--participant", help="The participant's number, from 1.")]
Session = Annotated[int, Option("--session", help="Which of the participant's sessions.")]
Trials = Annotated[int | None, Option("--trials", help="Shorten every block to this many trials.")]
Refresh = Annotated[float, Option("--refresh", metavar="HZ", help="The screen's refresh rate.")]
NoResponse = Annotated[bool, Option("--no-response", help="Simulate a brain that does not respond to flashes.")]
RigFile = Annotated[Path | None, Option("--rig", help="The rig file. rig.yaml in this folder, if there is one.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Simulate = Annotated[bool, Option("--simulate", help="Use a simulated participant and amplifier.")]
Operator = Annotated[str | None, Option("--operator", metavar="CODE", help="Who does this, for the log.")]

# These tell `analyse` and `inspect` what a file does not say.
Target = Annotated[str | None, Option(metavar="REGEX", help="Found in the labels of target markers; or their code.")]
Nontarget = Annotated[str | None, Option(metavar="REGEX", help="For non-targets. Else those so named, or the rest.")]
EegStream = Annotated[str | None, Option("--eeg", help="The EEG stream's name or number, if an XDF file has several.")]
EventsTable = Annotated[Path | None, Option("--events", help="The events table of a single recording.")]
Sensor = Annotated[str | None, Option(metavar="CHANNEL", help="Another lab's light sensor, to correct onsets.")]
MarkerSource = Annotated[
    str | None,
    Option(
        "--markers",
        metavar="NAME",
        help="The source of events. NAME:2 is its second channel. A,B are two lines, and A+B the bits of one code.",
    ),
]
Repeats = Annotated[
    Literal["once", "each"] | None, Option("--repeats", help="How a marker counts that repeats in quick succession.")
]
MarkerOffset = Annotated[float, Option(metavar="SECONDS", help="Added to markers that are on another clock.")]
SamplingRate = Annotated[float | None, Option("--rate", metavar="HZ", min=1, help="A CSV file's sampling rate.")]
TimeColumns = Annotated[
    list[str] | None,
    Option("--time", metavar="COLUMN[=UNIT]", help="A table's time column, like Zeit or Zeit=ms. Repeatable."),
]
Roles = Annotated[list[str] | None, Option("--role", metavar="CHANNEL=ROLE", help="Like 8=trigger. Repeatable.")]
StoredUnit = Annotated[Literal["V", "mV", "uV", "nV"] | None, Option("--unit", help="The stored voltages' unit.")]
PulseNames = Annotated[
    str | None, Option("--names", metavar="A,B,...", help="Take a light sensor's pulses as events, so named in order.")
]
PulseEdge = Annotated[
    Literal["rise", "fall"] | None, Option("--edge", help="What a sensor or a line does at an event.")
]
Beside = Annotated[
    list[Path] | None, Option("--with", metavar="FILE", help="More streams of a single recording. Repeatable.")
]


def names_of(written: str | None) -> tuple[str, ...]:
    """Parse the value of --names."""
    names = tuple(name.strip() for name in written.split(",")) if written is not None else ()
    if not all(names):
        raise typer.BadParameter("write a name for each stimulus, like sad,neutral,sad.", param_hint="--names")
    return names


def time_columns_of(written: list[str] | None) -> dict[str, str] | None:
    """Parse the values of --time."""
    parts = [text.rpartition("=")[::2] if "=" in text else (text, "") for text in written or []]
    return {column.strip(): unit.strip() for column, unit in parts} or None


def amplifier_of(roles: list[str] | None, unit: str | None) -> "Amplifier | None":
    """Turn the values of --role and --unit into a description of the amplifier. None if neither is given."""
    from ..protocols.settings.amplifier import Amplifier, Role

    if not roles and not unit:
        return None
    given = {}
    for text in roles or []:
        channel, _, role = (part.strip() for part in text.rpartition("="))
        if not channel or role.casefold() not in get_args(Role):
            choices = ", ".join(get_args(Role))
            raise typer.BadParameter(f'write "{text}" like Fp1=eog. The roles are: {choices}.', param_hint="--role")
        given[channel] = role.casefold()
    return Amplifier.model_validate({"roles": given} | ({"unit": unit} if unit else {}))
