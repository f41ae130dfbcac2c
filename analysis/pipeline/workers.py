"""Running participants' jobs: here, in other processes, or on a Dask cluster."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import joblib

from ...core.errors import InputError
from ..findings.participant import Findings, Job
from .cache import run_job

if TYPE_CHECKING:
    from distributed import Client

MOST_JOBS = 4
"""Unless told otherwise. Each job holds a whole recording in memory."""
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


def _default_count(jobs: list[Job]) -> int:
    """Small recordings are done sooner than other processes start."""
    size = sum(source.path.stat().st_size for job in jobs for source in job.participant.sources)
    if size <= WORTH_A_PROCESS_MB * 2**20:
        return 1
    return min(joblib.cpu_count(), MOST_JOBS)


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
