"""What a session leaves on disk: markers, XDF, the flash table, the log, and the study folder."""

from .flash_table import planned_table, read_flash_table
from .recording import SessionRecording, read_recording
from .session_log import read_log
from .study import SessionFolder, list_sessions

__all__ = [
    "SessionFolder",
    "SessionRecording",
    "list_sessions",
    "planned_table",
    "read_flash_table",
    "read_log",
    "read_recording",
]
