"""A run's link to Dask: a cluster in this process, a running scheduler, or the user's client."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ruinlab_core.errors import InputError, shown

from ..model.errors import RunError
from ..worker import supervisor
from .listeners import on_loopback

SECONDS_WITHOUT_WORKERS = 60
CONNECT_SECONDS = 10
_SECONDS_BEFORE_NOTE = 5
_ANSWER_SECONDS = 60
_ADDRESS = re.compile(r"(\w+://)?[^\s/]+:(?P<port>\d+)(/\S*)?")
_EXAMPLE = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."

Note = Callable[[str], None]


@dataclass
class Connection:
    client: Any
    note: Note
    expects_workers: Callable[[], bool] = lambda: False
    """Whether workers are on their way, as in a queue. It raises once they cannot come."""
    hint: str = ""
    """What to add to the note about waiting for workers."""
    _empty_since: float | None = field(default=None, init=False)
    _noted: bool = field(default=False, init=False)

    def submit(self, call: Callable[[], Any], key: str) -> Any:
        with self._reaching_scheduler():
            return self.client.submit(call, key=key)

    def count_slots(self) -> int:
        with self._reaching_scheduler():
            slots: int = sum(self.client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        if slots:
            self._empty_since, self._noted = None, False
        else:
            self._wait_for_workers()
        return slots

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        try:
            if self.client.status != "running":
                raise ConnectionError("the connection is closed")
            yield
        except Exception as error:
            raise RunError(
                f"the Dask scheduler has gone ({str(error) or 'it does not answer'}). "
                "What was finished is stored; run again to resume."
            ) from None

    def _wait_for_workers(self) -> None:
        self._empty_since = self._empty_since or time.monotonic()
        waited, expected = time.monotonic() - self._empty_since, self.expects_workers()
        if waited > _SECONDS_BEFORE_NOTE and not self._noted:
            self._noted = True
            self.note(f"Waiting for workers to join {self.client.scheduler.address}.{self.hint}")
        if waited > SECONDS_WITHOUT_WORKERS and not expected:
            raise RunError(
                f"the scheduler has had no workers for {SECONDS_WITHOUT_WORKERS} s. "
                "Start some, and run again to resume."
            )


@contextmanager
def local(workers: int, note: Note, run: str) -> Iterator[Connection]:
    """Calls run in child processes anyway, so the Dask worker is only threads of this process.

    That starts a second sooner, and never re-imports a script that has no `__main__` guard.
    """
    supervisor.start_early(run, workers)
    import dask
    from distributed import Client, LocalCluster, Security

    quiet: dict[str, Any] = {
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.worker.profile.enabled": False,
        "distributed.scheduler.worker-ttl": None,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    with dask.config.set(quiet):
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=workers,
            processes=False,
            protocol="tcp://",
            # Dask's configuration may demand TLS, with certificates that are for another cluster.
            security=Security(require_encryption=False),
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            scheduler_kwargs={"dashboard": False},
            **on_loopback(LocalCluster, {}),
        )
    with cluster, Client(cluster, set_as_default=False, direct_to_workers=True) as client:
        yield Connection(client, note)


def check_address(address: str) -> None:
    if not (found := _ADDRESS.fullmatch(address)) or not 0 < int(found["port"]) < 2**16:
        raise InputError(f"{shown(address)} is no scheduler's address. {_EXAMPLE}")


@contextmanager
def at_address(address: str, note: Note, run: str) -> Iterator[Connection]:
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    # Dask logs a traceback for each lost connection, which the run mends or reports itself.
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            client = Client(address, set_as_default=False, timeout=CONNECT_SECONDS)
        except Exception as error:
            raise _not_connected(address, error) from None
        with client:
            yield Connection(client, note)


def _not_connected(address: str, error: Exception) -> Exception:
    reason = f"{error}: {error.__cause__}" if error.__cause__ else str(error)
    if isinstance(error, OSError) or address.startswith("tls://"):
        cure = (
            "Check it, and the certificates under distributed.comm.tls in Dask's configuration."
            if address.startswith("tls://")
            else _EXAMPLE
        )
        return RunError(f"no Dask scheduler answers at {address} ({reason}). {cure}")
    return InputError(f"the scheduler at {address} cannot be used ({reason}). {_EXAMPLE}")


def check_client(client: Any) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client is {shown(client)}, but must be a Dask client. Give distributed.Client(...)."
        )
    if client.asynchronous:
        raise InputError("client is asynchronous. Give one made without asynchronous=True.")
    if client.status != "running":
        raise InputError(f"client is {client.status}. Give one that is connected.")


@contextmanager
def through_client(client: Any, note: Note, run: str) -> Iterator[Connection]:
    yield Connection(client, note, lambda: bool(getattr(client.cluster, "plan", None)))
