import multiprocessing
import os
import socket
import subprocess
import sys
from concurrent import futures
from types import SimpleNamespace

import pytest
from worker_cells import die, draw, draw_globally, process_id

from maintgym.base.errors import InputError, InputWarning
from maintgym.benchmarking import cluster, workers
from maintgym.benchmarking.workers import run_cells

CELLS = [{"seed": seed} for seed in (5, 1, 4, 1, 3, 2)]
CLUSTER_WITHOUT_MAINTGYM = """
import asyncio, sys
sys.modules["maintgym"] = None
from distributed import Scheduler, Worker

async def serve():
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(port=0, **place) as scheduler, Worker(scheduler.address, nthreads=1, **place):
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


def test_results_are_plain_json_in_the_order_of_the_cells():
    seen = []
    results = run_cells(draw, CELLS, progress=lambda stage, fraction: seen.append(fraction))
    assert [result["pair"] for result in results] == [[cell["seed"], float("inf")] for cell in CELLS]
    assert results[1] == results[3] and isinstance(results[0]["draws"], list)
    assert seen == [0, 0.2, 0.4, 0.6, 0.8, 1]
    assert run_cells(draw, [], workers=2) == []


def test_a_rerun_computes_only_what_is_missing_or_damaged(tmp_path, monkeypatch):
    log, keep = tmp_path / "log", tmp_path / "cells"
    cells = [{"seed": seed, "log": str(log)} for seed in range(3)]
    with pytest.raises(InputError, match="stop"):
        run_cells(draw, [*cells[:2], {"refuse": "stop"}], keep=keep)
    first = run_cells(draw, cells, keep=keep)
    assert log.read_text().split() == ["0", "1", "2"]
    next(keep.iterdir()).write_text('{"format": 1, "res')
    assert run_cells(draw, cells, keep=keep) == first
    assert len(log.read_text().split()) == 4
    assert run_cells(process_id, cells[:1], keep=keep) == [os.getpid()]
    monkeypatch.setattr(workers, "__version__", "99")
    run_cells(draw, cells, keep=keep)
    assert len(log.read_text().split()) == 4  # a later release reads them too


def test_a_kept_result_of_a_newer_format_is_refused(tmp_path):
    run_cells(draw, CELLS[:1], keep=tmp_path)
    next(tmp_path.iterdir()).write_text('{"format": 2}')
    with pytest.raises(InputError, match="format 2"):
        run_cells(draw, CELLS[:1], keep=tmp_path)


def test_a_killed_local_worker_loses_nothing(tmp_path):
    cells = [*CELLS, {"seed": 9, "die_once": str(tmp_path / "died")}]
    results = run_cells(draw, cells, workers=2)
    assert (tmp_path / "died").exists()
    assert results == run_cells(draw, cells)


def test_an_input_error_passes_from_a_local_worker_and_stops_the_rest():
    before = set(multiprocessing.active_children())
    with pytest.raises(InputError, match=r"^bad cell$"):
        run_cells(draw, [{"refuse": "bad cell"}, *CELLS], workers=2)
    assert set(multiprocessing.active_children()) <= before


def test_workers_that_always_die_end_in_an_error(monkeypatch):
    monkeypatch.setattr(workers, "_FRUITLESS_POOLS", 1)
    with pytest.raises(InputError, match="died"):
        run_cells(die, [1, 2], workers=2)


@pytest.mark.parametrize(("platform", "started"), [("win32", 61), ("linux", 80)])
def test_no_more_processes_start_than_the_system_allows(monkeypatch, platform, started):
    sizes = []

    def pool(size, *_):
        sizes.append(size)
        return futures.ThreadPoolExecutor(1)

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(futures, "ProcessPoolExecutor", pool)
    assert run_cells(abs, range(100), workers=80) == list(range(100))
    assert sizes == [started]


def test_the_threads_of_a_dask_worker_do_not_share_random_numbers(scheduler):
    with pytest.warns(InputWarning, match="--nthreads 1"):
        results = run_cells(draw_globally, range(8), scheduler=scheduler)
    assert results == run_cells(draw_globally, range(8))


def test_a_cluster_gives_the_same_results_with_a_worker_killed(scheduler, tmp_path):
    assert os.getpid() not in run_cells(process_id, range(4), scheduler=scheduler)
    cells = [*CELLS, {"seed": 9, "die_once": str(tmp_path / "died")}]
    results = run_cells(draw, cells, scheduler=scheduler, keep=tmp_path / "cells")
    assert (tmp_path / "died").exists() and len(list((tmp_path / "cells").iterdir())) == 6
    assert results == run_cells(draw, cells)


def test_errors_pass_from_a_cluster(scheduler, monkeypatch):
    with pytest.raises(InputError, match=r"^bad cell$"):
        run_cells(draw, [{"refuse": "bad cell"}], scheduler=scheduler)
    monkeypatch.setattr(workers, "__version__", "99")
    with pytest.raises(InputError, match="install 99 on every worker"):
        run_cells(draw, CELLS, scheduler=scheduler)


@pytest.fixture(scope="module")
def bare_scheduler():
    """The address of a scheduler with one worker, in a process that cannot import maintgym."""
    pytest.importorskip("distributed")
    command = [sys.executable, "-c", CLUSTER_WITHOUT_MAINTGYM]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def test_a_scheduler_of_another_dask_version_is_named(bare_scheduler, monkeypatch):
    theirs = pytest.importorskip("distributed").__version__
    monkeypatch.setattr("distributed.__version__", "2020.1.0")
    with pytest.raises(InputError, match=f"has distributed {theirs}, and this program has 2020.1.0"):
        run_cells(draw, CELLS, scheduler=bare_scheduler)


def test_a_worker_of_another_dask_version_is_named(bare_scheduler):
    distributed = pytest.importorskip("distributed")

    def grow_old(dask_worker):
        dask_worker.handlers["versions"] = lambda: {"packages": {"distributed": "2020.1.0"}}

    def recover(dask_worker):
        dask_worker.handlers["versions"] = dask_worker.versions

    with distributed.Client(bare_scheduler, set_as_default=False) as client:
        client.run(grow_old)
        try:
            with pytest.raises(InputError, match=r"the Dask worker at .* has distributed 2020\.1\.0"):
                run_cells(draw, CELLS, scheduler=bare_scheduler)
        finally:
            client.run(recover)


def test_the_work_passes_a_scheduler_without_maintgym_and_such_a_worker_is_named(bare_scheduler):
    with pytest.raises(InputError, match="a Dask worker lacks 'maintgym"):
        run_cells(draw, CELLS, scheduler=bare_scheduler)


def test_an_unreachable_scheduler_or_a_missing_extra_is_explained(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for wrong in (address, address.replace("tcp", "pigeon")):
            with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
                run_cells(draw, CELLS, scheduler=wrong)
        with pytest.raises(InputError, match="not both"):
            run_cells(draw, CELLS, workers=2, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"maintgym\[cluster\]"):
            run_cells(draw, CELLS, scheduler=address)


@pytest.mark.parametrize("count", [0, -1, 1.5, True, 10**6])
def test_a_bad_number_of_workers_is_refused(count):
    with pytest.raises(InputError, match="workers must be"):
        run_cells(draw, CELLS, workers=count)
