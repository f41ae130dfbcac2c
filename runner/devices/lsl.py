"""All use of LSL starts here, so that no stream opens before it is settled whether it may leave this machine."""

import os
import sys
import time
from pathlib import Path
from types import ModuleType
from typing import Any

from ...core.errors import InputError

# By default liblsl broadcasts to the whole network. A text that it cannot read also makes it broadcast.
# Without broadcasts a stream is found by its port alone, and liblsl's own 32 ports are few for several simulations.
THIS_MACHINE = """\
[ports]
IPv6 = disable
PortRange = 128
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""
RESOLVE_S = 10.0

_confined: bool | None = None


def _allow_int64(pylsl: ModuleType) -> None:
    """On Windows pylsl refuses streams of 64-bit integers, though its liblsl has the functions for them."""
    tables, liblsl, int64 = pylsl.lib, pylsl.lib.lib, pylsl.cf_int64
    tables.fmt2pull_sample[int64] = liblsl.lsl_pull_sample_l
    tables.fmt2pull_chunk[int64] = liblsl.lsl_pull_chunk_l
    tables.fmt2push_sample[int64] = liblsl.lsl_push_sample_ltp
    tables.fmt2push_chunk[int64] = liblsl.lsl_push_chunk_ltp
    tables.fmt2push_chunk_n[int64] = liblsl.lsl_push_chunk_ltnp


def _why_no_liblsl(error: RuntimeError) -> str:
    """pylsl raises one kind of error for a library that is absent, and for one that the system refuses to load."""
    if not isinstance(error.__context__, OSError):
        return (
            "pylsl has no liblsl for this machine. Install one (conda install -c conda-forge liblsl), "
            "and set PYLSL_LIB to its path."
        )
    advice = "It may be damaged, made for another system or processor, or need a library that is missing."
    if sys.platform == "win32":
        advice = "Install Microsoft's Visual C++ Redistributable for x64, which liblsl needs and Python does not bring."
    if Path(os.environ.get("PYLSL_LIB", "")).is_file():
        advice += " The variable PYLSL_LIB names this file. Point it to another, or remove it to use pylsl's own."
    return f"The library liblsl was found, but does not load ({error.__context__}). {advice}"


def import_pylsl() -> ModuleType:
    """pylsl, without any setting made or stream opened. Raises `InputError` with advice if liblsl does not load."""
    try:
        import pylsl
    except RuntimeError as error:
        raise InputError(_why_no_liblsl(error)) from error
    return pylsl


def connect(*, confined: bool) -> ModuleType:
    """pylsl, kept to this machine if `confined`, and otherwise set up as the lab's own lsl_api.cfg says.

    liblsl reads its settings once, so a process cannot change its mind.
    """
    global _confined
    pylsl = import_pylsl()
    if _confined is None:
        _confined = confined
        if sys.platform == "win32":
            _allow_int64(pylsl)
        if confined:
            pylsl.set_config_content(THIS_MACHINE)
    if _confined != confined:
        raise InputError("One Python process cannot run both simulated and real sessions. Start another.")
    return pylsl


def _describe(info: Any) -> str:
    return f'"{info.name()}" (type {info.type()}, {info.channel_count()} channels, on {info.hostname()})'


def matches_query(info: Any, wanted: dict[str, str]) -> bool:
    """Whether a stream has all of the `wanted` properties, in any letter case."""
    return all(getattr(info, key)().casefold() == value.casefold() for key, value in wanted.items())


def find_streams(pylsl: ModuleType, wanted: dict[str, dict[str, str]]) -> dict[str, Any]:
    """The one stream that matches each role's `name`, `type` or `source_id`. None or two is an error."""
    deadline = time.monotonic() + RESOLVE_S
    while True:
        # A whole second each time, even after a first match: a second match must get its chance to answer.
        seen = list({info.uid(): info for info in pylsl.resolve_streams(wait_time=1.0)}.values())
        found = {role: [info for info in seen if matches_query(info, query)] for role, query in wanted.items()}
        if all(found.values()) or time.monotonic() > deadline:
            break
    for role, matches in found.items():
        asked = " and ".join(f'{key} "{value}"' for key, value in wanted[role].items())
        if not matches:
            others = "; ".join(_describe(info) for info in seen if info.nominal_srate()) or "none"
            raise InputError(
                f"No LSL stream has {asked}, as {role} needs. Start the amplifier's LSL program, "
                f"or practise with --simulate. Streams in sight: {others}."
            )
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} LSL streams have {asked}: {'; '.join(map(_describe, matches))}. "
                f"Close the others, or name yours in the rig file: streams: {{{role}: {{name: ...}}}}"
            )
    return {role: matches[0] for role, matches in found.items()}
