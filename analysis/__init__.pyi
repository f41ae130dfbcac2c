from .decoding.decoder_file import TrainedDecoder, load_decoder
from .decoding.rates import bits_per_selection, speller_rates
from .decoding.training import train_decoder
from .erp.waves import Waves
from .export.bids import export_bids
from .export.results_folder import write_results
from .pipeline.epochs import Epochs, cut_epochs
from .pipeline.group import analyse
from .pipeline.results import Results
from .reading.inspection import Inspection, inspect_file
from .reading.options import ReadOptions
from .reading.read import read_file
from .reading.recording import Recording
from .reading.unpacked import Channel, Markers, Reader, Signal, Unpacked
from .timing import check_timing

__all__ = [
    "Epochs",
    "Inspection",
    "ReadOptions",
    "Recording",
    "Results",
    "Channel",
    "Markers",
    "Reader",
    "Signal",
    "Unpacked",
    "TrainedDecoder",
    "Waves",
    "check_timing",
    "load_decoder",
    "train_decoder",
    "analyse",
    "bits_per_selection",
    "cut_epochs",
    "export_bids",
    "inspect_file",
    "read_file",
    "speller_rates",
    "write_results",
]
