from .assets import File
from .errors import InputError
from .notes import Note
from .section import Section, SettingError, Text, typed
from .units import Band, Decibels, Elapsed, Hertz, Length, Microvolts, Seconds, Share, Time, Window

__all__ = [
    "Band",
    "Decibels",
    "Elapsed",
    "File",
    "Hertz",
    "InputError",
    "Length",
    "Microvolts",
    "Note",
    "Seconds",
    "Section",
    "SettingError",
    "Share",
    "Text",
    "Time",
    "Window",
    "typed",
]
