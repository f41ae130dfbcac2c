"""What a user may say of a file. Each option overrides a guess."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ...core.errors import InputError
from ...core.headers import column_name
from ...protocols.planning.analysers import Sensed, analysers, signals, table_columns
from ...protocols.settings.amplifier import Amplifier, combined
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.events import OF_A_RESPONSE, Columns
from .channels.names import channel_key
from .labels import NONTARGET, TARGET
from .time_units import PER_SECOND


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say itself."""

    target: str | None = None
    """A regular expression found in the labels of target markers; or a code, however the file writes it."""
    nontarget: str | None = None
    """The pattern for non-targets. By default they are the markers that say "non-target", or else all other stimuli."""
    eeg: str | None = None
    """The EEG stream, in an XDF file that has several: its name, its type, or its number from 1."""
    events: Path | None = None
    """An events table, for a single file that has none beside it."""
    sensor: str | None = None
    """In another lab's recording: the light sensor's channel, by name or number from 0. It corrects the onsets."""
    lag_ms: float | None = None
    """Added to onsets that nothing else has corrected."""
    markers: str | None = None
    """The source of events to use. NAME:2 is a marker stream's second channel; A,B are lines, and A+B a code's bits."""
    marker_offset_s: float = 0.0
    """Added to the times of marker streams that are on another clock than the EEG."""
    rate_hz: float | None = None
    """The sampling rate of a CSV file. A time column that does not bear it out is passed over."""
    amplifier: Amplifier | None = None
    """The channels' names, roles and unit."""
    named: tuple[str, ...] = ()
    """Expressions for further events that the analysis uses. With any, a file needs no targets."""
    compare_sessions: bool = False
    """Whether a participant's sessions are conditions. Otherwise they are pooled."""
    responses: tuple[str, ...] = ()
    """Expressions for events that are responses, though the file does not say so. No lag moves them."""
    columns: Columns | None = None
    """Which columns of a table without a recording hold what."""
    person: str | None = None
    """Whose rows are read, of such a table that has a column of participants."""
    names: tuple[str, ...] = ()
    """The events are the pulses of a light sensor, and these are their names in order."""
    edge: Literal["rise", "fall"] | None = None
    """Which way that sensor's signal goes when a stimulus begins."""
    beside: tuple[Path, ...] = ()
    """Files with further streams of a single recording, whose times are on its clock."""
    body: dict[str, Sensed] | None = None
    """The signals of the body that are scored. Their channels are no EEG, and a file need not have any."""
    as_written: tuple[str, ...] = ()
    """Columns by which a recipe chooses events. In these, 1.10 stays apart from 1.1, and 01 from 1."""
    time_columns: dict[str, str] | None = None
    """The time column of each plain table, with its unit: s, ms, us, ns, min, samples, or "" if it is not given."""
    repeats: Literal["once", "each"] | None = None
    """Whether a marker that repeats in quick succession counts once, or each time."""
    electrodes: tuple[str, ...] = ()
    """The `channel_key` of each channel that a recipe uses as an electrode. It is turned into µV, whatever its role."""

    def __post_init__(self) -> None:
        units = [*PER_SECOND, "samples"]
        for unit in set((self.time_columns or {}).values()) - {"", *units}:
            raise InputError(f'"{unit}" is no unit for --time. Choose from: {", ".join(units)}.')

    @property
    def patterns(self) -> list[str]:
        """The patterns of all events that the analysis will look for."""
        return [*filter(None, (self.target, self.nontarget)), *self.named] or [TARGET, NONTARGET]

    def with_recipe(self, recipe: Analysis) -> "ReadOptions":
        """Add what a recipe says of channels and events. These options take precedence over the recipe."""
        named = (*self.named, *(event.marker for event in recipe.events.values() if event.marker))
        columns = self.columns or table_columns(recipe)
        chosen_by = {column_name(name) for event in recipe.events.values() for name in event.where}
        as_written = tuple(sorted(chosen_by.difference(OF_A_RESPONSE, ("onset", "duration", "block", "trial"))))
        electrodes = tuple(channel_key(name) for analyser in analysers(recipe) for name in analyser.eeg_channels())
        found = replace(self, amplifier=combined(recipe.amplifier, self.amplifier), named=named, columns=columns)
        return replace(found, body=signals(recipe) or self.body, as_written=as_written, electrodes=electrodes)
