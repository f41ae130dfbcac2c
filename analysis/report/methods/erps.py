"""How ERPs were made and measured, how many epochs went into them, and who was excluded."""

import pandas as pd

from ....core.wording import Paragraph, either, listed, some, span, were, window
from ....protocols.settings.erp import FLASH_EVENTS, STIMULUS, Component, Cut, Erp, Event, Exclude
from ...erp import cleaning, components, corrections, measures
from ...erp.averaging import PLAIN, wanted_cuts
from ...erp.epoching import low_pass_hz
from ...erp.exclusions import scope_in_words
from ...pipeline.results import Results
from ...preprocessing.montage import is_average
from ..component_figures import sites_in_words
from .filters import describe_filter

MOST_CHANNELS_NAMED = 8
_EVENT_WORDS = {"target": "targets", "nontarget": "non-targets"}


def _event(name: str) -> str:
    return _EVENT_WORDS.get(name, f"“{name}”")


def _names_in(cells: pd.Series) -> list[str]:
    """The channels in a column of cleaning.csv."""
    return list(dict.fromkeys(name for cell in cells for name in cell.split(", ") if name))


def _filter(results: Results) -> str:
    steps, rates_hz = results.recipe.erp, results.tables["recordings"]["rate_hz"]
    band = steps.band[0], low_pass_hz(steps, rates_hz.max())
    delay = ", whose delay is part of every latency" if steps.filter == "causal butterworth" else ""
    return f"For ERPs, the continuous EEG was {describe_filter(steps.filter, band, rates_hz)}{delay}."


def _bad_channels(table: pd.DataFrame) -> str:
    outcomes = []
    for column, what in (("interpolated", "interpolated by spherical splines"), ("left_out", "left out")):
        names = _names_in(table[column])
        if names:
            counts = [len(_names_in(own)) for _, own in table.groupby("participant")[column]]
            which = listed(names) if len(names) <= MOST_CHANNELS_NAMED else ""
            how_many = f"{span(counts)} a participant" if len(counts) > 1 or not which else ""
            outcomes.append(f"{what} ({'; '.join(filter(None, [how_many, which]))})")
    if not outcomes:
        return "No channel was left out or interpolated."
    return (
        f"Channels that were flat, marked bad, or too often beyond the limit on their own were {' or '.join(outcomes)}."
    )


def _eyes(steps: Erp, table: pd.DataFrame) -> str:
    if steps.eyes == "none":
        return "Eye artefacts were not corrected."
    channels = _names_in(table["eye_channels"])
    fitted = f"fitted to up to {cleaning.MOST_SAMPLED} demeaned epochs of each recording"
    if steps.eyes == "regression":
        return (
            f"Eye artefacts were removed by regression on {listed(channels)}, "
            f"{fitted} after each event's average had been subtracted."
        )
    return (
        f"Eye artefacts were removed by ICA (FastICA on up to {corrections.MOST_COMPONENTS} principal components, "
        f"{fitted}). For the fit, the half of an event's epochs with more eye activity had the other half's average "
        f"subtracted. Components that correlated above {corrections.EYE_CORRELATION:g} with {either(channels)} "
        f"were taken out, {span(table['eye_components'].fillna(0))} a recording."
    )


def _reference(steps: Erp) -> str:
    if is_average(steps.reference):
        return "The EEG was referenced to the average of all usable channels."
    if len(steps.reference) > 1:
        return f"The EEG was referenced to the mean of {listed(steps.reference)}."
    return (
        f"The EEG was referenced to {steps.reference[0]}." if steps.reference else "The recording's reference was kept."
    )


def _definition(name: str, event: Event, task_events: set[str]) -> str:
    text = f"{_event(name)} as markers that match “{event.marker}”" if event.marker else f"{_event(name)} as stimuli"
    if (event.marker or name) in task_events:
        text = f"{_event(name)} as the events “{event.marker or name}”"
    values = [f"{column.replace('_', ' ')} {either(values)}" for column, values in event.where.items()]
    clauses = [f"with {listed(values)}"] if values else []
    if event.preceded_by:
        clauses.append(f"directly after {either(map(_event, event.preceded_by))}")
    if event.followed_by:
        within = f" within {window(event.within)}" if event.within else ""
        clauses.append(f"followed by {either(map(_event, event.followed_by))}{within}")
    return " ".join([text, listed(clauses)]) if clauses else text


