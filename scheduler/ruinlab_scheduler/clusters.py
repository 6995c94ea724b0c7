"""Starts or joins the Dask cluster that a run was told to use."""

import inspect
import logging
import os
import pkgutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field

from ruinlab_core.errors import InputError

from .document import Document
from .errors import RunError
from .executors import Executor, InProcess, OnDask
from .study.schema import Keys, Whole, validated
from .work import supervisor

LOOPBACK = "127.0.0.1"
SECONDS_WITHOUT_WORKERS = 60
_CONNECT_SECONDS = 10

Note = Callable[[str], None]


@dataclass(frozen=True)
class Place:
    """Where to run. With nothing set, that is this process."""

    workers: int | None = None
    scheduler: str | None = None
    cluster: Path | None = None
    client: Any = None

    def __post_init__(self) -> None:
        if len(given := [name for name, value in vars(self).items() if value is not None]) > 1:
            raise InputError(f"{' and '.join(given)} each say where to run. Give only one.")
        if self.workers is not None and (type(self.workers) is not int or self.workers < 0):
            raise InputError(f"workers is {self.workers!r}, but must be a whole number, 0 or more.")

    def executor(self, timeout: float | None, note: Note) -> Executor:
        if self.workers:
            return OnDask(partial(_local, self.workers, note), timeout, note)
        if self.cluster is not None:
            return OnDask(partial(_from_file, read_cluster_file(self.cluster), note), timeout, note)
        if self.scheduler is not None or self.client is not None:
            return OnDask(partial(_joined, self.scheduler, self.client, note), timeout, note)
        if timeout is not None:
            note("`timeout` has no effect in this process; it needs workers.")
        return InProcess()


def usable_cores() -> int:
    """The cores that this process may use, within any affinity mask and container quota."""
    import psutil

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else psutil.cpu_count()
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(min(cores or 1, -(-int(quota) // int(period))), 1)
    except (OSError, ValueError):
        return cores or 1


@dataclass
class Connection:
    client: Any
    note: Note
    replenish: Callable[[], None] | None = None
    """Asks for the workers that are missing. Such a cluster is waited for without limit."""
    _empty_since: float | None = field(default=None, init=False)
    _noted: bool = field(default=False, init=False)

    def count_slots(self) -> int:
        try:
            slots: int = sum(self.client.nthreads(callback_timeout=60).values())
        except Exception as error:
            raise RunError(f"the Dask scheduler has gone ({error}). Run again to resume.") from None
        if self.replenish:
            self.replenish()
        if slots:
            self._empty_since, self._noted = None, False
        else:
            self._wait_for_workers()
        return slots

    def _wait_for_workers(self) -> None:
        self._empty_since = self._empty_since or time.monotonic()
        waited = time.monotonic() - self._empty_since
        if waited > 5 and not self._noted:
            self._noted = True
            self.note(f"Waiting for workers to join {self.client.scheduler.address}.")
        if waited > SECONDS_WITHOUT_WORKERS and not self.replenish:
            raise RunError(
                f"the scheduler has had no workers for {SECONDS_WITHOUT_WORKERS} s. "
                "Start some, and run again to resume."
            )


@contextmanager
def _local(workers: int, note: Note, run: str) -> Iterator[Connection]:
    """Calls run in child processes anyway, so the Dask worker is only threads of this process.

    That starts a second sooner, and never re-imports a script that has no `__main__` guard.
    """
    supervisor.start_early(run, workers)
    import dask
    from distributed import Client, LocalCluster

    quiet: dict[str, Any] = {
        "distributed.worker.profile.enabled": False,
        "distributed.scheduler.worker-ttl": None,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    with (
        dask.config.set(quiet),
        LocalCluster(
            n_workers=1,
            threads_per_worker=workers,
            processes=False,
            protocol="tcp://",
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False},
            **_on_loopback(LocalCluster, {}),
        ) as cluster,
        Client(cluster, set_as_default=False, direct_to_workers=True) as client,
    ):
        yield Connection(client, note)


@contextmanager
def _joined(address: str | None, client: Any, note: Note, run: str) -> Iterator[Connection]:
    if client is not None:
        yield Connection(client, note)
        return
    from distributed import Client

    try:
        client = Client(address, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise RunError(
            f"no Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield Connection(client, note)


class ClusterKeys(Keys):
    factory: Any = Field(alias="class")
    options: dict[str, Any] = Field({})
    scale: Whole | None = Field(None, ge=1)


def read_cluster_file(path: Path) -> ClusterKeys:
    document = Document.read(path)
    keys = validated(ClusterKeys, document)
    try:
        return keys.model_copy(update={"factory": pkgutil.resolve_name(str(keys.factory))})
    except (ImportError, AttributeError, ValueError) as error:
        raise document.error(
            ("class",),
            f"the class {keys.factory} cannot be imported ({error}). Check its spelling and "
            "install its package; ruinlab's extra `slurm` brings dask-jobqueue.",
        ) from None


@contextmanager
def _from_file(keys: ClusterKeys, note: Note, run: str) -> Iterator[Connection]:
    from distributed import Client

    try:
        cluster = keys.factory(**_on_loopback(keys.factory, keys.options))
    except Exception as error:
        raise RunError(f"the cluster cannot start: {error}. Check its `options`.") from None
    with cluster, Client(cluster, set_as_default=False) as client:
        yield Connection(client, note, partial(cluster.scale, keys.scale) if keys.scale else None)


def _on_loopback(factory: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options, with loopback for every listener that they do not place elsewhere."""
    accepted = inspect.signature(factory).parameters
    defaults = {"dashboard_address": f"{LOOPBACK}:0", "worker_dashboard_address": f"{LOOPBACK}:0"}
    scheduler = options.get("scheduler_options", {})
    if not {"interface", "host"} & {*options, *scheduler}:
        defaults["host"] = LOOPBACK
    if "scheduler_options" in accepted:
        del defaults["worker_dashboard_address"]
        return options | {"scheduler_options": defaults | scheduler}
    return {key: value for key, value in defaults.items() if key in accepted} | options
