"""The manual's cluster script, with a real Dask scheduler and worker on 127.0.0.1."""

import os
import re
import shutil
import socket
import subprocess
import sysconfig

import dask
import pytest

from flashbook.analysis import analyse
from flashbook.core.tables import table_text
from flashbook.protocols import InputError
from flashbook.runner import simulate_study
from support.protocols import ROOT
from support.task_protocols import small_task

pytestmark = pytest.mark.slow

# It waits for the scheduler, and then tries to connect with another key, and without TLS.
OTHER_CLIENTS = """openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=flashbook -keyout other.key -out other.pem
python - "$address" <<'END'
import sys
from distributed import Client, Security
Client(sys.argv[1], timeout=120).close()
for address, security in [
    (sys.argv[1], Security(tls_client_cert="other.pem", tls_client_key="other.key")),
    (sys.argv[1].replace("tls:", "tcp:"), Security(require_encryption=False)),
]:
    try:
        Client(address, security=security, timeout=1)
    except OSError:
        print("refused", address[:3])
END"""


@pytest.fixture
def small(tmp_path):
    simulate_study(small_task(streams={}), [1, 2], tmp_path / "study")
    return tmp_path / "study"


@pytest.mark.skipif(os.name == "nt" or not shutil.which("openssl"), reason="the script is for a cluster's Linux")
def test_the_manuals_script_gives_the_same_tables_and_lets_nobody_in_without_the_key(small, tmp_path):
    script = re.search(r"(?s)```console\n(#!/bin/bash.*?)```", (ROOT / "docs/analysis.md").read_text("utf-8"))[1]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for written, here in {
        "$(hostname):8786": f"127.0.0.1:{port}",
        "srun --ntasks=8 ": "",
        "sleep 10": OTHER_CLIENTS,
    }.items():
        assert script.count(written) == 1
        script = script.replace(written, here)
    (tmp_path / "job.sh").write_text(script)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
    ran = subprocess.run(["bash", "job.sh"], timeout=300, check=False, **options)
    assert ran.returncode == 0, ran.stderr
    assert re.findall(r"refused (\w+)", ran.stdout) == ["tls", "tcp"]
    assert "tcp://" not in "".join(re.findall(r"(?:Listening to|worker at|Scheduler at):.*", ran.stderr))
    assert "Receive client connection" in ran.stderr.partition("Participants: 0 of 2")[2]
    alone = table_text(analyse(small, jobs=1).tables["behaviour"], tabs=False, digits=8)
    assert (small / "results/behaviour.csv").read_text("utf-8") == alone
    assert not list(tmp_path.glob("dask-keys.*"))


@pytest.mark.parametrize(
    ("scheme", "settings", "cause"),
    [
        ("tls", {}, "needs a certificate"),
        ("tls", {"tls.ca-file": "lost.pem", "tls.client.cert": "lost.pem"}, "cannot be read"),
        ("tcp", {"require-encryption": True}, "must begin with tls://"),
    ],
)
def test_a_mistake_in_the_encryption_is_named(small, scheme, settings, cause):
    with socket.create_server(("127.0.0.1", 0)) as own:
        configured = dask.config.set({f"distributed.comm.{key}": value for key, value in settings.items()})
        with configured, pytest.raises(InputError, match=cause):
            analyse(small, scheduler=f"{scheme}://127.0.0.1:{own.getsockname()[1]}")
