"""An analyser's part of the report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ...core.wording import Paragraph
from ...records.study.overview import Level
from ..findings.results import Results
from ..stats.events import is_by_event
from .plotting import Plot, as_percent, panels, participant_dots, wrapped
from .text_table import Table

DOTS = "Grey dots are participants, and blue bars their mean."
MOST_FINDINGS = 6


class Fact(NamedTuple):
    """A few words on the quality of one participant's data."""

    participant: str
    text: str
    level: Level = "good"
    worry: str = ""
    """A sentence on why this needs attention, unless a note says that already."""


class Kept(NamedTuple):
    """How many of one participant's trials were kept for one component or signal."""

    participant: str
    name: str
    kept: int
    total: int
    is_fallback: bool = False
    """Whether these counts are shown only if no other analyser has any."""


@dataclass(frozen=True)
class ReportSection:
    """All that one analyser shows and says. Each field may be a generator, so that only what is read is made."""

    descriptions: Iterable[tuple[str, str]] = ()
    """For the report's opening, where there is no test: sentences, each with its details."""
    plots: Iterable[Plot] = ()
    summaries: Iterable[Table] = ()
    """Tables of the group's means, which follow the planned tests."""
    tables: Iterable[Table] = ()
    """Further tables, which follow the exploratory tests."""
    single_trials: Iterable[str] = ()
    """HTML that shows single trials."""
    quality: Iterable[Table] = ()
    kept: Iterable[Kept] = ()
    facts: Iterable[Fact] = ()
    methods: Iterable[Paragraph] = ()
    statistics: Iterable[str] = ()
    """Sentences of Methods on any tests that the analyser runs itself."""


def by_participant(table: pd.DataFrame) -> Iterable[tuple[str, pd.DataFrame]]:
    """Each participant's label and rows. An empty table has none."""
    return table.groupby("participant", sort=False) if len(table) else ()


def dot_plots(results: Results, titles: Mapping[str, Sequence[str]]) -> Iterator[Plot]:
    """For each title, a figure of its families' measures: a panel for each measure, and a line for each participant."""
    table = results.tables["measures"]
    for title, names in titles.items():
        measures = list(table[table["family"].isin(names)].groupby(["family", "measure"], sort=False))
        if not measures:
            continue
        figure, axes = panels(len(measures), 4 if len(results.conditions) <= 3 else 2, 2.8)
        for panel, (key, rows) in zip(axes, measures, strict=True):
            measure = results.measures[key]
            cell_dots(panel, rows, results.conditions)
            panel.set_title(wrapped(measure.heading, 26))
            if measure.is_share:
                as_percent(panel)
        yield Plot(f"participants-{names[0]}", title, DOTS, figure)


def cell_dots(panel: Any, rows: pd.DataFrame, order: Sequence[str] = ()) -> None:
    """Draw each participant's `value`, with a place for each condition and event. Those in `order` come first."""
    names = rows["condition"]
    if is_by_event(rows):
        names = names + " " + rows["event"] if names.nunique() > 1 else rows["event"]
    wide = rows.assign(cell=names).pivot_table(index="participant", columns="cell", values="value", sort=False)
    participant_dots(panel, wide[[name for name in dict.fromkeys([*order, *names]) if name in wide]])


def template(path: Path) -> jinja2.Template:
    """Load a template of HTML, which escapes all text that is put into it."""
    loader = jinja2.FileSystemLoader(path.parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return pages.get_template(path.name)
