"""Tests of whole waves, by cluster permutation and by the jackknife."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...protocols.planning.contrasts import Pair
from ...protocols.settings.events import STIMULUS
from ..preprocessing.averages import WAVES, Average
from ..preprocessing.grand_average import GroupAverages, channels_in_all
from ..stats.clusters import cluster_test
from ..stats.compare import holm
from ..stats.design import Design
from ..stats.jackknife import FEWEST, jackknife_test
from .components import wave_name
from .measures import COLUMNS, LATENCIES, component_measure
from .peaks import peak_channels
from .settings import Component, Peaks
from .shapes import measure_shape


class _Side(NamedTuple):
    """One of the two things that a test compares."""

    name: str
    """A condition's or a level's."""
    wave: str


def _labels(a: _Side, b: _Side, third: str) -> dict[str, str]:
    """The columns a and b name what differs between the sides, and the column `third` names what they share."""
    return {"a": a.name, "b": b.name, third: a.wave} if a.wave == b.wave else {"a": a.wave, "b": b.wave, third: a.name}


def _clusters(differences: np.ndarray, channels: list[str], times_ms: np.ndarray, a: _Side, b: _Side) -> pd.DataFrame:
    found, labels = cluster_test(differences, channels, times_ms), _labels(a, b, "wave")
    return found.assign(**labels)[[*labels, *found.columns]]


def target_clusters(
    averages: GroupAverages, design: Design, pairs: Sequence[Pair], settings: Peaks
) -> Iterator[pd.DataFrame]:
    """Cluster tests on the measured channels: of each pair, or with no pair, of targets against non-targets."""
    people = [{name: each for name, each in own.items() if set(WAVES) <= set(each)} for own in averages.values()]
    targets = [each["target"] for own in people for each in own.values()]
    channels = peak_channels(channels_in_all(targets), settings)
    if not channels:
        return
    after_flash = targets[0].times_ms >= 0

    def mean_wave(own: dict[str, dict[str, Average]], side: _Side) -> np.ndarray:
        members = design.members(side.name, design.conditions)
        return np.mean([own[condition][side.wave].on(channels).mean for condition in members], axis=0)[:, after_flash]

    tests = [(_Side(a, settings.tested), _Side(b, settings.tested)) for a, b in pairs]
    for a, b in tests or [(_Side(name, "target"), _Side(name, "nontarget")) for name in design.conditions]:
        needed = {condition for side in (a, b) for condition in design.members(side.name, design.conditions)}
        differences = [mean_wave(own, a) - mean_wave(own, b) for own in people if needed <= set(own)]
        if len(differences) > 1:
            yield _clusters(np.array(differences), channels, targets[0].times_ms[after_flash], a, b)


class ComponentTests:
    """Tests of one component's wave at its channels: between each pair of conditions, and between its two terms."""

    def __init__(
        self, name: str, component: Component, rows: pd.DataFrame, design: Design, pairs: Sequence[Pair]
    ) -> None:
        """`rows` are the component's rows of component_waves.csv."""
        self._name, self._component, self._design = name, component, design
        self._wide = rows.pivot(index=["wave", "condition", "participant"], columns="time_ms", values="uv")
        self._times_ms = self._wide.columns.to_numpy(float)
        self._of_pairs = [(_Side(a, wave_name(component)), _Side(b, wave_name(component))) for a, b in pairs]
        terms = component.terms
        self._of_terms = [
            (_Side(each, terms[0]), _Side(each, term)) for each in design.conditions for term in terms[1:]
        ]

    def _side(self, side: _Side) -> pd.DataFrame:
        """Participants by times, for the participants who have all of the side's conditions."""
        members = self._design.members(side.name, self._design.conditions)
        if not {(side.wave, condition) for condition in members} <= set(self._wide.index.droplevel("participant")):
            return pd.DataFrame(columns=self._wide.columns)
        mean: pd.DataFrame = sum(self._wide.loc[side.wave, condition] for condition in members) / len(members)
        return mean.dropna()

    def _waves(self, a: _Side, b: _Side) -> list[np.ndarray]:
        """Both sides as `(participants, times)`, for the participants who have both."""
        return [waves.to_numpy(float) for waves in self._side(a).align(self._side(b), join="inner", axis=0)]

    def clusters(self) -> Iterator[pd.DataFrame]:
        """Rows of clusters.csv. They are sought after the stimulus, or in the whole epoch around a response."""
        sought = (self._times_ms >= 0) | (self._component.locked_to != STIMULUS)
        for a, b in self._of_pairs + self._of_terms:
            waves_a, waves_b = self._waves(a, b)
            if len(waves_a) > 1 and sought.any():
                differences, sites = (waves_a - waves_b)[:, None, sought], [self._component.sites_in_words]
                yield _clusters(differences, sites, self._times_ms[sought], a, b).assign(component=self._name)

    def _latencies(self, waves: np.ndarray, quantity: str) -> np.ndarray:
        shape = measure_shape(waves, self._times_ms, self._component.window, self._component.sign)
        return getattr(shape, COLUMNS[quantity])

    def jackknife(self) -> pd.DataFrame:
        """Rows of jackknife.csv. Holm's correction runs over them."""
        rows = []
        for a, b in self._of_pairs + ([] if self._component.lateral else self._of_terms):
            waves_a, waves_b = self._waves(a, b)
            for quantity in LATENCIES if len(waves_a) >= FEWEST else ():
                found = jackknife_test(waves_a, waves_b, partial(self._latencies, quantity=quantity))
                heading = component_measure(self._name, self._component, quantity).heading
                rows.append({"component": self._name, "measure": heading} | _labels(a, b, "of") | found)
        table = pd.DataFrame(rows)
        return table.assign(p_adjusted=holm(table["p"])) if rows else table
