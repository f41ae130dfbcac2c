"""The demo: for a task and for a speller, a short live session, more participants without a window, and a report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..core.errors import InputError
from ..core.messages import Message
from ..protocols.loading.bundled import FOLDER
from ..protocols.loading.parsing import load_protocol
from ..protocols.planning.protocol import Protocol
from .presentation.messages import Progress
from .session.live import conduct_session
from .session.request import Request
from .session.windowless import simulate_study

PARTICIPANTS = 8


@dataclass(frozen=True)
class DemoStudy:
    """One of the demo's studies."""

    name: str
    file: str
    folder: str
    """Within the demo's. It gets `study` and `results`."""
    live_trials: int
    """In each block of the session that is shown."""

    def load(self) -> Protocol:
        """The bundled file, whatever the current folder holds."""
        return load_protocol(FOLDER / self.file)


TASK = DemoStudy("task", "demo-task.yaml", "task", live_trials=10)
SPELLER = DemoStudy("speller", "demo.yaml", ".", live_trials=1)

Reporter = Callable[[str, int, int], None]


def _unused_folder() -> Path:
    folder = Path("flashbook-demo")
    number = 1
    while folder.exists():
        number += 1
        folder = Path(f"flashbook-demo-{number}")
    return folder


def _show_live(demo: DemoStudy, folder: Path, progress: Reporter) -> None:
    def tell(event: Message) -> None:
        if isinstance(event, Progress):
            progress(f"The {demo.name}, live", event.done, event.total)

    request = Request(demo.load(), 1, folder / "study", simulate=True, trials=demo.live_trials)
    live = conduct_session(request, tell=tell)
    if live.stopped:
        raise InputError(f"{live.stopped} What was recorded is in {live.folder.path}.")


def _report_on_a_group(demo: DemoStudy, folder: Path) -> Path:
    from ..analysis import analyse, write_results

    simulate_study(demo.load(), range(2, PARTICIPANTS + 1), folder / "study")
    return write_results(analyse([folder / "study"]), folder / "results")


def demo_reports(out: str | Path | None, progress: Reporter) -> dict[str, Path]:
    """Run the demo, and return the path of the report on the "task" and on the "speller"."""
    root = Path(out) if out else _unused_folder()
    folders = {demo: root / demo.folder for demo in (TASK, SPELLER)}
    for folder in folders.values():
        if (folder / "study").exists():
            raise InputError(f"{folder} already holds a study. Choose another folder.")
    for demo, folder in folders.items():
        _show_live(demo, folder, progress)
    reports: dict[str, Path] = {}
    reported = partial(progress, f"Reports on {PARTICIPANTS} participants")
    for demo, folder in folders.items():
        reported(len(reports), len(folders))
        reports[demo.name] = _report_on_a_group(demo, folder)
    reported(len(reports), len(folders))
    return reports


def run_demo(out: str | Path | None = None, *, progress: Reporter = lambda task, done, total: None) -> Path:
    """Run the demo into `out`, or into a new folder here, and return the path of the speller's report.

    The task's is task/results/report.html in the same folder.
    """
    return demo_reports(out, progress)[SPELLER.name]
