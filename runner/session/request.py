"""What is asked of a live session, and all that can refuse it before any window or stream is opened."""

from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path

from ...core.errors import InputError
from ...protocols.loading.parsing import load_protocol
from ...protocols.loading.stored import for_new_session
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.rig import Rig
from ...records.study.consent import Consent, check_consent
from ...records.study.folder import SessionFolder
from ...records.study.log import read_log
from ...records.study.new_session import check_new_session, check_study
from ...records.study.roster import COMPLETE, session_state
from ...records.study.session_plan import planned_entry, session_plan
from .checks import check_overrides, enforce, screening_check
from .equipment import default_rig


@dataclass(frozen=True)
class Request:
    """A session to run."""

    protocol: Protocol
    participant: int
    study: str | Path
    _: KW_ONLY
    session: int = 1
    rig: Rig | None = None
    operator: str | None = None
    """The operator's code or initials. A real session needs an operator and `consent`."""
    consent: Consent | None = None
    simulate: bool = False
    """A simulated participant and amplifier take part, and LSL keeps to this machine."""
    response: bool = True
    """If false, the simulated brain gives only noise."""
    trials: int | None = None
    """Shorten every block to this many trials."""
    resume: bool = False
    """Go on at the interrupted trial, in a new file."""
    amend: str | None = None
    """The reason for running another protocol than the study's."""
    overrides: dict[str, str] = field(default_factory=dict)
    """Checks that may fail, by name, each with the reason."""
    decoder: str | Path | None = None
    """A saved decoder for all online phases."""

    @property
    def folder(self) -> SessionFolder:
        """The folder in which the session is recorded."""
        return SessionFolder(Path(self.study), self.participant, self.session)


def _as_before(request: Request) -> Request:
    """A resumed session keeps its protocol, its length and its consent."""
    folder = request.folder
    check_study(folder.study, simulated=request.simulate)
    if session_state(folder) == COMPLETE:
        raise InputError(f"{folder.path} is complete, so there is nothing to resume.")
    frozen = load_protocol(folder.protocol)
    if frozen != request.protocol and not frozen.has_same_files(request.protocol):
        raise InputError(f"A session is resumed with the protocol that it began with. Run {folder.protocol}.")
    shortened_to, log = planned_entry(folder)["shortened_to"], read_log(folder.log)
    if request.trials not in (None, shortened_to):
        raise InputError(f"This session began with other block lengths than --trials {request.trials}. Leave it out.")
    last: dict = next((entry for entry in reversed(log) if entry["event"] == "start"), {})
    allowed = {
        entry["check"]: entry["reason"]
        for entry in log
        if entry["event"] == "override" and entry["check"] == "screening"
    }
    return replace(
        request,
        protocol=frozen,
        trials=shortened_to,
        operator=request.operator or last.get("operator"),
        consent=request.consent or (Consent(**last["consent"]) if last.get("consent") else None),
        response=request.response and last.get("brain_response", True),
        overrides=allowed | request.overrides,
    )


def check_geometry(protocol: Protocol, rig: Rig) -> None:
    """Refuse sizes in degrees on a screen that has not been measured."""
    for length in filter(None, protocol.activity.lengths()):
        rig.screen.pixels(length, 1)


def admit(request: Request) -> Request:
    """Return the request as it will be run, or raise `InputError`. A resume of a session that never began begins it."""
    check_overrides(request.overrides)
    if request.resume and request.folder.path.exists():
        request = _as_before(request)
    else:
        request = replace(request, protocol=for_new_session(request.protocol), resume=False)
        check_new_session(request.folder, request.protocol, simulated=request.simulate, amend=request.amend)
    protocol = request.protocol
    session_plan(request.folder, protocol, trials=request.trials)
    if not request.simulate:
        check_consent(request.consent, request.operator, protocol.study.screening)
    if request.consent:
        enforce([screening_check(request.consent, protocol.study.screening)], request.overrides)
    check_geometry(protocol, request.rig or default_rig(simulate=request.simulate))
    return request
