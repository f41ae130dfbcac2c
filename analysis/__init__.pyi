from .analyser import Analyser, Measure
from .decoding.decoder_file import load_decoder
from .decoding.features import cut_epochs
from .decoding.rates import speller_rates
from .decoding.training import train_decoder
from .display.plotting import Plot
from .display.section import ReportSection
from .export.bids import export_bids
from .export.results_folder import write_results
from .findings.prepared import Prepared
from .findings.results import Results
from .pipeline.group import analyse, prepare
from .reading.inspection import inspect_file
from .reading.options import ReadOptions
from .reading.read import read_file
from .reading.recording import Recording
from .reading.unpacked import Channel, Markers, Reader, Signal, Trials, Unpacked
from .timing import check_timing

__all__ = [
    "Analyser",
    "Measure",
    "Plot",
    "Prepared",
    "ReportSection",
    "prepare",
    "ReadOptions",
    "Recording",
    "Results",
    "Channel",
    "Markers",
    "Reader",
    "Signal",
    "Trials",
    "Unpacked",
    "check_timing",
    "load_decoder",
    "train_decoder",
    "analyse",
    "cut_epochs",
    "export_bids",
    "inspect_file",
    "read_file",
    "speller_rates",
    "write_results",
]
