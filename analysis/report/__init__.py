"""One self-contained HTML page."""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path

import matplotlib

from ...core.errors import InputError
from ...core.wording import counted
from ...protocols.review.design import CAPTIONS, design_pictures
from ..display.plotting import STYLE, Plot, to_svg
from ..display.section import ReportSection, sections, template
from ..display.tested import Tested, answer_plot, values_behind
from ..display.text_table import plain, table_of
from ..findings.results import Results
from ..onsets.verdict import WORDS
from .answer import findings
from .methods import methods, timing_statement
from .overview import overview_of
from .tables import quality_tables, result_tables
from .timing_figure import timing_figure

TIMING = "timing"
DESIGN = {f"design-{name}": caption for name, caption in CAPTIONS.items()}
"""The pictures of the design, by the names of their files."""


def _timing_plots(results: Results) -> Iterator[Plot]:
    if len(light := results.table("light")):
        sensors = [WORDS[modality].in_full for modality in sorted(set(light["modality"]))]
        caption = "Each colour is a recording, thinned to about a thousand stimuli."
        figure = timing_figure(light, are_flashes=results.has_flashes)
        yield Plot(TIMING, f"Timing by the {' and the '.join(sensors)}", caption, figure)


def _plots(results: Results, found: list[ReportSection], tested: Tested | None) -> list[Plot]:
    """The figure of the opening test comes first, then those that show measures, and then the others."""
    plots = sorted((plot for section in found for plot in section.plots), key=lambda plot: plot.is_background)
    if tested:
        plots.sort(key=lambda plot: tested.measure.id not in plot.measures)
    if tested and not any(plot.draws_test for plot in plots):
        plots = [answer_plot(tested), *plots]
    return [*plots, *_timing_plots(results)]


def _design(results: Results) -> tuple[dict[str, str], str]:
    """The design's pictures, or else why they could not be drawn. The results do not depend on them."""
    if not results.protocol:
        return {}, ""
    try:
        return {f"design-{name}": svg for name, svg in design_pictures(results.protocol).items()}, ""
    except (InputError, OSError) as error:
        return {}, str(error)


def answer_figure(names: Iterable[str]) -> str:
    """Which of `render_report`'s figures is the answer's. Empty if none is."""
    return next((name for name in names if name != TIMING and name not in DESIGN), "")


def render_report(results: Results) -> tuple[str, dict[str, str]]:
    """The page, and each figure as SVG by its name."""
    tested = values_behind(next((each.test for each in findings(results)[0] if each.test), None), results)
    with matplotlib.rc_context(STYLE):
        found = sections(results, tested)
        plots = _plots(results, found, tested)
        figures = {plot.name: to_svg(plot.figure, simulated=results.simulated) for plot in plots}
    design, undrawn = _design(results)
    figures |= design
    page = template(Path(__file__).with_name("report.html")).render(
        results=results,
        summary=f"{counted(len(results.participants), 'participant')}, {counted(len(results.conditions), 'condition')}",
        overview=overview_of(results, answer_figure(figures)),
        plots=plots,
        encoded={name: base64.b64encode(svg.encode()).decode() for name, svg in figures.items()},
        design={name: DESIGN[name] for name in design},
        undrawn=undrawn,
        has_maps=any(panel.images and not panel.get_xlabel() for plot in plots for panel in plot.figure.axes),
        tables=result_tables(results, found),
        single_trials=[html for section in found for html in section.single_trials],
        quality=quality_tables(results, found),
        timing=timing_statement(results),
        timing_failed=(results.tables["timing"]["verdict"] == "fail").any(),
        methods=methods(results),
        inputs=next(table_of("Inputs", results.table("inputs"), plain("participant", "file"), {"SHA-256": "sha256"})),
    )
    return page, figures
