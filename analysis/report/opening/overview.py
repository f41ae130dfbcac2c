"""The answer, the participants and the concerns, as the report and the launcher both show them."""

from ....records.study.overview import Overview, Statement
from ...findings.results import Results
from ..answer import findings
from .concerns import concerns_of
from .participants import participant_rows


def overview_of(results: Results, figure: str) -> Overview:
    """`figure` is the name of the answer's figure, if it has one."""
    answer, standing = findings(results)
    rows, worries = participant_rows(results)
    planned_question = results.protocol.study.analysis.question if results.protocol else ""
    return Overview(
        question=results.recipe.question or planned_question or "",
        answer=[Statement(finding.verdict, finding.detail, finding.primary) for finding in answer],
        standing=standing,
        figure=figure,
        participants=rows,
        concerns=concerns_of(results, worries),
        inputs=list(results.tables["inputs"]["file"]),
        simulated=results.simulated,
    )
