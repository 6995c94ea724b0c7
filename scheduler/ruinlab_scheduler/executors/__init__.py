"""Where a run was told to run."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ruinlab_core.errors import InputError

from ..worker.process import allow_many_open_files
from .cluster_file import ClusterFile
from .connecting import at_address, check_address, check_client, through_client
from .courier import Courier
from .in_process import InProcess
from .interface import Executor, Note
from .local import Local
from .on_dask import OnDask

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Place:
    """Where to run. With nothing set, that is this process."""

    workers: int | None = None
    scheduler: str | None = None
    cluster: Path | None = None
    client: "Client | None" = None

    def __post_init__(self) -> None:
        if len(given := [name for name, value in vars(self).items() if value is not None]) > 1:
            raise InputError(f"{' and '.join(given)} each say where to run. Give only one.")
        if self.workers is not None and (type(self.workers) is not int or self.workers < 0):
            raise InputError(f"workers is {self.workers!r}, but must be a whole number, 0 or more.")
        if self.scheduler is not None:
            check_address(self.scheduler)
        if self.client is not None:
            check_client(self.client)

    @property
    def has_workers(self) -> bool:
        return any(vars(self).values())

    def executor(self, timeout: float | None, note: Note) -> Executor:
        courier = Courier(timeout, note)
        if self.has_workers:
            allow_many_open_files()
        if self.workers:
            return Local(self.workers, courier)
        if self.cluster is not None:
            return OnDask(partial(ClusterFile.read(self.cluster).started, note), courier)
        if self.scheduler is not None:
            return OnDask(partial(at_address, self.scheduler, note), courier)
        if self.client is not None:
            return OnDask(partial(through_client, self.client, note), courier)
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
