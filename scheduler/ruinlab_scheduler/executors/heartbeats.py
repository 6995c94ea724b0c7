"""Finds the workers that have stopped answering, long before Dask's five minutes are over."""

import time

from .interface import Note

SILENT_SECONDS = 15.0
"""Workers send a heartbeat every 0.5 to 5 seconds. Thousands send it less often."""


class Heartbeats:
    def __init__(self, note: Note) -> None:
        self.silent: set[str] = set()
        self._note = note
        self._last: dict[str, tuple[float, float]] = {}
        """Each worker's last heartbeat by the scheduler's clock, and when it was seen here."""
        self._next_look = 0.0

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next_look

    def update(self, heartbeats: dict[str, float]) -> None:
        """Takes the time of each worker's last heartbeat, by its address."""
        now, crowd = time.monotonic(), len(heartbeats) / 200
        self._next_look = now + SILENT_SECONDS / 10 + crowd
        self._last = {
            address: old if (old := self._last.get(address)) and old[0] == beat else (beat, now)
            for address, beat in heartbeats.items()
        }
        longest = SILENT_SECONDS + 3 * crowd
        silent = {address for address, (_, seen) in self._last.items() if now - seen > longest}
        if new := sorted(silent - self.silent):
            others = f" and {len(new) - 1} more" if len(new) > 1 else ""
            plan = "Other workers take over." if heartbeats.keys() - silent else "Waiting."
            self._note(f"No answer for {longest:.0f} s from the worker {new[0]}{others}. {plan}")
        self.silent = silent
