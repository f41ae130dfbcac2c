"""Tests of whole waves, by cluster permutation and by the jackknife."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...protocols.planning.contrasts import Pair
from ...protocols.settings.events import STIMULUS
from ..preprocessing.averages import WAVES
from ..preprocessing.grand_average import GroupAverages, channels_in_all
from ..stats.clusters import cluster_test
from ..stats.compare import holm
from ..stats.design import Design
from ..stats.jackknife import FEWEST, jackknife_test
from .components import wave_name
from .measures import COLUMNS, LATENCIES, component_measure
from .settings import Component, Peaks
from .shapes import measure_shape, peak_channels


class _Side(NamedTuple):
    """One of the two things that a test compares."""

    name: str
    """A condition's or a level's."""
    wave: str


_People = list[dict[tuple[str, str], np.ndarray]]
"""For each participant, their waves by condition and name. Time is the last axis."""
_Test = tuple[_Side, _Side]


def _paired_waves(people: _People, design: Design, tests: Sequence[_Test], third: str) -> Iterator[tuple[dict, Any]]:
    """For each test that two participants have: its labels, and its waves as `(sides, participants, ..., times)`.

    The labels a and b name what differs between the sides, and the label `third` names what the sides share.
    """
    for a, b in tests:
        keys = [[(name, side.wave) for name in design.members(side.name, design.conditions)] for side in (a, b)]
        having = [own for own in people if {*keys[0], *keys[1]} <= set(own)]
        if len(having) > 1:
            names = (a.name, b.name, a.wave) if a.wave == b.wave else (a.wave, b.wave, a.name)
            waves = np.array([[np.mean([own[key] for key in side], axis=0) for own in having] for side in keys])
            yield dict(zip(("a", "b", third), names, strict=True)), waves


def _clusters(labels: dict, waves: np.ndarray, channels: list[str], times_ms: np.ndarray, from_ms: float) -> Any:
    sought = times_ms >= from_ms
    found = cluster_test((waves[0] - waves[1])[..., sought], channels, times_ms[sought])
    return found.assign(**labels)[[*labels, *found.columns]]


def target_clusters(
    averages: GroupAverages, design: Design, pairs: Sequence[Pair], settings: Peaks
) -> Iterator[pd.DataFrame]:
    """Cluster tests on the measured channels: of each pair, or with no pair, of targets against non-targets."""
    found = [{name: each for name, each in own.items() if set(WAVES) <= set(each)} for own in averages.values()]
    targets = [each["target"] for own in found for each in own.values()]
    if channels := peak_channels(channels_in_all(targets), settings):
        people = [{(name, wave): own[name][wave].on(channels).mean for name in own for wave in WAVES} for own in found]
        tests = [(_Side(a, settings.tested), _Side(b, settings.tested)) for a, b in pairs]
        tests = tests or [(_Side(name, "target"), _Side(name, "nontarget")) for name in design.conditions]
        for labels, waves in _paired_waves(people, design, tests, "wave"):
            yield _clusters(labels, waves, channels, targets[0].times_ms, 0)


def component_tests(
    name: str, component: Component, rows: pd.DataFrame, design: Design, pairs: Sequence[Pair]
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Test a component's `rows` of component_waves.csv between each pair of conditions, and between its two terms.

    Returns its rows of clusters.csv, and its rows of jackknife.csv with Holm's correction over them.
    """
    wide = rows.pivot(index=["participant", "condition", "wave"], columns="time_ms", values="uv")
    times_ms, terms = wide.columns.to_numpy(float), component.terms
    people = [{key[1:]: uv.to_numpy(float) for key, uv in own.iterrows()} for _, own in wide.groupby("participant")]
    of_pairs = [(_Side(a, wave_name(component)), _Side(b, wave_name(component))) for a, b in pairs]
    of_terms = [(_Side(each, terms[0]), _Side(each, term)) for each in design.conditions for term in terms[1:]]
    from_ms = 0 if component.locked_to == STIMULUS else -np.inf  # A wave may precede a response.
    clusters = [
        _clusters(labels, waves[:, :, None], [component.sites_in_words], times_ms, from_ms).assign(component=name)
        for labels, waves in _paired_waves(people, design, of_pairs + of_terms, "wave")
        if times_ms[-1] >= from_ms
    ]

    def latencies(waves: np.ndarray, quantity: str) -> np.ndarray:
        return getattr(measure_shape(waves, times_ms, component.window, component.sign), COLUMNS[quantity])

    found = []
    for labels, (a, b) in _paired_waves(people, design, of_pairs + ([] if component.lateral else of_terms), "of"):
        for quantity in LATENCIES if len(a) >= FEWEST else ():
            names = {"component": name, "measure": component_measure(name, component, quantity).heading}
            found.append(names | labels | jackknife_test(a, b, partial(latencies, quantity=quantity)))
    jackknife = pd.DataFrame(found)
    return clusters, jackknife.assign(p_adjusted=holm(jackknife["p"])) if found else jackknife
