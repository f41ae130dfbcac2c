from .demo import run_demo
from .outcome import Outcome
from .session import run_session
from .simulation.study import simulate_study

__all__ = ["Outcome", "run_demo", "run_session", "simulate_study"]
