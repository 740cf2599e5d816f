"""A real scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.tiles import runners
from landscape_addon.core.tiles.build import build_tiles
from tests.tiles import LAND, ROCKS, built, dates, joined, rows
from tests.worlds import ROOT

distributed = pytest.importorskip("distributed")

SCHEDULER = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as one:
        print(one.address, flush=True)
        await one.finished()
asyncio.run(serve())
"""
WORKER = [
    "--host",
    "127.0.0.1",
    "--nthreads",
    "1",
    "--no-nanny",
    "--no-dashboard",
    "--dashboard-address",
    "127.0.0.1:0",
]
RECIPE = [LAND, {"type": "terrace"}, ROCKS]


@pytest.fixture
def start(tmp_path):
    started = []

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        started.append(subprocess.Popen([sys.executable, *arguments], env=environment, **pipes))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()


def test_a_cluster_gives_the_same_world_though_a_worker_is_killed(start, tmp_path, monkeypatch):
    scheduler = start("-c", SCHEDULER)
    address = scheduler.stdout.readline().strip()
    on_cluster = {"tiles": (3, 2), "coarse": 64, "scheduler": address}
    with monkeypatch.context() as patch, pytest.raises(LandscapeError, match="has no workers"):
        patch.setattr(runners, "WORKERLESS_SECONDS", 0.1)
        api.build_tiles(RECIPE, tmp_path / "idle", **on_cluster)

    workers = [start("-m", "distributed.cli.dask_worker", address, *WORKER) for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    def kill_one(index, fraction):
        if index == 1 and fraction:
            workers[0].kill()

    out = tmp_path / "out"
    build_tiles(steps_from_tables(RECIPE), out, progress=kill_one, **on_cluster)
    assert workers[0].wait(10) and workers[1].poll() is None
    api.build(RECIPE).write(tmp_path / "whole")
    assert np.array_equal(joined(out), api.build(RECIPE).heights) and rows(out) == rows(tmp_path / "whole")

    small = [{**LAND, "resolution": 32}]
    entries = api.build_batch(small, tmp_path / "batch", seeds=[4, 5], scheduler=address)
    assert entries == json.loads((tmp_path / "batch/manifest.json").read_text())["variants"]
    assert entries[1]["max"] == api.build(small, seed=5).heights.max()

    def kill_scheduler(index, fraction):
        if index == 1:
            scheduler.kill()

    finished = dates(out)
    monkeypatch.setattr(runners, "CONNECT_SECONDS", 1.0)
    with pytest.raises(LandscapeError, match=r"cannot be reached any more.*is kept"):
        build_tiles(steps_from_tables(RECIPE[:2]), out, progress=kill_scheduler, **on_cluster)
    assert dates(out) == finished


def test_an_unreachable_scheduler_is_named_and_the_tiles_stay(tmp_path, monkeypatch):
    built([LAND], tmp_path)
    finished = dates(tmp_path)
    monkeypatch.setattr(runners, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # a port of our own, on which nothing listens
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(LandscapeError, match=f"{address} cannot be reached"):
            api.build_tiles(RECIPE, tmp_path, tiles=(3, 2), scheduler=address)
    assert dates(tmp_path) == finished
