"""Real processes, and a real Dask scheduler with two workers on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client

from cardiomotif.errors import CardiomotifError
from cardiomotif_train.work import cluster
from cardiomotif_train.work.workshop import open_workshop

RECIPE = """
inner_folds = 3
input.kind = "sound"
blocks = [{ kind = "sound-motifs", motifs = 4, keep = 2, passes = 0.5 }, { kind = "heart-rhythm" }]
classifier = { kind = "random-forest", n_estimators = 5, grid = { max_depth = [1, 3] } }
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def question(sound_manifest, tmp_path_factory):
    recipe = tmp_path_factory.mktemp("recipes") / "small.toml"
    recipe.write_text(RECIPE)
    return [sound_manifest, "--recipe", recipe, "--target", "murmur,fast"]


@pytest.fixture(scope="module")
def local_model(cli, question, tmp_path_factory):
    path = tmp_path_factory.mktemp("local") / "model.cmb"
    cli("train", *question, "-o", path)
    return path.read_bytes()


@pytest.fixture
def dask_cluster(tmp_path):
    """A client, and each worker's process by its address."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", tmp_path / "dask.json"]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = {process.pid: process for process in [start("worker", *options) for _ in range(2)]}
        wait_for((tmp_path / "dask.json").exists)
        client = stack.enter_context(Client(scheduler_file=tmp_path / "dask.json", set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, {address: workers[pid] for address, pid in client.run(os.getpid).items()}


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_processes_give_the_same_model_and_the_same_figures(cli, question, local_model, tmp_path):
    cli("train", *question, "--jobs", 2, "-o", tmp_path / "model.cmb")
    assert (tmp_path / "model.cmb").read_bytes() == local_model
    command = ["evaluate", *question, "--folds", 2, "--no-baseline", "--json"]
    assert json.loads(cli(*command, "--jobs", 2).stdout) == json.loads(cli(*command).stdout)


def test_a_killed_process_ends_the_run_with_advice():
    with pytest.raises(CardiomotifError, match="fewer --jobs"), open_workshop(None, 1, jobs=2) as workshop:
        workshop.map(os._exit, [(1,)], "")


def test_a_cluster_that_loses_a_worker_midway_gives_the_same_model(cli, question, local_model, dask_cluster, tmp_path):
    (client, workers), cache = dask_cluster, tmp_path / "cache"
    address, victim = next(iter(workers.items()))
    options = ["--scheduler", client.scheduler.address, "--cache", cache, "-o", tmp_path / "model.cmb"]
    with ThreadPoolExecutor(1) as thread:
        training = thread.submit(cli, "train", *question, *options)
        try:
            wait_for(lambda: training.done() or len(list(cache.glob("entries/*/*"))) > 32)  # all are read
            # Stopped first, so that it is certain to die with a task in hand.
            victim.send_signal(signal.SIGSTOP)
            wait_for(lambda: training.done() or client.processing()[address])
            assert not training.done(), training.result().output
        finally:
            victim.kill()
        training.result()
    assert len(client.nthreads()) == 1
    assert (tmp_path / "model.cmb").read_bytes() == local_model


def test_a_scheduler_that_does_not_answer_is_named(cli, question, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = cli("train", *question, "--scheduler", address, "-o", tmp_path / "model.cmb", status=1)
    assert f"No Dask scheduler answers at {address}" in done.stderr


def test_a_worker_with_other_code_does_no_work():
    with pytest.raises(CardiomotifError, match="another version"):
        cluster._run_on_the_same_code(b"", "other sources")
