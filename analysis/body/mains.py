"""The setting `mains`, which the signals of the muscles share. `check` imports this file, so it stays light."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator, WithJsonSchema

from ...core.units import positive

AUTO: Literal["auto"] = "auto"
MainsHz = float | Literal["auto"] | None
"""The frequency of the mains; "auto" to look for hum at 50 and at 60 Hz; or None to remove no hum."""


def _mains(written: Any) -> MainsHz:
    word = str(written).strip().casefold()
    if word in (AUTO, "none"):
        return AUTO if word == AUTO else None
    try:
        return positive(written, units=("Hz",), example="50 Hz").value
    except ValueError:
        raise ValueError(f'"{written}" is not possible here. Write auto, none, or a frequency like "50 Hz".') from None


_SCHEMA = {"type": ["string", "null"], "examples": [AUTO, "50 Hz", "none"]}
Mains = Annotated[MainsHz, PlainValidator(_mains), WithJsonSchema(_SCHEMA)]
