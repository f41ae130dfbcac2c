"""The analysers' sections of the report."""

from ..display.section import ReportSection
from ..display.tested import Tested
from ..findings.results import Results


def sections(results: Results, tested: Tested | None = None) -> list[ReportSection]:
    """Ask each analyser for its section. The fields may be generators, so each can be read only once."""
    return [analyser.section(results, tested) for analyser in results.analysers]
