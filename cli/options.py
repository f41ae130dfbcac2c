"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
