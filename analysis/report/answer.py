"""The report's opening: the answer to the study's question, in sentences."""

from typing import Any, NamedTuple

import pandas as pd

from ...core.wording import counted
from ...protocols.planning.protocol import NO_FACTORS
from ...protocols.settings.analysis import ZERO
from ..pipeline.measures import main_variant
from ..pipeline.results import Results
from ..stats.compare import PRIMARY
from ..stats.paired import ALPHA
from .behaviour.tables import behaviour_summary
from .body.tables import body_descriptions
from .decoding_figures import how_tested
from .erp_tables import component_summary
from .numbers import amount, is_share, number, p_is

MOST_FINDINGS = 6
LEADING_FAMILIES = (["components"], ["accuracy", "auc"], ["body"], ["behaviour"], ["body spans"])
"""Without a planned test, the report opens with the first of these that has tests."""
DESCRIBED_FAMILIES = ["components", "behaviour", "body", "body spans"]


class Finding(NamedTuple):
    """A verdict, and the figures behind it."""

    verdict: str
    detail: str
    primary: bool = False
    test: Any = None
    """Its row of tests.csv, if it is of a paired test."""


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _difference(test: Any, value: float) -> str:
    """A difference in the test's measure, with its unit if that is points."""
    size = amount(value, test.measure, difference=True)
    return f"{size} points" if is_share(test.measure) else size


def _zero_verdict(test: Any) -> str:
    where = "" if test.a == NO_FACTORS else f" in {test.a}"
    if test.p_adjusted < ALPHA:
        return f"{'above' if test.mean_difference > 0 else 'below'} zero{where}"
    if test.p_equivalence < ALPHA:
        return f"within {_difference(test, test.margin)} of zero{where}"
    return f"no difference from zero was shown{where}"


def _paired_verdict(test: Any) -> str:
    if test.b == ZERO:
        return _zero_verdict(test)
    equivalent = test.p_equivalence < ALPHA
    if test.p_adjusted < ALPHA:
        direction = "higher" if test.mean_difference > 0 else "lower"
        verdict = f"{direction} in {test.a} than in {test.b}"
        if equivalent:
            verdict += f", though by less than {_difference(test, test.margin)}"
        return verdict
    if equivalent:
        return f"{test.a} and {test.b} are equivalent to within {_difference(test, test.margin)}"
    return f"no difference between {test.a} and {test.b} was shown"


def _paired_statistics(test: Any) -> str:
    low = amount(test.ci_low, test.measure, difference=True)
    high = amount(test.ci_high, test.measure, difference=True)
    what = "Mean" if test.b == ZERO else "Difference"
    p = p_is(test.p) if test.status == PRIMARY else f"Holm-adjusted {p_is(test.p_adjusted)}"
    text = (
        f"{what} {_difference(test, test.mean_difference)} (95% CI {low} to {high}), "
        f"t({test.n - 1}) = {number(test.t)}, {p}, dz = {number(test.dz)}."
    )
    if pd.notna(test.p_equivalence):
        text += f" Equivalence within ±{_difference(test, test.margin)}: {p_is(test.p_equivalence)}."
    if test.lacking:
        text += f" Without {test.lacking}."
    return text


def _paired(test: Any) -> Finding:
    """A row of tests.csv."""
    measure = _capitalised(test.measure)
    means = f"{test.a} {amount(test.mean_a, test.measure)}, {test.b} {amount(test.mean_b, test.measure)}."
    if test.b == ZERO:
        means = f"Mean {amount(test.mean_a, test.measure)}." if pd.isna(test.p) else ""
    if test.n < 2 and test.b == ZERO:
        verdict = "no test against zero, as that takes two participants"
        detail = means
    elif test.n < 2:
        verdict = f"no test of {test.a} against {test.b}, as that takes two participants with both"
        detail = means if test.n else "Nobody has both in the same phase."
    elif pd.isna(test.p):
        verdict = f"{test.a} minus {test.b} is {_difference(test, test.mean_difference)} in all {test.n} participants"
        detail = f"{means} Without variation there is no t-test; sign-flip {p_is(test.p_permutation)}."
    else:
        verdict = _paired_verdict(test)
        detail = f"{means} {_paired_statistics(test)}"
    if test.status == PRIMARY:
        return Finding(f"Primary test. {measure}: {verdict}.", detail.strip(), primary=True, test=test)
    return Finding(f"{measure}: {verdict}.", detail.strip(), test=test)


