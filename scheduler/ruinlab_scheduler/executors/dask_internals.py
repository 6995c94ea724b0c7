"""What the executors need of Dask and dask-jobqueue that those do not make public."""

import asyncio
from collections.abc import Awaitable, Coroutine
from concurrent.futures import Future
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from distributed import Client, SpecCluster
    from distributed.deploy.cluster import Cluster

_Result = TypeVar("_Result")


def in_event_loop(
    owner: "Client | Cluster", coroutine: Coroutine[object, object, _Result]
) -> Future[_Result]:
    """Starts a coroutine in the event loop of a client or a cluster."""
    return asyncio.run_coroutine_threadsafe(coroutine, owner.loop.asyncio_loop)  # type: ignore[union-attr]


def submit_missing_jobs(cluster: "SpecCluster") -> Awaitable[None]:
    """Scaling does the same, but only logs a refusal by the batch system."""
    submitting: Awaitable[None] = cluster._correct_state()
    return submitting


def is_adaptive(cluster: "Cluster | None") -> bool:
    return getattr(cluster, "_adaptive", None) is not None


def delete_key_files(cluster: "Cluster") -> None:
    """dask-jobqueue would leave the files that hold the run's TLS key."""
    for part in ("ca_file", "cert", "key"):
        if file := getattr(cluster, f"_job_{part}", None):
            file.close()
