"""The rules by which the activity of a muscle is scored."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from ....core.section import SettingError, typed
from ....core.units import Band, Window
from ....protocols.settings.amplifier import Unit
from ....protocols.settings.events import Names
from ..mains import AUTO, Mains
from ..rules import BodySignal, unit_as_written

GOOD_HZ = 1000


class Muscle(BodySignal):
    """The activity of one muscle, such as the corrugator: the mean of its rectified EMG, against a baseline."""

    TAKES_TWO = True

    channel: Names = []
    """A channel of any recorded stream; or two electrodes, whose difference is taken.
    Unless given, the channel that has the muscle's name."""
    unit: Annotated[Unit, BeforeValidator(unit_as_written)] | None = None
    """The unit of the stored voltages. The declared one unless given."""
    rectified: bool | None = None
    """Whether the stored signal is already rectified or integrated. Such a signal is not filtered.
    Unless given, this is told from the signal."""
    band: Band = typed("20 Hz to 500 Hz")
    """The pass band of a raw EMG, as far as the sampling rate allows."""
    mains: Mains = AUTO
    """The hum that is removed from a raw EMG: auto for any at 50 or 60 Hz, a frequency, or none."""
    window: Window = typed("0 s to 6 s")
    """When the activity is measured. A trial has no value if this window holds the next event, or if the
    previous trial's window holds its baseline."""
    baseline: Window = typed("-1 s to 0 s")
    """The window that it is compared with."""
    change: Literal["log ratio", "percent", "difference"] = "log ratio"
    """log ratio: the natural logarithm of the window's mean over the baseline's. percent: the change in percent of
    the baseline. difference: the change in microvolts."""

    @model_validator(mode="after")
    def _has_sense(self) -> Self:
        if len({name.strip().casefold() for name in self.channel}) < len(self.channel) or len(self.channel) > 2:
            raise SettingError("channel", "Name one channel, or the two electrodes of one muscle.")
        if self.baseline[1] > self.window[0]:
            raise SettingError("baseline", "The baseline must end before the window begins.")
        return self


def _with_channel(name: Any, written: Any) -> Any:
    settings = {"channel": written} if isinstance(written, str | list | None) else written
    return settings | {"channel": settings.get("channel") or name} if isinstance(settings, dict) else written


def _by_name(written: Any) -> Any:
    """A muscle may be written as its channel alone, or as its name alone if a channel has that name."""
    names = [written] if isinstance(written, str) else written
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        written = dict.fromkeys(names)
    if not isinstance(written, dict):
        return written
    spelled = [" ".join(str(name).replace("_", " ").casefold().split()) for name in written]
    if not all(spelled):
        raise ValueError('A muscle needs a name, like "corrugator: EMG1".')
    if twins := [name for name, own in zip(written, spelled, strict=True) if spelled.count(own) > 1]:
        raise ValueError(f'"{twins[0]}" and "{twins[1]}" are too much alike to tell two muscles apart. Rename one.')
    return {name: _with_channel(name, own) for name, own in written.items()}


Muscles = Annotated[
    dict[str, Muscle], BeforeValidator(_by_name, json_schema_input_type=dict[str, Muscle | Names | None] | Names)
]
