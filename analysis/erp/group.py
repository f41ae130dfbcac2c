"""The ERPs of all participants: exclusions, grand averages, tests of whole waves, and the measures."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ...protocols.planning.contrasts import Pair
from ...protocols.settings.events import PLAIN
from ..analyser import Values, values_in
from ..findings.exclusions import Exclusion, by_counts, excluded_from, in_condition, is_excluded
from ..findings.results import Result, Results, grouped
from ..preprocessing.averages import WAVES
from ..preprocessing.grand_average import erp_rows, grand_average
from .measures import COLUMNS, PEAK_COLUMNS, component_measure, peak_measure
from .participant import owner
from .settings import ErpSettings
from .shapes import PEAK_FIELDS
from .waveform_tests import component_tests, target_clusters


@dataclass(frozen=True, eq=False)
class ErpResult(Result):
    """The tables of the ERP analyser."""

    epochs: pd.DataFrame
    cleaning: pd.DataFrame
    peaks: pd.DataFrame
    components: pd.DataFrame
    component_trials: pd.DataFrame
    component_waves: pd.DataFrame
    erps: pd.DataFrame
    clusters: pd.DataFrame
    jackknife: pd.DataFrame


def erp_exclusions(results: Results) -> Iterator[Exclusion]:
    """The participants who lost too many epochs of a component, or whose measurement error is too large."""
    rules, found = results.recipe.exclude, results.of(ErpResult)
    for (participant, component), counts in grouped(found.component_trials, ["participant", "component"], sort=True):
        yield from by_counts(rules, participant, component, counts, "epochs")
    if rules.sme_above and len(found.components):
        over = found.components[found.components["sme_uv"] > rules.sme_above].sort_values("sme_uv", ascending=False)
        for row in over.drop_duplicates(["participant", "component"]).itertuples():
            text = f"the SME was {row.sme_uv:.2f} µV{in_condition(row.condition)}"
            yield Exclusion(row.participant, row.component, "sme_above", row.sme_uv, rules.sme_above, text)


def has_targets(results: Results) -> bool:
    """Whether any participant has averages of both targets and non-targets."""
    return any(set(WAVES) <= set(each) for own in results.averages.values() for each in own.values())


def add_group_tables(results: Results, pairs: list[Pair]) -> None:
    """Add the grand averages, and the cluster and jackknife tests."""
    settings = results.recipe.section(ErpSettings)
    targets, components = has_targets(results), results.of(ErpResult).components
    results.owners.update({name: owner(name, settings, has_targets=targets) for name in results.wave_names})
    if len(components):
        components["excluded"] = is_excluded(components["participant"], components["component"], results.exclusions)
    grand = []
    for condition, name in itertools.product(results.conditions, results.wave_names):
        if found := results.included_averages(name, condition):
            grand.append(erp_rows(grand_average(found), condition, name))
    out = excluded_from(results.exclusions, PLAIN)
    averages = {label: own for label, own in results.averages.items() if label not in out}
    clusters, jackknife = list(target_clusters(averages, results.design, pairs, settings.peaks)), []
    for name, rows in grouped(results.of(ErpResult, included=True).component_waves, "component"):
        own_clusters, latencies = component_tests(name, settings.components[name], rows, results.design, pairs)
        clusters += own_clusters
        jackknife.append(latencies)
    for name, parts in (("erps", grand), ("clusters", clusters), ("jackknife", jackknife)):
        if any(map(len, parts)):
            results.tables[name] = pd.concat([part for part in parts if len(part)], ignore_index=True)
    if results.has_flashes:
        columns = ["participant", "condition", "wave", "polarity", "channel", *PEAK_FIELDS]
        results.tables.setdefault("peaks", pd.DataFrame(columns=columns))


def erp_values(results: Results) -> Values:
    """The five measures of each component, and the peaks of the tested wave on each channel."""
    found, settings = results.of(ErpResult, included=True), results.recipe.section(ErpSettings)
    for name, component in settings.components.items() if len(found.components) else ():
        rows = found.components[found.components["component"] == name]
        for quantity, column in COLUMNS.items():
            yield component_measure(name, component, quantity), values_in(rows, column)
    if len(found.peaks):
        peaks = found.peaks[found.peaks["wave"] == settings.peaks.tested]
        for column in PEAK_COLUMNS:
            for (channel, polarity), rows in peaks.groupby(["channel", "polarity"], sort=False):
                yield peak_measure(column, channel, polarity, settings.peaks), values_in(rows, column)