def definitions(results: Results) -> str:
    """The recipe's names for events, in a sentence."""
    task_events = set(results.tables["presented"]["event"]) if results.is_task else set()
    defined = [_definition(name, event, task_events) for name, event in results.recipe.events.items()]
    return f"The analysis defined {'; '.join(defined)}." if defined else ""


def _cut(cut: Cut) -> str:
    zero = "the event" if cut.locked_to == STIMULUS else f"the {cut.locked_to} that followed"
    baseline = f"less the mean of {window(cut.baseline)}" if cut.baseline else "without a baseline"
    return f"from {window(cut.epoch)} around {zero}, {baseline}"


def _epochs(results: Results) -> str:
    had = set(results.tables["component_trials"]["component"])
    users: dict[Cut, list[str]] = {}
    for (name, event), cut in wanted_cuts(
        results.recipe, results.wave_names if results.is_task else [], has_targets=bool(results.waves)
    ).items():
        if name in had:
            users.setdefault(cut, []).append(_event(event) if name == PLAIN else name)
    if len(users) == 1:
        return f"Epochs ran {_cut(next(iter(users)))}."
    return (
        f"Epochs ran {'; and '.join(f'for {listed(names)} {_cut(cut)}' for cut, names in users.items())}."
        if users
        else ""
    )


def _rejection(steps: Erp, table: pd.DataFrame) -> str:
    reject = steps.reject
    marks = "if it touched a span that was marked bad"
    if not reject:
        return f"There was no voltage limit, and an epoch was rejected only {marks}."
    limits = []
    if reject.above:
        limits.append(f"±{reject.above:g} µV")
    if table["peak_to_peak_uv"].notna().any():
        limits.append(f"{span(table['peak_to_peak_uv'].dropna(), 'g')} µV from peak to peak")
    along = ", with its whole sequence," if reject.drop == "sequences" else ""
    within = f" within {window(reject.window)}" if reject.window else ""
    text = (
        f"An epoch was rejected{along} if {either(reject.channels or ['any EEG channel'])} "
        f"exceeded {' or '.join(limits)}{within}, or {marks}."
    )
    if reject.automatic and table["peak_to_peak_uv"].max() > cleaning.USUAL_LIMIT_UV:
        text += (
            f" A recording's limit was {cleaning.USUAL_LIMIT_UV} µV or, if that was more, "
            f"{cleaning.TIMES_A_QUIET_EPOCH} times the 10th percentile of its epochs' ranges, on its median channel."
        )
    return text


def _kept(results: Results) -> str:
    """Of those who are in the averages."""
    counts = results.included_tables()["component_trials"]
    if not len(counts):
        return ""
    # An event that several components cut alike counts once.
    counts = counts.drop_duplicates(counts.columns.difference(["component"]).tolist())
    totals = counts[["kept", "rejected", "incomplete"]].sum()
    whose = " of those who were included" if len(results.exclusions) else ""
    share = totals["rejected"] / max(totals.sum(), 1)
    text = f"Of {totals.sum():,} epochs{whose}, {totals['rejected']:,} ({share:.1%}) "
    text += f"{were(totals['rejected'])} rejected"
    if totals["incomplete"]:
        text += f", and {totals['incomplete']:,} lacked whole EEG"
    kept = []
    for event, own in counts.groupby("event", sort=False)["kept"]:
        mean = f" (mean {own.mean():,.0f})" if own.nunique() > 1 else ""
        kept.append(f"{span(own)} epochs{mean} for {_event(str(event))}")
    return f"{text}. An average held {listed(kept)}."


def _processing(results: Results) -> Paragraph:
    steps, table = results.recipe.erp, results.tables["cleaning"]
    sentences = [
        _filter(results),
        _eyes(steps, table),
        _bad_channels(table),
        _reference(steps),
        definitions(results),
        _epochs(results),
        _rejection(steps, table),
        _kept(results),
    ]
    return Paragraph("ERPs", sentences)