def _effect(row: Any) -> Finding:
    """A row of anova.csv."""
    kind = "the interaction" if " x " in row.effect else "an effect of"
    outcome = "found" if row.p_adjusted < ALPHA else "not shown"
    detail = (
        f"F({row.df}, {row.df_error}) = {number(row.f)}, Greenhouse-Geisser ε = {number(row.epsilon)}, "
        f"Holm-adjusted {p_is(row.p_adjusted)}, partial η² = {number(row.partial_eta2)}."
    )
    return Finding(f"{_capitalised(row.measure)}: {kind} {row.effect} was {outcome}.", detail)


def _single_flashes(auc: pd.Series) -> str:
    if len(auc) == 1:
        return f"Single flashes are told apart with an AUC of {auc.mean():.3f}."
    spread = f"from {auc.min():.3f} to {auc.max():.3f}"
    return f"Single flashes are told apart with a mean AUC of {auc.mean():.3f} ({spread})."


def _selections(results: Results, condition: str, accuracy: pd.DataFrame) -> Finding:
    """At the most sequences that every participant had, and online if there was copy spelling."""
    sequences = accuracy.groupby("participant")["sequences"].max().min()
    rows = accuracy[accuracy["sequences"] == sequences]
    verdict = (
        f"{rows['correct'].sum()} of {rows['trials'].sum()} selections are right at "
        f"{counted(sequences, 'sequence')}, {how_tested(results.recipe)}."
    )
    if "online" in results.tables:
        online = results.tables["online"]
        copied = online[(online["condition"] == condition) & (online["phase"] == "copy")]
        if len(copied):
            verdict += f" Online, {copied['correct'].sum():.0f} of {copied['selections'].sum()} were."
    above = (rows["accuracy"] > rows["chance_bound"]).sum()
    everyone = counted(len(rows), "participant")
    return Finding(verdict, f"Chance is {rows['chance'].mean():.1%}, and {above} of {everyone} beat its 95% bound.")


def _rows_of(condition: str, table: pd.DataFrame) -> pd.DataFrame:
    main = main_variant(table)
    return main[main["condition"] == condition]


def _description(results: Results, condition: str) -> Finding:
    """How well one condition was decoded."""
    accuracy = _rows_of(condition, results.tables["accuracy"])
    auc = _rows_of(condition, results.tables["auc"])["auc"]
    name = f"{condition}: " if len(results.conditions) > 1 else ""
    if not len(auc):
        return Finding(f"{name}Too few flashes to decode.", "ERPs and peaks follow.")
    if not len(accuracy):
        return Finding(name + _single_flashes(auc), "Chance is 0.5.")
    selections = _selections(results, condition, accuracy)
    return Finding(name + selections.verdict, f"{selections.detail} {_single_flashes(auc)}")


def _component(row: Any, results: Results) -> Finding:
    """A row of `component_summary`."""
    where = f" in {row.condition}" if len(results.conditions) > 1 else ""
    verdict = f"{row.component}{where}: a mean amplitude of {number(row.mean_uv)} µV (SME {number(row.sme_uv)} µV)."
    trials = counted(round(row.trials), "trial") + (" on average" if row.n > 1 else "")
    detail = f"It peaks at {number(row.peak_latency_ms, 0)} ms with {number(row.peak_uv)} µV"
    return Finding(verdict, f"{detail}, from {trials}.")


def _behaviour(row: Any, results: Results) -> Finding:
    """A row of `behaviour_summary`."""
    where = f" in {row.condition}" if len(results.conditions) > 1 else ""
    statistic = results.recipe.behaviour.measure
    time_ms = getattr(row, f"{statistic}_rt_ms")
    facts = [
        (row.accuracy, f"{row.accuracy:.1%} right"),
        (time_ms, f"a {statistic} reaction time of {number(time_ms, 1)} ms"),
        (row.rating, f"a mean rating of {number(row.rating)}"),
    ]
    told = ", ".join(text for value, text in facts if pd.notna(value)) or "no response"
    trials = counted(round(row.trials), "trial") + (" on average" if row.n > 1 else "")
    return Finding(f"{row.event}{where}: {told}.", f"Of {trials}, {row.miss_rate:.1%} were missed.")


