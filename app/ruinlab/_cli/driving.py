"""What surrounds the work of a command that runs a study."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from ruinlab_scheduler import Observer, Place, ending_new_processes, keep_freed_memory

from .._progress import shown_progress


@contextmanager
def driving(place: Place, command: str) -> Iterator[Observer]:
    """Shows progress, ends what components start in this process, and says how to resume."""
    keep_freed_memory()
    cleaning_up = ending_new_processes() if place.workers == 0 else nullcontext()
    with cleaning_up, shown_progress() as observer:
        try:
            yield observer
        except KeyboardInterrupt:
            observer.note(f"What was finished is stored. {command} again to resume.")
            raise
