from .checks import Check, ChecksError
from .demo import run_demo
from .doctor import Examination, examine_rig
from .online.replay import Replayed, replay_recording, replay_session
from .outcome import Outcome
from .request import Request
from .session import run_session
from .simulation.study import simulate_study

__all__ = [
    "Check",
    "ChecksError",
    "Examination",
    "Outcome",
    "Replayed",
    "Request",
    "examine_rig",
    "replay_recording",
    "replay_session",
    "run_demo",
    "run_session",
    "simulate_study",
]
