"""Flashbook's own entry points, written as a plug-in writes them in its pyproject.toml.

They stand here, and not in the package's metadata, so that an updated checkout has them without a new install.
"""

ENTRY_POINTS: dict[str, dict[str, str]] = {
    "activities": {
        "task": "flashbook.protocols.task.activity:TaskActivity",
        "speller": "flashbook.protocols.speller.activity:SpellerActivity",
    },
    "stimuli": {
        "text": "flashbook.stimuli.text.stimulus:Text",
        "picture": "flashbook.stimuli.picture:Picture",
        "shape": "flashbook.stimuli.shape:Shape",
        "sound": "flashbook.stimuli.sound.stimulus:Sound",
        "grid": "flashbook.stimuli.grid.stimulus:GridStimulus",
    },
    "analysers": {
        "erp": "flashbook.analysis.erp.analyser:ErpAnalyser",
        "decoding": "flashbook.analysis.decoding.analyser:DecodingAnalyser",
        "body": "flashbook.analysis.body.analyser:BodyAnalyser",
        "behaviour": "flashbook.analysis.behaviour.analyser:BehaviourAnalyser",
    },
    "readers": {
        "xdf": "flashbook.analysis.reading.formats.xdf:XDF",
        "bci2000": "flashbook.analysis.reading.formats.bci2000:BCI2000",
        "csv": "flashbook.analysis.reading.formats.csv_file:CSV",
        "text": "flashbook.analysis.reading.formats.csv_file:TEXT",
        "bcipy": "flashbook.analysis.reading.formats.bcipy:BCIPY",
        "wfdb": "flashbook.analysis.reading.formats.wfdb:WFDB",
        "physio": "flashbook.analysis.reading.formats.physio:PHYSIO",
        "biopac": "flashbook.analysis.reading.formats.biopac:ACQ",
        "biopac text": "flashbook.analysis.reading.formats.biopac_text:ACQ_TEXT",
        "opensignals": "flashbook.analysis.reading.formats.opensignals:OPENSIGNALS",
        "opensignals hdf5": "flashbook.analysis.reading.formats.opensignals_hdf5:OPENSIGNALS_HDF5",
        "openbci": "flashbook.analysis.reading.formats.openbci:GUI",
        "brainflow": "flashbook.analysis.reading.formats.openbci:BRAINFLOW",
        "shimmer": "flashbook.analysis.reading.formats.shimmer:SHIMMER",
        "empatica": "flashbook.analysis.reading.formats.empatica:EMPATICA",
        "beat intervals": "flashbook.analysis.reading.formats.intervals:INTERVALS",
        "psychopy": "flashbook.analysis.reading.formats.psychopy:PSYCHOPY",
        "opensesame": "flashbook.analysis.reading.formats.opensesame:OPENSESAME",
        "jspsych": "flashbook.analysis.reading.formats.jspsych:JSPSYCH",
        "e-prime": "flashbook.analysis.reading.formats.eprime:EPRIME",
        "eyelink": "flashbook.analysis.reading.formats.eyelink:EYELINK",
        "eyelink binary": "flashbook.analysis.reading.formats.eyelink:EYELINK_BINARY",
        "tobii": "flashbook.analysis.reading.formats.tobii:TOBII",
        "pupil player": "flashbook.analysis.reading.formats.pupil_core:PLAYER",
        "pupil relay": "flashbook.analysis.reading.formats.pupil_core:RELAYED",
        "neon": "flashbook.analysis.reading.formats.pupil_neon:NEON",
        "edf": "flashbook.analysis.reading.formats.edf:EDF",
        "mne": "flashbook.analysis.reading.formats.mne_formats:MNE",
    },
    "decoders": {
        "robust toeplitz lda": "flashbook.analysis.decoders:RobustToeplitzLda",
        "toeplitz lda": "flashbook.analysis.decoders:ToeplitzLda",
        "shrinkage lda": "flashbook.analysis.decoders:ShrinkageLda",
        "fisher lda": "flashbook.analysis.decoders:FisherLda",
        "swlda": "flashbook.analysis.decoders:Swlda",
        "logistic": "flashbook.analysis.decoders:WhitenedLogistic",
        "xdawn lda": "flashbook.analysis.decoders:XdawnLda",
        "tangent space": "flashbook.analysis.decoders:XdawnTangentSpace",
    },
}
