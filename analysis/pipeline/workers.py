"""Running participants' jobs: here, in other processes, or on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING

import joblib
import psutil

from ...core.errors import InputError
from ...core.packed import plain_path, unpacked_size
from ..findings.participant import Findings, Job
from .cache import input_files, run_job

if TYPE_CHECKING:
    from distributed import Client

PROCESS_MB = 500
"""The memory that a process takes before it has read anything."""
PER_TEXT_BYTE, PER_STORED_BYTE = 4, 12
"""The memory that an analysis takes for a byte of a text file, and of any other. 16-bit samples become doubles."""
SHARE_OF_FREE = 0.8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
WORTH_A_PROCESS_MB = 20
CONNECT_S = 10
_TLS = "DASK_DISTRIBUTED__COMM__TLS__"


def _connect(scheduler: str) -> "Client":
    """Dask takes its certificates from its own configuration, which the scheduler and the workers share."""
    try:
        from distributed import Client, Security
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it: pip install "dask[distributed]"') from error
    security, is_tls = Security(), scheduler.startswith("tls://")
    if is_tls and not all(security.get_tls_config_for_role("client")[key] for key in ("ca_file", "cert")):
        raise InputError(
            f'"{scheduler}" needs a certificate. Set {_TLS}CA_FILE and {_TLS}CLIENT__CERT to their files, '
            'as the script under "On a cluster" in the manual does.'
        )
    if security.require_encryption and not is_tls:
        raise InputError(f'Dask is set to require encryption, so "{scheduler}" must begin with tls://.')
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise InputError(f"Dask's certificate or key cannot be read: {error}. Check the files in {_TLS}*.") from error
    try:
        return Client(scheduler, timeout=CONNECT_S, set_as_default=False, security=security)
    except (OSError, ValueError) as error:
        advice = " Check that it has the same certificate." if is_tls else ""
        raise InputError(
            f'No Dask scheduler answers at "{scheduler}". Give the address that it printed.{advice}'
        ) from error


def _on_cluster(jobs: list[Job], cache: Path | None, scheduler: str) -> Iterator[Findings]:
    with _connect(scheduler) as client:
        futures = [client.submit(run_job, job, cache, pure=False) for job in jobs]
        for future in futures:
            yield future.result()


def free_bytes() -> int:
    """The memory that new processes can take. psutil sees the whole computer, so a container's limit counts too."""
    free = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # There is no such file, or it says "max".
            free.append(int(Path(path).read_text("ascii")) - psutil.Process().memory_info().rss)
    return min(free)


def _sizes(job: Job) -> tuple[int, int]:
    """The bytes of a participant's files without compression, and the memory that analysing them may take."""
    size = memory = 0
    for source in job.participant.sources:
        with contextlib.suppress(InputError, OSError):  # Its reader will say what is wrong.
            for path in input_files(source.path, job.options):
                is_text = plain_path(path).suffix.lower() in (".csv", ".tsv", ".txt")
                size += (own := unpacked_size(path))
                memory += own * (PER_TEXT_BYTE if is_text else PER_STORED_BYTE)
    return size, PROCESS_MB * 2**20 + memory


def _default_count(jobs: list[Job]) -> int:
    """As many processes as there are cores, and as fit into the free memory if the largest jobs run together."""
    sizes, memories = zip(*map(_sizes, jobs), strict=True) if len(jobs) > 1 else ((), ())
    if sum(sizes) <= WORTH_A_PROCESS_MB * 2**20:  # Small recordings are done sooner than other processes start.
        return 1
    room = SHARE_OF_FREE * free_bytes()
    fitting = sum(together <= room for together in accumulate(sorted(memories, reverse=True)))
    return max(min(joblib.cpu_count(), fitting), 1)


def run_jobs(jobs: list[Job], cache: Path | None, count: int | None, scheduler: str | None) -> Iterator[Findings]:
    """The findings of `jobs`, in their order, from `count` processes or from a Dask `scheduler`."""
    if scheduler:
        return _on_cluster(jobs, cache, scheduler)
    if count is None:
        count = _default_count(jobs)
    if count < 1:
        raise InputError(f"The number of jobs is 1 or more, not {count}.")
    parallel = joblib.Parallel(min(count, len(jobs)), return_as="generator")
    return parallel(joblib.delayed(run_job)(job, cache) for job in jobs)
