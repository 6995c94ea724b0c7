"""Names each private interface of Dask that ruinlab uses, so that a new release fails here."""

import asyncio
from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed import Client, LocalCluster

from ruinlab_scheduler.executors import dask_internals
from ruinlab_scheduler.executors.listeners import on_loopback
from ruinlab_scheduler.worker.dask_worker import surroundings
from tests.support.stores import wait_until


def cluster_of_threads(**options):
    return LocalCluster(**on_loopback(LocalCluster, {"processes": False, **options}))


def test_worker_state_tasks_and_memory_manager():
    with (
        cluster_of_threads(n_workers=1, memory_limit=8 * 10**9) as cluster,
        Client(cluster) as client,
    ):

        def wait_for_cancellation():
            worker = surroundings()
            Path("limit").write_text(f"{worker.memory_limit} {worker.is_cancelled()}")
            wait_until(worker.is_cancelled)
            Path("cancelled").touch()

        future = client.submit(wait_for_cancellation)
        assert wait_until(lambda: Path("limit").exists() and Path("limit").read_text()).split() == [
            "8000000000",
            "False",
        ]
        future.cancel()
        wait_until(Path("cancelled").exists)


def test_asyncio_loop_correct_state_and_adaptive():
    async def grow():
        cluster.worker_spec.update(cluster.new_worker_spec())
        await asyncio.ensure_future(dask_internals.submit_missing_jobs(cluster))
        return len(cluster.workers)

    with cluster_of_threads(n_workers=0) as cluster:
        assert dask_internals.in_event_loop(cluster, grow()).result(90) == 1
        assert not dask_internals.is_adaptive(cluster)
        cluster.adapt(maximum=1)
        assert dask_internals.is_adaptive(cluster)


def test_the_job_key_files_of_dask_jobqueue(folder):
    options = {"cores": 1, "memory": "1GB", "security": True, "shared_temp_directory": "."}
    with SLURMCluster(**on_loopback(SLURMCluster, options)) as cluster:
        cluster.job_script()
        assert list(folder.glob(".dask-jobqueue*"))
        dask_internals.delete_key_files(cluster)
        assert not list(folder.glob(".dask-jobqueue*"))
