from .bids import export_bids
from .epochs import Epochs, cut_epochs
from .group import analyse
from .rates import bits_per_selection, speller_rates
from .readers import ReadOptions, read_file
from .recording import Recording
from .results import Results
from .saving import write_results
from .timing import TimingCheck, check_timing
from .trained import TrainedDecoder, load_decoder
from .training import train_decoder
from .waves import Waves

__all__ = [
    "Epochs",
    "ReadOptions",
    "Recording",
    "Results",
    "TimingCheck",
    "TrainedDecoder",
    "Waves",
    "check_timing",
    "load_decoder",
    "train_decoder",
    "analyse",
    "bits_per_selection",
    "cut_epochs",
    "export_bids",
    "read_file",
    "speller_rates",
    "write_results",
]
