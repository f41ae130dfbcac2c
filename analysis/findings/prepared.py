"""One recording as an analyser gets it: the event table and, on request, the cleaned EEG."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...core import registry
from ...core.notes import Note
from ...protocols.settings.analysis import Analysis
from ...protocols.settings.events import left_behind
from ..preprocessing.events import EventFinder
from ..preprocessing.survey import Survey
from ..reading.recording import Recording

if TYPE_CHECKING:
    import mne


class Prepared:
    """A recording, ready to be analysed by a recipe. The EEG is cleaned once, when it is first asked for."""

    def __init__(self, recording: Recording, recipe: Analysis) -> None:
        known = recording.vocabulary
        names = {*known.events, *recording.events["name"]}
        recording.vocabulary = known._replace(absent=left_behind(recipe.events, names))
        self.recording = recording
        self.recipe = recipe
        self.notes: list[Note] = []
        """What a reader should know of this recording. Its name is put in front of each note later."""
        self.may_overwrite = False
        """Whether the cleaning may use the memory of the samples, because nobody will read them again."""
        self.without_epoch: dict[int, str] = {}
        """For each row of `events` that `epochs` was asked for and has left out: "rejected" or "incomplete"."""

    @cached_property
    def finder(self) -> EventFinder:
        """Finds events by the names that the recipe gives them."""
        return EventFinder(self.recording, self.recipe.events)

    @property
    def events(self) -> pd.DataFrame:
        """A copy of the event table, in order of time and with its rows numbered from 0. Onsets are in seconds."""
        return self.finder.table.copy(deep=False)

    @cached_property
    def survey(self) -> Survey:
        """The recording's dead channels and gaps."""
        return Survey(self.recording)

    @cached_property
    def cleaning(self) -> Any:
        """The EEG after the steps of the recipe's `erp` section, in the form that the averaging reads."""
        self.recording.require_unit()
        return registry.load("analysers", "erp").clean(self)

    def raw(self) -> "mne.io.RawArray":
        """Return a copy of the cleaned continuous EEG, in volts.

        It has had the filter, the eye correction and the reference of the recipe's `erp` section, and lacks the
        channels that were left out. A fast recording is thinned to about 250 Hz. Gaps are annotated as bad.
        """
        return self.cleaning.to_raw()

    def epochs(
        self,
        events: str | Sequence[str] = (),
        window_s: tuple[float, float] = (-0.2, 0.8),
        baseline_s: tuple[float, float] | None = (-0.2, 0.0),
    ) -> "mne.Epochs":
        """Return epochs of the cleaned EEG, without those that the recipe's `erp.reject` rejects.

        `events` are names from the task or the recipe; without any, every stimulus is taken. Each epoch spans
        `window_s` around its event, less its mean within `baseline_s`. The metadata are the rows of `events`.
        """
        names = [events] if isinstance(events, str) else events
        rows = self.finder.any_of(names) if names else ~self.events["is_response"].to_numpy(bool)
        epochs, reasons = self.cleaning.to_epochs(rows, window_s, baseline_s)
        self.without_epoch |= reasons
        return epochs
