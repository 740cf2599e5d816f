import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from landscape_addon.core.processes.client import Worker
from landscape_addon.core.worker import TASKS_MODULE
from tests.worlds import HILLS, ROOT, build

ENDLESS = [{**HILLS, "resolution": 512}, {"type": "erode", "iterations": 10_000}]


@pytest.fixture(scope="module")
def worker():
    started = Worker(TASKS_MODULE)
    yield started
    started.stop()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finished(worker, *tables):
    job = worker.submit("run", tables=tables, preview=None)
    worker.wait()
    return job


def test_a_result_brings_only_what_is_new_in_it(worker):
    first = finished(worker, HILLS, {"type": "mask"}).value.world
    finished(worker, {"type": "no such step"})
    second = finished(worker, HILLS, {"type": "mask", "source": "slope"}).value.world
    assert second.terrain is first.terrain
    assert np.array_equal(second.maps["mask"], build(HILLS, {"type": "mask", "source": "slope"}).maps["mask"])


def busy(worker):
    job = worker.submit("run", tables=ENDLESS, preview=None)
    wait_for(lambda: worker.poll() or (job.step == 1 and job.fraction > 0))
    return job


def test_the_worker_gives_what_this_process_would(worker):
    assert np.array_equal(finished(worker, HILLS).value.world.terrain.heights, build(HILLS).terrain.heights)


def test_an_error_comes_back_with_its_step(worker):
    job = finished(worker, HILLS, {"type": "scatter", "mask": "nothing"})
    assert job.step == 1 and "no earlier step makes a map named 'nothing'" in job.error


def test_a_cancelled_job_leaves_the_cache(worker):
    job = busy(worker)
    worker.cancel(firmly=False)
    worker.wait()
    assert job.cancelled and job.value is None and finished(worker, ENDLESS[0]).value.reports[0].cached


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signal that suspends a process")
def test_a_worker_that_does_not_answer_is_stopped(worker):
    job, pid = busy(worker), worker.pid
    os.kill(pid, signal.SIGSTOP)
    worker.cancel(firmly=True)
    worker.wait()
    assert job.cancelled and job.value is None and not finished(worker, HILLS).error and worker.pid != pid


def test_a_job_that_kills_the_worker_is_tried_once_more(worker):
    job, first = busy(worker), worker.pid
    psutil.Process(first).kill()
    wait_for(lambda: worker.poll() or worker.pid != first)
    assert ("exit code" if os.name == "nt" else "signal 9") in worker.notice and not job.done
    psutil.Process(worker.pid).kill()
    worker.wait()
    assert "stopped twice" in job.error and not finished(worker, HILLS).error


def test_a_busy_worker_goes_when_its_owner_is_killed(tmp_path):
    script = (
        "from landscape_addon.core.processes.client import Worker\n"
        f"worker = Worker({TASKS_MODULE!r}); job = worker.submit('run', tables={ENDLESS}, preview=None)\n"
        "while job.step != 1: worker.poll()\n"
        "print(worker.pid, flush=True); worker.wait()"
    )
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, env=environment, stdout=subprocess.PIPE) as owner:
        process = psutil.Process(int(owner.stdout.readline()))
        assert not has_ended(process)
        owner.kill()
    wait_for(lambda: has_ended(process))
    assert not list(tmp_path.iterdir())
