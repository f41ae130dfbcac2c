from .online.replay import replay_recording, replay_session
from .session.doctor import examine_rig
from .session.live import run_session
from .session.request import Request
from .session.trying import try_protocol
from .session.windowless import simulate_study

__all__ = [
    "Request",
    "examine_rig",
    "replay_recording",
    "replay_session",
    "run_session",
    "simulate_study",
    "try_protocol",
]
