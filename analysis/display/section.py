"""An analyser's part of the report."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ...core.wording import Paragraph, counted
from ...records.study.results_folder import Level
from ..findings.results import Results, grouped
from .plotting import Plot
from .tested import Tested, dot_plot
from .text_table import Table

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


def sections(results: Results, tested: Tested | None = None) -> list[ReportSection]:
    """Ask each analyser for its section. The fields may be generators, so each can be read only once."""
    return [analyser.section(results, tested) for analyser in results.analysers]


def dot_plots(results: Results, titles: Mapping[str, Sequence[str]]) -> Iterator[Plot]:
    """For each title, a figure of the participants' values of the measures in the families given."""
    for title, families in titles.items():
        yield from dot_plot(results, f"participants-{families[0]}", title, results.measures_in(*families))


def kept_trials(counts: pd.DataFrame, by: str, in_words: Callable[[str], str]) -> Iterator[Kept]:
    """Sum the columns kept, rejected and incomplete for each participant and each value of the column `by`."""
    for (label, name), rows in grouped(counts, ["participant", by]):
        yield Kept(label, in_words(name), rows["kept"].sum(), rows[["kept", "rejected", "incomplete"]].sum(axis=None))


def trials_in_words(row: Any) -> str:
    """The number of trials in a row of `group_means`."""
    return counted(round(row.trials), "trial") + (" on average" if row.n > 1 else "")


def template(path: Path) -> jinja2.Template:
    """Load a template of HTML, which escapes all text that is put into it."""
    loader = jinja2.FileSystemLoader(path.parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return pages.get_template(path.name)
