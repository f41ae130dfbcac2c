"""What a lab knows of its amplifier's channels, where the stream or the file does not say it."""

from typing import Literal

from ...core.section import Section, Text

Role = Literal[
    "eeg",
    "eog",
    "ecg",
    "emg",
    "eda",
    "breath",
    "trigger",
    "light",
    "motion",
    "counter",
    "time stamp",
    "battery",
    "flat",
    "other",
]
Unit = Literal["V", "mV", "uV", "nV"]


class Amplifier(Section):
    """The channels of the EEG stream. What is given here comes before all that is declared or guessed."""

    labels: list[Text] = []
    """The channels' names, in the order of the stream. Any channels beyond them keep their own."""
    roles: dict[str, Role] = {}
    """For a channel's name, or its number from 0: what it holds. Only eeg is decoded, or joins an average reference."""
    unit: Unit | None = None
    """The unit of the stored voltages. Unless given, the declared one, or else the one that the signal's size fits."""
    bad: list[Text] = []
    """Channels that count as marked bad."""

    def with_role(self, channel: str, role: Role) -> "Amplifier":
        """Return this description with one more role."""
        return self.model_copy(update={"roles": self.roles | {channel: role}})


def combined(*descriptions: Amplifier | None) -> Amplifier:
    """Join several descriptions of an amplifier. Where two differ, the later one holds."""
    whole = Amplifier.model_validate({})
    for one in filter(None, descriptions):
        update = {"roles": whole.roles | one.roles, "bad": whole.bad + one.bad}
        whole = whole.model_copy(update=update | {"labels": one.labels or whole.labels, "unit": one.unit or whole.unit})
    return whole
