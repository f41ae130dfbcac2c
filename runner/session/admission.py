"""All that can refuse a session before any window or stream is opened."""

from dataclasses import replace

from ...core.errors import InputError
from ...protocols.loading.parsing import load_protocol
from ...protocols.loading.stored import for_new_session
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.rig import Rig
from ...records.study.consent import Consent, check_consent
from ...records.study.log import read_log
from ...records.study.new_session import check_new_session, check_study
from ...records.study.roster import COMPLETE, session_state
from ...records.study.session_plan import planned_entry, session_plan
from .checks import check_overrides, enforce, screening_check
from .equipment import default_rig
from .request import Request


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
    """The request as it will be run, or an `InputError`. To resume a session that never began is to begin it."""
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
