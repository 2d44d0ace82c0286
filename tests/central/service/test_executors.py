import os
import socket
import subprocess
import sys
import time

import psutil
import pytest

from central.model.errors import InputError
from central.service import executors
from central.service.executors import open_executor


def test_leaving_the_pool_ends_its_unfinished_jobs_quietly(caplog):
    with open_executor(workers=1) as executor:
        worker = executor.submit(lambda: os.getpid()).result()
        sleepers = [executor.submit(time.sleep, 3600) for _ in range(8)]
        assert sleepers[-1].cancel()
    assert worker != os.getpid()
    assert not psutil.pid_exists(worker)
    assert not caplog.records


def test_workers_end_with_a_parent_that_is_killed():
    script = (
        "import os, time\nfrom central.service.executors import open_executor\n"
        "with open_executor(workers=1) as pool:\n"
        "    print(pool.submit(os.getpid).result(), flush=True)\n"
        "    pool.submit(time.sleep, 3600).result()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
        # The worker shares this pipe, which therefore ends only when it does.
        assert parent.communicate(timeout=60)[0] == b""
    assert worker != parent.pid


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"),
            open_executor(address),
        ):
            pass


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="no Dask scheduler"), open_executor(address):
        pass