def _descriptions(results: Results) -> tuple[list[Finding], str]:
    if len(results.conditions) < 2:
        standing = "There is one condition, so nothing is compared."
    else:
        standing = "Too few participants have two conditions in the same phase, so nothing is compared."
    found = []
    if "components" in results.tables:
        found = [_component(row, results) for row in component_summary(results).itertuples()]
    if len(results.tables["auc"]) or (results.waves and not found):
        found += [_description(results, name) for name in results.conditions]
    found += [Finding(*told) for told in body_descriptions(results)[:MOST_FINDINGS]]
    if "body_channels" in results.tables and len(results.participants) < 2:
        standing = "A test takes two participants, so these only describe the data."
    if "behaviour" in results.tables:
        found += [_behaviour(row, results) for row in behaviour_summary(results).head(MOST_FINDINGS).itertuples()]
        if len(results.participants) < 2:
            standing = "A test takes two participants, so these only describe the data."
    if not found and not results.has_eeg:
        return [Finding("The measures are described below, and not tested.", "")], standing
    if not found and results.recipe.components:
        return [Finding("No participant is left to measure.", "The notes say why.")], ""
    if not found:
        return [Finding("Each event was averaged.", "Name components in the recipe to measure them.")], ""
    return found, standing


def _leading_tests(results: Results) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The paired tests and the ANOVA's effects that open the report, and whether they were planned, in words."""
    tests = results.tables["tests"]
    tests = tests[(tests["n"] > 0) & (tests["status"] != PRIMARY)]
    anova = results.tables.get("anova", pd.DataFrame(columns=["status", "family", "p"]))
    if (tests["status"] == "planned").any():
        standing = "These tests were planned in the protocol."
        return tests[tests["status"] == "planned"], anova[anova["status"] == "planned"], standing
    standing = "These tests are exploratory, as there is no planned one to show."
    families = next((own for own in LEADING_FAMILIES if tests["family"].isin(own).any()), [])
    return tests[tests["family"].isin(families)], anova[anova["family"].isin(families)], standing


def _without_primary(results: Results) -> tuple[list[Finding], str]:
    """The planned tests, or else the exploratory ones of the main measures, or else a description."""
    tests, anova, standing = _leading_tests(results)
    better_described = len(tests) > MOST_FINDINGS or tests["family"].isin(DESCRIBED_FAMILIES).any()
    if not len(tests) or (tests["n"].max() < 2 and better_described):
        return _descriptions(results)
    found = [_effect(row) for row in anova.dropna(subset="p").itertuples()]
    found += [_paired(row) for row in tests.itertuples()]
    if len(found) > MOST_FINDINGS:
        standing += f" {len(found) - MOST_FINDINGS} more stand in the tables below."
    if (tests["p_adjusted"] >= ALPHA).any():
        standing += " A difference that was not shown may still exist: see its interval."
    return found[:MOST_FINDINGS], standing


def primary_origin(results: Results) -> str:
    """Where the primary test was named, which tells whether that was before the data were seen."""
    if not results.as_planned:
        return "in the recipe of this analysis, and not in a protocol"
    as_run = [session.protocol.study.analysis for session in results.conduct.sessions if session.protocol]
    if any(analysis.primary != results.recipe.primary for analysis in as_run):
        return "by an amendment, after data had been collected"
    return "in the protocol"


def findings(results: Results) -> tuple[list[Finding], str]:
    """The primary test first, if there is one, and then the planned ones; and a word on their standing."""
    if not results.recipe.primary:
        return _without_primary(results)
    tests = results.tables["tests"]
    row = next(tests[tests["status"] == PRIMARY].itertuples(), None)
    if row is None:
        causes = [note.text for note in results.notes if note.subject == PRIMARY]
        others, standing = _without_primary(results)
        return [Finding("There is no primary test.", " ".join(causes), primary=True), *others], standing
    found = [_paired(row)]
    if row.n < 2:
        return found + _descriptions(results)[0][:MOST_FINDINGS], "Without a test, these only describe the data."
    standing = f"The primary test was named {primary_origin(results)}. It stands alone, and so needs no correction."
    planned = tests[(tests["status"] == "planned") & (tests["n"] > 1)]
    found += [_paired(test) for test in planned.head(MOST_FINDINGS - 1).itertuples()]
    if len(planned):
        standing += " The others were planned as secondary tests."
    if not row.p < ALPHA:
        standing += " A difference that was not shown may still exist: see its interval."
    return found, standing