def _component(name: str, component: Component) -> str:
    wave = " minus ".join(map(_event, component.terms))
    if component.lateral:
        wave = (
            f"contralateral minus ipsilateral, with {_event(component.left)} on the left and "
            f"{_event(component.right)} on the right weighted equally,"
        )
    elif len(component.terms) == 1:
        wave = f"the average for {wave}"
    mean_of = "the mean of " if len(component.pairs if component.lateral else component.channels) > 1 else ""
    return (
        f"{name} was the {component.measure} of {wave} at {mean_of}{sites_in_words(component)} "
        f"within {window(component.window)}, with {component.polarity} polarity."
    )


def _measures(results: Results) -> Paragraph:
    recipe, tables = results.recipe, results.tables
    sentences = []
    if "components" in tables:
        sentences += [_component(name, component) for name, component in recipe.components.items()]
        errors = results.included_tables()["components"].groupby("component", sort=False)["sme_uv"]
        sizes = [f"{(own**2).mean() ** 0.5:.2f} µV for {name}" for name, own in errors if own.notna().any()]
        sentences.append(
            f"A component's peak was the largest local one that exceeded the mean of {measures.NEIGHBOURS_MS} ms on "
            "either side, or the window's extreme if there was none. Its onset was when the wave reached half of it."
        )
        if sizes:
            sentences.append(
                "The standardised measurement error of the mean amplitude, as a root mean square over participants "
                f"and conditions, was {listed(sizes)}; that of the other measures came from "
                f"{components.BOOTSTRAPS} bootstrap samples."
            )
    if len(tables["peaks"]):
        sentences.append(
            f"On each channel, the waves of {listed(map(_event, FLASH_EVENTS))} and their difference had their maximum "
            f"taken within {window(recipe.peaks.positive)} and their minimum within {window(recipe.peaks.negative)}."
        )
    if sentences:
        sentences.append(
            "Latencies were read off cubic splines to 1 ms, and the 50% area latency counted only "
            "the area of the peak's sign."
        )
    if "jackknife" in tables:
        sentences.append(
            "Latencies were also compared by the jackknife, on grand averages that each left out one participant."
        )
    return Paragraph("", sentences, ["how the windows and channels were chosen"] if sentences else [])


def _rules(rules: Exclude) -> list[str]:
    found = []
    if rules.rejected_above is not None:
        found.append(f"over {100 * float(rules.rejected_above):g}% of epochs rejected")
    if rules.kept_below is not None:
        found.append(f"under {100 * float(rules.kept_below):g}% of an event's epochs left in a condition")
    if rules.trials_below:
        found.append(f"fewer than {rules.trials_below} epochs of an event left in a condition")
    if rules.sme_above:
        found.append(f"a standardised measurement error above {rules.sme_above:g} µV")
    if rules.accuracy_below is not None:
        found.append(f"under {100 * float(rules.accuracy_below):g}% right responses")
    return found


def _exclusions(results: Results) -> Paragraph:
    rules, exclusions = _rules(results.recipe.exclude), results.exclusions
    if not rules and not len(exclusions):
        return Paragraph("Exclusions", [])
    sentences = [f"A participant was to be excluded for {either(rules)}." if rules else ""]
    scopes: dict[tuple[int, str], list[str]] = {}
    for component, rows in exclusions.groupby("component", sort=False):
        reasons = rows["text"].str.rstrip(".").groupby(rows["participant"], sort=False).agg(listed)
        who = listed(f"{label} ({reason})" for label, reason in reasons.items())
        scopes.setdefault((len(reasons), who), []).append(scope_in_words(str(component)))
    for (count, who), names in scopes.items():
        sentences.append(f"{some(count, 'participant')} {were(count)} excluded from {listed(names)}: {who}.")
    return Paragraph("Exclusions", sentences if len(exclusions) else [*sentences, "Nobody was."])


def erps(results: Results) -> list[Paragraph]:
    """The steps, the measures and the exclusions."""
    if "cleaning" not in results.tables:
        return [_exclusions(results)]
    return [_processing(results), _measures(results), _exclusions(results)]
