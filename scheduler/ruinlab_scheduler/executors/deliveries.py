"""Sends a study's declared files to the workers that lack them, once each."""

import math
import pickle
import time
from collections import Counter
from collections.abc import Callable, Set
from concurrent.futures import Future

from ruinlab_core.loading.study_folder import StudyFolder

from ..model.errors import RunError
from ..worker.entrance import portable_call
from .connection import Connection

_MOST_AT_ONCE = 4
"""The scheduler holds a copy for each."""
_MOST_TRIES = 3


class Deliveries:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._call: Callable[[], object] | None = None
        self._waiting: list[str] = []
        self._under_way: dict[str, Future[object]] = {}
        self._ended_at: dict[str, float] = {}
        self._tries: Counter[str] = Counter()

    @property
    def receivers(self) -> set[str]:
        """The workers that still wait for the files."""
        return {*self._waiting, *self._under_way}

    def order(self, worker: str, folder: StudyFolder, submitted_at: float) -> None:
        """Hears that a task, submitted at that time, found no files on the worker."""
        if worker in self.receivers or submitted_at <= self._ended_at.get(worker, -math.inf):
            return
        self._tries[worker] += 1
        if self._tries[worker] > _MOST_TRIES:
            raise RunError(
                f"the worker {worker} loses the study's files each time they are sent. Give it a "
                "cache folder that lasts, with XDG_CACHE_HOME, and let no component change them."
            )
        if self._call is None or self._tries[worker] > 1:
            self._call = portable_call("install", pickle.dumps((folder, folder.contents())))
        self._waiting.append(worker)

    def advance(self, silent: Set[str]) -> None:
        """Starts further transfers. One that broke off is ordered again by the next task."""
        for worker, transfer in list(self._under_way.items()):
            if transfer.done():
                del self._under_way[worker]
                self._ended_at[worker] = time.monotonic()
                if isinstance(complaint := transfer.result(), str):
                    raise RunError(complaint)
        while self._call and self._waiting and len(self._under_way.keys() - silent) < _MOST_AT_ONCE:
            worker = self._waiting.pop(0)
            self._under_way[worker] = self._connection.start_on(worker, self._call)
