"""What a protocol plants in a task's simulated participant, as plain data."""

from dataclasses import dataclass
from typing import Self

from ...core.headers import column_name
from ...protocols.planning.protocol import Protocol
from ...protocols.screens.values import meant_cells
from ...protocols.settings.trials.responses import NO_RESPONSE
from ...protocols.settings.trials.simulation import Planted, PlantedReaction, PlantedResponse, PlantedWave
from ...records.events.marker_kinds import EventMarker
from ...records.events.responses import Answer


def _cells(protocol: Protocol, column: str) -> set[str]:
    """All that a column of the task's events can hold."""
    cells = {"response": {NO_RESPONSE}, "correct": {"0", "1"}}.get(column, set())
    for own in protocol.all_lists:
        for trial in own.trials:
            cells |= {cell for name, cell in (own.levels | trial.row.columns).items() if column_name(name) == column}
        if column == "response":
            cells |= {answer for shown in own.screens if shown.answers for answer in shown.answers.keys.values()}
    return cells


@dataclass(frozen=True)
class Events:
    """Some of a task's events."""

    names: list[str]
    where: dict[str, list[str]]
    """By `column_name`, the very cells that are meant."""

    @classmethod
    def of(cls, planted: Planted, protocol: Protocol) -> Self:
        """The events that an entry under `simulation` applies to."""
        where = {}
        for name, values in planted.where.items():
            cells = _cells(protocol, column_name(name))
            where[column_name(name)] = sorted({cell for value in values for cell in meant_cells(value, cells)})
        return cls(planted.event, where)

    def hold(self, marker: EventMarker) -> bool:
        """Whether an event is among them, given what the participant will answer."""
        if self.names and marker.name not in self.names:
            return False
        columns = {column_name(name): cell for name, cell in marker.columns.items()}
        if marker.keys:
            answer = Answer.of(marker, marker.intended_key, marker.intended_s)
            columns = columns | {"response": answer.response}
            if answer.correct is not None:
                columns["correct"] = str(int(answer.correct))
        return all(columns.get(name) in cells for name, cells in self.where.items())


@dataclass(frozen=True)
class Wave:
    """A `PlantedWave`."""

    events: Events
    channels: list[str]
    start_s: float
    end_s: float
    size_uv: float
    after_response: bool

    @classmethod
    def of(cls, wave: PlantedWave, protocol: Protocol) -> Self:
        """From its settings."""
        return cls(Events.of(wave, protocol), wave.channels, *wave.window, wave.size, wave.locked_to == "response")


@dataclass(frozen=True)
class Habit:
    """A `PlantedResponse`."""

    events: Events
    reaction_s: float
    errors: float
    rating: float | None

    @classmethod
    def of(cls, response: PlantedResponse, protocol: Protocol | None = None) -> Self:
        """From its settings. Without a protocol, it holds for all events."""
        events = Events.of(response, protocol) if protocol else Events([], {})
        return cls(events, response.reaction_time, float(response.errors), response.rating)


@dataclass(frozen=True)
class Reaction:
    """A `PlantedReaction`."""

    events: Events
    sizes: dict[str, float]
    habituation: float

    @classmethod
    def of(cls, reaction: PlantedReaction, protocol: Protocol) -> Self:
        """From its settings."""
        return cls(Events.of(reaction, protocol), reaction.sizes, float(reaction.habituation))
