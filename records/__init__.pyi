from .consent import Consent
from .flash_table import planned_table, read_flash_table
from .integrity import Verification, verify_study
from .new_session import AmendmentError
from .roster import Roster, read_roster
from .session_log import read_log
from .study import SessionFolder, list_sessions
from .withdrawal import withdraw
from .xdf_reader import read_xdf

__all__ = [
    "AmendmentError",
    "Consent",
    "Roster",
    "SessionFolder",
    "Verification",
    "list_sessions",
    "planned_table",
    "read_flash_table",
    "read_log",
    "read_roster",
    "read_xdf",
    "verify_study",
    "withdraw",
]
