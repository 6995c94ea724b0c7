"""What the supervisor asks of the Dask worker around it. Some of this is private to Dask."""

import socket
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Surroundings:
    """The worker that runs a task. The defaults describe the driver's own process."""

    address: str = ""
    name: str = "local"
    memory_limit: int | None = None
    is_cancelled: Callable[[], bool] = lambda: False

    def __str__(self) -> str:
        return f"{self.name} on {socket.gethostname()}"


def surroundings() -> Surroundings:
    """Dask cancels the tasks of a driver that was killed, but cannot stop one that has begun."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    limit = worker.memory_manager.memory_limit
    return Surroundings(worker.address, str(worker.name), limit, lambda: task.state == "cancelled")
