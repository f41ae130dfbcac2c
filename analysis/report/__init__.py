"""One self-contained HTML page."""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path

import jinja2
import matplotlib

from ...core.errors import InputError
from ...core.wording import counted
from ...protocols.review.design import CAPTIONS, design_pictures
from ..onsets.verdict import WORDS
from ..pipeline.results import Results
from .answer import findings
from .behaviour.figure import behaviour_plots
from .body.figures import body_plots
from .body.trials import trial_sheets
from .component_figures import component_plots
from .decoding_figures import decoding_plots
from .erp_figures import erp_plots
from .methods import methods, timing_statement
from .opening.overview import overview_of
from .opening.tested import answer_plots, values_behind
from .plotting import STYLE, Plot, to_svg
from .quality_tables import input_table, quality_tables
from .tables import result_tables
from .timing_figure import timing_figure

TIMING = "timing"
DESIGN = {f"design-{name}": caption for name, caption in CAPTIONS.items()}
"""The pictures of the design, by the names of their files."""


def _timing_plots(results: Results) -> Iterator[Plot]:
    if "light" in results.tables:
        light = results.tables["light"]
        sensors = [WORDS[modality].in_full for modality in sorted(set(light["modality"]))]
        caption = "Each colour is a recording, thinned to about a thousand stimuli."
        figure = timing_figure(light, of_task=results.is_task)
        yield Plot(TIMING, f"Timing by the {' and the '.join(sensors)}", caption, figure)


def _plots(results: Results) -> list[Plot]:
    """That of the first test comes first. Without a test, they are in the order of the answer's sentences."""
    test = next((finding.test for finding in findings(results)[0] if finding.test), None)
    tested = values_behind(test, results)
    components, body = list(component_plots(results, tested)), list(body_plots(results, tested))
    plots = [*components, *decoding_plots(results), *body, *behaviour_plots(results), *erp_plots(results)]
    if test:
        plots.sort(key=lambda plot: test.measure not in plot.measures)
    if test and not any(test.measure in plot.measures for plot in components + body):  # Those draw the test too.
        plots = [*answer_plots(tested), *plots]
    return [*plots, *_timing_plots(results)]


def _design(results: Results) -> tuple[dict[str, str], str]:
    """Its pictures, or else why they could not be drawn. The results do not depend on them."""
    if not results.protocol:
        return {}, ""
    try:
        return {f"design-{name}": svg for name, svg in design_pictures(results.protocol).items()}, ""
    except (InputError, OSError) as error:
        return {}, str(error)


def answer_figure(names: Iterable[str]) -> str:
    """Which of `render_report`'s figures is the answer's. Empty if none is."""
    return next((name for name in names if name != TIMING and name not in DESIGN), "")


def _template() -> jinja2.Template:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return pages.get_template("report.html")


def render_report(results: Results) -> tuple[str, dict[str, str]]:
    """The page, and each figure as SVG by its name."""
    with matplotlib.rc_context(STYLE):
        plots = _plots(results)
        figures = {plot.name: to_svg(plot.figure, simulated=results.simulated) for plot in plots}
    design, undrawn = _design(results)
    figures |= design
    page = _template().render(
        results=results,
        summary=f"{counted(len(results.participants), 'participant')}, {counted(len(results.conditions), 'condition')}",
        overview=overview_of(results, answer_figure(figures)),
        plots=plots,
        encoded={name: base64.b64encode(svg.encode()).decode() for name, svg in figures.items()},
        design={name: DESIGN[name] for name in design},
        undrawn=undrawn,
        has_maps=any(panel.images for plot in plots if plot.name != "t-maps" for panel in plot.figure.axes),
        tables=result_tables(results),
        sheets=list(trial_sheets(results)),
        quality=quality_tables(results),
        timing=timing_statement(results),
        timing_failed=(results.tables["timing"]["verdict"] == "fail").any(),
        methods=methods(results),
        inputs=input_table(results),
    )
    return page, figures
