"""A methods section, written from what really happened: the logs, the markers and the recipe.

It follows the reporting checklist of Keil et al. (2014, Psychophysiology 51, 1-21), and marks what only the lab knows.
"""

from ....core.wording import Paragraph
from ...display.shown import shown_rows
from ...display.wording import definitions
from ...findings.results import Results
from ..sections import sections
from .exclusions import exclusions
from .people import design, participants
from .presentation import procedure, stimuli
from .recording import recording, timing_statement
from .task import task_procedure, task_stimuli
from .testing import software, statistics

__all__ = ["Paragraph", "methods", "timing_statement"]


def methods(results: Results) -> list[Paragraph]:
    """In the order of a paper's."""
    shown, found = shown_rows(results), sections(results)
    paragraphs = [
        participants(results),
        design(results, shown),
        task_stimuli(results, shown) if results.is_task else stimuli(results, shown),
        task_procedure(results, shown) if results.is_task else procedure(results, shown),
        recording(results),
        Paragraph("Events", [definitions(results)]),
        *(paragraph for section in found for paragraph in section.methods),
        exclusions(results),
        statistics(results, [text for section in found for text in section.statistics]),
        software(results),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text or paragraph.to_add]
