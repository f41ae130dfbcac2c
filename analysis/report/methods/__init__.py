"""A methods section, written from what really happened: the logs, the markers and the recipe.

It follows the reporting checklist of Keil et al. (2014, Psychophysiology 51, 1-21), and marks what only the lab knows.
"""

from ....core.wording import Paragraph
from ...pipeline.results import Results
from .behaviour import behaviour
from .body import body
from .erps import erps
from .people import design, participants
from .presentation import procedure, stimuli
from .processing import decoding, online_decoding, rates
from .recording import recording, timing_statement
from .shown import shown_rows
from .task import task_procedure, task_stimuli
from .testing import software, statistics

__all__ = ["Paragraph", "methods", "timing_statement"]


def methods(results: Results) -> list[Paragraph]:
    """In the order of a paper's."""
    shown = shown_rows(results)
    paragraphs = [
        participants(results),
        design(results, shown),
        task_stimuli(results, shown) if results.is_task else stimuli(results, shown),
        task_procedure(results, shown) if results.is_task else procedure(results, shown),
        recording(results),
        *body(results),
        behaviour(results),
        *erps(results),
        decoding(results),
        online_decoding(results, shown),
        rates(results),
        statistics(results),
        software(results),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text or paragraph.to_add]
