from .files import FileTiming, check_timing
from .verdict import TimingCheck, judge_timing

__all__ = ["FileTiming", "TimingCheck", "check_timing", "judge_timing"]
