"""The lock. A run owns the store by creating the next numbered record in `runs`.

No record is ever deleted, so that contenders for a dead run's lock cannot both win.
"""

import contextlib
import os
import socket
import time
import uuid
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any

import psutil

from ruinlab_core.errors import InputError
from ruinlab_core.machine import cpu_level, versions

from ..model.errors import RunError
from .storage import METADATA, Storage, encoded, group


class Lock:
    def __init__(self, storage: Storage, number: int) -> None:
        self._storage, self._number = storage, number

    def check(self) -> None:
        """Stops this run if another has taken the store."""
        if self._storage.read(f"runs/{self._number + 1}/{METADATA}") is not None:
            raise RunError(f"another run has taken {self._storage.location}, so this one stops.")


@contextlib.contextmanager
def locked(storage: Storage, unlock: bool, note: Callable[[str], None]) -> Iterator[Lock]:
    record = {
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "process_start": _start_of(os.getpid()),
        "token": uuid.uuid4().hex,
        "began": _now(),
        "versions": versions(),
        "cpu": cpu_level(),
    }
    if storage.metadata("runs") is None:
        storage.write_metadata("runs", group({}))
    while True:
        last, owner = max(run_records(storage, latest_only=True).items(), default=(0, None))
        if owner == {}:
            owner = _replace_damaged(storage, last, note)
        if owner is not None and not unlock and _may_be_running(owner):
            raise InputError(
                f"{storage.location} is being written by process {owner.get('pid')} on "
                f"{owner.get('host')}, since {owner.get('began')}. Wait for that run, or if it "
                "is gone, run with --unlock."
            )
        if storage.create(f"runs/{last + 1}/{METADATA}", encoded(group(record))):
            break
        unlock = False  # it was given for the old owner, not for the rival who has just won
    lock = Lock(storage, last + 1)
    try:
        yield lock
    finally:
        with contextlib.suppress(RunError):
            lock.check()
            storage.write_metadata(f"runs/{last + 1}", group(record | {"ended": _now()}))


def run_records(storage: Storage, latest_only: bool = False) -> dict[int, dict[str, Any]]:
    """Each run's record by its number, the latest first. An unreadable one is empty."""
    records = {}
    for number in sorted((int(n) for n in storage.children("runs") if n.isdecimal()), reverse=True):
        if storage.read(f"runs/{number}/{METADATA}") is not None:
            records[number] = (storage.metadata(f"runs/{number}") or {}).get("attributes", {})
            if latest_only:
                break
    return records


def _replace_damaged(storage: Storage, number: int, note: Callable[[str], None]) -> dict[str, Any]:
    """A living run's record is whole, or soon will be. A damaged one is from before a power cut."""
    time.sleep(1)
    if record := run_records(storage, latest_only=True).get(number):
        return record
    note(f"The record of run {number} is damaged. That run is taken to have ended.")
    storage.write_metadata(f"runs/{number}", group(record := {"ended": _now()}))
    return record


def _may_be_running(record: dict[str, Any]) -> bool:
    if "ended" in record:
        return False
    if record.get("host") != socket.gethostname():
        return True
    start = _start_of(record["pid"])
    return start is not None and abs(start - record["process_start"]) < 2


def _start_of(pid: int) -> float | None:
    """When a living process began, counted from boot, which setting the clock does not move."""
    try:
        process = psutil.Process(pid)
        dead = process.status() == psutil.STATUS_ZOMBIE
        return None if dead else process.create_time() - psutil.boot_time()
    except psutil.Error:
        return None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
